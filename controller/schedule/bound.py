"""A lower bound on any schedule's cost that needs no solver."""

from typing import NamedTuple

import numpy as np

from controller.plant.cost import cost_per_s, least_cost_per_kg
from controller.plant.fuel import Fuel
from controller.plant.merit_order import fill
from controller.schedule.problem import Problem, Unit, fired_by
from drivers.points import Mode


class Bound(NamedTuple):
    cost: float
    """With the shortfall's, as a plan's is."""
    shortfall_t: float


def lower_bound(problem: Problem) -> Bound:
    """No cost of starting, no minimum times, and any part of a boiler at its best cost a tonne.

    Each boiler has the whole supply of its fuel to itself.
    """
    plant, schedule, header = problem.plant, problem.plant.schedule, problem.plant.header
    best = {p: [least_cost_per_kg(p, b) for b in plant.boilers] for p in {*problem.step_prices}}
    per_kg = np.array([best[prices] for prices in problem.step_prices])
    most_kg_s = [
        min(unit.steam_max_kg_s, boiler.fuel_curve.steam_kg_s(problem.supply_per_s(boiler.fuel)))
        for boiler, unit in zip(plant.boilers, problem.units, strict=True)
    ]
    rooms_kg_s = np.array([_can_be_on(unit) for unit in problem.units]).T * most_kg_s
    rooms_kg_s[1000 * per_kg > schedule.shortfall_cost_per_t] = 0.0
    # Steam that earns money may go beyond demand, up to the header's lower limit.
    earning_kg_s = np.minimum((rooms_kg_s * (per_kg < 0)).sum(axis=1), header.steam_min_kg_s)
    wanted_kg_s = np.clip(problem.demand_kg_s, earning_kg_s, header.steam_max_kg_s)
    loads_kg_s = fill(np.take_along_axis(rooms_kg_s, per_kg.argsort(), 1), wanted_kg_s)
    per_s = float((np.sort(per_kg) * loads_kg_s).sum()) - _earned_idly_per_s(problem)
    missing_kg_s = np.maximum(0.0, problem.demand_kg_s - loads_kg_s.sum(axis=1))
    shortfall_t = float(missing_kg_s.sum()) * schedule.step_s / 1000
    return Bound(per_s * schedule.step_s + shortfall_t * schedule.shortfall_cost_per_t, shortfall_t)


def most_earned(problem: Problem) -> float:
    """No plan earns more than this: all the power that the boilers can take, whenever it pays."""
    boilers, most_kw = problem.plant.boilers, 0.0
    for i in fired_by(problem.plant, Fuel.ELECTRICITY):
        on_line_kw = boilers[i].fuel_curve.fuel_per_s(problem.units[i].steam_max_kg_s)
        most_kw += max(on_line_kw, boilers[i].starting_per_s, boilers[i].standby_per_s)
    steps = enumerate(problem.step_prices)
    paid = (problem.weight(t) * max(0.0, -prices.electricity_per_kj) for t, prices in steps)
    return most_kw * problem.plant.schedule.step_s * sum(paid)


def _earned_idly_per_s(problem: Problem) -> float:
    """Over all steps, the most that negative prices pay for power that serves no demand."""
    earned_per_s = 0.0
    for index in fired_by(problem.plant, Fuel.ELECTRICITY):
        boiler, unit = problem.plant.boilers[index], problem.units[index]
        for prices, out in zip(problem.step_prices, unit.out, strict=True):
            if prices.electricity_per_kj < 0 and not out:
                earned_per_s -= min(
                    cost_per_s(prices, boiler, m, unit.steam_min_kg_s) for m in Mode
                )
    return earned_per_s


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
