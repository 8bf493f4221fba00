"""Keeps the demand that has been seen, fits a model to it, and predicts from that."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.forecast.model import IN_DETAIL, LOOKS_BACK, REACH, Model, fit
from controller.forecast.past import KEPT, Past
from controller.forecast.prediction import Prediction
from controller.forecast.slots import HOUR, SLOT_S, Slots
from controller.plant import life_cycle
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series

REFIT_EVERY_S = 6 * 3600.0
LEARNS_FROM_S = KEPT * SLOT_S
_CREDIBLE = 2.0  # Times the plant's capacity.
_SHARED_MINUTES = 8 * 24 * 60  # The same hours of last week, and the day before them.


class Learnt(NamedTuple):
    """What another learner needs to predict as this one would."""

    past: Series | None = None
    model: Model | None = None


class Learner:
    """The scan calls `observe` and `prediction`. Another thread may `recall` and `refit`."""

    def __init__(self, plant: Plant, past: Series | None, model: Model | None = None) -> None:
        self.plant = plant
        """To be replaced when the plant file is edited."""
        self._past = Past()
        self._model = model
        self._prediction: Prediction | None = None
        self._tried_slot: int | None = None
        self._tried_model: Model | None = None
        if past:
            self.recall(past)

    def recall(self, past: Series) -> None:
        """Where it has values it wins over any given before, though not over what is observed."""
        self._past.add(past)

    def observe(self, time_s: float, demand_kg_s: float | None) -> None:
        self._past.observe(time_s, demand_kg_s)

    def learnt(self, now_s: float) -> Learnt:
        return Learnt(self._past.minutes(now_s, _SHARED_MINUTES), self._model)

    def refit(self, now_s: float) -> None:
        plant = self.plant
        start_s = max(map(life_cycle.start_s, plant.boilers))
        # What shows later than an hour after the slowest start, a later plan can answer.
        widens = math.ceil(max(start_s, plant.schedule.step_s) / SLOT_S) + HOUR
        self._model = fit(self._slots(now_s, KEPT), plant.site.zone, widens)

    def prediction(self, now_s: float) -> Prediction | None:
        """A new one after each slot and fit. Without a meter, the last stands for 12 hours."""
        slot, model = math.floor(now_s / SLOT_S), self._model
        if slot != self._tried_slot or model is not self._tried_model:
            self._tried_slot, self._tried_model = slot, model
            self._prediction = self._predict(model, now_s) if model else None
        return self._prediction

    def _predict(self, model: Model, now_s: float) -> Prediction | None:
        recent, old = self._slots(now_s, LOOKS_BACK), self._prediction
        if math.isfinite(recent.means_kg_s[-1]):
            return model.predict(recent)
        closed = self._closed(recent.first + LOOKS_BACK - 1, 1 + REACH)
        if closed[0]:
            return model.usual(recent.first + LOOKS_BACK, closed[1:])
        return old if old and 0 <= now_s - old.made_s < IN_DETAIL * SLOT_S else None

    def _slots(self, now_s: float, count: int) -> Slots:
        """The only way to the past, and it ends with the last slot that is over.

        What a closed site draws says nothing of its working days, and so is not learnt.
        """
        most_kg_s = _CREDIBLE * self.plant.capacity_kg_s
        first, *columns = self._past.slots(math.floor(now_s / SLOT_S), count, most_kg_s)
        closed = self._closed(first, count)
        return Slots(first, *(np.where(closed, math.nan, values) for values in columns))

    def _closed(self, first: int, count: int) -> NDArray[np.bool_]:
        """For any part of each of these slots."""
        starts_s, closed = SLOT_S * np.arange(first, first + count), np.zeros(count, bool)
        for span in self.plant.closures(Span(first * SLOT_S, (first + count) * SLOT_S)):
            closed |= (span.start_s < starts_s + SLOT_S) & (starts_s < span.end_s)
        return closed
