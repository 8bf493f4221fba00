"""Faults that the simulated plant suffers at given times."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    TRIP = "trip"
    """A lockout, which is reset on site when the fault ends."""
    FAILED_START = "failed_start"
    """Each start ends in a lockout, which is reset on site when the fault ends."""
    SLOW_START = "slow_start"
    """Each start takes `amount` seconds longer."""
    FOULING = "fouling"
    """The burner loses this part of its efficiency."""
    METER_NOISE = "meter_noise"
    """Every meter's standard deviation, as a part of its reading."""
    LOCAL = "local"
    """The boiler's selector stands at local."""
    STUCK = "stuck"
    """The boiler keeps its load or its fire, though its register takes each set-point."""
    FUEL_CHANGE = "fuel_change"
    """Someone on site has put a dual-fuel burner on its other fuel."""
    OTHER_LOAD = "other_load"
    """The rest of the site takes `amount` kW. Of several, the last to begin counts."""

    SILENT = "silent"
    """The device neither answers nor hears."""
    FROZEN = "frozen"
    """The device answers, but every point stands still, and so no write has any effect."""
    NO_VALUE = "no_value"
    """`point` reads as `amount`. NaN stands for the protocol's own way to say "no value"."""
    FROZEN_POINT = "frozen_point"
    """`point` keeps the value that it had."""
    METER_ERROR = "meter_error"
    """`point` reads too high by this part, or too low if that is negative."""
    REFUSE_WRITES = "refuse_writes"
    LOST_WRITES = "lost_writes"
    """Writes are acknowledged, and have no effect."""

    # These strike one Modbus unit, for `amount` seconds of wall time. They need sockets.
    BUSY = "busy"
    """After each write, every request gets exception 6."""
    LATE_READ_BACK = "late_read_back"
    """After each write, a read still shows the old value."""

    # These strike the server of the device. Without sockets only the first has any effect.
    SERVER_DOWN = "server_down"
    CUT = "cut"
    """Connections are dropped once, at the start. OPC UA sessions stay behind."""
    ONE_CONNECTION = "one_connection"
    """A second connection is closed at once."""
    SPACING = "spacing"
    """A request within `amount` seconds of wall time after the last answer gets none."""
    NO_FUNCTION_6 = "no_function_6"
    SLOW_LINE = "slow_line"
    """Modbus requests take turns, and each takes `amount` seconds of wall time."""
    RETRYING_GATEWAY = "retrying_gateway"
    """A request to a silent unit holds up the rest for `amount` seconds, and gets exception 11."""
    MUTE_GATEWAY = "mute_gateway"
    """The same, but it gets no reply."""
    NO_TIMESTAMPS = "no_timestamps"
    """An OPC UA write that carries a timestamp is refused."""
    FEW_SESSIONS = "few_sessions"
    """At most `amount` OPC UA sessions."""
    SHORT_CHANNEL = "short_channel"
    """A secure channel that is not renewed is closed after `amount` seconds of wall time."""


class Fault(NamedTuple):
    kind: Kind
    start_s: float
    end_s: float = math.inf
    device: str = ""
    amount: float = 0.0
    point: str = ""


class Timeline:
    """The faults in force, as time goes by."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = list(faults)
        self._active: list[Fault] = []
        self.next_change_s = -math.inf

    def add(self, fault: Fault) -> None:
        self._faults.append(fault)
        self.next_change_s = -math.inf

    def advance_to(self, time_s: float) -> tuple[list[Fault], list[Fault]]:
        """The faults that have begun since the last call, and those that have ended."""
        before = self._active
        self._active = [fault for fault in self._faults if fault.start_s <= time_s < fault.end_s]
        edges_s = (edge_s for fault in self._faults for edge_s in (fault.start_s, fault.end_s))
        self.next_change_s = min((s for s in edges_s if s > time_s), default=math.inf)
        begun = [fault for fault in self._active if fault not in before]
        return begun, [fault for fault in before if fault not in self._active]

    def of(self, device: str) -> list[Fault]:
        return [fault for fault in self._active if fault.device == device]

    def in_force(self, kind: Kind) -> list[Fault]:
        return [fault for fault in self._active if fault.kind is kind]

    def begun_by(self, time_s: float, kind: Kind) -> list[Fault]:
        """Those that have ended too, so that a brief one cannot be missed."""
        return [fault for fault in self._faults if fault.kind is kind and fault.start_s <= time_s]

    def has(self, kind: Kind, device: str = "") -> bool:
        return any(fault.kind is kind and fault.device == device for fault in self._active)

    def amount(self, kind: Kind, device: str = "", otherwise: float = 0.0) -> float:
        """The largest, where several of a kind overlap."""
        amounts = (f.amount for f in self._active if f.kind is kind and f.device == device)
        return max(amounts, default=otherwise)
