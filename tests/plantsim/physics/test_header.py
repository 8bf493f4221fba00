"""Boilers that take a firing rate, on their common header."""

import pytest

from controller.study.simulated import build_house
from tests.support import START_S, gas_plant

PLANT = gas_plant()


def house_of(on, before, after):
    return build_house(PLANT, lambda t: before if t <= START_S else after, START_S, on)


def hold(house, seconds, firing_pct):
    for _ in range(seconds // 2):
        for name, pct in firing_pct.items():
            house.command(name, {"run": True, "firing_setpoint_pct": pct})
        house.advance_to(house.time_s + 2)


@pytest.mark.parametrize("boiler", PLANT.boilers, ids=lambda boiler: boiler.name)
def test_with_its_valve_shut_a_boiler_gains_pressure_as_the_plant_file_says(boiler):
    house = house_of([boiler.name], boiler.steam_max_kg_s, 0.0)
    hold(house, 6, {boiler.name: 100})  # Until the pipe's pressure drop has gone.
    before_bar = house.pressure_bar
    hold(house, 4, {boiler.name: 100})
    storage_kg_bar = boiler.storage_kg_bar + 0.5 * PLANT.pressure.header_m3
    rise_bar_s = (house.pressure_bar - before_bar) / 4
    assert rise_bar_s == pytest.approx(boiler.steam_max_kg_s / storage_kg_bar, rel=0.25)


def test_at_rest_each_boiler_gives_what_it_is_fired_for():
    house = house_of(["Shell 1", "Shell 3"], 2.41, 2.41)
    hold(house, 1200, {"Shell 1": 100, "Shell 3": 0})
    steam = [house.boilers[name].steam_kg_s for name in ("Shell 1", "Shell 3")]
    assert steam == pytest.approx([2.22, 0.19], abs=0.02)


def test_the_steam_that_boilers_give_is_drawn_or_stays_in_the_header():
    house = house_of(["Shell 1", "Coil"], 2.0, 2.3)
    hold(house, 300, {"Shell 1": 60, "Coil": 60})
    given_kg = sum(boiler.totals.steam_kg for boiler in house.boilers.values())
    assert house.pressure_bar < 9.7
    assert given_kg - house.delivered_kg == pytest.approx(4.9 * (house.pressure_bar - 10), abs=0.2)


def test_a_boilers_cut_out_acts_under_remote_control_too():
    house = house_of(["Shell 1"], 1.0, 0.0)
    hold(house, 180, {"Shell 1": 100})
    assert house.boilers["Shell 1"].obeys
    assert not house.boilers["Shell 1"].flame
    assert house.pressure_bar == pytest.approx(11.0, abs=0.1)


def test_under_local_control_boilers_follow_the_load_by_their_own_pressure():
    house = house_of(["Shell 1", "Shell 2"], 2.0, 3.0)
    house.advance_to(START_S + 1800)
    assert sum(b.steam_kg_s for b in house.boilers.values()) == pytest.approx(3.0, abs=0.01)
    assert house.pressure_bar == pytest.approx(10.0, rel=0.02)


def test_consumers_go_short_only_once_the_pressure_has_sagged_by_a_fifth():
    house = house_of(["Coil"], 0.8, 1.2)
    hold(house, 20, {"Coil": 100})
    assert house.delivered_kg == pytest.approx(20 * 1.2, abs=1)
    hold(house, 900, {"Coil": 100})
    assert house.pressure_bar < 8
    assert house.read("header")["demand_kg_s"] == pytest.approx(0.83, abs=0.03)
