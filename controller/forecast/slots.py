"""Demand in slots of ten minutes, and sums over them that leave out what is not known.

Plain counts of time in this package are in slots. Slot 0 began in 1970.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array

Indices = NDArray[np.integer]

SLOT_S = 600.0
HOUR = round(3600 / SLOT_S)
DAY = 24 * HOUR
WEEK = 7 * DAY


class Slots(NamedTuple):
    """NaN where demand is not known."""

    first: int
    means_kg_s: Array
    peaks_kg_s: Array
    """The highest minute of each."""
    closing_kg_s: Array
    """The last minute of each."""


def take(values: Array, places: Indices) -> Array:
    """NaN for the places that lie outside."""
    inside = (places >= 0) & (places < len(values))
    return np.where(inside, values.take(places, mode="clip"), math.nan)


def mean_of(sums: Array, counts: Indices | Array) -> Array:
    return np.where(counts > 0, sums / np.maximum(counts, 1), math.nan)


def running_mean(values: Array, count: int) -> Array:
    """Of each value and the `count` − 1 before it."""
    sums, known = np.nancumsum(values), np.cumsum(np.isfinite(values))
    sums[count:], known[count:] = sums[count:] - sums[:-count], known[count:] - known[:-count]
    return mean_of(sums, known)


def running_peak(values: Array, count: int) -> Array:
    """Of each value and the `count` − 1 before it."""
    padded = np.concatenate([np.full(count - 1, math.nan), values])
    return np.asarray(np.fmax.reduce(np.lib.stride_tricks.sliding_window_view(padded, count), 1))
