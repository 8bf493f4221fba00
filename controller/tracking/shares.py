"""Splitting a total among boilers: where it is cheapest, and the nearest split within reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array

_NOTHING = 1e-6
_ROUNDING = 1e-10
_FAR = 1e9


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """As `np.clip`, whose checks take longer than the work on arrays as small as ours."""
    return np.minimum(np.maximum(values, low), high)


class Ranges(NamedTuple):
    """An interval of steam for each boiler."""

    low: Array
    high: Array

    def along(self, loads: Array, shares: Array) -> "Ranges | None":
        """The part that is reached from these loads by moving in fixed shares, if there is any."""
        moving = shares > 0
        if ((loads < self.low - _NOTHING) | (loads > self.high + _NOTHING))[~moving].any():
            return None
        least = ((self.low - loads)[moving] / shares[moving]).max(initial=-_FAR)
        most = ((self.high - loads)[moving] / shares[moving]).min(initial=_FAR)
        if least > most + _NOTHING:
            return None
        return Ranges(loads + shares * least, loads + shares * max(least, most))


class MeritOrder:
    """Loads boilers from their floors in order of marginal cost. Equal ones rise together."""

    def __init__(self, cost: Array, floor: Array, ceiling: Array) -> None:
        self._floor, self._room = floor, ceiling - floor
        self._tier = np.sort(cost).searchsorted(cost)
        self._tier_room = np.bincount(self._tier, self._room, minlength=len(cost))
        self._totals = floor.sum() + _sums_before(self._tier_room)

    def loads(self, total: float) -> Array:
        room = np.maximum(self._tier_room, 1e-12)
        filled = clip((total - self._totals[:-1]) / room, 0.0, 1.0)
        return np.asarray(self._floor + filled[self._tier] * self._room)

    def totals_at(self, weights: Array, *weighted_sums: float) -> list[float]:
        """The totals at which the loads, with these weights, add up to each sum."""
        rises = np.bincount(self._tier, weights * self._room, minlength=len(weights))
        sums = float(weights @ self._floor) + _sums_before(rises)
        return [float(total) for total in np.interp(weighted_sums, sums, self._totals)]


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
    sums = low.sum() + _sums_before(moving * (corners[1:] - corners[:-1]))
    return clip(wanted + np.interp(total, sums, corners), low, high)


def _sums_before(terms: NDArray[Any]) -> Array:
    """Zero, and then each running sum."""
    sums = np.zeros(len(terms) + 1)
    terms.cumsum(out=sums[1:])
    return sums
