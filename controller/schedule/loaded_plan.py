"""The plan that follows from a schedule of modes that was found without the solver."""

import math
from collections.abc import Sequence

import numpy as np

from controller.schedule.loadings import Fleet, Loadings, Modes
from controller.schedule.problem import Plan, Problem, Step
from controller.schedule.violations import violations
from drivers.points import Mode

_MODES = {int(mode): mode for mode in Mode}


def loaded_plan(problem: Problem, modes: Modes, fleets: Sequence[Fleet]) -> Plan | None:
    """With nothing proven of it yet, or None if it breaks a limit of the header or a supply.

    Each step is loaded as the fleet that is cheapest in it would be.
    """
    schedule, demand_kg_s = problem.plant.schedule, np.array(problem.demand_kg_s)
    costs = np.full(len(modes), np.inf)
    short_kg_s, steam_kg_s = np.zeros(len(modes)), np.zeros(modes.shape)
    for fleet in fleets:
        loadings = Loadings(fleet, modes)
        loading = loadings.at(demand_kg_s, np.array(problem.step_prices))
        short_t = loading.shortfall_kg_s * schedule.step_s / 1000
        cost = loading.operating_cost + short_t * schedule.shortfall_cost_per_t
        better = (cost < costs) & (loadings.violation_kg_s == 0)
        costs[better], short_kg_s[better] = cost[better], loading.shortfall_kg_s[better]
        steam_kg_s[better] = loadings.steam_kg_s(loading)[better]
    if np.isinf(costs).any():
        return None
    steps = tuple(
        Step(
            time_s=problem.start_s + t * schedule.step_s,
            demand_kg_s=problem.demand_kg_s[t],
            shortfall_kg_s=short_kg_s.item(t),
            modes=tuple(_MODES[mode] for mode in row),
            steam_kg_s=tuple(steam_kg_s[t].tolist()),
        )
        for t, row in enumerate(modes.tolist())
    )
    return Plan(
        status="time_limit",
        gap=math.inf,
        cost=float(costs.sum()),
        shortfall_t=float(short_kg_s.sum()) * schedule.step_s / 1000,
        step_s=schedule.step_s,
        steps=steps,
        violations=violations(problem, steps),
    )
