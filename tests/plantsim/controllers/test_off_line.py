"""Standby, cooling and cold starts.

The boiler works at 10 bar, starts on 0.03 kg/s in 10 min, or in 120 min after 240 min off, and
stays warm on 0.0015 kg/s.
"""

import pytest

from drivers.points import Mode
from plantsim.faults import Fault, Kind
from tests.plantsim.kinds import COOLS, house_of, plant_of, run
from tests.support import START_S, gas_plant

OFF, STANDBY = {"run": 0, "standby": 0}, {"run": 0, "standby": 1}


def lone(keys=COOLS, **options):
    house = house_of(plant_of(keys, bar=None), 1.0, **options)
    return house, house.boilers["A"]


def wait(house, minutes, values):
    run(house, 60 * minutes, 60, A=values)


def start(house, name="A"):
    """The minutes that a start takes, and its mean gas."""
    boiler, began_s = house.boilers[name], house.time_s
    before_kg = boiler.totals.gas_kg
    while boiler.mode in (Mode.OFF, Mode.STANDBY, Mode.STARTING):
        run(house, 30, 30, **{name: {"run": 1}})
    taken_s = house.time_s - began_s
    return taken_s / 60, (boiler.totals.gas_kg - before_kg) / taken_s


@pytest.mark.parametrize("keys", [COOLS, {"standby_gas_kg_s": 0.0015}], ids=["cools", "kept warm"])
def test_standby_holds_95_percent_of_the_pressure_on_its_standby_gas(keys):
    house, boiler = lone(keys, on=[], standby=["A"])
    wait(house, 300, STANDBY)
    totals = boiler.totals
    assert (boiler.mode, boiler.steam_kg_s, boiler.flame) == (Mode.STANDBY, 0, False)
    assert boiler.state.pressure_bar == pytest.approx(9.5, abs=0.002)
    assert (totals.gas_kg, totals.standby_s) == pytest.approx((27, 18_000))
    assert (totals.on_s, totals.starting_s, totals.starts) == (0, 0, 0)
    assert start(house) == pytest.approx((10, 0.03))


def test_from_on_line_standby_burns_nothing_until_the_pressure_has_fallen():
    house, boiler = lone()
    wait(house, 30, STANDBY)
    assert (boiler.totals.gas_kg, 9.5 < boiler.state.pressure_bar < 10) == (0, True)
    wait(house, 30, STANDBY)
    assert boiler.gas_kg_s == pytest.approx(0.0015)


def test_from_cold_standby_pays_for_its_heat_and_counts_only_once_it_is_hot():
    house, boiler = lone(on=[])
    wait(house, 60, STANDBY)
    assert (boiler.gas_kg_s, boiler.totals.gas_kg) == pytest.approx((0.03, 108))
    assert start(house)[0] == 120
    house, boiler = lone(on=[])
    wait(house, 130, STANDBY)
    assert boiler.state.pressure_bar == pytest.approx(9.5, abs=0.002)
    assert start(house)[0] == 10


def test_a_lockout_ends_standby_and_local_control_does_not():
    house, boiler = lone(on=[], standby=["A"])
    boiler.remote = False
    wait(house, 10, OFF)
    assert boiler.mode is Mode.STANDBY
    boiler.remote = True
    boiler.trip()
    wait(house, 10, STANDBY)
    assert (boiler.mode, boiler.gas_kg_s) == (Mode.LOCKED_OUT, 0)


def test_only_a_boiler_with_standby_gas_can_begin_in_standby():
    with pytest.raises(ValueError, match="without standby fuel"):
        lone({}, on=[], standby=["A"])


@pytest.mark.parametrize(("off_min", "start_min"), [(20, 10), (180, 10), (240, 120), (900, 120)])
def test_a_start_takes_the_time_and_the_gas_that_a_plan_counts_on(off_min, start_min):
    house, boiler = lone()
    wait(house, off_min, OFF)
    assert start(house) == pytest.approx((start_min, 0.03))
    assert boiler.totals.cold_starts == (off_min >= 240)


def test_a_warm_start_fires_harder_where_more_heat_was_lost_than_its_gas_restores():
    house, _ = lone()
    wait(house, 239, OFF)
    # For 249 min it lost a little less than its standby gas would have made up.
    assert start(house) == pytest.approx((10, 0.97 * 0.0015 * 249 / 10), rel=0.01)


def test_a_boiler_that_is_still_hot_starts_warm_however_long_it_has_been_off():
    house, boiler = lone(COOLS | {"cold_after_min": 30})
    wait(house, 60, OFF)
    assert boiler.state.pressure_bar > 9
    assert start(house)[0] == 10


def test_a_boiler_cools_to_ambient_and_then_starts_as_one_that_began_cold():
    keys = COOLS | {"standby_gas_kg_s": 0.01, "pressure_rise_bar_min": 5, "cold_startup_min": 10}
    (cooled, boiler), (cold, _) = lone(keys), lone(keys, on=[])
    wait(cooled, 600, OFF)
    assert cooled.read("A")["pressure_bar"] == cold.read("A")["pressure_bar"] == 1.013
    assert boiler.totals.gas_kg == 0
    minutes, gas_kg_s = start(cold)
    assert (minutes, gas_kg_s > 0.035) == (10, True)
    assert start(cooled) == pytest.approx((10, gas_kg_s), rel=0.002)


def test_a_cold_shell_fires_harder_for_the_heat_of_its_water_and_steel():
    plant = gas_plant(boilers={"Shell 1": COOLS | {"gas_starting_kg_s": 0.02}})
    house = house_of(plant, 1.0, on=["Coil"])
    minutes, gas_kg_s = start(house, "Shell 1")
    # 13.4 t of water and 20 t of steel by 160 K, 77 kg of steam, and half the standing loss.
    heat_kj = 160 * (13_380 * 4.24 + 20_000 * 0.5) + 77 * 1820 + 31 * 7200
    assert (minutes, gas_kg_s * 7200) == pytest.approx((120, heat_kj / 44_510), rel=0.01)


def test_a_start_that_full_fire_cannot_make_in_time_is_late():
    plant = gas_plant(boilers={"Shell 1": COOLS | {"cold_startup_min": 30}})
    minutes, gas_kg_s = start(house_of(plant, 1.0, on=["Coil"]), "Shell 1")
    assert (minutes, gas_kg_s) == pytest.approx((34.5, 0.118), rel=0.02)


def test_a_slow_start_delays_the_cold_programme_too():
    house, _ = lone(on=[], faults=[Fault(Kind.SLOW_START, START_S, device="A", amount=300)])
    assert start(house)[0] == 125
