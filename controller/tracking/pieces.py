"""Economic dispatch on fuel curves that are not convex.

A curve falls into convex pieces wherever its marginal cost drops. Once each boiler is given a
piece, equal marginal cost finds the cheapest loads, so only the choice of pieces is left to search.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from controller.plant.merit_order import clip
from controller.plant.models import Array
from controller.tracking.curves import Curves

_Indices = NDArray[np.intp]

_MOST_CHOICES = 512
_WORTH_MOVING = 0.04  # Of the spread of marginal costs, for each kg/s that a load has to move.
_APART = 1e3  # Beyond any marginal cost.
_TIE = 1e-9


def is_convex(curves: Curves, costs: Array) -> bool:
    return not _drops(curves, costs).any()


def _drops(curves: Curves, costs: Array) -> NDArray[np.bool_]:
    """Whether each segment costs less than the one below it on the same curve."""
    return np.append(False, (np.diff(costs) < -_TIE) & (np.diff(curves.boiler) == 0))


class Pieces:
    """Gives the costs by which a merit order of the segments passes through the cheapest loads."""

    def __init__(self, curves: Curves, costs: Array) -> None:
        self._curves, self._costs = curves, costs
        count, boiler = len(curves.chord_slopes), curves.boiler
        self._firsts = np.searchsorted(boiler, np.arange(count))
        drops = np.cumsum(_drops(curves, costs))
        self._piece: _Indices = drops - drops[self._firsts][boiler]
        self._pieces = np.maximum.reduceat(self._piece, self._firsts) + 1
        self._of_boiler = np.equal.outer(boiler, np.arange(count)).astype(float)
        self._hull_costs = lru_cache(maxsize=8)(self._hull_costs_of)

    def hull_costs(self, rooms_kg_s: Array) -> Array:
        """Those of each curve's convex hull. Twins cross a bulge one after the other."""
        return self._hull_costs(rooms_kg_s.tobytes())

    def _hull_costs_of(self, rooms: bytes) -> Array:
        costs, rooms_kg_s = self._costs.copy(), np.frombuffer(rooms)
        for index in np.flatnonzero(self._pieces > 1):
            own = self._curves.boiler == index
            pooled = isotonic_regression(costs[own], weights=rooms_kg_s[own] + _TIE).x
            costs[own] = pooled + _TIE * index * (np.abs(pooled - costs[own]) > _TIE)
        return costs

    def costs_around(
        self, hull_kg_s: Array, now_kg_s: Array, low: Array, high: Array, surcharges: Array
    ) -> Array:
        """For the total of `hull_kg_s`, which are the loads by `hull_costs`.

        A choice is charged for its distance from the present loads. So of two distant optima we
        keep the one that we have until the other is clearly better, and then go all the way.
        """
        starts, ends = self._curves.within(low, high)
        rooms_kg_s, boiler = ends - starts, self._curves.boiler
        chosen = self._choices(hull_kg_s, starts, ends)[:, boiler]
        below, within = np.less(self._piece, chosen), np.equal(self._piece, chosen)
        above_low_kg_s = float(hull_kg_s.sum() - low.sum())
        costs = self._costs + surcharges
        filled = below * rooms_kg_s
        filled += _shared(within * rooms_kg_s, costs, above_low_kg_s - filled.sum(axis=1))
        moved_kg_s = np.abs(low + filled @ self._of_boiler - now_kg_s).sum(axis=1)
        spread = np.ptp(self._costs[rooms_kg_s > 0]) if rooms_kg_s.any() else 0.0
        charges = filled @ costs + _WORTH_MOVING * spread * moved_kg_s
        charges[np.abs(filled.sum(axis=1) - above_low_kg_s) > _TIE] = np.inf
        best = int(charges.argmin())
        beyond = self.hull_costs(rooms_kg_s) + np.where(below[best], -_APART, _APART)
        return np.where(within[best], self._costs, beyond)

    def _choices(self, hull_kg_s: Array, starts: Array, ends: Array) -> _Indices:
        """A row of pieces for each, with those of the hull's loads among them.

        Where there are too many, only the boilers that are nearest to the margin have a choice.
        """
        boiler, rooms_kg_s = self._curves.boiler, ends - starts
        taken = (starts < hull_kg_s[boiler] - _TIE / len(boiler)) & (rooms_kg_s > 0)
        on_hull = np.maximum.reduceat(np.where(taken, self._piece, 0), self._firsts)
        free = np.flatnonzero((self._pieces > 1) & (rooms_kg_s @ self._of_boiler > 0))
        if np.log(self._pieces[free]).sum() > np.log(_MOST_CHOICES):
            costs = self.hull_costs(rooms_kg_s)
            margin = costs[taken].max(initial=costs.min())
            far = np.minimum.reduceat(np.abs(costs - margin), self._firsts)
            free = free[np.argsort(far[free], kind="stable")]
            free = free[np.log(self._pieces[free]).cumsum() <= np.log(_MOST_CHOICES) + _TIE]
        counts = self._pieces[free]
        choices = np.tile(on_hull, (counts.prod(), 1))
        choices[:, free] = np.indices(tuple(counts)).reshape(len(free), len(choices)).T
        return choices


def _shared(rooms: Array, costs: Array, amounts: Array) -> Array:
    """Each row's amount, spread over its rooms by cost. Those of equal cost fill together."""
    order = np.argsort(costs)
    sums = np.zeros((len(rooms), len(costs) + 1))
    rooms[:, order].cumsum(axis=1, out=sums[:, 1:])
    before = sums[:, costs[order].searchsorted(costs, "left")]
    upto = sums[:, costs[order].searchsorted(costs, "right")]
    return rooms * clip((amounts[:, np.newaxis] - before) / np.maximum(upto - before, 1e-12), 0, 1)
