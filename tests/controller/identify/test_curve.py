import tomllib
from contextlib import suppress

import numpy as np
import pytest

from controller.errors import InputError
from controller.identify.findings import document, plant_lines, summary
from controller.identify.plot import draw
from tests.controller.identify.synthetic import (
    CONVEX,
    STRAIGHT,
    WAVY,
    drift,
    hard_straight_log,
    identified,
    loads,
    log_of,
    worst_error,
)
from tests.support import gas_plant


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def boiler_of(corners, **keys):
    (low, at_low), *between, (high, at_high) = corners
    ends = {"steam_min_kg_s": low, "steam_max_kg_s": high}
    gas = {"gas_at_min_kg_s": at_low, "gas_curve_kg_s": between, "gas_at_max_kg_s": at_high}
    return gas_plant(boilers={"Shell 1": ends | gas | keys}).boilers[0]


def pasted(model, boiler):
    return boiler.model_validate(dict(boiler) | tomllib.loads(plant_lines(model, boiler)))


@pytest.mark.parametrize("corners", [CONVEX, WAVY], ids=["convex", "not convex"])
@pytest.mark.parametrize("drifting", ["none", "fouling"])
def test_a_curve_is_found_with_its_corners_and_at_the_logs_last_level(corners, drifting, rng):
    excess = drift(drifting, 3000, rng)
    log = log_of(corners, loads("anywhere", 3000, rng), rng, excess=excess - excess[-1])
    model = identified(log)
    assert model.curve.steams_kg_s == pytest.approx([steam for steam, _ in corners], abs=0.2)
    assert worst_error(model, corners) < 0.003
    now_kg_s = log.gas_kg_s / (1 + excess - excess[-1])
    assert model.line == pytest.approx(np.polyfit(log.steam_kg_s, now_kg_s, 1), abs=1e-4)


def test_a_bend_at_loads_that_are_seldom_reached_is_no_stray_though_a_spike_there_is(rng):
    knee = [(1, 0.054), (3, 0.154), (4, 0.23)]
    steam = np.where(rng.random(800) < 0.15, rng.uniform(2, 4, 800), rng.uniform(1, 2, 800))
    log = log_of(knee, steam, rng, noise=(0.002, 0.002))
    spike = np.argsort(steam)[-9]
    log.gas_kg_s[spike] *= 1.2
    model = identified(log)
    assert np.flatnonzero(~model.used).tolist() == [spike]
    assert worst_error(model, knee) < 0.005


def test_a_test_that_steps_up_and_down_again_shows_the_curve(rng):
    steam = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 3.5, 3, 2.5, 2, 1.5, 1.0]).repeat(40)
    log = log_of(WAVY, steam, rng, step_s=30.0, noise=(0.003, 0.003))
    assert worst_error(identified(log, takes_a_firing_rate=True), WAVY) < 0.007


@pytest.mark.long
def test_the_dynamics_are_fitted_through_the_curve(rng):
    steam = loads("anywhere", 100, rng).repeat(24)
    model = identified(log_of(WAVY, steam, rng, step_s=30.0, noise=(0, 0), lag=0.7))
    assert worst_error(model, WAVY) < 0.002
    assert model.lag.fit_pct > 99
    covered = model.lag.response.after_a_step(np.array([30.0, 60.0]))
    assert covered == pytest.approx([0.3, 0.51], abs=0.005)


@pytest.mark.parametrize(
    ("kind", "drifting", "noise"),
    [
        ("three fires", "none", (0.04, 0.002)),
        ("wandering", "none", (0.04, 0.002)),
        ("wandering", "none", (0.002, 0.04)),
        ("seasonal", "fouling", (0.002, 0.002)),
        ("two regimes", "cleaned", (0.002, 0.002)),
        ("wandering", "weather", (0, 0)),
    ],
)
def test_neither_a_noisy_meter_nor_drift_bends_a_straight_boiler(kind, drifting, noise, rng):
    steam, excess = loads(kind, 3000, rng), drift(drifting, 3000, rng)
    model = identified(log_of(STRAIGHT, steam, rng, noise=noise, excess=excess))
    assert model.curve is None
    assert "a straight line will do" in summary(model, None)[1]


def test_no_corner_is_put_between_the_only_two_loads_that_were_logged(rng):
    assert identified(log_of(WAVY, loads("two fires", 1000, rng), rng)).curve is None


@pytest.mark.long
def test_hardly_any_straight_boiler_is_given_a_bend():
    bent = []
    for seed in range(1024, 1152):
        with suppress(InputError):  # A short log may stay at one load.
            model = identified(hard_straight_log(seed), takes_a_firing_rate=seed // 32 % 4 > 0)
            bent.append(model.curve is not None)
    assert len(bent) > 100
    assert sum(bent) <= 2


@pytest.mark.parametrize("mode_is_logged", [True, False])
def test_standby_is_no_load_however_long_it_lasts(mode_is_logged, rng):
    log = log_of(CONVEX, loads("anywhere", 6000, rng), rng, noise=(0.003, 0.003))
    standby = np.arange(6000) % 1000 >= 40
    log.steam_kg_s[standby] = 0.3 if mode_is_logged else 0.0  # A meter may read its zero's error.
    log.gas_kg_s[standby] = rng.choice([0.002, 0.054], standby.sum(), p=[0.98, 0.02])
    model = identified(log._replace(not_on=standby & mode_is_logged))
    assert (model.left_out["off"] == standby).all()
    assert worst_error(model, CONVEX) < 0.005


@pytest.mark.parametrize(
    ("low", "high", "points"), [(1, 4, 2), (0.3, 6, 2), (2.5, 4, 1), (1, 1.5, 0)]
)
def test_the_lines_give_the_curve_within_the_boilers_range(low, high, points, rng):
    model = identified(log_of(WAVY, loads("anywhere", 1000, rng), rng, noise=(0.002, 0.002)))
    boiler = boiler_of([(low, 0.05), (high, 0.2)])
    curve, found = pasted(model, boiler).fuel_curve, document(model, boiler)
    steam = np.linspace(low, high)
    assert list(map(curve.fuel_per_s, steam)) == pytest.approx(model.gas_kg_s(steam), abs=1e-4)
    assert len(found["gas_curve_kg_s"]) == points
    ends = (low, found["gas_at_min_kg_s"]), (high, found["gas_at_max_kg_s"])
    assert curve.corners == (ends[0], *found["gas_curve_kg_s"], ends[1])


def test_a_low_high_boiler_is_given_its_two_fires_alone(rng):
    model = identified(log_of(WAVY, loads("anywhere", 500, rng), rng))
    assert pasted(model, boiler_of(STRAIGHT, command="low-high")).gas_curve_kg_s == ()


def test_a_straight_log_takes_the_curve_out_of_the_plant_file(rng):
    model = identified(log_of(STRAIGHT, loads("anywhere", 500, rng), rng))
    assert pasted(model, boiler_of(WAVY)).fuel_curve.is_straight


def test_the_log_is_compared_with_the_plant_files_curve_and_not_its_chord(rng):
    model = identified(log_of(CONVEX, loads("anywhere", 500, rng), rng, noise=(0, 0), excess=0.03))
    boiler = boiler_of(CONVEX)
    assert document(model, boiler)["gas_over_plant_file_pct"] == pytest.approx(3.0)
    assert "burns 3.0% more gas" in summary(model, boiler)[2]
    assert "with a bend" in draw(model, "log.csv", boiler)
