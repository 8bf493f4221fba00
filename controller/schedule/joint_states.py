"""A whole file's problem without rules, by dynamic programming over the boilers' joint states.

For a few boilers that is far quicker than one large MIP, and above all where they cool: the many
ways of keeping a boiler warm cost nearly the same, and a search has to tell them apart.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import cost_per_s
from controller.plant.supplies import Prices
from controller.schedule.convexity import convex_parts, envelope
from controller.schedule.loadings import Fleet, Loadings, Modes
from controller.schedule.problem import Problem, gas_min_binds
from controller.schedule.state_graph import Moves, StateGraph
from drivers.clock import wall_s
from drivers.points import Mode

_MOST_STATES = 150_000
_MOST_KEPT = 16_000_000  # Costs, of 16 bytes each.
_MOST_FLEETS = 128
_PERIODS = (None, 8, 4, 2, 1, 0)  # From the exact graphs to the coarsest.

# A cost and the shortfall that comes with it, as the real and imaginary parts: numpy adds both,
# and takes the minimum by the first. Each axis is one boiler's states.
Costs = NDArray[np.complex128]


class JointStates:
    """Where the problem is too large to be `exact`, it is relaxed, and its cost is a bound."""

    def __init__(self, problem: Problem, graphs: Sequence[StateGraph], exact: bool) -> None:
        self._problem, self._graphs = problem, graphs
        modes = [np.unique([s.mode for s in graph.states], return_inverse=True) for graph in graphs]
        rows = np.array(list(product(*(each for each, _ in modes))), np.int8)
        places = np.arange(len(rows)).reshape([len(each) for each, _ in modes])
        self._rows = places[np.ix_(*(place for _, place in modes))]
        # The header's lower gas limit is left out, as only an uneconomic dispatch may meet it.
        header = problem.plant.header.model_copy(update={"gas_min_kg_s": 0.0})
        relaxed = replace(problem, plant=problem.plant.model_copy(update={"header": header}))
        fleets = _convex_fleets(relaxed, most=min(_MOST_FLEETS, _MOST_STATES // len(rows)))
        self.exact = exact and bool(fleets) and not gas_min_binds(problem.plant)
        self.fleets = fleets or [Fleet.of(relaxed, [envelope(curve) for curve in problem.curves])]
        self._prices = problem.step_prices
        self._loadings = [Loadings(fleet, rows) for fleet in self.fleets]

    @classmethod
    def of(cls, problem: Problem) -> "JointStates | None":
        """With few enough states for a quick `least_cost`, unless the coarsest are too many."""
        for periods in _PERIODS:
            if graphs := _graphs(problem, periods, _MOST_STATES):
                cools = any(unit.cooling for unit in problem.units)
                return cls(problem, graphs, exact=periods is None or not cools)
        return None

    @classmethod
    def for_planning(cls, problem: Problem) -> "JointStates | None":
        """The exact states, if `cheapest_modes` can keep enough of their costs in memory."""
        kept_steps = 2 * math.isqrt(len(problem.demand_kg_s))
        graphs = _graphs(problem, None, min(4 * _MOST_STATES, _MOST_KEPT // kept_steps))
        states = cls(problem, graphs, exact=True) if graphs else None
        return states if states and states.exact else None

    def least_cost(self) -> complex:
        """It takes no more memory for a year than for a day."""
        costs = self._first_costs()
        for step in range(len(self._problem.demand_kg_s)):
            costs = self._advanced(costs, step)
        return complex(costs.min())

    def cheapest_modes(self, deadline_s: float) -> Modes | None:
        """None if time runs out. Few steps' costs are kept, and the others worked out again."""
        count = len(self._problem.demand_kg_s)
        stride, costs, kept = math.isqrt(count), self._first_costs(), {}
        for step in range(count):
            if wall_s() > deadline_s:
                return None
            if step % stride == 0:
                kept[step] = costs
            costs = self._advanced(costs, step)
        joint = [int(place) for place in np.unravel_index(costs.real.argmin(), costs.shape)]
        modes = np.zeros((count, len(joint)), np.int8)
        for step in reversed(range(count)):
            if wall_s() > deadline_s:
                return None
            for known in range(max(kept), step):
                kept[known + 1] = self._advanced(kept[known], known)
            pairs = list(zip(self._graphs, joint, strict=True))
            modes[step] = [graph.states[place].mode for graph, place in pairs]
            sources = [[s for s, _ in graph.moves(graph.kind(step))[to]] for graph, to in pairs]
            before = kept.pop(step).real[np.ix_(*sources)]
            best = np.unravel_index(before.argmin(), before.shape)
            joint = [each[place] for each, place in zip(sources, best, strict=True)]
        return modes

    def _first_costs(self) -> Costs:
        costs = np.full(self._rows.shape, np.inf, dtype=complex)
        costs[np.ix_(*(graph.firsts for graph in self._graphs))] = 0.0
        return costs

    def _advanced(self, costs: Costs, step: int) -> Costs:
        for graph in self._graphs:
            costs = np.moveaxis(_moved(costs, graph.moves(graph.kind(step))), 0, -1)
        return np.asarray(costs + self._step_costs(step)[self._rows])

    def _step_costs(self, step: int) -> Costs:
        schedule, options = self._problem.plant.schedule, []
        demand_kg_s = self._problem.demand_kg_s[step]
        for loadings in self._loadings:
            cost, shortfall_kg_s, _ = loadings.at(demand_kg_s, self._prices[step])
            shortfall_t = shortfall_kg_s * schedule.step_s / 1000
            costs = cost + shortfall_t * (schedule.shortfall_cost_per_t + 1j)
            options.append(np.where(loadings.violation_kg_s > 0, np.inf, costs))
        return np.asarray(np.min(options, axis=0))


def _moved(costs: Costs, moves: Moves) -> Costs:
    """The least cost of reaching each state of the first axis."""
    after = np.empty(costs.shape, complex)
    for place in range(len(costs)):
        ways = [costs[source] + p if p else costs[source] for source, p in moves.get(place, ())]
        after[place] = ways.pop() if ways else np.inf
        for way in ways:
            np.minimum(after[place, ...], way, out=after[place, ...])
    return after


def _graphs(problem: Problem, periods: int | None, most: int) -> list[StateGraph] | None:
    plant, graphs = problem.plant, []
    lowest = Prices(*np.min(problem.step_prices, axis=0))
    for boiler, unit in zip(plant.boilers, problem.units, strict=True):
        start_price, standby_price = (
            plant.schedule.step_s * cost_per_s(lowest, boiler, mode)
            for mode in (Mode.STARTING, Mode.STANDBY)
        )
        graph = StateGraph(unit, boiler.has_standby, periods, start_price, standby_price)
        graphs.append(graph)
        if not graph.explore(most):
            return None
        most //= len(graph.states)
    return graphs


def _convex_fleets(problem: Problem, most: int) -> list[Fleet]:
    """One for each choice of a convex part of each curve, unless they would be too many."""
    parts = [convex_parts(curve) for curve in problem.curves]
    if math.prod(map(len, parts)) > most:
        return []
    return [Fleet.of(problem, curves) for curves in product(*parts)]
