"""A lower bound on any schedule's cost that needs no solver."""

from typing import NamedTuple

import numpy as np

from controller.plant.cost import least_cost_per_kg
from controller.schedule.problem import Problem, Unit
from drivers.points import Mode


class Bound(NamedTuple):
    cost: float
    """With the shortfall's, as a plan's is."""
    shortfall_t: float


def lower_bound(problem: Problem) -> Bound:
    """No cost of starting, no minimum times, and any part of a boiler at its best cost a tonne."""
    plant, schedule = problem.plant, problem.plant.schedule
    best_per_kg = [least_cost_per_kg(plant.prices, boiler) for boiler in plant.boilers]
    left_kg_s = np.minimum(problem.demand_kg_s, plant.header.steam_max_kg_s)
    missing_kg_s, per_s = np.array(problem.demand_kg_s, dtype=float), 0.0
    for index in sorted(range(len(plant.boilers)), key=best_per_kg.__getitem__):
        if 1000 * best_per_kg[index] <= schedule.shortfall_cost_per_t:
            unit = problem.units[index]
            load_kg_s = np.where(_can_be_on(unit), np.minimum(left_kg_s, unit.steam_max_kg_s), 0.0)
            left_kg_s, missing_kg_s = left_kg_s - load_kg_s, missing_kg_s - load_kg_s
            per_s += best_per_kg[index] * float(load_kg_s.sum())
    shortfall_t = float(np.maximum(0.0, missing_kg_s).sum()) * schedule.step_s / 1000
    return Bound(per_s * schedule.step_s + shortfall_t * schedule.shortfall_cost_per_t, shortfall_t)


def _can_be_on(unit: Unit) -> list[bool]:
    """A boiler that is not on at first, or after an outage, has to start.

    The start is surely cold if the boiler cannot have been on or in standby for too long.
    """
    cold_from, after = unit.first_cold_step, unit.cooling.after if unit.cooling else 0
    if unit.mode is None:
        cold_from = after
    first, steps = unit.start_steps(cold_from == 0) if unit.mode is Mode.OFF else 0, []
    for t, out in enumerate(unit.out):
        if out:
            first = t + 1 + unit.start_steps(cold=t + 1 >= cold_from)
        steps.append(t >= first)
        if steps[-1]:
            cold_from = t + 1 + after
    return steps
