"""For each lead, how demand follows from the features, and how far it has passed that forecast."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.forecast.features import Features
from controller.forecast.patterns import Patterns, ordinary, patterns_of
from controller.forecast.prediction import Prediction
from controller.forecast.regression import regress
from controller.forecast.reserve import Reserve
from controller.forecast.slots import DAY, HOUR, SLOT_S, WEEK, Slots, take
from controller.plant.models import Array

REACH = 12 * HOUR
_LEADS = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, REACH)  # Those in between are interpolated.
_ENOUGH = 3 * HOUR
_SHRINKAGES = np.linspace(0.0, 1.0, 11)
_RESERVE_GROWS = 2 * HOUR  # What shows later than that, a later plan can answer.
_STOP_DELAY = 3 * HOUR
LOOKS_BACK = DAY + _STOP_DELAY


class Model(NamedTuple):
    patterns: Patterns
    weights: Array
    """A row for each lead from 1 to `REACH`, as there is a reserve."""
    reserves: list[Reserve]
    start_lead: int
    """The lead whose forecast calls a start. Those beyond it say whether a boiler may stop."""
    trust: float

    def predict(self, recent: Slots) -> Prediction:
        """From the end of the last slot, which must be known."""
        features, last = Features(recent, self.patterns), len(recent.means_kg_s) - 1
        expected_kg_s, peak_kg_s = self._expected_kg_s(features, last), features.peak_kg_s[last]
        cover_kg_s = expected_kg_s + [
            reserve.over(kg_s, peak_kg_s)
            for reserve, kg_s in zip(self.reserves, expected_kg_s, strict=True)
        ]
        # A boiler stops only when no forecast of the last hours would have started it again.
        # Else it would come and go with every wobble of a demand near the others' capacity.
        start = self.start_lead
        for age in range(1, min(_STOP_DELAY, REACH - start)):
            then_kg_s, peak_kg_s = (
                self._expected_kg_s(features, last - age),
                features.peak_kg_s[last - age],
            )
            then_kg_s += self.reserves[start - 1].over(then_kg_s[start - 1], peak_kg_s)
            cover_kg_s[start:-age] = np.fmax(cover_kg_s[start:-age], then_kg_s[start + age :])
        return Prediction(
            (recent.first + last + 1) * SLOT_S,
            tuple(expected_kg_s.round(4).tolist()),
            tuple((cover_kg_s - expected_kg_s).round(4).tolist()),
            self.trust,
        )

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
        expected_kg_s = usual_kg_s[known][following]
        peak_kg_s = float(expected_kg_s.max())
        return Prediction(
            first * SLOT_S,
            tuple(expected_kg_s.round(4).tolist()),
            tuple(round(self.reserves[-1].over(kg_s, peak_kg_s), 4) for kg_s in expected_kg_s),
            self.trust,
        )

    def _expected_kg_s(self, features: Features, place: int) -> Array:
        rows = features.rows(np.full(REACH, place), np.arange(1, REACH + 1))
        return np.asarray(
            np.maximum(0.0, features.latest_kg_s[place] + np.vecdot(rows, self.weights))
        )


class _Lead(NamedTuple):
    weights: Array
    reserve: Reserve | None
    trials: int


def fit(slots: Slots, zone: tzinfo, start_lead: int) -> Model | None:
    """None while too little is known."""
    slots, start_lead = ordinary(slots), min(start_lead, REACH)
    patterns = patterns_of(slots, zone)
    features = Features(slots, patterns)
    fits = [_fit_lead(slots, features, lead) for lead in _LEADS]
    reserves: list[Reserve] = []
    for lead, (_, reserve, _) in zip(_LEADS, fits, strict=True):
        if reserve and len(reserves) < max(start_lead, _RESERVE_GROWS):
            reserves += [reserve] * (lead - len(reserves))
    if not reserves:
        return None
    columns = np.transpose([lead.weights for lead in fits])
    return Model(
        patterns,
        np.transpose([np.interp(np.arange(1, REACH + 1), _LEADS, column) for column in columns]),
        reserves + reserves[-1:] * (REACH - len(reserves)),
        start_lead,
        round(min(1.0, fits[0].trials / WEEK), 2),
    )


def _fit_lead(slots: Slots, features: Features, lead: int) -> _Lead:
    places = np.arange(len(slots.means_kg_s))
    changes_kg_s = take(slots.means_kg_s, places + lead) - features.latest_kg_s
    rows = features.rows(places, np.full(len(places), lead))
    weights, trials_kg_s = regress(rows, changes_kg_s, lead)

    tried = np.flatnonzero(np.isfinite(changes_kg_s))
    if len(tried) < _ENOUGH:
        return _Lead(np.zeros_like(weights), None, len(tried))
    judged = tried[len(tried) // 3 :]  # The first trials came from fits to very few rows.
    shrinkage = _shrinkage(trials_kg_s[judged], changes_kg_s[judged])
    expected_kg_s = np.maximum(0.0, features.latest_kg_s + shrinkage * trials_kg_s)[judged]
    errors_kg_s = slots.peaks_kg_s[judged + lead] - expected_kg_s
    reserve = Reserve.of(errors_kg_s, expected_kg_s, features.peak_kg_s[judged])
    return _Lead(shrinkage * weights, reserve, len(tried))


def _shrinkage(trials_kg_s: Array, changes_kg_s: Array) -> float:
    """The factor on a predicted change, from 0 to 1. At 0, the last value is held.

    It is the factor that has beaten holding most surely, in both absolute and squared error.
    """
    errors_kg_s = changes_kg_s - np.outer(_SHRINKAGES, trials_kg_s)
    sizes = np.array([np.linalg.norm(errors_kg_s, order, axis=1) for order in (1, 2)]) + 1e-9
    return float(_SHRINKAGES[np.argmin((sizes / sizes[:, :1]).max(axis=0))])
