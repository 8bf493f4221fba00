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


def errors(prediction, slot):
    start_s = prediction.made_s + 600 * slot
    return prediction.errors(start_s, start_s + 600)


def risk_kg_s(prediction, slot):
    """The expected shortfall with no spare capacity. Normal errors give 0.4 of their deviation."""
    return errors(prediction, slot).shortfall_kg_s(0.0)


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
def test_an_odd_stretch_spoils_neither_pattern_nor_spread(plant, from_days, to_days, kg_s):
    stretch_s = MONDAY_S - from_days * DAY_S, MONDAY_S - to_days * DAY_S
    prediction = predicted(plant, changed(shifts(FIVE_S, 42), *stretch_s, lambda _: kg_s))
    assert around(prediction, SIX_S) == about([1, 3])
    assert 0.03 < errors(prediction, 2).level_kg_s(0.98) < 0.2


def test_in_a_shutdown_it_stops_expecting_the_shift(plant):
    past = changed(shifts(FIVE_S + 2 * DAY_S), MONDAY_S, math.inf, lambda _: 0.0)
    assert max(predicted(plant, past).expected_kg_s) < 0.3


@pytest.mark.parametrize("noise_kg_s", [0.05, 0.2])
def test_the_spread_is_that_of_the_errors_far_into_their_tail(plant, noise_kg_s):
    past = flat(np.random.default_rng(1).normal(3, noise_kg_s, 4032))
    prediction = predicted(plant, past)
    assert prediction.expected_kg_s[2] == pytest.approx(3, abs=noise_kg_s)
    normal = [-0.80, 0.32, 0.91, 1.38, 1.86, 2.37, 3.05]
    assert np.divide(errors(prediction, 2).levels_kg_s, noise_kg_s) == pytest.approx(
        normal, rel=0.25
    )


def test_the_spread_widens_until_an_hour_after_the_slowest_start(plant):
    walk = 4 + np.cumsum(np.random.default_rng(2).normal(0, 0.02, 4032))
    prediction = predicted(plant, flat(walk))
    found = [risk_kg_s(prediction, slot) for slot in (0, 3, 7, 40, 215)]
    assert found == pytest.approx(0.4 * 0.02 * np.sqrt([1, 4, 8, 8, 8]), rel=0.3)


def test_the_spread_is_wide_at_the_time_of_day_that_is_unruly(plant):
    """From 06:00 to 10:00, which is 36 slots after the past's end."""
    unruly = np.tile([0.02] * 36 + [0.2] * 24 + [0.02] * 84, 28)
    prediction = predicted(plant, flat(np.random.default_rng(4).normal(3, unruly)))
    assert risk_kg_s(prediction, 144 + 48) > 3 * risk_kg_s(prediction, 144)


def test_the_spread_is_wide_after_hours_of_swings(plant):
    def after(last_kg_s):
        rng = np.random.default_rng(5)
        swings_kg_s = np.repeat([*rng.choice([0.02, 0.2], 63), last_kg_s], 63)
        return risk_kg_s(predicted(plant, flat(rng.normal(3, swings_kg_s))), 2)

    assert after(0.2) > 3 * after(0.02)


def test_between_batches_the_spread_reaches_a_batch(plant):
    rng = np.random.default_rng(6)
    batches = [kg_s for _ in range(200) for kg_s in [0.0] * rng.integers(6, 24) + [3.0] * 5]
    prediction = predicted(plant, flat(batches + [0.0] * 8))
    assert prediction.expected_kg_s[2] + errors(prediction, 2).level_kg_s(0.95) > 2.5


def test_the_spread_covers_swings_within_ten_minutes(plant):
    learner = Learner(plant, None)
    swings = np.random.default_rng(3).normal(2, 0.01, 600) + np.tile([0.5, -0.5], 300)
    show(learner, lambda t: swings[int(t - MONDAY_S) // 60], MONDAY_S, MONDAY_S + 10 * HOUR_S)
    learner.refit(MONDAY_S + 10 * HOUR_S)
    prediction = learner.prediction(MONDAY_S + 10 * HOUR_S)
    level_kg_s = prediction.expected_kg_s[2] + errors(prediction, 2).level_kg_s(0.5)
    assert level_kg_s == pytest.approx(2.5, abs=0.1)


def test_a_foreseen_fall_frees_a_boiler_at_once(plant):
    prediction = predicted(plant, shifts(MONDAY_S + 18 * HOUR_S))
    assert max(prediction.expected_kg_s[:12]) + errors(prediction, 11).level_kg_s(1) < 1.5


def test_it_foresees_the_whole_of_mondays_shift_on_sunday(plant):
    for now_s in (MONDAY_S - 5 * HOUR_S, MONDAY_S - 17 * HOUR_S):
        prediction = predicted(plant, shifts(now_s))
        assert prediction.end_s == now_s + 37 * HOUR_S
        edges_kg_s = around(prediction, SIX_S) + around(prediction, SIX_S + 12 * HOUR_S)
        assert edges_kg_s == pytest.approx([1, 3, 3, 1], abs=0.5)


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
    assert first.at(MONDAY_S + 2 * DAY_S) == first.at(MONDAY_S + 37 * HOUR_S - 1) == about(3)
    as_json = TypeAdapter(Prediction)
    assert as_json.validate_json(as_json.dump_json(first)) == first
    assert len(as_json.dump_json(first)) < 1800


def test_a_prediction_that_was_stored_with_a_reserve_still_loads():
    stored = '{"made_s":600.0,"expected_kg_s":[1.0,2.0],"reserve_kg_s":[0.1,0.2],"trust":0.5}'
    old = TypeAdapter(Prediction).validate_json(stored)
    assert (old.at(1200), old.end_s, old.trust) == (2, 1800, 0.5)
    assert not old.errors(600, 1200)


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
    assert all(0 <= kg_s < 100 for kg_s in prediction.expected_kg_s + prediction.later_kg_s)
    for slot in (0, 5, 30, 200):
        levels_kg_s = errors(prediction, slot).levels_kg_s
        assert -100 < levels_kg_s[0] <= levels_kg_s[-1] < 1000
        assert min(np.diff(levels_kg_s)) > -2e-4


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
