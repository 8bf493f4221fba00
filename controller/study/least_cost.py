"""The least that the scheduling problem can cost, with perfect foresight.

For a few boilers it is found exactly, by dynamic programming over their joint states, which is
far quicker than one large MIP and takes no more memory for a year than for a day.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.schema import Plant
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
        # A header's lower gas limit is met here by wasting gas, which no boiler can quite do.
        exact = all(b.gas_at_min_kg_s >= plant.header.gas_min_kg_s for b in plant.boilers)
    else:
        total, exact = _by_cheapest_tonnes(problem), False
    exact = exact and not plant.rules.any_set
    penalty = total.imag * plant.schedule.shortfall_cost_per_t
    return LeastCost(round(total.real - penalty, 2), round(total.imag, 6), exact)


def _by_dynamic_programming(problem: Problem) -> complex:
    """Each axis is one boiler's cycle: its steps off, then starting, then on."""
    dwells = [unit.dwell for unit in problem.units]
    cycles = [np.repeat([Mode.OFF, Mode.STARTING, Mode.ON], dwell) for dwell in dwells]
    lineups = np.arange(3 ** len(dwells)).reshape([3] * len(dwells))[np.ix_(*cycles)]
    costs: Costs = np.full(lineups.shape, np.inf, dtype=complex)
    costs[np.ix_(*([dwell.off - 1, sum(dwell) - 1] for dwell in dwells))] = 0.0
    dispatch = _Dispatch(problem.plant)
    for step, demand_kg_s in enumerate(problem.demand_kg_s):
        for axis, unit in enumerate(problem.units):
            _move_on(np.moveaxis(costs, axis, 0), unit.dwell, unit.out[step])
        costs += dispatch.costs(demand_kg_s)[lineups]
    return complex(costs.min())


def _move_on(costs: Costs, dwell: Dwell, out: bool) -> None:
    """Each state passes to the next of the cycle, and long off or long on may also stay."""
    before = costs.copy()
    costs[1:], costs[0] = before[:-1], before[-1]
    if out:
        costs[0], costs[dwell.off :] = before[dwell.off :].min(axis=0), np.inf
    for lasting in [dwell.off - 1] if out else [dwell.off - 1, -1]:
        costs[lasting] = np.minimum(costs[lasting], before[lasting])


class _Dispatch:
    """A step's cost for every line-up of modes, with the boilers loaded by marginal cost."""

    def __init__(self, plant: Plant) -> None:
        self._plant, header = plant, plant.header
        modes = np.array(list(product(range(3), repeat=len(plant.boilers))))
        on, starting = modes == Mode.ON, modes == Mode.STARTING

        def each(key: str) -> NDArray[Any]:
            return np.array([getattr(boiler, key) for boiler in plant.boilers])

        order = np.argsort(each("gas_per_steam"))
        self._slopes = each("gas_per_steam")[order]
        self._room = (on * (each("steam_max_kg_s") - each("steam_min_kg_s")))[:, order]
        self._below = np.cumsum(self._room, axis=1) - self._room
        self._steam = on @ each("steam_min_kg_s")
        self._gas = on @ each("gas_at_min_kg_s") + starting @ each("gas_starting_kg_s")
        self._least_gas = header.gas_min_kg_s * on.any(axis=1)
        self._per_h = on @ each("running_cost_per_h") + starting @ each("starting_cost_per_h")

        # The steam above the minimums: the least and most allowed, and the most that pays.
        self._least = np.maximum(0.0, header.steam_min_kg_s * on.any(axis=1) - self._steam)
        self._most = np.minimum(
            self._within(header.gas_max_kg_s), header.steam_max_kg_s - self._steam
        )
        pays = self._slopes * plant.fuel.price_per_kg * 1000 <= plant.schedule.shortfall_cost_per_t
        self._paying = np.maximum(self._room @ pays, self._within(self._least_gas))
        self._possible = (self._least <= self._most + 1e-9) & (
            self._gas <= header.gas_max_kg_s + 1e-9
        )

    def costs(self, demand_kg_s: float) -> Costs:
        plant = self._plant
        extra = np.clip(
            np.minimum(demand_kg_s - self._steam, self._paying), self._least, self._most
        )
        loads = np.clip(extra[:, np.newaxis] - self._below, 0.0, self._room)
        gas_kg_s = np.maximum(self._gas + loads @ self._slopes, self._least_gas)
        per_s = plant.fuel.price_per_kg * gas_kg_s + self._per_h / 3600
        costs = _with_shortfall(plant, per_s, demand_kg_s - self._steam - extra)
        return np.where(self._possible, costs, np.inf)

    def _within(self, gas_kg_s: Any) -> NDArray[Any]:
        """The steam above the minimums that this much gas can make."""
        gas_room = self._room * self._slopes
        left = (gas_kg_s - self._gas)[:, np.newaxis] - (np.cumsum(gas_room, axis=1) - gas_room)
        return np.asarray((np.clip(left, 0.0, gas_room) / self._slopes).sum(axis=1))


def _by_cheapest_tonnes(problem: Problem) -> complex:
    """A bound: no starts or minimum times, and any part of a boiler at its best cost per tonne."""
    plant = problem.plant

    def best_per_kg(index: int) -> float:
        boiler = plant.boilers[index]
        ends = [
            (boiler.gas_at_min_kg_s, boiler.steam_min_kg_s),
            (boiler.gas_at_max_kg_s, boiler.steam_max_kg_s),
        ]
        per_s = boiler.running_cost_per_h / 3600
        return min((plant.fuel.price_per_kg * gas + per_s) / steam for gas, steam in ends if steam)

    left_kg_s = np.minimum(problem.demand_kg_s, plant.header.steam_max_kg_s)
    missing_kg_s, per_s = np.array(problem.demand_kg_s), np.zeros(len(left_kg_s))
    for index in sorted(range(len(plant.boilers)), key=best_per_kg):
        if 1000 * best_per_kg(index) <= plant.schedule.shortfall_cost_per_t:
            unit = problem.units[index]
            load_kg_s = np.where(unit.out, 0.0, np.minimum(left_kg_s, unit.steam_max_kg_s))
            left_kg_s, missing_kg_s = left_kg_s - load_kg_s, missing_kg_s - load_kg_s
            per_s += best_per_kg(index) * load_kg_s
    return complex(_with_shortfall(plant, per_s, missing_kg_s).sum())


def _with_shortfall(plant: Plant, per_s: NDArray[Any], missing_kg_s: NDArray[Any]) -> Costs:
    step_s = plant.schedule.step_s
    shortfall_t = np.maximum(0.0, missing_kg_s) * step_s / 1000
    return np.asarray(per_s * step_s + shortfall_t * (plant.schedule.shortfall_cost_per_t + 1j))
