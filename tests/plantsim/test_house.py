"""The house, as its meters show it."""

from statistics import fmean, stdev

import pytest

from drivers.points import HEADER, Mode, Quality, points_of
from plantsim.faults import Fault, Kind
from tests.plantsim.plant import START_S, make_house


def steam_readings(count, **options):
    house = make_house(**options)
    return [house.read("B1")["steam_kg_s"] for _ in range(count)]


def test_each_device_shows_exactly_its_measured_points():
    for device in ("B1", HEADER):
        measured = {point.name for point in points_of(device) if not point.command}
        assert set(make_house().read(device)) == measured


def test_alive_counts_plant_seconds_and_wraps_at_its_width():
    house = make_house()
    house.advance_to(START_S + 65_539.5)
    assert (house.read("B1")["alive"], house.read(HEADER)["alive"]) == (3, 65_539)


def test_time_never_runs_backward():
    house = make_house()
    house.advance_to(START_S + 20)
    house.advance_to(START_S + 5)
    assert (house.time_s, house.boilers["B1"].totals.on_s) == (START_S + 20, 20)


def test_the_header_has_pressure_only_while_a_boiler_is_on_line():
    house = make_house()
    assert house.read(HEADER) == {"alive": 0, "demand_kg_s": 1.25, "pressure_bar": 57.0}
    house.boilers["B1"].trip()
    house.boilers["B4"].trip()
    assert house.pressure_bar == 1.013


def test_meters_are_exact_by_default():
    assert steam_readings(3) == [0.5, 0.5, 0.5]


def test_noise_repeats_with_its_seed():
    assert steam_readings(5, noise=0.01, seed=1) == steam_readings(5, noise=0.01, seed=1)
    assert steam_readings(5, noise=0.01, seed=1) != steam_readings(5, noise=0.01, seed=2)


def test_noise_has_no_bias_and_the_stated_size():
    readings = steam_readings(2000, noise=0.01)
    assert fmean(readings) == pytest.approx(0.5, abs=0.0005)
    assert stdev(readings) == pytest.approx(0.005, rel=0.1)


def values_of(house, name):
    return {point: reading.value for point, reading in house.snapshot()[name].items()}


def test_a_snapshot_has_only_what_a_driver_makes_of_a_profiles_points():
    house = make_house(points={"B1": {"on_line", "locked_out", "gas_kg_s"}})
    house.boilers["B1"].remote = False
    shown = values_of(house, "B1")
    assert set(shown) == {"mode", "remote", "alive", "gas_kg_s", "accepts"}
    assert (shown["mode"], shown["remote"]) == (Mode.ON, 1)
    house.inject(Fault(Kind.SILENT, START_S, device="B1"))
    assert {reading.quality for reading in house.snapshot()["B1"].values()} == {Quality.NO_ANSWER}


def test_a_command_does_not_reach_a_point_that_the_profile_lacks():
    house = make_house(points={"B1": {"on_line", "steam_setpoint_kg_s"}})
    house.command("B1", {"run": 0, "steam_setpoint_kg_s": 0.7})
    assert (house.boilers["B1"].mode, house.boilers["B1"].steam_kg_s) == (Mode.ON, 0.7)
