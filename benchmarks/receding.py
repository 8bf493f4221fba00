"""Receding-horizon planning problems, each beginning where the last plan's first step ended."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from controller.plant.cost import full_load_cost_per_t
from controller.plant.schema import Plant
from controller.schedule.problem import Dwell, Plan, Problem, Unit
from drivers.points import Mode


def forecasts(
    demand_kg_s: Sequence[float], steps: int, seed: int, error: float = 0.02
) -> Iterator[tuple[float, ...]]:
    """Each step's view ahead, with fresh errors, so that no plan is just the last one shifted."""
    rng = random.Random(seed)
    for first in range(len(demand_kg_s) - steps + 1):
        yield tuple(value * rng.gauss(1, error) for value in demand_kg_s[first : first + steps])


def swinging_demand(plant: Plant, steps: int, seed: int) -> list[float]:
    """From 30% to 80% of capacity and back in three hours, so every horizon starts and stops."""
    phase = random.Random(seed).uniform(0, math.tau)
    angles = (phase + math.tau * step * plant.schedule.step_s / 10_800 for step in range(steps))
    return [plant.capacity_kg_s * (0.55 + 0.25 * math.sin(angle)) for angle in angles]


def first_problem(plant: Plant, demand_kg_s: tuple[float, ...]) -> Problem:
    """The boilers that are cheapest at full load are on, enough to last until others can start."""
    dwells = {boiler.name: Dwell.of(boiler, plant.schedule) for boiler in plant.boilers}
    missing_kg_s = max(demand_kg_s[: 1 + max(dwell.starting for dwell in dwells.values())])
    modes = {}
    for boiler in sorted(plant.boilers, key=partial(full_load_cost_per_t, plant.prices)):
        modes[boiler.name] = Mode.ON if missing_kg_s > 0 else Mode.OFF
        missing_kg_s -= boiler.steam_max_kg_s
    never_out = (False,) * len(demand_kg_s)
    units = tuple(
        Unit(dwells[b.name], b.steam_min_kg_s, b.steam_max_kg_s, never_out, modes[b.name])
        for b in plant.boilers
    )
    return Problem(plant, 0.0, demand_kg_s, units)


def next_problem(problem: Problem, plan: Plan, demand_kg_s: tuple[float, ...]) -> Problem:
    units = tuple(map(_after_a_step, problem.units, plan.steps[0].modes))
    start_s = problem.start_s + plan.step_s
    return replace(problem, start_s=start_s, demand_kg_s=demand_kg_s, units=units)


def _after_a_step(unit: Unit, mode: Mode) -> Unit:
    least = {Mode.OFF: unit.dwell.off, Mode.STARTING: unit.dwell.starting, Mode.ON: unit.dwell.on}
    hold_steps = unit.hold_steps if mode is unit.mode else least[mode]
    return replace(unit, mode=mode, hold_steps=max(0, hold_steps - 1))
