"""What the cycle is given: once for as long as the files stand, and anew in each scan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from controller.control.orders import Override, Restrictions
from controller.forecast.prediction import Prediction
from controller.market import Market
from controller.plant.drift import Excess
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.plant.tariff import Tariff
from controller.schedule.day_ahead.plan import DayPlan
from controller.schedule.problem import Plan
from controller.series import Series
from drivers.points import Snapshot
from drivers.units import DAY_S

_DAYS_AHEAD = 16  # Past the longest rest and start that a plant file can give.


@dataclass(frozen=True)
class Setup:
    plant: Plant
    forecast: Series | None = None
    origin_s: float | None = None
    """Plans' steps lie on a grid through this, the forecast's first row, or else round times."""
    period_s: float | None = None
    """The time between scans, where that is not the plant file's."""
    settled: bool = False
    """Whether the boilers have been in their first modes beyond any minimum time."""
    market: Market = Market()  # noqa: RUF009 (A tuple never changes.)
    excesses: Mapping[str, Excess] = field(default_factory=dict)
    """By boiler: how far from their fuel curves the cycle takes them to be."""

    @cached_property
    def as_planned(self) -> Plant:
        """Its curves choose the boilers and their loads. Readings and commands go by the file's."""
        plant = self.plant
        return plant.with_excesses(self.excesses) if plant.drift.plan_on_learnt_curves else plant

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff(self.plant, self.market)

    @property
    def scan_s(self) -> float:
        return self.period_s or self.plant.tracking.scan_s

    @cached_property
    def points(self) -> Mapping[str, frozenset[str]]:
        return {device: self.plant.points(device) for device in self.plant.links}

    def restrictions(self, time_s: float) -> tuple[Restrictions, ...]:
        """Each boiler's by the plant file, before any order."""
        return self._diary(time_s // DAY_S)[0]

    def closures(self, time_s: float) -> list[Span]:
        return self._diary(time_s // DAY_S)[1]

    def is_closed(self, time_s: float) -> bool:
        """By the calendar alone."""
        return any(span.holds(time_s) for span in self.closures(time_s))

    @cached_property
    def _diaries(self) -> dict[float, tuple[tuple[Restrictions, ...], list[Span]]]:
        return {}

    def _diary(self, day: float) -> tuple[tuple[Restrictions, ...], list[Span]]:
        """What recurs is written out once a day, for as far ahead as a plan could look."""
        if day not in self._diaries:
            plant, during = self.plant, Span((day - 1) * DAY_S, (day + _DAYS_AHEAD) * DAY_S)
            restrictions = tuple(Restrictions.on_file(plant, b, during) for b in plant.boilers)
            self._diaries[day] = restrictions, plant.closures(during)
        return self._diaries[day]

    @cached_property
    def dual_fuel(self) -> tuple[str, ...]:
        return tuple(boiler.name for boiler in self.plant.boilers if len(boiler.fuels) > 1)

    @cached_property
    def unwatched(self) -> frozenset[str]:
        """The boilers with no watchdog, which go by their command points whoever wrote them."""
        links = self.plant.links
        return frozenset(name for name in links if not links[name].watchdog.exists)

    @cached_property
    def watchdog_s(self) -> float:
        """With no scan for so long, a boiler has gone back to local control."""
        timeouts_s = (boiler.link.watchdog.timeout_s for boiler in self.plant.boilers)
        return max(min(timeouts_s), 3 * self.scan_s)


class Inputs(NamedTuple):
    """All that one scan's decision depends on, besides the setup and the memory."""

    time_s: float
    snapshot: Snapshot
    plan: Plan | None = None
    """The scheduler's newest."""
    troubles: Mapping[str, str] = {}
    """What the service has found wrong around the core: causes, by the key of their alarm."""
    commanding: bool = True
    """If not, the commands are advice. Each tracking step then sets out from the plant as it is."""
    prediction: Prediction | None = None
    orders: tuple[Override, ...] = ()
    """Those in force or booked."""
    day_plan: DayPlan | None = None
    """The newest. It bears only on what is asked of the scheduler, so a replay needs none."""

    @property
    def scheduler_fails(self) -> bool:
        return "scheduler" in self.troubles
