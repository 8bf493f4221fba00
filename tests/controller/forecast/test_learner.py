import math
import threading
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from controller.forecast.learner import Learner
from controller.forecast.prediction import Prediction
from controller.plant.calendar import Calendar
from controller.series import Series
from tests.controller.forecast.works import (
    DAY_S,
    HOUR_S,
    MONDAY_S,
    at,
    changed,
    predicted,
    shifts,
    show,
    taught,
)

FIVE_S, SIX_S = MONDAY_S + 5 * HOUR_S, MONDAY_S + 6 * HOUR_S


def about(kg_s):
    return pytest.approx(kg_s, abs=0.25)


def around(prediction, time_s):
    return [prediction.at(time_s - 1), prediction.at(time_s)]


def flat(values, end_s=MONDAY_S):
    times_s = [end_s - 600.0 * back for back in range(len(values), 0, -1)]
    return Series(times_s, list(values), end_s)


def test_it_foresees_mondays_shift_and_none_on_saturday(plant):
    assert around(predicted(plant, shifts(FIVE_S)), SIX_S) == about([1, 3])
    saturday = predicted(plant, shifts(FIVE_S + 5 * DAY_S))
    assert around(saturday, SIX_S + 5 * DAY_S) == about([1, 1])


def test_it_learns_a_daily_pattern_in_three_days(plant):
    before_kg_s, after_kg_s = around(predicted(plant, shifts(FIVE_S, 3, workdays=7)), SIX_S)
    assert before_kg_s == about(1)
    assert after_kg_s > 2.5


@pytest.mark.parametrize("monday", ["2026-03-30", "2026-10-26"])
def test_the_shift_keeps_to_the_local_clock_when_that_has_changed(plant, monday):
    prediction = predicted(plant, shifts(at(f"{monday}T04:00")))
    assert around(prediction, at(f"{monday}T06:00")) == about([1, 3])


def test_the_last_hours_correct_the_pattern_after_a_shift_of_level(plant):
    past = changed(shifts(FIVE_S), MONDAY_S - DAY_S, math.inf, lambda kg_s: kg_s + 1)
    assert around(predicted(plant, past), SIX_S) == about([2, 4])


@pytest.mark.parametrize(
    ("from_days", "to_days", "kg_s"),
    [(9, 2, math.nan), (16, 2, 2.345), (16, 2, 0.0), (7, 6, 1.0), (1, 0.9, 1e9)],
    ids=["gap", "frozen meter", "shutdown", "holiday", "absurd readings"],
)
def test_an_odd_stretch_spoils_neither_pattern_nor_reserve(plant, from_days, to_days, kg_s):
    stretch_s = MONDAY_S - from_days * DAY_S, MONDAY_S - to_days * DAY_S
    prediction = predicted(plant, changed(shifts(FIVE_S, 42), *stretch_s, lambda _: kg_s))
    assert around(prediction, SIX_S) == about([1, 3])
    assert 0.03 < prediction.reserve_kg_s[2] < 0.2


def test_in_a_shutdown_it_stops_expecting_the_shift(plant):
    past = changed(shifts(FIVE_S + 2 * DAY_S), MONDAY_S, math.inf, lambda _: 0.0)
    assert max(predicted(plant, past).expected_kg_s) < 0.3


@pytest.mark.parametrize("noise_kg_s", [0.05, 0.2])
def test_the_reserve_is_the_error_that_is_passed_one_time_in_twenty(plant, noise_kg_s):
    past = flat(np.random.default_rng(1).normal(3, noise_kg_s, 4032))
    prediction = predicted(plant, past)
    assert prediction.expected_kg_s[2] == pytest.approx(3, abs=noise_kg_s)
    assert prediction.reserve_kg_s[2] == pytest.approx(1.645 * noise_kg_s, rel=0.25)


def test_the_reserve_grows_with_the_lead_where_the_error_does(plant):
    walk = 4 + np.cumsum(np.random.default_rng(2).normal(0, 0.02, 4032))
    reserve_kg_s = predicted(plant, flat(walk)).reserve_kg_s
    assert reserve_kg_s[0] == pytest.approx(1.645 * 0.02, rel=0.25)
    assert reserve_kg_s[3] == pytest.approx(2 * 1.645 * 0.02, rel=0.25)


def test_the_reserve_covers_swings_within_ten_minutes(plant):
    learner = Learner(plant, None)
    swings = np.random.default_rng(3).normal(2, 0.01, 600) + np.tile([0.5, -0.5], 300)
    show(learner, lambda t: swings[int(t - MONDAY_S) // 60], MONDAY_S, MONDAY_S + 10 * HOUR_S)
    learner.refit(MONDAY_S + 10 * HOUR_S)
    prediction = learner.prediction(MONDAY_S + 10 * HOUR_S)
    assert prediction.expected_kg_s[2] + prediction.reserve_kg_s[2] == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(("hours", "later_kg_s"), [(1, 4.0), (4, 3.0)])
def test_an_unforeseen_fall_frees_a_boiler_only_after_three_hours(plant, hours, later_kg_s):
    walk = np.cumsum(np.random.default_rng(2).normal(0, 0.005, 4032))
    past = changed(flat(4 + walk - walk[-1]), MONDAY_S - hours * HOUR_S, math.inf, lambda v: v - 1)
    prediction = predicted(plant, past)
    cover_kg_s = np.add(prediction.expected_kg_s, prediction.reserve_kg_s)
    assert [cover_kg_s[3], cover_kg_s[4]] == about([3.0, later_kg_s])


def test_a_foreseen_fall_frees_a_boiler_at_once(plant):
    prediction = predicted(plant, shifts(MONDAY_S + 18 * HOUR_S))
    assert max(np.add(prediction.expected_kg_s, prediction.reserve_kg_s)[:12]) < 1.5


def test_it_begins_with_nothing_and_gains_trust_over_a_week(plant):
    learner, demand, trusts = Learner(plant, None), shifts(), []
    for from_h, to_h in [(0, 2), (2, 6), (6, 84), (84, 170)]:
        from_s, to_s = demand.start_s + from_h * HOUR_S, demand.start_s + to_h * HOUR_S
        show(learner, demand.at, from_s, to_s)
        learner.refit(to_s)
        prediction = learner.prediction(to_s)
        trusts.append(prediction and prediction.trust)
    assert trusts == [None, 0.03, 0.5, 1.0]


def test_a_meter_that_has_never_moved_teaches_nothing(plant):
    assert predicted(plant, flat([2.0] * 1000)) is None


def test_an_old_history_serves_once_the_meter_has_been_seen(plant):
    learner = taught(plant, shifts(MONDAY_S - 5 * DAY_S), FIVE_S)
    assert learner.prediction(FIVE_S) is None
    show(learner, lambda _: 1.0, FIVE_S, FIVE_S + 600)
    assert around(learner.prediction(FIVE_S + 600), SIX_S) == about([1, 3])


def test_what_is_observed_wins_over_what_is_recorded_and_that_over_the_file(plant):
    whole = shifts(FIVE_S)
    recorded_s, observed_s = MONDAY_S - 9 * DAY_S, MONDAY_S
    gap_s = MONDAY_S - 3 * DAY_S, MONDAY_S - 2 * DAY_S
    file = changed(whole, recorded_s, gap_s[0], lambda kg_s: kg_s + 1)
    recorded = changed(whole, -math.inf, recorded_s, lambda _: math.nan)
    recorded = changed(recorded, *gap_s, lambda _: math.nan)
    learner = Learner(plant, file)
    learner.recall(changed(recorded, observed_s, math.inf, lambda kg_s: kg_s + 2))
    show(learner, whole.at, observed_s, FIVE_S)
    learner.refit(FIVE_S)
    assert learner.prediction(FIVE_S) == predicted(plant, whole)


def test_a_prediction_stands_for_ten_minutes_and_is_stored_exactly(plant):
    learner = taught(plant, shifts())
    first = learner.prediction(MONDAY_S)
    show(learner, lambda _: 1.0, MONDAY_S, MONDAY_S + 600)
    assert learner.prediction(MONDAY_S + 599) is first
    assert learner.prediction(MONDAY_S + 600).made_s == MONDAY_S + 600
    assert first.at(MONDAY_S + DAY_S) == first.at(MONDAY_S + 12 * HOUR_S - 1) == about(3)
    as_json = TypeAdapter(Prediction)
    assert as_json.validate_json(as_json.dump_json(first)) == first


def test_without_a_meter_the_last_prediction_runs_its_course(plant):
    learner = taught(plant, shifts())
    last = learner.prediction(MONDAY_S)
    show(learner, lambda _: None, MONDAY_S, MONDAY_S + 12 * HOUR_S)
    assert learner.prediction(MONDAY_S + 11 * HOUR_S) is last
    assert learner.prediction(MONDAY_S + 12 * HOUR_S) is None


def test_after_the_clock_is_set_back_it_predicts_from_the_new_time(plant):
    learner = taught(plant, shifts())
    show(learner, lambda _: 5.0, MONDAY_S, SIX_S)
    assert learner.prediction(SIX_S).made_s == SIX_S
    assert learner.prediction(MONDAY_S) == predicted(plant, shifts())


@pytest.mark.parametrize("minutes", [0, 7, 365])
def test_nothing_from_now_on_changes_a_prediction(plant, minutes):
    now_s, truth = MONDAY_S + 60 * minutes, shifts(MONDAY_S + 7 * DAY_S, 21)

    def prediction(from_s):
        demand = changed(truth, from_s, math.inf, lambda kg_s: 5 - kg_s)
        learner = Learner(plant, demand)
        show(learner, demand.at, MONDAY_S, MONDAY_S + DAY_S)
        learner.refit(now_s)
        return learner.prediction(now_s)

    assert prediction(now_s - now_s % 600) == prediction(math.inf)
    assert prediction(now_s - now_s % 600 - 600) != prediction(math.inf)


def test_a_history_does_not_stand_in_for_a_failed_meter(plant):
    learner = taught(plant, shifts(MONDAY_S + DAY_S), MONDAY_S)
    show(learner, lambda _: None, MONDAY_S, FIVE_S)
    assert learner.prediction(FIVE_S) is None


def test_refits_beside_the_scan_lose_no_observation(plant):
    demand = shifts(FIVE_S, 10)
    learner = Learner(plant, changed(demand, MONDAY_S - DAY_S, math.inf, lambda _: math.nan))
    fitter = threading.Thread(target=lambda: [learner.refit(FIVE_S) for _ in range(3)])
    fitter.start()
    for time_s in np.arange(MONDAY_S - DAY_S, FIVE_S, 60.0).tolist():
        learner.prediction(time_s)
        learner.observe(time_s, demand.at(time_s))
    fitter.join()
    learner.refit(FIVE_S)
    assert learner.prediction(FIVE_S) == predicted(plant, demand)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([math.nan, math.inf, 0.0]) | st.floats(-1, 20), st.integers(1, 90)
        ),
        max_size=30,
    )
)
def test_any_past_gives_finite_figures_that_are_not_negative(plant, stretches):
    values = [kg_s for kg_s, slots in stretches for _ in range(slots)] + [1.0, 1.1] * 12
    prediction = predicted(plant, flat(values))
    assert all(0 <= kg_s < 100 for kg_s in prediction.expected_kg_s + prediction.reserve_kg_s)


def closed_at_night(plant, **keys):
    calendar = Calendar.model_validate({"hours": "Mon-Fri 06:00-18:00", **keys})
    return plant.model_copy(update={"calendar": calendar})


def test_while_the_site_is_closed_it_foresees_the_opening_with_no_reading(plant):
    past = changed(shifts(FIVE_S), MONDAY_S - 2 * DAY_S, math.inf, lambda _: math.nan)
    assert predicted(closed_at_night(plant), past).at(SIX_S) == about(3)


def test_holidays_teach_it_nothing(plant):
    holidays = [{"from": date(2026, 1, 12), "to": date(2026, 1, 29)}]
    past = changed(shifts(FIVE_S), at("2026-01-12T00:00"), at("2026-01-30T00:00"), lambda _: 0.9)
    assert predicted(plant, past).at(SIX_S) != about(3)
    assert predicted(closed_at_night(plant, holidays=holidays), past).at(SIX_S) == about(3)
