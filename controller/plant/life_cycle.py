"""A boiler's life cycle: its phases, the calls that move it on, and the reports that surprise.

The mode that a boiler reports is the truth, and our call to run or stop may be ahead of it. The
two together are its phase. `docs/control.md` draws these tables.
"""

from enum import Enum, Flag, IntEnum, StrEnum, auto
from typing import NamedTuple

from controller.plant.boiler import Boiler
from drivers.points import Mode

HOT = 0.9
"""At this part of its working pressure a boiler starts warm, however long it has been off."""


class Phase(StrEnum):
    UNKNOWN = "unknown"
    OFF = "off"
    CALLED = "called"
    STARTING = "starting"
    ABORTING = "aborting"
    ON_LINE = "on line"
    STOPPING = "stopping"
    LOCKED_OUT = "locked out"


class Permissive(Flag):
    """What must hold before the guard passes a call."""

    MINIMUM_TIME = auto()
    """It has been off, or on line, for its minimum time. Only an outage cuts an on-time short."""
    FREE_TO_RUN = auto()
    """It is not booked out, held off or barred, and the supply of power or oil can feed it."""
    MUST_BE_OFF = auto()
    """It is booked out, held off or barred. Only the cap on power also breaks off a start."""
    CALL_IS_VOID = auto()
    """It must be off, or the call to start was never written."""
    LOW_FIRE = auto()


class Transition(NamedTuple):
    to: Phase
    permissives: Permissive


class Surprise(Enum):
    """A change of mode that our call does not explain. The call is then made to match it."""

    UNASKED = auto()
    FAILED_START = auto()
    DROPPED_OUT = auto()


class Authority(IntEnum):
    """How much say we have over a boiler, in any phase. The alarm table lowers it."""

    NONE = 0
    """Silent, local, locked out or refusing: our commands copy what it does."""
    UNRESPONSIVE = 1
    """It takes our commands, but does not follow them."""
    CONTROLLABLE = 2
    """It does as it is told, but plans do without it."""
    AVAILABLE = 3
    """A plan may start, stop and load it."""


# fmt: off
PHASES = {
    # Reported mode    Not called to run   Called to run
    None:             (Phase.UNKNOWN,      Phase.UNKNOWN),
    Mode.OFF:         (Phase.OFF,          Phase.CALLED),
    Mode.STANDBY:     (Phase.OFF,          Phase.CALLED),
    Mode.STARTING:    (Phase.ABORTING,     Phase.STARTING),
    Mode.ON:          (Phase.STOPPING,     Phase.ON_LINE),
    Mode.LOCKED_OUT:  (Phase.LOCKED_OUT,   Phase.LOCKED_OUT),
}

CALLS = {
    Phase.OFF:      Transition(Phase.CALLED,   Permissive.MINIMUM_TIME | Permissive.FREE_TO_RUN),
    Phase.CALLED:   Transition(Phase.OFF,      Permissive.CALL_IS_VOID),
    Phase.STARTING: Transition(Phase.ABORTING, Permissive.MUST_BE_OFF),
    Phase.ON_LINE:  Transition(Phase.STOPPING, Permissive.MINIMUM_TIME | Permissive.LOW_FIRE),
}
"""Where a change of our call leads. In the other phases the call cannot be changed."""

SURPRISES = {
    (Phase.UNKNOWN,    Mode.STARTING):   Surprise.UNASKED,
    (Phase.UNKNOWN,    Mode.ON):         Surprise.UNASKED,
    (Phase.OFF,        Mode.STARTING):   Surprise.UNASKED,
    (Phase.OFF,        Mode.ON):         Surprise.UNASKED,
    (Phase.CALLED,     Mode.LOCKED_OUT): Surprise.UNASKED,
    (Phase.STARTING,   Mode.OFF):        Surprise.FAILED_START,
    (Phase.STARTING,   Mode.STANDBY):    Surprise.FAILED_START,
    (Phase.STARTING,   Mode.LOCKED_OUT): Surprise.UNASKED,
    (Phase.ABORTING,   Mode.ON):         Surprise.UNASKED,
    (Phase.ON_LINE,    Mode.OFF):        Surprise.DROPPED_OUT,
    (Phase.ON_LINE,    Mode.STANDBY):    Surprise.DROPPED_OUT,
    (Phase.ON_LINE,    Mode.LOCKED_OUT): Surprise.UNASKED,
    (Phase.STOPPING,   Mode.STARTING):   Surprise.UNASKED,
    (Phase.LOCKED_OUT, Mode.STARTING):   Surprise.UNASKED,
    (Phase.LOCKED_OUT, Mode.ON):         Surprise.UNASKED,
}
"""By the phase that it was in, and the mode that it now reports. Any other report is as called."""
# fmt: on


def least_time_s(boiler: Boiler, mode: Mode) -> float:
    """How long a mode lasts at least: the minimum off-time, the start, or the minimum on-time."""
    if mode is Mode.STARTING:
        return 60 * boiler.startup_min
    return 60 * (boiler.min_on_min if mode is Mode.ON else boiler.min_off_min)


def start_s(boiler: Boiler, cold: bool = False) -> float:
    """From a call to start until it is on line."""
    if cold and boiler.cold_startup_min is not None:
        return 60 * boiler.cold_startup_min
    return least_time_s(boiler, Mode.STARTING)
