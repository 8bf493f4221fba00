"""What demand usually is at each time of the day and of the week, on the plant's own clock."""

import math
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.forecast.slots import DAY, SLOT_S, Indices, Slots, take
from controller.plant.models import Array

_FROZEN = DAY  # No working meter gives one figure for so long, unless that is zero.
_SHUTDOWN = 4 * DAY  # Longer than a long weekend.
_IDLE = 0.2  # Of the demand in busy times.
_AHEAD = 2 * DAY  # As far as the last prediction before the next fit reaches.


class Patterns(NamedTuple):
    """For each slot from `first` until two days after the last known, from earlier days alone."""

    first: int
    daily_kg_s: Array
    weekly_kg_s: Array
    offsets: Indices
    """How far the local clock is ahead of UTC."""

    def time_of_day(self, slots: Indices) -> Indices:
        """Which slot of the local day each of these is."""
        return np.asarray((slots + self.offsets.take(slots - self.first, mode="clip")) % DAY)


def ordinary(slots: Slots) -> Slots:
    """Without the stretches that say nothing of other weeks: frozen meters and shutdowns."""
    means_kg_s = slots.means_kg_s
    if np.isnan(means_kg_s).all():
        return slots
    frozen = (np.abs(np.diff(means_kg_s, prepend=math.nan)) < 1e-9) & (means_kg_s > 0)
    busy = means_kg_s > _IDLE * np.nanquantile(means_kg_s, 0.9)
    odd = _lasting(frozen, _FROZEN) | _lasting(~busy, _SHUTDOWN)
    return Slots(slots.first, *(np.where(odd, math.nan, values) for values in slots[1:]))


def patterns_of(slots: Slots, zone: tzinfo) -> Patterns:
    """Medians, so that one odd day does not recur. Each pattern fills the other's gaps."""
    count = len(slots.means_kg_s) + _AHEAD
    offsets = np.array([_offset(slots.first + place, zone) for place in range(count)])

    def usual_kg_s(days_back: range) -> Array:
        then = np.arange(count) - DAY * np.array(days_back)[:, np.newaxis]
        return _median(take(slots.means_kg_s, then + offsets - offsets.take(then, mode="clip")))

    daily_kg_s, weekly_kg_s = usual_kg_s(range(1, 8)), usual_kg_s(range(7, 36, 7))
    return Patterns(
        slots.first,
        np.where(np.isnan(daily_kg_s), weekly_kg_s, daily_kg_s),
        np.where(np.isnan(weekly_kg_s), daily_kg_s, weekly_kg_s),
        offsets,
    )


def _offset(slot: int, zone: tzinfo) -> int:
    offset = datetime.fromtimestamp(slot * SLOT_S, zone).utcoffset()
    return math.floor(offset.total_seconds() / SLOT_S) if offset else 0


def _median(rows: Array) -> Array:
    """Of what is known in each column. numpy's own warns where nothing is."""
    known = np.isfinite(rows).sum(axis=0)
    middle = np.array([np.maximum(known - 1, 0) // 2, known // 2])
    return np.asarray(np.take_along_axis(np.sort(rows, axis=0), middle, axis=0).mean(axis=0))


def _lasting(holds: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    """Where it holds for at least `count` slots on end."""
    runs = np.cumsum(~holds)
    return np.asarray(holds & (np.bincount(runs, holds)[runs] >= count))
