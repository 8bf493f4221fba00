"""The least that the scheduling problem can cost, with perfect foresight.

For a few boilers it is found exactly, by dynamic programming over their joint states, which is
far quicker than one large MIP and takes no more memory for a year than for a day.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.schema import Plant
from controller.schedule.bound import lower_bound
from controller.schedule.loadings import Fleet, Loadings
from controller.schedule.problem import Dwell, Problem
from drivers.points import Mode

_MOST_STATES = 150_000

# A cost and the shortfall that comes with it, as the real and imaginary parts: numpy adds both,
# and takes the minimum by the first.
Costs = NDArray[np.complex128]


class LeastCost(NamedTuple):
    cost: float
    """Without the price of the shortfall, as a strategy's cost is."""
    unserved_t: float
    exact: bool
    """If not, it is a lower bound."""


def least_cost(problem: Problem) -> LeastCost:
    """Each boiler begins long on or long off, whichever is cheaper.

    The plant's rules are left out, so where any is set the result is a bound.
    """
    plant = problem.plant
    if math.prod(sum(unit.dwell) for unit in problem.units) <= _MOST_STATES:
        total = _by_dynamic_programming(problem)
        # The header's lower gas limit is left out, as only an uneconomic dispatch may meet it.
        exact = all(b.gas_at_min_kg_s >= plant.header.gas_min_kg_s for b in plant.boilers)
    else:
        total, exact = complex(*lower_bound(problem)), False
    exact = exact and not plant.rules.any_set
    penalty = total.imag * plant.schedule.shortfall_cost_per_t
    return LeastCost(round(total.real - penalty, 2), round(total.imag, 6), exact)


def _by_dynamic_programming(problem: Problem) -> complex:
    """Each axis is one boiler's cycle: its steps off, then starting, then on."""
    dwells = [unit.dwell for unit in problem.units]
    cycles = [np.repeat([Mode.OFF, Mode.STARTING, Mode.ON], dwell) for dwell in dwells]
    mode_rows = np.arange(3 ** len(dwells)).reshape([3] * len(dwells))[np.ix_(*cycles)]
    costs: Costs = np.full(mode_rows.shape, np.inf, dtype=complex)
    costs[np.ix_(*([dwell.off - 1, sum(dwell) - 1] for dwell in dwells))] = 0.0
    header = problem.plant.header.model_copy(update={"gas_min_kg_s": 0.0})
    plant = problem.plant.model_copy(update={"header": header})
    loadings = Loadings(
        Fleet(plant), np.array(list(product(range(3), repeat=len(dwells))), np.int8)
    )
    for step, demand_kg_s in enumerate(problem.demand_kg_s):
        for axis, unit in enumerate(problem.units):
            _move_on(np.moveaxis(costs, axis, 0), unit.dwell, unit.out[step])
        costs += _step_costs(plant, loadings, demand_kg_s)[mode_rows]
    return complex(costs.min())


def _move_on(costs: Costs, dwell: Dwell, out: bool) -> None:
    """Each state passes to the next of the cycle, and long off or long on may also stay."""
    before = costs.copy()
    costs[1:], costs[0] = before[:-1], before[-1]
    if out:
        costs[0], costs[dwell.off :] = before[dwell.off :].min(axis=0), np.inf
    for lasting in [dwell.off - 1] if out else [dwell.off - 1, -1]:
        costs[lasting] = np.minimum(costs[lasting], before[lasting])


def _step_costs(plant: Plant, loadings: Loadings, demand_kg_s: float) -> Costs:
    cost, shortfall_kg_s, _ = loadings.at(demand_kg_s)
    shortfall_t = shortfall_kg_s * plant.schedule.step_s / 1000
    costs = cost + shortfall_t * (plant.schedule.shortfall_cost_per_t + 1j)
    return np.where(loadings.violation_kg_s > 0, np.inf, costs)
