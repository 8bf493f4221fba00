"""One boiler with its own controller."""

import math
import random
from dataclasses import replace

import pytest

from drivers.points import Mode
from plantsim.controllers.boiler import Boiler
from plantsim.physics.steam import saturation
from tests.plantsim.plant import SPECS

B1 = SPECS["B1"]


def supervise(boiler, seconds=0, **commands):
    """Give commands, then keep the heartbeat going for a multiple of ten seconds."""

    def beat():
        boiler.write("heartbeat", boiler.commands["heartbeat"] + 1)

    for point, value in commands.items():
        boiler.write(point, value)
    beat()
    for _ in range(seconds // 10):
        boiler.advance(10)
        beat()


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_steady_gas_lies_on_the_plant_files_line(spec):
    assert Boiler(spec, spec.steam_min_kg_s).gas_kg_s == pytest.approx(
        spec.low_fire_per_s, abs=1e-3
    )
    assert Boiler(spec, spec.steam_max_kg_s).gas_kg_s == pytest.approx(
        spec.full_fire_per_s, abs=1e-3
    )


def test_a_boiler_left_alone_stays_at_rest_and_counts_its_totals():
    boiler = Boiler(B1, 0.5)
    gas_kg_s = boiler.gas_kg_s
    boiler.advance(3600)
    assert boiler.state.pressure_bar == pytest.approx(57.0)
    totals = boiler.totals
    assert (totals.steam_kg, totals.gas_kg, totals.on_s) == pytest.approx(
        (1800, 3600 * gas_kg_s, 3600)
    )


def test_gas_covers_a_steam_step_as_the_design_says():
    boiler = Boiler(B1, 0.6)
    before_kg_s, after_kg_s = boiler.gas_kg_s, Boiler(B1, 0.7).gas_kg_s
    covered = []
    for _ in range(5):
        supervise(boiler, 30, steam_setpoint_kg_s=0.7)
        covered.append(100 * (boiler.gas_kg_s - before_kg_s) / (after_kg_s - before_kg_s))
    assert covered == pytest.approx([72, 84, 88, 91, 93], abs=1.5)


def test_the_result_does_not_depend_on_how_time_is_cut_up():
    whole, cut = Boiler(B1, 0.3), Boiler(B1, 0.3)
    for boiler in (whole, cut):
        supervise(boiler, steam_setpoint_kg_s=0.7)
    whole.advance(300)
    for _ in range(1000):
        cut.advance(0.3)
    assert cut.state == pytest.approx(whole.state, rel=1e-4)
    assert cut.gas_kg_s == pytest.approx(whole.gas_kg_s, rel=1e-3)


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_a_start_reaches_pressure_in_16_to_19_minutes(spec):
    boiler = Boiler(spec, None)
    supervise(boiler, run=1)
    while boiler.state.pressure_bar < 57.0 and boiler.mode is Mode.STARTING:
        boiler.advance(5)
    assert boiler.state.pressure_bar == 57.0
    assert 16 <= round(boiler.totals.starting_s / 60) <= 19


def test_a_start_burns_starting_gas_for_its_time_and_ends_at_minimum_load():
    boiler = Boiler(B1, None)
    supervise(boiler, 1190, run=1)
    assert (boiler.mode, boiler.gas_kg_s, boiler.steam_kg_s) == (Mode.STARTING, 0.28, 0)
    supervise(boiler, 10)
    assert (boiler.mode, boiler.steam_kg_s) == (Mode.ON, 0.1)
    assert (boiler.totals.starts, boiler.totals.starting_s) == (1, pytest.approx(1200))
    assert boiler.totals.gas_kg == pytest.approx(0.28 * 1200)


@pytest.mark.parametrize("startup_s", [0, 300])
def test_a_quick_starter_is_kept_warm_enough_to_start_on_time(startup_s):
    boiler = Boiler(replace(B1, startup_s=startup_s), None)
    supervise(boiler, startup_s, run=1)
    assert boiler.mode is Mode.ON


def test_a_stopped_boiler_cools_to_100_c_and_no_further():
    boiler = Boiler(B1, 0.5)
    supervise(boiler, 600, run=0)
    assert (boiler.mode, boiler.gas_kg_s, boiler.steam_kg_s) == (Mode.OFF, 0, 0)
    assert 30 < boiler.state.pressure_bar < 45
    boiler.advance(6 * 3600)
    assert saturation(boiler.state.pressure_bar).temperature_c == pytest.approx(100, abs=0.05)


@pytest.mark.parametrize(("setpoint_kg_s", "steam_kg_s"), [(9, 1.26), (-1, 0.1), (math.nan, 0.5)])
def test_the_load_stays_within_its_range_whatever_the_setpoint(setpoint_kg_s, steam_kg_s):
    boiler = Boiler(B1, 0.5)
    supervise(boiler, 10, steam_setpoint_kg_s=setpoint_kg_s)
    assert boiler.steam_kg_s == steam_kg_s


def test_a_weak_burner_stops_10_percent_above_its_rating():
    boiler = Boiler(replace(B1, full_fire_per_s=0.6), 0.5)
    supervise(boiler, 1800, steam_setpoint_kg_s=1.26)
    assert boiler.gas_kg_s == pytest.approx(0.66)
    assert boiler.steam_kg_s < 1.0


def test_a_burner_that_cannot_turn_down_cycles_on_its_cut_out_without_a_trip():
    boiler = Boiler(replace(B1, low_fire_per_s=0.3), 0.1)
    fires = set()
    for _ in range(360):
        boiler.advance(10)
        fires.add(round(boiler.gas_kg_s, 6))
        assert boiler.state.pressure_bar < 1.35 * 57
    assert (fires, boiler.mode) == ({0.0, 0.3}, Mode.ON)


@pytest.mark.parametrize("seed", range(5))
def test_the_burner_keeps_its_limits_under_random_setpoints(seed):
    rng = random.Random(seed)
    boiler = Boiler(B1, 0.5)
    for _ in range(200):
        supervise(boiler, rng.choice([10, 30, 120]), steam_setpoint_kg_s=rng.uniform(0, 1.5))
        assert 0.125 <= boiler.gas_kg_s <= 1.1 * 0.859


def test_a_lockout_ignores_commands_until_it_is_reset_on_site():
    boiler = Boiler(B1, 0.5)
    boiler.trip(7)
    for run in (0, 1, 0):
        supervise(boiler, 60, run=run)
        assert (boiler.mode, boiler.fault_code, boiler.gas_kg_s) == (Mode.LOCKED_OUT, 7, 0)
    boiler.reset()
    supervise(boiler, 60)
    assert (boiler.mode, boiler.fault_code) == (Mode.OFF, 0)


def test_a_reset_fires_the_boiler_if_run_was_left_set():
    boiler = Boiler(B1, 0.5)
    boiler.trip()
    boiler.reset()
    supervise(boiler, 10)
    assert boiler.mode is Mode.STARTING


def test_commands_count_only_while_the_selector_is_on_remote():
    boiler = Boiler(B1, 0.5)
    boiler.remote = False
    supervise(boiler, 60, run=0, steam_setpoint_kg_s=0.9)
    assert (boiler.mode, boiler.steam_kg_s) == (Mode.ON, 0.5)
    boiler.remote = True
    supervise(boiler, 10)
    assert boiler.mode is Mode.OFF


def test_commands_do_not_count_before_the_first_heartbeat():
    boiler = Boiler(B1, 0.5)
    boiler.write("run", 0)
    boiler.advance(10)
    assert boiler.mode is Mode.ON


def test_90_s_after_the_last_new_heartbeat_the_boiler_carries_on_locally():
    boiler = Boiler(B1, 0.5)
    boiler.write("heartbeat", 1)
    boiler.advance(89)
    boiler.write("heartbeat", 1)
    boiler.write("steam_setpoint_kg_s", 0.6)
    boiler.advance(2)
    boiler.write("steam_setpoint_kg_s", 0.9)
    boiler.advance(600)
    assert (boiler.obeys, boiler.mode, boiler.steam_kg_s) == (False, Mode.ON, 0.6)
    boiler.write("heartbeat", 2)
    assert boiler.steam_kg_s == 0.9
