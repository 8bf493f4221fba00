"""The simulated boiler burns and stores what the plant file says."""

import random

import pytest

from controller.study.physics import check_physics, physics_notes
from controller.study.vessels import vessel_of
from tests.plantsim.kinds import COOLS, house_of, plant_of, run
from tests.support import gas_plant

BENT = {"gas_curve_kg_s": [[1.0, 0.05], [1.5, 0.09]]}


def drawn_keys(rng):
    """Any size, any fuel, an intercept of either sign, and a curve that need not be convex."""
    full_kg_s, low = 10 ** rng.uniform(-2, 2), rng.uniform(0.1, 0.5)
    gas_kg_s, middle = full_kg_s * rng.choice([0.02, 0.055, 0.7]), (1 + low) / 2
    return {
        "steam_min_kg_s": low * full_kg_s,
        "steam_max_kg_s": full_kg_s,
        "gas_at_min_kg_s": low * gas_kg_s * rng.uniform(0.85, 1.2),
        "gas_curve_kg_s": [[middle * full_kg_s, middle * gas_kg_s * rng.uniform(0.9, 1.1)]],
        "gas_at_max_kg_s": gas_kg_s,
        "gas_starting_kg_s": gas_kg_s / 4,
        "pressure_rise_bar_min": rng.choice([0.5, 1, 3]),
        **rng.choice([{}, COOLS | {"standby_gas_kg_s": gas_kg_s / 80}]),
    }


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("command", [None, "steam", "firing-rate", "enable"])
def test_without_physics_a_boiler_burns_its_fuel_curve(command, seed):
    rng = random.Random(f"{command} {seed}")
    bar = command and rng.choice([2, 10, 100])
    plant = plant_of(drawn_keys(rng) | {"command": command}, bar=bar)
    check_physics(plant, "test")
    (spec,) = plant.boilers
    load_kg_s = rng.uniform(spec.steam_min_kg_s, spec.steam_max_kg_s)
    house = house_of(plant, load_kg_s)
    run(house, 900, 60)
    boiler = house.boilers["A"]
    assert boiler.steam_kg_s == pytest.approx(load_kg_s, rel=0.001)
    assert boiler.gas_kg_s == pytest.approx(spec.fuel_curve.fuel_per_s(load_kg_s), rel=0.002)


@pytest.mark.parametrize("keys", [{}, COOLS], ids=["kept warm", "cools"])
@pytest.mark.parametrize(("bar", "rise_bar_min"), [(2, 0.2), (10, 1), (100, 5)])
def test_with_its_valve_shut_it_gains_pressure_as_the_plant_file_says(keys, bar, rise_bar_min):
    plant = plant_of(keys | {"pressure_rise_bar_min": rise_bar_min}, bar=bar)
    vessel = vessel_of(plant.boilers[0], plant.pressure)
    second_kj = vessel.fuel_heat_kj * vessel.effective_per_s(0.114) - vessel.standing_loss_kw
    after = vessel.heated(vessel.working_state, second_kj, 1, 200)
    assert 60 * (after.pressure_bar - vessel.pressure_bar) == pytest.approx(rise_bar_min, rel=0.01)


def test_a_fouled_burner_takes_the_gas_of_a_higher_load_on_its_curve():
    house = house_of(plant_of(BENT | {"command": "enable", "standby_gas_kg_s": 0}), 0.9)
    house.boilers["A"].impair(0.1, 0)
    run(house, 900)
    assert house.boilers["A"].gas_kg_s == pytest.approx(0.05, rel=0.002)


def test_stated_physics_take_the_shape_of_the_fuel_curve():
    plant = gas_plant(boilers={"Shell 1": {"gas_curve_kg_s": [[1.11, 0.055], [1.67, 0.092]]}})
    vessel = vessel_of(plant.boilers[0], plant.pressure)
    loads_kg_s = [0.44, 1.11, 1.39, 1.67, 2.22]
    gas_kg_s = [vessel.steady_fuel_per_s(kg_s) for kg_s in loads_kg_s]
    assert gas_kg_s == pytest.approx([0.0245, 0.055, 0.0735, 0.092, 0.118], rel=0.002)
    assert [vessel.steady_steam_kg_s(kg_s) for kg_s in gas_kg_s] == pytest.approx(loads_kg_s)
    assert list(physics_notes(plant)) == []


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"command": "enable"}, "holds physics.pressure_bar (10), but the supervisor expects 10.1"),
        ({"standby_gas_kg_s": 0.0005}, "burns 0.0014 kg/s in standby"),
        (COOLS | {"cold_startup_min": 30}, "late from cold: by its physics it needs 35 min"),
        (COOLS | {"gas_starting_kg_s": 0.02}, "start from cold takes 0.035 kg/s"),
    ],
)
def test_a_note_says_where_physics_belie_another_key(keys, note):
    (found,) = physics_notes(gas_plant(boilers={"Shell 1": keys}))
    assert note in found


def test_a_note_says_that_a_boiler_stores_too_much_for_its_cold_start():
    (note,) = physics_notes(plant_of(COOLS, bar=100))
    assert "A will be late from cold: by pressure_rise_bar_min" in note


def test_a_boiler_that_stores_next_to_nothing_stays_within_the_steam_table():
    house = house_of(plant_of({"command": "enable", "pressure_rise_bar_min": 100}, bar=2), 2.0, 0.1)
    assert all(1 < bar <= 2.5 for bar in run(house, 600))
