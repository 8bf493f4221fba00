"""For each lead, how demand follows from the clues, and how far it has passed that forecast."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from controller.forecast.clues import Clues
from controller.forecast.patterns import Patterns, ordinary, patterns_of
from controller.forecast.prediction import Prediction
from controller.forecast.regression import regress
from controller.forecast.reserve import Reserve
from controller.forecast.slots import DAY, HOUR, SLOT_S, WEEK, Slots, take
from controller.plant.models import Array

REACH = 12 * HOUR
_LEADS = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, REACH)  # Those in between are interpolated.
_ENOUGH = 3 * HOUR
_HEEDS = np.linspace(0.0, 1.0, 11)
_RESERVE_GROWS = 2 * HOUR  # What shows later than that, a later plan can answer.
_PATIENCE = 3 * HOUR
LOOKS_BACK = DAY + _PATIENCE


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
        clues, last = Clues(recent, self.patterns), len(recent.means_kg_s) - 1
        expected_kg_s, peak_kg_s = self._expected_kg_s(clues, last), clues.peak_kg_s[last]
        cover_kg_s = expected_kg_s + [
            reserve.over(kg_s, peak_kg_s)
            for reserve, kg_s in zip(self.reserves, expected_kg_s, strict=True)
        ]
        # A boiler stops only when no forecast of the last hours would have started it again.
        # Else it would come and go with every wobble of a demand near the others' capacity.
        start = self.start_lead
        for age in range(1, min(_PATIENCE, REACH - start)):
            then_kg_s, peak_kg_s = (
                self._expected_kg_s(clues, last - age),
                clues.peak_kg_s[last - age],
            )
            then_kg_s += self.reserves[start - 1].over(then_kg_s[start - 1], peak_kg_s)
            cover_kg_s[start:-age] = np.fmax(cover_kg_s[start:-age], then_kg_s[start + age :])
        return Prediction(
            (recent.first + last + 1) * SLOT_S,
            tuple(expected_kg_s.round(4).tolist()),
            tuple((cover_kg_s - expected_kg_s).round(4).tolist()),
            self.trust,
        )

    def _expected_kg_s(self, clues: Clues, place: int) -> Array:
        rows = clues.rows(np.full(REACH, place), np.arange(1, REACH + 1))
        return np.asarray(np.maximum(0.0, clues.latest_kg_s[place] + np.vecdot(rows, self.weights)))


class _Lead(NamedTuple):
    weights: Array
    reserve: Reserve | None
    trials: int


def fit(slots: Slots, zone: tzinfo, start_lead: int) -> Model | None:
    """None while too little is known."""
    slots, start_lead = ordinary(slots), min(start_lead, REACH)
    patterns = patterns_of(slots, zone)
    clues = Clues(slots, patterns)
    fits = [_fit_lead(slots, clues, lead) for lead in _LEADS]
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


def _fit_lead(slots: Slots, clues: Clues, lead: int) -> _Lead:
    places = np.arange(len(slots.means_kg_s))
    changes_kg_s = take(slots.means_kg_s, places + lead) - clues.latest_kg_s
    rows = clues.rows(places, np.full(len(places), lead))
    weights, trials_kg_s = regress(rows, changes_kg_s, lead)

    tried = np.flatnonzero(np.isfinite(changes_kg_s))
    if len(tried) < _ENOUGH:
        return _Lead(np.zeros_like(weights), None, len(tried))
    judged = tried[len(tried) // 3 :]  # The first trials were a beginner's, and say little of now.
    heed = _heed(trials_kg_s[judged], changes_kg_s[judged])
    expected_kg_s = np.maximum(0.0, clues.latest_kg_s + heed * trials_kg_s)[judged]
    errors_kg_s = slots.peaks_kg_s[judged + lead] - expected_kg_s
    reserve = Reserve.of(errors_kg_s, expected_kg_s, clues.peak_kg_s[judged])
    return _Lead(heed * weights, reserve, len(tried))


def _heed(trials_kg_s: Array, changes_kg_s: Array) -> float:
    """How much of a predicted change to believe. With none, the last value is held.

    It is the part that has beaten holding most surely, in both absolute and squared error.
    """
    errors_kg_s = changes_kg_s - np.outer(_HEEDS, trials_kg_s)
    sizes = np.array([np.linalg.norm(errors_kg_s, order, axis=1) for order in (1, 2)]) + 1e-9
    return float(_HEEDS[np.argmin((sizes / sizes[:, :1]).max(axis=0))])
