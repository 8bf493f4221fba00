import math

import numpy as np
import pytest

from controller.control.commit.cover import Allowed, Cover
from controller.control.state.demand_trend import DemandTrend
from controller.forecast.prediction import Prediction
from controller.plant.table import Span
from controller.series import Series
from tests.support import START_S, series

NAN = math.nan


def learnt(expected_kg_s, errors_kg_s=(), trust=1.0):
    """Half of the time demand is as expected, and otherwise it is higher by its slot's error."""
    errors = tuple((0.0,) + (kg_s,) * 6 for kg_s in errors_kg_s)
    return Prediction(START_S, tuple(expected_kg_s), errors_kg_s=errors, trust=trust)


def cover_of(plant, prediction=None, file=None):
    return Cover(plant, DemandTrend(file, prediction), START_S, 0.0)


def seen(cover, time_s, kg_s):
    return cover._replace(trend=cover.trend.with_sample(time_s, kg_s, cover.plant.schedule.step_s))


def needs(cover, present_kg_s, steps=4, start_s=START_S):
    cover = cover._replace(now_s=start_s, present_kg_s=present_kg_s)
    spans = [Span(start_s + 600 * n, start_s + 600 * (n + 1)) for n in range(steps)]
    return cover.needs(spans, cover.allowing(start_s, Allowed()))


def planned(*asked):
    return pytest.approx(tuple(need.demand_kg_s for need in needs(*asked)))


def highest(*asked):
    return pytest.approx(tuple(need.spread.level_kg_s(1) for need in needs(*asked)))


def test_with_nothing_learnt_it_plans_for_the_recent_peak_and_a_fixed_reserve(plant):
    cover = cover_of(plant)
    cover = seen(cover, START_S - 60, 3.0)
    assert planned(cover, 2.0) == (3.45,) * 4
    assert cover.trend.basis(START_S) == "recent peak plus reserve"


def test_each_step_covers_what_is_expected_and_has_its_own_spread(plant):
    cover = cover_of(plant, learnt([2, 3, 1], [0.1, 0.2, 0.3]))
    assert planned(cover, 2.0) == (2, 3, 1, 1)
    assert highest(cover, 2.0) == (2.1, 3.2, 1.3, 1.3)
    assert highest(cover, 2.0, 2, START_S + 300) == (3.2, 3.3)
    assert cover.trend.basis(START_S) == "learnt from past demand"


def test_far_steps_of_any_length_have_their_peak_and_the_usual_errors_of_their_hour(plant):
    later_kg_s = (2.0,) * 60 + (4.0, 3.0) + (1.0,) * 10
    prediction = Prediction(START_S, (2.0,) * 6, later_kg_s, ((1.0,) * 7,), (0.2,) * 7, (1.0, 2.0))
    hours = [(0, 1 / 6), (1 / 6, 19 / 6), (19 / 6, 30), (30, 32), (32, 36)]
    spans = [Span(START_S + 3600 * start, START_S + 3600 * end) for start, end in hours]
    found = cover_of(plant, prediction).needs(spans, Allowed())
    assert [need.demand_kg_s for need in found] == [2, 2, 2, 4, 1]
    assert [need.spread.level_kg_s(1) for need in found] == [3, 2.7, 2.4, 4.4, 1.4]


def biases(error_kg_s, noise_kg_s):
    """After each of a day's samples, on a file that says 4 kg/s."""
    trend = DemandTrend(series([4.0], step_s=86_400))
    readings = np.random.default_rng(0).normal(4 + error_kg_s, noise_kg_s, 2880)
    for index, kg_s in enumerate(readings):
        trend = trend.with_sample(START_S + 30 * index, kg_s, 900)
        if index >= 30:
            yield trend.bias_kg_s()


def test_noise_is_hardly_ever_taken_for_a_bias():
    assert np.mean(np.array(list(biases(0.0, 0.04))) != 0) < 0.003


@pytest.mark.parametrize(("error_kg_s", "noise_kg_s"), [(0.001, 0), (0.16, 0.04), (-0.16, 0.04)])
def test_a_bias_that_stands_clear_of_the_noise_counts(error_kg_s, noise_kg_s):
    assert np.mean(list(biases(error_kg_s, noise_kg_s))) == pytest.approx(error_kg_s, rel=0.03)


def test_a_rise_counts_at_once_but_not_twice_and_a_dip_does_not(plant):
    cover = cover_of(plant, learnt([2, 2, 4, 1]))
    assert planned(cover, 3.0) == (3, 3, 4, 2)
    assert planned(cover, 0.5) == (2, 2, 4, 1)


def test_a_learnt_rise_is_foreseen_though_each_slot_brings_a_new_prediction():
    rise_kg_s = 0.0
    for minute in range(1, 21):
        slot = minute // 10
        trend = DemandTrend(None, Prediction(START_S + 600 * slot, (2 + slot, 3 + slot)))
        now_s = START_S + 60 * minute
        rise_kg_s += trend.foreseen_change_kg_s(now_s - 60, now_s)
    assert rise_kg_s == pytest.approx(2.0)


def test_the_fixed_reserve_fades_as_trust_grows(plant):
    cover = cover_of(plant, learnt([2], [0.1, 0.25], trust=1 / 3))
    assert planned(cover, 2.0, 2) == (2.2, 2.2)
    assert highest(cover, 2.0, 2) == (2.1, 2.25)
    assert cover.trend.basis(START_S) == "learnt from past demand, still learning"


def test_a_reserve_ends_at_the_plants_capacity_and_one_boiler_stays_on(plant):
    cover = cover_of(plant, learnt([0, 5, 7], [0, 2]))
    assert planned(cover, 0.0, 3) == (0.113, 5, 7)
    assert highest(cover, 0.0, 3) == (0, 6, 6)
    assert planned(cover_of(plant, learnt([5.9], trust=0)), 5.9, 1) == (6,)


def test_the_file_wins_where_it_has_values_and_what_is_learnt_fills_the_rest(plant):
    file = Series([START_S + 600 * n for n in (1, 2, 3)], [1.0, NAN, 4.0], START_S + 2400)
    cover = cover_of(plant, learnt([2], [0.5]), file)
    assert planned(cover, 2.0, 5) == (2, 1, 2, 4, 2)
    assert highest(cover, 2.0, 5) == (2.5, 0, 2.5, 0, 2.5)
    assert [cover.trend.basis(START_S + 600 * n) for n in (1, 2)] == [
        "the forecast file",
        "learnt from past demand",
    ]


def test_a_step_that_the_file_covers_in_part_takes_the_higher(plant):
    file = series([1.0, NAN, NAN, 4.0, 1.0], step_s=300)
    assert planned(cover_of(plant, learnt([2]), file), 2.0, 3) == (2, 4, 2)


def test_with_nothing_learnt_the_meter_fills_the_files_gaps_and_its_last_value_holds(plant):
    assert planned(cover_of(plant, None, series([2.0, NAN, 4.0])), 2.0) == (2, 2.3, 4, 4)
    assert planned(cover_of(plant, None, series([2.0, NAN])), 2.0) == (2, 2.3, 2.3, 2.3)


@pytest.mark.parametrize(
    ("kg_s", "surprised"), [(2.0, False), (3.0, False), (3.2, True), (1.8, True)]
)
def test_a_change_that_the_plan_foresaw_is_no_surprise(plant, kg_s, surprised):
    cover = cover_of(plant, learnt([2, 3]))
    cover = seen(cover, START_S + 570, 2.0)
    asked = cover._replace(now_s=START_S + 570, present_kg_s=2.0)
    allowed = asked.allowing(START_S + 600, Allowed())
    for seconds in range(600, 780, 30):
        cover = seen(cover, START_S + seconds, kg_s)
    assert cover.is_surprised(allowed) == surprised


@pytest.mark.parametrize(("read_kg_s", "later_kg_s"), [(3.2, [4.2, 1.2]), (1.5, [2.5, 1.0])])
def test_without_a_meter_the_last_reading_moves_as_learnt(plant, read_kg_s, later_kg_s):
    cover = cover_of(plant, learnt([3, 4, 1]))
    cover = seen(cover, START_S, read_kg_s)
    assert [cover.trend.expected_kg_s(START_S + s) for s in (600, 1200)] == pytest.approx(
        later_kg_s
    )
