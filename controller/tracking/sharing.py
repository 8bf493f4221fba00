"""Splitting a total among the boilers on line, within their ranges and rate limits."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.merit_order import MeritOrder, clip, marginal_costs, sums_before
from controller.plant.models import Array
from controller.tracking.dispatch_limits import DispatchLimits, Role

_LAST = 1e5  # Beyond any marginal cost or load.
_ROUNDING = 1e-10


class Ranges(NamedTuple):
    """An interval of steam for each boiler."""

    low: Array
    high: Array


class Split(NamedTuple):
    now: Ranges
    later: Ranges
    merit: MeritOrder
    loads: Callable[[float], Array]
    """The loads that are wanted for a total, once rate limits no longer hold them back."""


class Sharing:
    """By marginal cost, in every step. A boiler that is leaving comes last."""

    def __init__(self, boilers: Sequence[Boiler]) -> None:
        self._costs = self._ranks(boilers)

    def split(self, limits: DispatchLimits, later: Ranges) -> Split:
        now, later = self._ranges(limits, later)
        costs = self._costs + _LAST * (limits.roles == Role.LEAVING.value)
        merit = _merit_order(costs.tobytes(), later.low.tobytes(), later.high.tobytes())
        return Split(now, later, merit, self._loads(merit, costs, later))

    def _ranks(self, boilers: Sequence[Boiler]) -> Array:
        return marginal_costs(boilers)

    def _ranges(self, limits: DispatchLimits, later: Ranges) -> tuple[Ranges, Ranges]:
        """Where the boilers may be in this step, and where they may come to rest."""
        return Ranges(*(clip(end, limits.lowest_kg_s, limits.highest_kg_s) for end in later)), later

    def _loads(self, merit: MeritOrder, costs: Array, later: Ranges) -> Callable[[float], Array]:
        return merit.loads


@lru_cache(maxsize=8)
def _merit_order(*arrays: bytes) -> MeritOrder:
    """Costs and ranges mostly stay the same from one step to the next."""
    return MeritOrder(*map(np.frombuffer, arrays))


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
