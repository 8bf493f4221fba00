"""How far demand may pass the forecast at one lead, from how far it has passed earlier ones."""

from typing import NamedTuple

import numpy as np

from controller.forecast.features import Features
from controller.forecast.slots import DAY, HOUR, Indices, mean_of
from controller.plant.models import Array
from controller.plant.risk import CHANCES

_HEADROOM_CUTS = (0.5, 0.85)
_AROUND = np.ones(2 * HOUR + 1)  # The slots that count as the same time of day.
_RISE_WEIGHT = 3.0  # At a time of day, errors that lose steam say more than those that do not.
_LEAST_SCALE = 0.15  # Of the mean error. The calmest hours have their surprises too.
_EDGES = np.cumsum([0.0, *CHANCES])


class Errors(NamedTuple):
    """An error is a scale times a shape.

    The scale follows the last hours' swings and the time of day. The shape depends on headroom,
    which is the recent peak less the forecast: demand is likelier to leap when it has lately been
    higher, as after a dip or between batches.
    """

    weights: Array
    """The scale's: on 1, on the time of day's figure, and on each swing."""
    by_time_kg_s: Array
    """For each slot of the local day."""
    swing_kg_s: float
    """The usual one. Just after a gap none is known, which does not make demand calm."""
    cuts_kg_s: Array
    shapes: Array
    """A row for each class of headroom, and a column for each of `CHANCES`."""
    usual_kg_s: Array
    """The levels of all errors, whatever came before them."""

    @classmethod
    def of(
        cls, features: Features, places: Indices, lead: int, expected_kg_s: Array, came_kg_s: Array
    ) -> "Errors":
        """From the forecasts that were made at these places, and the peaks that came."""
        errors_kg_s = came_kg_s - expected_kg_s
        sizes_kg_s, times = np.abs(errors_kg_s), features.time_of_day(places + lead)
        weighted_kg_s = np.maximum(sizes_kg_s, _RISE_WEIGHT * errors_kg_s)
        by_time_kg_s, on_other_days_kg_s = _by_time_of_day(weighted_kg_s, places, times)
        swings_kg_s = features.swings_kg_s[places]
        known_kg_s = swings_kg_s[np.isfinite(swings_kg_s)]
        swing_kg_s = float(known_kg_s.sum() / max(1, len(known_kg_s)))
        swings_kg_s = np.nan_to_num(swings_kg_s, nan=swing_kg_s)
        rows = np.column_stack([np.ones(len(places)), on_other_days_kg_s, swings_kg_s])
        weights = (1 - _LEAST_SCALE) * _not_negative_fit(rows, sizes_kg_s)
        weights[0] += _LEAST_SCALE * sizes_kg_s.mean() + 1e-9
        scaled = errors_kg_s / (rows @ weights)

        headrooms_kg_s = np.maximum(0.0, features.peak_kg_s[places] - expected_kg_s)
        cuts_kg_s = np.quantile(headrooms_kg_s, _HEADROOM_CUTS)
        classes = np.searchsorted(cuts_kg_s, headrooms_kg_s)
        groups = (scaled[classes == index] for index in range(len(cuts_kg_s) + 1))
        shapes = np.array([_levels(group if len(group) >= DAY else scaled) for group in groups])
        return cls(weights, by_time_kg_s, swing_kg_s, cuts_kg_s, shapes, _levels(errors_kg_s))

    def levels_kg_s(self, features: Features, place: int, lead: int, expected_kg_s: float) -> Array:
        by_time_kg_s = self.by_time_kg_s[features.time_of_day(np.array(place + lead))]
        swings_kg_s = np.nan_to_num(features.swings_kg_s[place], nan=self.swing_kg_s)
        scale_kg_s = self.weights @ [1.0, by_time_kg_s, *swings_kg_s]
        headroom_kg_s = features.peak_kg_s[place] - expected_kg_s
        return np.asarray(scale_kg_s * self.shapes[np.searchsorted(self.cuts_kg_s, headroom_kg_s)])

    def scales(self, times: Indices) -> Array:
        """On `usual_kg_s`, at these times of day."""
        weight, mean_kg_s = self.weights[1], self.by_time_kg_s.mean()
        size_kg_s = np.abs(self.usual_kg_s) @ CHANCES + 1e-9
        scales = 1 + weight * (self.by_time_kg_s[times] - mean_kg_s) / size_kg_s
        return np.asarray(np.maximum(_LEAST_SCALE, scales))


def _by_time_of_day(values: Array, places: Indices, times: Indices) -> tuple[Array, Array]:
    """Their mean around each time of day, and for each value that mean without its own day's.

    A value that had a say in its own scale would make a young learner too sure of itself.
    """
    half = len(_AROUND) // 2
    sums, counts = (
        np.convolve(np.bincount(places, each), _AROUND)[places + half] for each in (values, None)
    )
    total, count = (np.bincount(times, each, DAY).astype(float) for each in (sums, counts))
    means = mean_of(total, count), mean_of(total[times] - sums, count[times] - counts)
    by_time, on_other_days = (np.nan_to_num(each, nan=values.mean()) for each in means)
    return by_time, on_other_days


def _not_negative_fit(rows: Array, values: Array) -> Array:
    """Least squares, dropping one by one the columns that would get a negative weight."""
    squares, products = rows.T @ rows, rows.T @ values
    used = np.ones(len(products), bool)
    while True:
        weights = np.zeros(len(products))
        weights[used] = np.linalg.lstsq(squares[np.ix_(used, used)], products[used])[0]
        if weights.min() >= 0:
            return weights
        used[weights.argmin()] = False


def _levels(values: Array) -> Array:
    """The mean of each part of the sorted values, so the furthest counts with all of its size."""
    sums = np.cumsum(np.append(0.0, np.sort(values))) / len(values)
    return np.asarray(np.diff(np.interp(_EDGES, np.linspace(0, 1, len(sums)), sums)) / CHANCES)
