"""A plan for a whole file within any time limit: the solver's, or else the priority list's."""

from collections.abc import Callable

import structlog

from controller.errors import RunError
from controller.schedule.priority_list import priority_plan
from controller.schedule.problem import Plan, Problem
from controller.schedule.quality import best_of, bound_of, with_bound
from drivers.clock import wall_s

# Under the shortest limit too, the priority list has about as long as the solver takes to load.
_LEAST_LISTING_S = 3.0


def plan_within(problem: Problem, limit_s: float, solve: Callable[[Problem, float], Plan]) -> Plan:
    """The better of the two plans, with the gap that the better of their bounds proves."""
    began_s = wall_s()
    listed = priority_plan(problem, began_s + max(limit_s / 4, _LEAST_LISTING_S))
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
