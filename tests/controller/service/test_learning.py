import math

import numpy as np
import pytest

from controller.history import database
from controller.service.learning import Learning
from drivers.clock import Clock
from tests.controller.forecast.works import (
    DAY_S,
    MONDAY_S,
    changed,
    predicted,
    record_demand,
    shifts,
)
from tests.processes import wait_until

STILL = Clock(MONDAY_S, speed=0)


def test_it_learns_at_once_from_what_is_recorded_and_from_the_file_before_that(plant, tmp_path):
    whole, since_s = shifts(days=9), MONDAY_S - 2 * DAY_S
    record_demand(tmp_path, [(t, whole.at(t)) for t in np.arange(since_s, MONDAY_S, 60.0).tolist()])
    learning = Learning(plant, STILL, tmp_path, changed(whole, since_s, math.inf, lambda _: 5.0))
    with learning.scheduled():
        wait_until(lambda: learning.learner.prediction(MONDAY_S))
    assert learning.learner.prediction(MONDAY_S) == predicted(plant, whole)
    assert learning.failure == ""


def test_it_refits_as_plant_time_passes(plant):
    past = shifts(days=7)
    clock = Clock(past.start_s + DAY_S, speed=50_000)
    learning = Learning(plant, clock, None, past)

    def trust():
        prediction = learning.learner.prediction(clock.now_s())
        return prediction and prediction.trust

    with learning.scheduled():
        for days, part in [(1, 0.14), (3, 0.43)]:
            clock.run_at(0)
            clock.start_s = past.start_s + days * DAY_S
            wait_until(lambda part=part: trust() == part)


def test_an_unreadable_history_is_reported_and_the_file_still_serves(plant, tmp_path):
    (tmp_path / database.FILE_NAME).write_text("not a database" * 100)
    learning = Learning(plant, STILL, tmp_path, shifts())
    learning.run()
    assert "history.db: cannot be read" in learning.failure
    assert learning.learner.prediction(MONDAY_S)
    (tmp_path / database.FILE_NAME).unlink()
    learning.run()
    assert learning.failure == ""


def test_a_failed_fit_is_reported_and_the_last_one_stays(plant, monkeypatch):
    learning = Learning(plant, STILL, None, shifts())
    learning.run()
    monkeypatch.setattr(np.linalg, "solve", lambda *_: np.linalg.inv([[0.0]]))
    learning.run()
    assert learning.failure == "the fit failed: Singular matrix"
    assert learning.learner.prediction(MONDAY_S).expected_kg_s[0] == pytest.approx(1, abs=0.2)
