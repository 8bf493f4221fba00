"""What goes to the scheduler and what comes back. Plain data, which crosses between processes."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from controller.market import Market
from controller.plant.boiler import Boiler
from controller.plant.fuel import Fuel, FuelCurve
from controller.plant.life_cycle import least_time_s, start_s
from controller.plant.reserve import Reserve
from controller.plant.risk import KNOWN, Spread
from controller.plant.schema import Plant, Schedule
from controller.plant.supplies import Prices
from controller.plant.table import Span
from controller.plant.tariff import Tariff
from controller.schedule.convexity import clipped
from controller.schedule.premises import Premises
from controller.series import Series
from drivers.points import Mode
from drivers.units import DAY_S


class Dwell(NamedTuple):
    """A boiler's minimum times, in steps. No mode but `starting` can be passed in none."""

    off: int
    starting: int
    on: int

    @classmethod
    def of(cls, boiler: Boiler, schedule: Schedule) -> "Dwell":
        return cls(
            off=max(1, schedule.steps(least_time_s(boiler, Mode.OFF))),
            starting=schedule.steps(least_time_s(boiler, Mode.STARTING)),
            on=max(1, schedule.steps(least_time_s(boiler, Mode.ON))),
        )


class Cooling(NamedTuple):
    """In steps. A start is cold if the boiler was neither on nor in standby in the last `after`."""

    after: int
    starting: int
    """How long a cold start takes."""

    @classmethod
    def of(cls, boiler: Boiler, schedule: Schedule) -> "Cooling | None":
        if boiler.cold_after_min is None:
            return None
        after = schedule.steps(60 * boiler.cold_after_min)
        return cls(after, schedule.steps(start_s(boiler, cold=True)))


@dataclass(frozen=True)
class Unit:
    """One boiler as the scheduler finds it."""

    dwell: Dwell
    steam_min_kg_s: float
    steam_max_kg_s: float
    out: tuple[bool, ...]
    """The steps in which it must be off."""
    mode: Mode | None
    """Its mode before the first step. With None the scheduler chooses: on, standby or cold."""
    hold_steps: int = 0
    """How many more steps that mode must last. From standby it may go off meanwhile."""
    must_run_steps: int = 0
    held_off_steps: int = 0
    """For so long it is to be off, once the others have its load."""
    starts_s: tuple[float, ...] = ()
    """The times of its recent starts."""
    kept_steps: int = 0
    """For so long it should not stop, as it would have no start left to come back with."""
    on_h: float = 0.0
    turns_ahead: int = 0
    """Above 0 it has run more than its share, and gives way to boilers that are less far ahead."""
    cooling: Cooling | None = None
    warm_steps: int = 0
    """For a boiler that is off before the first step: a start in so many first steps is warm."""
    warm_value: float = 0.0
    """What it is worth that the boiler ends the plan on or in standby.

    A start that is still under way earns nothing. Else each plan would let the boiler cool and
    begin one in its last step, and that step would never come.
    """
    on_value: float = 0.0
    """What it is worth besides that it ends the plan on line. It may be negative."""
    closed_steps: frozenset[int] = frozenset()
    """In these the site is closed, and it need not run."""
    stop_cost: float = 0.0
    """Where demand has a spread, each stop is charged this, so that plans do not dither."""

    @property
    def is_immovable(self) -> bool:
        """Whether the plan has no say in its steam. One fixed output can still start and stop."""
        held_on = self.mode is Mode.ON and self.hold_steps >= len(self.out)
        return self.steam_min_kg_s == self.steam_max_kg_s and (held_on or not self.steam_max_kg_s)

    @property
    def shares_hours(self) -> bool:
        """Whether its hours are the scheduler's to choose."""
        ordered = self.must_run_steps or self.held_off_steps
        return not (ordered or all(self.out) or self.is_immovable)

    @property
    def first_cold_step(self) -> int:
        """From this step on a start is cold, unless the plan has the boiler on or in standby."""
        if self.cooling is None:
            return len(self.out)
        if self.mode in (Mode.ON, Mode.STANDBY):
            return self.cooling.after
        return 0 if self.mode is None else min(self.warm_steps, self.cooling.after)

    @property
    def start_is_cut_short(self) -> bool:
        """Whether it is found in a start that an outage will end. That warms nothing."""
        return self.mode is Mode.STARTING and any(self.out[: self.hold_steps + 1])

    def start_steps(self, cold: bool) -> int:
        return self.cooling.starting if cold and self.cooling else self.dwell.starting

    def is_available(self, step: int) -> bool:
        """Whether it may be started, or kept warm."""
        return not self.out[step] and step >= self.held_off_steps

    def soonest_modes(self) -> list[Mode]:
        """Its modes if it runs whenever it can, but begins no start that an outage would cut."""
        mode, left, cold_from, modes = self.mode, self.hold_steps, self.first_cold_step, []
        if mode is None:
            mode = Mode.OFF if self.out[0] else Mode.ON
        for t, out in enumerate(self.out):
            if out:
                mode, left = Mode.OFF, self.dwell.off if mode.fired else left
            starting = self.start_steps(cold=t >= cold_from)
            if not (mode.fired or left or any(self.out[t : t + starting + 1])):
                mode, left = Mode.STARTING, starting
            if mode is Mode.STARTING and not left:
                mode = Mode.ON
            if self.cooling and mode in (Mode.ON, Mode.STANDBY):
                cold_from = t + 1 + self.cooling.after
            modes.append(mode)
            left = max(0, left - 1)
        return modes

    def can_be_warm(self) -> list[bool]:
        """For each step, whether its outages, holds and off-time let it be other than off."""
        modes = enumerate(self.soonest_modes())
        return [mode is not Mode.OFF and self.is_available(t) for t, mode in modes]

    def least_progress(self) -> list[int]:
        """What `must_run_steps` asks of each step."""
        return [progress(mode) * self.must_run(t) for t, mode in enumerate(self.soonest_modes())]

    def must_run(self, step: int) -> bool:
        return step < self.must_run_steps and step not in self.closed_steps


def progress(mode: Mode) -> int:
    """How far a mode is towards steam: 2 for on, 1 for starting, and otherwise 0."""
    return mode.fired + (mode is Mode.ON)


@dataclass(frozen=True)
class Problem:
    plant: Plant
    start_s: float
    demand_kg_s: tuple[float, ...]
    units: tuple[Unit, ...]
    gas_margin_kg_s: float = 0.0
    """How far to keep from the header's gas limits."""
    last_step_weight: float = 1.0
    gap: float = 1e-4
    """The `Plan.gap` at which the search may stop."""
    headroom_pct: float = 0.0
    """Spare capacity to keep on line, as a part of demand."""
    keeps_one_on_line: bool = False
    low_fires_max_kg_s: float = math.inf
    """What the minimums of the boilers on line may add up to, unless steam or a rule needs more."""
    premises: Premises | None = None
    closed_steps: frozenset[int] = frozenset()
    """In these the site is closed, and needs no reserve and no boiler on line."""
    prices: tuple[Prices, ...] = ()
    """One for each step, or none for the plant file's standing ones."""
    power_kw: float = math.inf
    """What the site's other load leaves to the boilers. The plant's own cap holds too."""
    within_allowances: bool = False
    """Whether the units' ranges keep to the supplies of oil and power, as far as we can."""
    spreads: tuple[Spread, ...] = ()
    """One for each step, or none at all where demand is taken to be known."""
    risk_cost_per_t: float = 0.0
    """The price of their expected shortfall."""

    @property
    def step_prices(self) -> tuple[Prices, ...]:
        return self.prices or (self.plant.prices,) * len(self.demand_kg_s)

    @property
    def curves(self) -> list[FuelCurve]:
        """The boilers' fuel curves, over their units' ranges."""
        pairs = zip(self.plant.boilers, self.units, strict=True)
        return [clipped(b.fuel_curve, u.steam_min_kg_s, u.steam_max_kg_s) for b, u in pairs]

    def supply_per_s(self, fuel: Fuel) -> float:
        """The most that a plan may take of a fuel."""
        if self.within_allowances and fuel is not Fuel.GAS:
            return math.inf
        supply_per_s = self.plant.supply_per_s(fuel)
        if fuel is Fuel.ELECTRICITY:
            return max(0.0, min(supply_per_s, self.power_kw))
        return supply_per_s - self.gas_margin_kg_s if fuel is Fuel.GAS else supply_per_s

    @property
    def least_gas_kg_s(self) -> float:
        """What a plan must burn while a boiler on gas is on line, if any could burn less."""
        binds = gas_min_binds(self.plant)
        return self.plant.header.gas_min_kg_s + self.gas_margin_kg_s if binds else 0.0

    def closed_in(self, steps: Iterable[int]) -> "Problem":
        if not (closed := frozenset(steps)):
            return self
        units = tuple(replace(unit, closed_steps=closed) for unit in self.units)
        return replace(self, units=units, closed_steps=closed)

    @property
    def reserve(self) -> Reserve:
        return Reserve.of(self.plant, self.headroom_pct)

    def weight(self, step: int) -> float:
        return self.last_step_weight if step == len(self.demand_kg_s) - 1 else 1.0

    def spread(self, step: int) -> Spread:
        return self.spreads[step] if self.spreads else KNOWN

    def keeps_warm(self, index: int) -> bool:
        return self.plant.boilers[index].name in self.plant.rules.keep_warm

    def may_be_spare(self, index: int) -> bool:
        return self.plant.rules.warm_spare and self.plant.boilers[index].has_standby

    def starts_left(self, unit: Unit, step: int) -> int:
        """How many starts the cap leaves to the plan, in the day that ends with this step."""
        since_s = self.start_s + step * self.plant.schedule.step_s - DAY_S
        used = sum(time_s > since_s for time_s in unit.starts_s)
        return max(0, (self.plant.rules.starts_per_day or 0) - used)


class Rule(StrEnum):
    """The history stores these values."""

    HOLD_OFF = "hold_off"
    HOLD_ON = "hold_on"
    MUST_RUN = "must_run"
    ONE_ON_LINE = "one_on_line"
    RESERVE = "reserve_kg_s"
    COVER_TRIP = "cover_trip"
    HEADROOM = "headroom_pct"
    KEEP_WARM = "keep_warm"
    WARM_SPARE = "warm_spare"
    STARTS_PER_DAY = "starts_per_day"
    HOURS_APART = "hours_apart"


_VIOLATED = {
    Rule.HOLD_OFF: "{} is held off, but stays on",
    Rule.HOLD_ON: "{} is held on, but is off",
    Rule.MUST_RUN: "{} must run, but is off",
    Rule.ONE_ON_LINE: "No boiler is on line",
    Rule.RESERVE: "Spare capacity is below the reserve",
    Rule.COVER_TRIP: "The largest boiler's trip is not covered",
    Rule.HEADROOM: "Spare capacity is below the headroom for holding pressure",
    Rule.KEEP_WARM: "{} is to be kept warm, but is off",
    Rule.WARM_SPARE: "No spare boiler is in standby",
    Rule.STARTS_PER_DAY: "{} starts beyond its cap for a day",
    Rule.HOURS_APART: "{} runs beyond its share of hours",
}


@dataclass(frozen=True)
class Violation:
    """A rule that a plan could not keep: when first, and in how many of its steps."""

    rule: Rule
    boiler: str | None
    first_s: float
    steps: int

    @property
    def text(self) -> str:
        return _VIOLATED[self.rule].format(self.boiler)


@dataclass(frozen=True)
class Step:
    time_s: float
    demand_kg_s: float
    shortfall_kg_s: float
    modes: tuple[Mode, ...]
    steam_kg_s: tuple[float, ...]
    spread: Spread = KNOWN


@dataclass(frozen=True)
class Plan:
    status: Literal["optimal", "time_limit"]
    gap: float
    """How far from the best this plan can be, as a part of its cost without the shortfall's.

    That cost counts by its size, as it may be negative.
    """
    cost: float
    """With the shortfall's, and without any value on how it ends, risk or `stop_cost`."""
    shortfall_t: float
    step_s: float
    steps: tuple[Step, ...]
    violations: Annotated[tuple[Violation, ...], Field(alias="bent")] = ()
    premises: Premises | None = None
    """Those of its problem. It is void once they no longer hold."""

    __pydantic_config__: ClassVar = {"serialize_by_alias": True}  # The history's names.

    @property
    def start_s(self) -> float:
        return self.steps[0].time_s

    def step_at(self, time_s: float) -> Step | None:
        index = int((time_s - self.start_s) // self.step_s)
        return self.steps[index] if 0 <= index < len(self.steps) else None


def fired_by(plant: Plant, fuel: Fuel) -> list[int]:
    """The places of the boilers that are on this fuel."""
    return [index for index, boiler in enumerate(plant.boilers) if boiler.fuel is fuel]


def gas_min_binds(plant: Plant) -> bool:
    """Whether a boiler on line can burn less gas than the header's lower limit."""
    least_kg_s = plant.header.gas_min_kg_s
    on_gas = fired_by(plant, Fuel.GAS) if least_kg_s else []
    return any(plant.boilers[index].low_fire_per_s < least_kg_s for index in on_gas)


def whole_file_problem(
    plant: Plant, demand: Series, on: Collection[str] | None, market: Market | None = None
) -> Problem:
    """The plain problem of `plan`: each step's mean demand and prices, and the file's limits."""
    step_s = plant.schedule.step_s
    count = max(1, plant.schedule.steps(demand.end_s - demand.start_s))
    times_s = [demand.start_s + index * step_s for index in range(count)]
    power, tariff = plant.electricity, Tariff(plant, market)
    power_kw = power.max_kw - (power.other_load_max_kw or 0.0) if power else math.inf

    def unit(boiler: Boiler) -> Unit:
        outages = plant.outages_of(boiler, Span(demand.start_s, demand.end_s + step_s))
        return Unit(
            dwell=Dwell.of(boiler, plant.schedule),
            steam_min_kg_s=boiler.steam_min_kg_s,
            steam_max_kg_s=_most_kg_s(boiler, power_kw),
            out=tuple(any(span.overlaps(t, t + step_s) for span in outages) for t in times_s),
            mode=None if on is None else Mode.ON if boiler.name in on else Mode.OFF,
            must_run_steps=count if boiler.name in plant.rules.must_run else 0,
            on_h=plant.rules.hours_before.get(boiler.name, 0.0),
            cooling=Cooling.of(boiler, plant.schedule),
        )

    wanted = plant.wanted(demand)
    means_kg_s = tuple(wanted.mean(t, t + step_s) for t in times_s)
    units = tuple(map(unit, plant.boilers))
    if apart_h := plant.rules.hours_apart:
        units = _with_turns(units, apart_h + count * step_s / 3600)
    closures = plant.closures(Span(demand.start_s, demand.end_s + step_s))
    prices = () if tariff.is_flat else tuple(tariff.over(t, t + step_s) for t in times_s)
    problem = Problem(plant, demand.start_s, means_kg_s, units, prices=prices, power_kw=power_kw)
    return problem.closed_in(
        step
        for step, time_s in enumerate(times_s)
        if not means_kg_s[step] and any(span.covers(time_s, time_s + step_s) for span in closures)
    )


def _most_kg_s(boiler: Boiler, power_kw: float) -> float:
    """Capacity that the cap puts out of reach is no reserve."""
    if boiler.fuel is Fuel.ELECTRICITY and power_kw < boiler.full_fire_per_s:
        return boiler.in_range(boiler.fuel_curve.steam_kg_s(power_kw))
    return boiler.steam_max_kg_s


def _with_turns(units: tuple[Unit, ...], turn_h: float) -> tuple[Unit, ...]:
    """A lead that the others cannot make up within the plan is no reason to run them idle."""
    least_h = min((unit.on_h for unit in units if unit.shares_hours), default=0.0)
    return tuple(
        replace(u, turns_ahead=int((u.on_h - least_h) // turn_h)) if u.shares_hours else u
        for u in units
    )
