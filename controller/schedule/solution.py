"""The steps of a plan, read from the solved model."""

from typing import Any

import pyomo.environ as pyo

from controller.plant.cost import fuel_per_s
from controller.plant.fuel import Fuel
from controller.schedule.problem import Problem, Step, fired_by
from controller.schedule.warmth import standby
from drivers.points import Mode

_NO_FLOW_KG_S = 1e-7


def step_of(m: Any, problem: Problem, t: int) -> Step:
    modes = tuple(_mode(m, i, t) for i in m.boilers)
    steam_kg_s = [
        min(unit.steam_min_kg_s + max(0.0, m.above_min[i, t].value), unit.steam_max_kg_s)
        if modes[i] is Mode.ON
        else 0.0
        for i, unit in enumerate(problem.units)
    ]
    _shed_surplus(problem, t, modes, steam_kg_s)
    missing_kg_s = problem.demand_kg_s[t] - sum(steam_kg_s)
    return Step(
        time_s=problem.start_s + t * problem.plant.schedule.step_s,
        demand_kg_s=problem.demand_kg_s[t],
        shortfall_kg_s=missing_kg_s if missing_kg_s > _NO_FLOW_KG_S else 0.0,
        modes=modes,
        steam_kg_s=tuple(steam_kg_s),
        spread=problem.spread(t),
    )


def _mode(m: Any, i: int, t: int) -> Mode:
    if m.fired[i, t].value > 0.5:
        return Mode.ON if m.on[i, t].value > 0.5 else Mode.STARTING
    return Mode.STANDBY if pyo.value(standby(m, i, t)) > 0.5 else Mode.OFF


def _shed_surplus(
    problem: Problem, t: int, modes: tuple[Mode, ...], steam_kg_s: list[float]
) -> None:
    """Only minimums may force steam past demand. Free fuel or an open gap can leave more."""
    plant, boilers = problem.plant, problem.plant.boilers
    wanted_kg_s = max(problem.demand_kg_s[t], plant.header.steam_min_kg_s)
    for i, unit in enumerate(problem.units):
        if (surplus_kg_s := sum(steam_kg_s) - wanted_kg_s) <= _NO_FLOW_KG_S:
            return
        if modes[i] is Mode.ON and steam_kg_s[i] > unit.steam_min_kg_s:
            least_kg_s = max(steam_kg_s[i] - surplus_kg_s, unit.steam_min_kg_s)
            if boilers[i].fuel is Fuel.GAS and problem.least_gas_kg_s:
                others = (j for j in fired_by(plant, Fuel.GAS) if j != i)
                burnt_kg_s = sum(fuel_per_s(boilers[j], modes[j], steam_kg_s[j]) for j in others)
                for_gas_kg_s = boilers[i].fuel_curve.steam_kg_s(problem.least_gas_kg_s - burnt_kg_s)
                least_kg_s = max(least_kg_s, for_gas_kg_s)
            steam_kg_s[i] = min(steam_kg_s[i], least_kg_s)


def overcharge(m: Any, problem: Problem, t: int, step: Step) -> float:
    """The cost of fuel that the model burns in a step, and that the step's own loads do not.

    Short of the optimum, the model may have had a surplus, or filled segments out of order.
    """
    plant, per_s = problem.plant, 0.0
    for i, boiler in enumerate(plant.boilers):
        curve, load_kg_s = boiler.fuel_curve, step.steam_kg_s[i]
        shed_kg_s = problem.units[i].steam_min_kg_s + m.above_min[i, t].value - load_kg_s
        if step.modes[i] is Mode.ON and (shed_kg_s > _NO_FLOW_KG_S or not curve.is_straight):
            wasted_per_s = pyo.value(m.fuel_on_line[i, t]) - curve.fuel_per_s(load_kg_s)
            per_s += m.price[boiler.fuel, t].value * wasted_per_s
    return per_s * plant.schedule.step_s * problem.weight(t)
