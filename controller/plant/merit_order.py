"""Economic dispatch: load above the boilers' minimums goes where its marginal cost is least."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array


def fill(rooms: Array, amount: Array | float) -> Array:
    """Spread an amount over the last axis, filling each room before the next."""
    below = np.cumsum(rooms, axis=-1) - rooms
    return clip(np.asarray(amount)[..., np.newaxis] - below, 0.0, rooms)


def steam_from(fuel_per_s: Array | float, rooms_kg_s: Array, fuel_per_steam: Array) -> Array:
    """The steam that so much fuel makes, where the rooms are filled in their order."""
    return np.asarray((fill(rooms_kg_s * fuel_per_steam, fuel_per_s) / fuel_per_steam).sum(axis=-1))


class MeritOrder:
    """The loads for any total, from each boiler's floor up. Rooms of equal cost fill together."""

    def __init__(self, floor: Array, boiler: NDArray[np.intp], room: Array, cost: Array) -> None:
        """`boiler`, `room` and `cost` have an entry for each segment of a boiler's range."""
        self._floor, self._boiler, self._room = floor, boiler, room
        self._tier = np.sort(cost).searchsorted(cost)
        self._tier_room = np.bincount(self._tier, self._room, minlength=len(cost))
        self._totals = floor.sum() + sums_before(self._tier_room)
        self._divisors = np.maximum(self._tier_room, 1e-12)

    def loads(self, total: float) -> Array:
        filled = clip((total - self._totals[:-1]) / self._divisors, 0.0, 1.0)
        return np.asarray(self._floor + np.bincount(self._boiler, filled[self._tier] * self._room))

    def totals_at(self, weights: Array, *weighted_sums: float) -> list[float]:
        """The totals at which the loads, with these weights, add up to each sum."""
        rises = np.bincount(self._tier, weights[self._boiler] * self._room, len(self._room))
        sums = float(weights @ self._floor) + sums_before(rises)
        return [float(total) for total in np.interp(weighted_sums, sums, self._totals)]


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """As `np.clip`, whose checks take longer than the work on arrays as small as ours."""
    return np.minimum(np.maximum(values, low), high)


def sums_before(terms: NDArray[Any]) -> Array:
    """Zero, and then each running sum."""
    sums = np.zeros(len(terms) + 1)
    terms.cumsum(out=sums[1:])
    return sums
