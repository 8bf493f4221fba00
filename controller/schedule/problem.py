"""What goes to the scheduler and what comes back. Plain data, which crosses between processes."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

from controller.plant.schema import Boiler, Plant, Schedule
from controller.series.series import Series
from drivers.points import Mode


class Dwell(NamedTuple):
    """A boiler's minimum times, in steps. No mode but `starting` can be passed in none."""

    off: int
    starting: int
    on: int

    @classmethod
    def of(cls, boiler: Boiler, schedule: Schedule) -> "Dwell":
        return cls(
            off=max(1, schedule.steps(boiler.min_off_min * 60)),
            starting=schedule.steps(boiler.startup_min * 60),
            on=max(1, schedule.steps(boiler.min_on_min * 60)),
        )


@dataclass(frozen=True)
class Unit:
    """One boiler as the scheduler finds it."""

    dwell: Dwell
    steam_min_kg_s: float
    steam_max_kg_s: float
    out: tuple[bool, ...]
    """The steps in which it must be off."""
    mode: Mode | None
    """Its mode before the first step. None leaves the choice of on or off to the scheduler."""
    hold_steps: int = 0
    """How many more steps that mode must last."""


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


@dataclass(frozen=True)
class Step:
    time_s: float
    demand_kg_s: float
    shortfall_kg_s: float
    modes: tuple[Mode, ...]
    steam_kg_s: tuple[float, ...]


@dataclass(frozen=True)
class Plan:
    status: Literal["optimal", "time_limit"]
    gap: float
    """How far from the best this plan can be, as a part of its cost without the shortfall's."""
    cost: float
    shortfall_t: float
    step_s: float
    steps: tuple[Step, ...]

    @property
    def start_s(self) -> float:
        return self.steps[0].time_s

    def step_at(self, time_s: float) -> Step | None:
        index = int((time_s - self.start_s) // self.step_s)
        return self.steps[index] if 0 <= index < len(self.steps) else None


def whole_file_problem(plant: Plant, demand: Series, on: Collection[str] | None) -> Problem:
    """The plain problem of `plan`: each step's mean demand, and the limits as the file has them."""
    step_s = plant.schedule.step_s
    count = max(1, plant.schedule.steps(demand.end_s - demand.start_s))
    times_s = [demand.start_s + index * step_s for index in range(count)]

    def unit(boiler: Boiler) -> Unit:
        outages = plant.outages_of(boiler)
        return Unit(
            dwell=Dwell.of(boiler, plant.schedule),
            steam_min_kg_s=boiler.steam_min_kg_s,
            steam_max_kg_s=boiler.steam_max_kg_s,
            out=tuple(any(span.overlaps(t, t + step_s) for span in outages) for t in times_s),
            mode=None if on is None else Mode.ON if boiler.name in on else Mode.OFF,
        )

    means_kg_s = tuple(demand.mean(t, t + step_s) for t in times_s)
    return Problem(plant, demand.start_s, means_kg_s, tuple(map(unit, plant.boilers)))
