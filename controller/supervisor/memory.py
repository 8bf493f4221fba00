"""All that the core carries from one scan to the next, as plain data.

A core built from a memory carries on where the other left off. That one way serves an edited plant
file, a restart and a replay. The history stores it as JSON, so its field names are a stored format.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pydantic import TypeAdapter

from controller.control.estimate.state import BalanceMemory, BoilerBalance
from controller.schedule.problem import Premises, Step
from controller.tracking.mpc import Status
from controller.tracking.tracker import TrackerMemory
from drivers.points import Mode

NEVER_S = -1e12
_TRUSTED_FOR_S = 1800.0


@dataclass
class PulseMemory:
    count: float | None = None
    moved_s: float = NEVER_S


@dataclass
class WatchMemory:
    mode: Mode | None = None
    since_s: float = NEVER_S
    steam_kg_s: float | None = None
    """The last good reading, or an estimate."""
    answers: bool = False
    pulse: PulseMemory = field(default_factory=PulseMemory)


@dataclass
class GuardMemory:
    run: bool = False
    setpoint_kg_s: float = 0.0
    run_changed_s: float = NEVER_S
    awaited: bool = False
    """Whether the boiler has yet to be seen to answer the last call to start or stop."""
    matched_s: float = NEVER_S
    frozen_until_s: float = NEVER_S
    barred_until_s: float = NEVER_S
    delivered: bool = True
    """Whether the boiler has been seen to hold the newest set-point."""
    superseded: list[tuple[float, float]] = field(default_factory=list)
    """Earlier set-points, each after the time until which it stood."""


@dataclass
class StationMemory:
    watch: WatchMemory = field(default_factory=WatchMemory)
    guard: GuardMemory = field(default_factory=GuardMemory)
    conditions: tuple[str, ...] = ("silent",)
    """The keys of the alarm table's rows that held in the last scan."""
    dropped_out: bool = False
    """Whether the last bar was for a stop that nobody asked for, and not for a failed start."""
    astray_since_s: float | None = None
    heard_s: float = NEVER_S
    available_s: float = NEVER_S
    """When it was last available."""
    surprised_s: float = NEVER_S
    """When it last started or stopped other than by a plan."""
    retiring: bool = False
    """It has left the plant file, and stays only until it is stopped."""
    drift_kg_s: float = 0.0
    balance: BoilerBalance | None = None
    read_s: float = NEVER_S
    starts_s: list[float] = field(default_factory=list)
    """The times of its starts within the last day."""
    on_s: float = 0.0
    """How long it has been seen on line, in all."""


@dataclass
class Stillness:
    """A reading of pressure, for as long as it has not changed by a digit."""

    bar: float
    drawn_kg_s: float
    """The draw when it last changed, and what the flow meter has added since."""
    unseen_bar: float = 0.0
    """How far the firing should have moved it."""


@dataclass
class PressureMemory:
    read_s: float = NEVER_S
    missed_s: float = NEVER_S
    lost: bool = False
    doubted_bar: float | None = None
    """A reading that the boilers' own gauges, or their firing, have contradicted."""
    still: Stillness | None = None
    digit_bar: float | None = None
    """The smallest change that the transmitter has shown."""
    estimate_bar: float | None = None
    drawn_kg_s: float = 0.0
    """The firing that would hold the pressure where it is."""
    metered_kg_s: float | None = None
    integral_kg_s: float = 0.0
    high_since_s: float | None = None
    setpoint_bar: float | None = None
    """The one that is held now, on its way to the plant file's."""
    delay_s: float = 0.0
    """How long it has lately taken from the transmitter to a burner."""


@dataclass
class StagingMemory:
    order: list[str] = field(default_factory=list)
    stage: int = 0
    """How many boilers are called, from the head of the queue."""
    begun: bool = False
    urge: int = 0
    urge_since_s: float = NEVER_S


@dataclass
class AlarmMemory:
    key: str
    boiler: str | None
    holds: bool
    since_s: float
    raised: bool = False
    cause: str | None = ""
    """None where it was raised before a restart, and has not been since."""


class Sample(NamedTuple):
    time_s: float
    measured_kg_s: float
    forecast_kg_s: float | None

    @property
    def unforeseen_kg_s(self) -> float:
        return self.measured_kg_s - (self.forecast_kg_s or 0.0)


@dataclass
class OutlookMemory:
    samples: list[Sample] = field(default_factory=list)
    planned_for_kg_s: float = 0.0
    """The unforeseen demand that the last plan allowed for."""
    planned_change_kg_s: float = 0.0
    """How that was to change by the plan's first step, by what had been learnt."""
    surprised_s: float = NEVER_S
    peak_kg_s: float = 0.0
    """The recent peak that the last plan's fixed reserve was added to."""


@dataclass
class Memory:
    time_s: float = NEVER_S
    stations: dict[str, StationMemory] = field(default_factory=dict)
    header: PulseMemory = field(default_factory=PulseMemory)
    pressure: PressureMemory = field(default_factory=PressureMemory)
    outlook: OutlookMemory = field(default_factory=OutlookMemory)
    usual_kg_s: float | None = None
    """While extra demand is due: the demand before it, moved on as the forecast has since."""
    alarms: list[AlarmMemory] = field(default_factory=list)
    next_tracking_s: float = NEVER_S
    next_plan_s: float = NEVER_S
    asked_s: float = NEVER_S
    asked_on: Premises | None = None
    step: Step | None = None
    """The one in force, which lasts until a newer plan begins."""
    staging: StagingMemory | None = None
    short_since_s: float | None = None
    """The backstop's."""
    balance: BalanceMemory = field(default_factory=BalanceMemory)
    tracker: TrackerMemory | None = None
    tracking: Status = Status.IN_TUBE
    burning: list[int] = field(default_factory=list)
    """Whether each boiler was off, starting or on line when the load was last shared out."""
    commanding: bool = False

    def to_json(self) -> bytes:
        return _AS_JSON.dump_json(self)

    @staticmethod
    def from_json(text: str | bytes) -> "Memory":
        return _AS_JSON.validate_json(text)

    def copy(self) -> "Memory":
        """The plain data alone, though its parts be the live objects that derive from them."""
        return self.from_json(self.to_json())

    def after_an_edit(self) -> "Memory":
        return replace(self.copy(), next_plan_s=NEVER_S)

    def after_a_restart(self, now_s: float) -> "Memory":
        """Counters and yields are kept and, if not much can have happened, timers and doubts."""
        back_s = max(0.0, self.time_s - now_s)  # A clock that was set back takes no time away.
        stations = {}
        for name, old in self.stations.items():
            new = StationMemory(starts_s=[s - back_s for s in old.starts_s], on_s=old.on_s)
            if now_s - self.time_s <= _TRUSTED_FOR_S:
                watch, guard = old.watch, old.guard
                new.watch = WatchMemory(watch.mode, watch.since_s - back_s, watch.steam_kg_s)
                new.guard = GuardMemory(guard.run, barred_until_s=guard.barred_until_s - back_s)
                new.dropped_out, new.drift_kg_s = old.dropped_out, old.drift_kg_s
            stations[name] = new
        if now_s - self.time_s > _TRUSTED_FOR_S:
            return Memory(stations=stations, balance=self.balance.yields_alone())
        pressure = PressureMemory(setpoint_bar=self.pressure.setpoint_bar)
        balance, usual_kg_s = self.balance.after_a_gap(), self.usual_kg_s
        return Memory(stations=stations, pressure=pressure, balance=balance, usual_kg_s=usual_kg_s)


_AS_JSON = TypeAdapter(Memory)
