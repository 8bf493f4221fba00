"""The calendar's work on the forecast: reading the past, and refitting."""

import math
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from controller.errors import InputError
from controller.forecast.learner import LEARNS_FROM_S, REFIT_EVERY_S, Learner
from controller.history.demand import recorded_demand
from controller.plant.schema import Plant
from controller.recurring import Job, recurring
from controller.series import Series
from drivers.clock import Clock


class Learning:
    """`failure` says why the last run fell short. The learner then carries on with what it has."""

    def __init__(
        self, plant: Plant, clock: Clock, state: Path | None, history: Series | None
    ) -> None:
        self.learner = Learner(plant, history)
        self.failure = ""
        self._clock, self._state = clock, state
        self._read_at_s = math.inf

    def scheduled(self) -> AbstractContextManager[Job]:
        """At once, and then at intervals of plant time."""
        every_s = REFIT_EVERY_S / max(1.0, self._clock.speed)
        return recurring(self.run, 0.0, every_s, partial(setattr, self, "failure"))

    def run(self) -> None:
        now_s, failures = self._clock.now_s(), []
        try:
            self._read_history(now_s)
        except InputError as error:
            failures.append(str(error))
        try:
            self.learner.refit(now_s)
        except (ArithmeticError, ValueError) as error:
            failures.append(f"the fit failed: {error}")
        self.failure = "; ".join(failures)

    def _read_history(self, now_s: float) -> None:
        """The learner then observes all that is recorded, so only a clock set back needs more."""
        if self._state and now_s < self._read_at_s:
            if recorded := recorded_demand(self._state, now_s - LEARNS_FROM_S):
                self.learner.recall(recorded)
            self._read_at_s = now_s
