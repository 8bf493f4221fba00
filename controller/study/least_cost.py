"""The least that the scheduling problem can cost, with perfect foresight."""

from typing import NamedTuple

from controller.schedule.bound import lower_bound
from controller.schedule.joint_states import JointStates
from controller.schedule.problem import Problem


class LeastCost(NamedTuple):
    cost: float
    """Without the price of the shortfall, as a strategy's cost is."""
    unserved_t: float
    exact: bool
    """If not, it is a lower bound."""


def least_cost(problem: Problem) -> LeastCost:
    """Of a whole file's problem. It is exact for a few boilers.

    The plant's rules are left out, so where any is set the result is a bound.
    """
    plant = problem.plant
    if states := JointStates.of(problem):
        total, exact = states.least_cost(), states.exact and not plant.rules.any_set
    else:
        total, exact = complex(*lower_bound(problem)), False
    penalty = total.imag * plant.schedule.shortfall_cost_per_t
    return LeastCost(round(total.real - penalty, 2), round(total.imag, 6), exact)
