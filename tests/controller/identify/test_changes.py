import json
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest

from controller.errors import InputError
from controller.identify.findings import document, plant_lines, summary, warnings
from controller.identify.plot import draw
from tests.controller.identify.synthetic import (
    CONVEX,
    KNEE,
    LOSSY,
    STRAIGHT,
    WAVY,
    changes_in,
    hard_healthy_log,
    identified,
    lasting_noise,
    loads,
    log_of,
    worst_error,
)

ROW_S, ROWS = 900.0, np.arange(672)  # A week.


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def week(rng, excess, kind="wandering", corners=CONVEX, **options):
    return log_of(corners, loads(kind, len(ROWS), rng), rng, excess=excess, **options)


def between(first, stop=np.inf):
    return (first <= ROWS) & (stop > ROWS)


def scaled(corners, factor):
    return [(steam, factor * gas) for steam, gas in corners]


@pytest.mark.parametrize("size", [0.05, -0.05, 0.2])
@pytest.mark.parametrize("row", [100, 560])
def test_a_step_is_placed_and_sized_and_the_curve_is_of_the_time_after_it(size, row, rng):
    model = identified(week(rng, size * between(row), "anywhere", WAVY, noise=(0.005, 0.005)))
    (step,) = model.timeline.changes
    assert (step.kind, step.at_s) == ("step", row * ROW_S)
    assert abs(step.size - size) < 1.5 * step.error < 0.005
    assert model.used.mean() > 0.99
    assert worst_error(model, scaled(WAVY, 1 + size)) < 0.006


@pytest.mark.parametrize(
    ("excess", "expected"),
    [
        (0.06 * between(200, 260), [("step", 200, 0.06), ("step", 260, -0.057)]),
        (0.04 * between(200) + 0.04 * between(450), [("step", 200, 0.04), ("step", 450, 0.038)]),
        (0.08 * ROWS / 672, [("drift", 0, 0.08)]),
        (0.08 * np.maximum(ROWS - 300, 0) / 372, [("drift", 300, 0.08)]),
        (0.08 * ROWS / 400 * between(0, 400), [("drift", 0, 0.08), ("step", 400, -0.074)]),
    ],
    ids=["episode", "two steps", "drift", "late drift", "drift and service"],
)
def test_each_of_several_changes_is_found_with_its_kind(excess, expected, rng):
    found = [(c.kind, c.at_s / ROW_S, c.size) for c in changes_in(week(rng, excess))]
    assert found == [
        (kind, pytest.approx(row, abs=3 if kind == "step" else 30), pytest.approx(size, abs=0.007))
        for kind, row, size in expected
    ]


def test_the_curve_after_a_drift_is_of_the_logs_last_moment(rng):
    model = identified(week(rng, 0.08 * ROWS / 672, "anywhere", STRAIGHT))
    assert worst_error(model, scaled(STRAIGHT, 1.08)) < 0.005
    assert set(document(model, None)["curve_describes"].values()) == {"1970-01-07T23:45:00+00:00"}


def test_a_step_in_the_last_hours_sets_the_curve_with_a_warning(rng):
    model = identified(week(rng, 0.06 * between(660), "anywhere", STRAIGHT))
    assert worst_error(model, scaled(STRAIGHT, 1.06)) < 0.012
    assert "level rests on 2.8 h of the log" in warnings(model, None)[0]


def test_a_late_step_in_a_long_drifting_log_is_sized_from_its_own_rows(rng):
    rows = np.arange(4000)
    excess = 0.04 * rows / 4000 + 0.052 * (rows >= 3990)
    log = log_of(CONVEX, loads("wandering", 4000, rng), rng, noise=(0.003, 0.003), excess=excess)
    drift, step = changes_in(log)
    assert (drift.kind, step.at_s / ROW_S) == ("drift", 3990)
    assert step.size == pytest.approx(0.05, abs=0.004)


def test_a_step_within_a_gap_is_placed_between_its_ends(rng):
    log = week(rng, -0.08 * between(350))
    log.gas_kg_s[300:400] = np.nan
    (step,) = changes_in(log)
    assert (step.from_s / ROW_S, step.to_s / ROW_S) == (299, 400)


@pytest.mark.parametrize("moves", ["gas", "steam"])
def test_a_boiler_at_one_load_shows_its_change_and_is_given_no_curve(moves, rng):
    log = week(rng, 0.0, "one load", noise=(0.003, 0.003))
    if moves == "gas":
        log.gas_kg_s[400:] *= 1.15
    else:
        log.steam_kg_s[400:] /= 1.15
    with pytest.raises(InputError, match=r"shows no slope.*\nChange: +1[45]\.\d% ± .* more gas"):
        identified(log)


@pytest.mark.parametrize("corners", [WAVY, KNEE, LOSSY], ids=["wavy", "knee", "lossy"])
@pytest.mark.parametrize("kind", ["a small move", "a large move", "two regimes", "seasonal"])
def test_a_new_load_on_a_bent_curve_is_no_change(corners, kind, rng):
    assert not changes_in(week(rng, lasting_noise(672, rng), kind, corners, noise=(0.02, 0.002)))


def test_a_step_that_comes_with_a_new_load_is_found_where_the_loads_overlap(rng):
    steam = np.where(between(400), 2.0, 1.0) + rng.uniform(0, 2, 672)
    (step,) = changes_in(log_of(WAVY, steam, rng, excess=0.05 * between(400)))
    assert step.size == pytest.approx(0.05, abs=0.007)


def test_bursts_and_spikes_are_still_strays_beside_a_change(rng):
    log, strays = week(rng, 0.05 * between(400)), [50, *range(200, 210), 500, 670, 671]
    log.gas_kg_s[strays] *= 1.25
    model = identified(log)
    assert len(model.timeline.changes) == 1
    assert np.flatnonzero(model.left_out["far from the line"]).tolist() == strays


def test_a_meter_that_ends_far_out_is_shown_and_does_not_set_the_curve(rng):
    model = identified(week(rng, 0.6 * between(560), "anywhere", STRAIGHT))
    assert worst_error(model, STRAIGHT) < 0.005
    assert [period["beyond_fouling"] for period in document(model, None)["periods"]] == [0, 1]
    assert any(line.endswith("Check both meters.") for line in summary(model, None))


def test_a_change_of_slope_leaves_the_earlier_rows_out(rng):
    log = week(rng, 0.0, "anywhere", STRAIGHT)
    log.gas_kg_s[450:] += 0.01  # A loss that is the same at every load.
    model = identified(log)
    assert model.line == pytest.approx((0.05, 0.014), abs=0.0008)
    assert model.left_out["before the last change"].sum() == pytest.approx(450, abs=2)
    assert "Period 1" in draw(model, "log.csv")


def test_the_words_the_json_the_lines_and_the_plot_tell_of_the_same_change(rng):
    model = identified(week(rng, 0.05 * between(384), noise=(0, 0), corners=STRAIGHT))
    found = json.loads(json.dumps(document(model, None), allow_nan=False))
    assert found["changes"][0]["at"] == found["curve_describes"]["from"]
    assert found["changes"][0]["at"] == "1970-01-05T00:00:00+00:00"
    assert [round(period["excess_at_end_pct"], 1) for period in found["periods"]] == [0, 5]
    assert "5.0% ± 0.1 more gas for the same steam" in summary(model, None)[2]
    assert plant_lines(model, None).startswith("# Of the boiler from 1970-01-05 00:00 UTC to")
    assert tomllib.loads(plant_lines(model, None))["gas_at_max_kg_s"] == found["gas_at_max_kg_s"]
    texts = {part.text for part in ElementTree.fromstring(draw(model, "log.csv"))}
    assert {"+5.0%", "Period 1", "Now"} <= texts


def test_a_healthy_log_keeps_its_readings_and_says_that_nothing_changed(rng):
    log = week(rng, 0.0)
    model = identified(log)
    assert (model.log.gas_kg_s == log.gas_kg_s).all()
    assert "none stands out" in summary(model, None)[2]


def test_a_log_that_is_too_short_to_search_does_not_claim_that_nothing_changed(rng):
    model = identified(log_of(STRAIGHT, loads("anywhere", 15, rng), rng))
    assert "not looked for" in summary(model, None)[2]


@pytest.mark.long
def test_hardly_any_healthy_boiler_is_given_a_change():
    assert sum(bool(changes_in(hard_healthy_log(seed))) for seed in range(5000, 5088)) <= 1
