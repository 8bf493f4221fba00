"""Splitting a total among the boilers on line, within their ranges and rate limits."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.merit_order import MeritOrder, clip, sums_before
from controller.plant.models import Array
from controller.plant.supplies import Prices
from controller.tracking.curves import Curves
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.pieces import Pieces, is_convex

Loads = Callable[[float], Array]
"""Each boiler's load for a total. It is continuous, and no load falls as the total rises."""

LAST = 1e5  # Beyond any marginal cost or load.
_ROUNDING = 1e-10


class Ranges(NamedTuple):
    """An interval of steam for each boiler."""

    low: Array
    high: Array


class Split(NamedTuple):
    now: Ranges
    later: Ranges
    merit: MeritOrder
    loads: Loads
    """The loads that are wanted for a total, once rate limits no longer hold them back."""

    def loads_now(self, total: float) -> Array:
        """The nearest to them that this step can reach. These too rise with the total."""
        return nearest(self.loads(total), *self.now, total)


class Sharing:
    """By marginal cost, in every step. A boiler that is leaving comes last."""

    def __init__(self, boilers: Sequence[Boiler], prices: Prices | None = None) -> None:
        """Boilers on one fuel need no prices."""
        self._prices = prices
        self._curves = curves = Curves(boilers)
        self._costs = self._ranks(boilers)
        self._pieces = None if is_convex(curves, self._costs) else Pieces(curves, self._costs)
        self._merit_order = lru_cache(maxsize=8)(self._merit_order_of)
        """Costs and ranges mostly stay the same from one step to the next."""

    def split(self, limits: DispatchLimits, later: Ranges) -> Split:
        """The cheapest for every total if the curves are convex, and else on their hulls."""
        now, later = self._ranges(limits, later)
        costs = self._costs
        if self._pieces:
            starts_kg_s, ends_kg_s = self._curves.within(*later)
            costs = self._pieces.hull_costs(ends_kg_s - starts_kg_s)
        return self._split(limits, now, later, costs)

    def around(self, split: Split, limits: DispatchLimits, total_kg_s: float) -> Split:
        """The split that is the cheapest at this total, on any curves."""
        if not self._pieces:
            return split
        costs = self._pieces.costs_around(
            split.loads(total_kg_s), limits.steam_kg_s, *split.later, self._surcharges(limits)
        )
        return self._split(limits, split.now, split.later, costs)

    def _split(self, limits: DispatchLimits, now: Ranges, later: Ranges, costs: Array) -> Split:
        costs = costs + self._surcharges(limits)
        merit = self._merit_order(costs.tobytes(), later.low.tobytes(), later.high.tobytes())
        return Split(now, later, merit, self._loads(merit, limits, later))

    def _surcharges(self, limits: DispatchLimits) -> Array:
        return np.asarray(LAST * (limits.roles[self._curves.boiler] == Role.LEAVING.value))

    def _merit_order_of(self, *arrays: bytes) -> MeritOrder:
        costs, low_kg_s, high_kg_s = map(np.frombuffer, arrays)
        starts_kg_s, ends_kg_s = self._curves.within(low_kg_s, high_kg_s)
        return MeritOrder(low_kg_s, self._curves.boiler, ends_kg_s - starts_kg_s, costs)

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        """For each segment: its marginal cost, on a scale that is the same in any currency."""
        if self._prices is None:
            return self._curves.fuel_per_steam
        prices = np.array([self._prices.of(boiler.fuel) for boiler in boilers])
        costs = prices[self._curves.boiler] * self._curves.fuel_per_steam
        return np.asarray(costs / (np.abs(costs).max() or 1.0))

    def _ranges(self, limits: DispatchLimits, later: Ranges) -> tuple[Ranges, Ranges]:
        """Where the boilers may be in this step, and where they may come to rest."""
        return Ranges(*(clip(end, limits.lowest_kg_s, limits.highest_kg_s) for end in later)), later

    def _loads(self, merit: MeritOrder, limits: DispatchLimits, later: Ranges) -> Loads:
        return merit.loads


def nearest(wanted: Array, low: Array, high: Array, total: float) -> Array:
    """The loads nearest to those wanted that lie within their intervals and add up to a total.

    The optimum shifts every wanted load by one amount and clips it. The sum is piecewise linear
    in that shift, with a corner wherever a boiler meets a limit, so the shift can be read off.
    """
    if abs(wanted.sum() - total) < _ROUNDING and (clip(wanted, low, high) == wanted).all():
        return wanted
    corners = np.concatenate([low - wanted, high - wanted])
    order = np.argsort(corners, kind="stable")
    corners = corners[order]
    moving = np.cumsum(np.where(order < len(wanted), 1, -1))[:-1]
    sums = low.sum() + sums_before(moving * (corners[1:] - corners[:-1]))
    return clip(wanted + np.interp(total, sums, corners), low, high)
