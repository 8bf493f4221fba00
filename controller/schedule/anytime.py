"""A plan for a whole file within any time limit: the cheapest, or else the best that is found."""

from collections.abc import Callable
from dataclasses import replace

import structlog

from controller.errors import RunError
from controller.schedule import twins
from controller.schedule.joint_states import JointStates
from controller.schedule.loaded_plan import loaded_plan
from controller.schedule.priority_list import priority_plan
from controller.schedule.problem import Plan, Problem
from controller.schedule.quality import best_of, bound_of, with_bound
from drivers.clock import wall_s

# Under the shortest limit too, the priority list has about as long as the solver takes to load.
_LEAST_LISTING_S = 3.0


def plan_within(problem: Problem, limit_s: float, solve: Callable[[Problem, float], Plan]) -> Plan:
    """The solver's or the priority list's, with the gap that the better of their bounds proves.

    A few boilers that cool are planned far sooner by their joint states.
    """
    began_s = wall_s()
    if exact := _by_joint_states(problem, began_s + limit_s / 2):
        return exact
    listed = priority_plan(problem, wall_s() + max(limit_s / 4, _LEAST_LISTING_S))
    left_s = began_s + limit_s - wall_s()
    if left_s <= 0:
        return listed
    try:
        solved = solve(problem, left_s)
    except RunError as error:
        structlog.get_logger().warning("the plan is from the priority list", solver=str(error))
        return listed
    if solved.status == "optimal":
        return solved
    bound = max(bound_of(problem, listed), bound_of(problem, solved))
    return with_bound(problem, best_of(problem, solved, listed), bound)


def _by_joint_states(problem: Problem, deadline_s: float) -> Plan | None:
    if problem.plant.rules.any_set or not any(unit.cooling for unit in problem.units):
        return None
    if not (states := JointStates.for_planning(problem)):
        return None
    modes = states.cheapest_modes(deadline_s)
    if modes is None or not (plan := loaded_plan(problem, modes, states.fleets)):
        return None
    return replace(plan, status="optimal", gap=0.0, steps=twins.in_file_order(problem, plan.steps))
