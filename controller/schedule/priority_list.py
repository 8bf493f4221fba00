"""A schedule for `plan`'s problem that needs no solver.

The boilers take turns, in order of their mean cost at full load. Each takes the modes that are best
for the plant while the others keep theirs. From all off, the first round is the classic priority
list, and later rounds improve on it. All off keeps the header's limits, and no turn breaks them, so
there is always a legal schedule where every boiler may stop at once, as in `plan`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.errors import RunError
from controller.plant.cost import full_load_cost_per_t
from controller.plant.rules import Rules
from controller.plant.supplies import Prices
from controller.schedule.bound import lower_bound
from controller.schedule.loaded_plan import loaded_plan
from controller.schedule.loadings import Modes
from controller.schedule.one_boiler import cheapest_modes
from controller.schedule.problem import Plan, Problem, Unit
from controller.schedule.quality import best_of, with_bound
from controller.schedule.turns import Turns
from drivers.clock import wall_s
from drivers.points import Mode


def priority_plan(problem: Problem, deadline_s: float) -> Plan:
    """At the deadline it stops improving, but the first round is always completed."""
    mean_prices = Prices(*np.mean(problem.step_prices, axis=0))
    order = sorted(range(len(problem.units)), key=lambda i: _priority(problem, mean_prices, i))
    idle = np.array([_idle_modes(unit) for unit in problem.units], np.int8).T
    # From all on, it finds the boilers that can keep the header's lower limits only together.
    busy = np.array([unit.soonest_modes() for unit in problem.units], np.int8).T
    turns = Turns(_without_rules(problem))
    listed = turns.round(idle, order, math.inf)
    ruled = problem.plant.rules.any_set
    until_s = (wall_s() + deadline_s) / 2 if ruled else deadline_s
    plan = _best(turns, [(listed, order[::-1]), (busy, order[::-1])], until_s)
    if ruled:
        cheapest = np.array([step.modes for step in plan.steps], np.int8)
        beginnings = [(cheapest, order[::-1]), (idle, order), (busy, order[::-1])]
        plan = _best(Turns(problem, cheapest), beginnings, deadline_s)
    return with_bound(problem, plan, lower_bound(problem).cost)


def _priority(problem: Problem, prices: Prices, index: int) -> tuple[bool, int, float]:
    unit, plant = problem.units[index], problem.plant
    cost_per_t = full_load_cost_per_t(prices, plant.boilers[index])
    return not unit.must_run_steps, unit.turns_ahead, cost_per_t


def _idle_modes(unit: Unit) -> list[Mode]:
    """Off as soon as it may be."""
    ones = [1] * len(unit.out)
    return cheapest_modes(unit, ones, ones, ones)


def _without_rules(problem: Problem) -> Problem:
    plant = problem.plant.model_copy(update={"rules": Rules()})
    units = tuple(replace(unit, must_run_steps=0, turns_ahead=0) for unit in problem.units)
    return replace(problem, plant=plant, units=units)


def _best(
    turns: Turns, beginnings: Sequence[tuple[Modes, Sequence[int]]], deadline_s: float
) -> Plan:
    """Of the schedules that come from each beginning, with the boilers in its order."""
    plans: list[Plan] = []
    for modes, order in beginnings:
        if plans and wall_s() > deadline_s:
            break
        if plan := loaded_plan(
            turns.problem, turns.settle(modes, order, deadline_s), [turns.fleet]
        ):
            plans.append(plan)
    if not plans:
        raise RunError("no plan was found that keeps the header's limits from the present modes")
    return best_of(turns.problem, *plans)
