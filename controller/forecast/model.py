"""For each lead, how demand follows from the features, and how far it has passed that forecast."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.forecast.errors import Errors
from controller.forecast.features import Features
from controller.forecast.patterns import Patterns, ordinary, patterns_of
from controller.forecast.prediction import LATER_SLOTS, Prediction
from controller.forecast.regression import regress
from controller.forecast.slots import DAY, HOUR, SLOT_S, WEEK, Slots, take
from controller.plant.models import Array

REACH = 37 * HOUR  # A plan's 36 hours, and one for the prediction's age.
IN_DETAIL = 12 * HOUR
LOOKS_BACK = DAY + HOUR
# Those in between are interpolated. None is a whole day, over which no pattern tells of a change.
_LEADS = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, IN_DETAIL, 18 * HOUR, 30 * HOUR)
_ENOUGH = 3 * HOUR
_SHRINKAGES = np.linspace(0.0, 1.0, 11)


class Model(NamedTuple):
    patterns: Patterns
    weights: Array
    """A row for each lead from 1 to `REACH`."""
    errors: dict[int, Errors]
    """By lead, as far as they widen."""
    widens: int
    """The last lead at which they do."""
    trust: float

    def predict(self, recent: Slots) -> Prediction:
        """From the end of the last slot, which must be known."""
        features, last = Features(recent, self.patterns), len(recent.means_kg_s) - 1
        rows = features.rows(np.full(REACH, last), np.arange(1, REACH + 1))
        expected_kg_s = np.maximum(0.0, features.latest_kg_s[last] + np.vecdot(rows, self.weights))
        levels_kg_s = [
            errors.levels_kg_s(features, last, lead, expected_kg_s[lead - 1])
            for lead, errors in self.errors.items()
        ]
        errors_kg_s = _interpolated(list(self.errors), levels_kg_s, self.widens)
        return self._prediction(recent.first + last + 1, expected_kg_s, errors_kg_s)

    def usual(self, first: int, closed: NDArray[np.bool_]) -> Prediction | None:
        """For a site that is closed: what it has drawn at these times before, if that is known."""
        places = np.arange(first, first + REACH) - self.patterns.first
        usual_kg_s = take(self.patterns.weekly_kg_s, places)
        if not (known := np.isfinite(usual_kg_s) & ~closed).any():
            return None
        # A closed slot has the value of the opening that follows it, which steam is made ready for.
        following = np.minimum(
            np.flatnonzero(known).searchsorted(np.arange(REACH)), known.sum() - 1
        )
        return self._prediction(first, usual_kg_s[known][following], np.empty(0))

    def _prediction(self, first: int, expected_kg_s: Array, errors_kg_s: Array) -> Prediction:
        widest = self.errors[max(self.errors)]
        times = self.patterns.time_of_day(first + np.arange(HOUR // 2, REACH, HOUR))
        return Prediction(
            first * SLOT_S,
            _rounded(expected_kg_s[:IN_DETAIL]),
            _rounded(expected_kg_s[IN_DETAIL:].reshape(-1, LATER_SLOTS).mean(axis=1)),
            tuple(map(_rounded, errors_kg_s)),
            _rounded(widest.usual_kg_s),
            _rounded(widest.scales(times), 1),
            self.trust,
        )


class _Lead(NamedTuple):
    weights: Array
    errors: Errors | None
    trials: int


def fit(slots: Slots, zone: tzinfo, widens: int) -> Model | None:
    """None while too little is known. The errors widen up to the lead `widens`."""
    slots, widens = ordinary(slots), min(widens, IN_DETAIL)
    patterns = patterns_of(slots, zone)
    features = Features(slots, patterns)
    widest = next(lead for lead in _LEADS if lead >= widens)
    fits = {lead: _fit_lead(slots, features, lead, lead <= widest) for lead in _LEADS}
    if not (errors := {lead: each.errors for lead, each in fits.items() if each.errors}):
        return None
    weights = _interpolated(_LEADS, [each.weights for each in fits.values()], REACH)
    return Model(patterns, weights, errors, widens, round(min(1.0, fits[1].trials / WEEK), 2))


def _interpolated(leads: Sequence[int], rows: Sequence[Array], last: int) -> Array:
    """A row for every lead from 1 to the last."""
    every = np.arange(1, last + 1)
    return np.transpose([np.interp(every, leads, column) for column in np.transpose(rows)])


def _rounded(values: Array, decimals: int = 4) -> tuple[float, ...]:
    return tuple(values.round(decimals).tolist())


def _fit_lead(slots: Slots, features: Features, lead: int, with_errors: bool) -> _Lead:
    places = np.arange(len(slots.means_kg_s))
    changes_kg_s = take(slots.means_kg_s, places + lead) - features.latest_kg_s
    rows = features.rows(places, np.full(len(places), lead))
    weights, trials_kg_s = regress(rows, changes_kg_s, lead)

    tried = np.flatnonzero(np.isfinite(changes_kg_s))
    if len(tried) < _ENOUGH:
        return _Lead(np.zeros_like(weights), None, len(tried))
    judged = tried[len(tried) // 3 :]  # The first trials came from fits to very few rows.
    shrinkage = _shrinkage(trials_kg_s[judged], changes_kg_s[judged])
    if not with_errors:
        return _Lead(shrinkage * weights, None, len(tried))
    expected_kg_s = np.maximum(0.0, features.latest_kg_s + shrinkage * trials_kg_s)[judged]
    errors = Errors.of(features, judged, lead, expected_kg_s, slots.peaks_kg_s[judged + lead])
    return _Lead(shrinkage * weights, errors, len(tried))


def _shrinkage(trials_kg_s: Array, changes_kg_s: Array) -> float:
    """The factor on a predicted change, from 0 to 1. At 0, the last value is held.

    It is the factor that has beaten holding most surely, in both absolute and squared error.
    """
    errors_kg_s = changes_kg_s - np.outer(_SHRINKAGES, trials_kg_s)
    sizes = np.array([np.linalg.norm(errors_kg_s, order, axis=1) for order in (1, 2)]) + 1e-9
    return float(_SHRINKAGES[np.argmin((sizes / sizes[:, :1]).max(axis=0))])
