"""Electrode boilers, oil, and burners that change their fuel."""

import pytest

from controller.plant.file.load import load_plant
from drivers.points import HEADER, Fuel, Mode
from plantsim.faults import Fault, Kind
from tests.plantsim.kinds import (
    COOLS,
    DUAL_FUEL,
    ELECTRODE,
    OIL_FIRED,
    ONE_OUTPUT,
    house_of,
    plant_of,
    run,
)
from tests.support import CONFIG, START_S


def line_kw(steam_kg_s):
    return 110 + (steam_kg_s - 0.04) * (4730 - 110) / (2 - 0.04)


def powers_kw(house, seconds, **commands):
    """A's, after each second."""
    found = []
    for _ in range(seconds):
        run(house, 1, 1, **commands)
        found.append(house.boilers["A"].flow_of(Fuel.ELECTRICITY))
    return found


def test_the_hybrid_plants_devices_show_the_points_that_its_links_read():
    plant = load_plant(CONFIG / "hybrid-plant.toml")
    snapshot = house_of(plant, 3.0).snapshot()
    for name in plant.links:
        assert snapshot[name].keys() - {"accepts"} == plant.points(name) - {"heartbeat"}
    assert plant.points("Electrode") ^ plant.points("Coil") == {"gas_kg_s", "power_kw"}
    assert plant.points(HEADER) == {"alive", "demand_kg_s", "pressure_bar"}


@pytest.mark.parametrize("bar", [None, 10.0])
@pytest.mark.parametrize("steam_kg_s", [0.04, 0.7, 2.0])
def test_an_electrode_boiler_takes_the_power_of_its_line(bar, steam_kg_s):
    house = house_of(plant_of(ELECTRODE, bar=bar), steam_kg_s)
    run(house, 600, A={"run": 1})
    totals = house.boilers["A"].totals
    assert totals.steam_kg == pytest.approx(600 * steam_kg_s, rel=0.002)
    assert totals.fuel[Fuel.ELECTRICITY] == pytest.approx(600 * line_kw(steam_kg_s), rel=0.002)
    assert (totals.gas_kg, house.boilers["A"].gas_kg_s) == (0, 0)


@pytest.mark.parametrize(
    ("bar", "command", "values", "steam_kg_s"),
    [
        (None, None, {"steam_setpoint_kg_s": 1.51}, 1.51),
        (None, None, {"steam_setpoint_kg_s": 5.0}, 2.0),
        (10.0, "steam", {"steam_setpoint_kg_s": 1.51}, 1.51),
        (10.0, "firing-rate", {"firing_setpoint_pct": 75}, 1.51),
        (10.0, "low-high", {"high_fire": 1}, 2.0),
        (10.0, "pressure", {"pressure_setpoint_bar": 12}, 2.0),
        (10.0, "enable", {}, 2.0),
    ],
)
def test_its_power_rises_to_its_command_and_never_past_it(bar, command, values, steam_kg_s):
    house = house_of(plant_of(ELECTRODE | {"command": command}, bar=bar), 0.3, 2.2)
    taken_kw = powers_kw(house, 240, A={"run": 1, **values})
    assert max(taken_kw) <= line_kw(steam_kg_s) + 1e-6
    assert taken_kw[-1] == pytest.approx(line_kw(steam_kg_s), rel=0.002)


def test_without_a_header_it_holds_its_pressure_through_steps_and_fouling_costs_steam():
    fouled = Fault(Kind.FOULING, START_S + 1200, device="A", amount=0.1)
    house = house_of(plant_of(ELECTRODE, bar=None), 0.1, faults=[fouled])
    pressures_bar = []
    for steam_kg_s in (2.0, 0.1, 1.0):
        pressures_bar += run(house, 600, A={"run": 1, "steam_setpoint_kg_s": steam_kg_s})
    assert pressures_bar == pytest.approx([10] * 180, abs=0.01)
    boiler = house.boilers["A"]
    assert (boiler.steam_kg_s, boiler.fuel_per_s) == pytest.approx((0.9, line_kw(1)), rel=0.002)


def test_electrodes_come_back_with_no_purge():
    house = house_of(plant_of(ELECTRODE | {"command": "low-high"}), 0.04, 0.0)
    boiler = house.boilers["A"]
    run(house, 120, A={"run": 1, "high_fire": 1})
    assert not boiler.flame
    boiler.state = boiler.state._replace(pressure_bar=9.0)
    assert powers_kw(house, 1, A={"run": 1})[0] > 110
    assert boiler.totals.purges == 0


def test_a_cold_electrode_boiler_starts_on_time_and_on_its_starting_power():
    keys = ELECTRODE | {"cold_after_min": 240, "cold_startup_min": 10, "standby_power_kw": 15}
    house = house_of(plant_of(keys, {}), 1.0, on=["B"])
    boiler = house.boilers["A"]
    run(house, 590, A={"run": 1})
    assert (boiler.mode, boiler.totals.fuel[Fuel.ELECTRICITY]) == (Mode.STARTING, 590 * 200)
    run(house, 20, A={"run": 1})
    assert boiler.mode is Mode.ON
    boiler.state = boiler.state._replace(pressure_bar=8.0)
    assert set(powers_kw(house, 10, A={"run": 0, "standby": 1})) == {15}


def test_an_oil_fired_boiler_has_an_oil_meter_alone():
    house = house_of(plant_of(OIL_FIRED), 2.0)
    run(house, 60, A={"run": 1})
    assert house.read("A").keys() & {"gas_kg_s", "oil_kg_s", "on_oil"} == {"oil_kg_s"}
    assert house.read("A")["oil_kg_s"] == pytest.approx(0.126, rel=0.002)


@pytest.mark.parametrize(
    ("bar", "command"), [(None, None), (10.0, "steam"), (10.0, "firing-rate"), (10.0, "enable")]
)
def test_curve_and_meters_follow_a_change_of_fuel_with_no_bump(bar, command):
    change = Fault(Kind.FUEL_CHANGE, START_S + 900, START_S + 1500, "A")
    plant = plant_of(DUAL_FUEL | {"command": command}, bar=bar)
    house = house_of(plant, 1.25, faults=[change])
    before_bar = run(house, 890)[-1]
    for on_oil, gas_kg_s, oil_kg_s in [(1, 0, 0.081), (0, 0.072, 0)]:
        assert run(house, 600) == pytest.approx([before_bar] * 60, rel=0.002)
        shown = [house.read("A")[point] for point in ("on_oil", "gas_kg_s", "oil_kg_s")]
        assert shown == pytest.approx([on_oil, gas_kg_s, oil_kg_s], rel=0.002)
    burnt = house.boilers["A"].totals.fuel
    assert (burnt[Fuel.GAS], burnt[Fuel.OIL]) == pytest.approx((1490 * 0.072, 600 * 0.081), 0.005)


def test_standby_and_a_start_carry_on_through_a_change_of_fuel():
    changes = [Fault(Kind.FUEL_CHANGE, START_S + 60, START_S + 300, "A")]
    house = house_of(plant_of(DUAL_FUEL | COOLS, {}), 1.0, on=["B"], standby=["A"], faults=changes)
    boiler = house.boilers["A"]
    run(house, 60)
    assert boiler.flow_of(Fuel.OIL) == pytest.approx(0.0015 * 0.126 / 0.114)
    run(house, 240, A={"run": 1})
    assert (boiler.mode, boiler.gas_kg_s) == (Mode.STARTING, 0.03)
    run(house, 360, A={"run": 1})
    assert boiler.mode is Mode.ON


def test_the_rest_of_the_site_takes_its_usual_power_but_for_the_latest_step():
    steps = [
        Fault(Kind.OTHER_LOAD, START_S + 10, START_S + 40, amount=900),
        Fault(Kind.OTHER_LOAD, START_S + 20, START_S + 30, amount=0),
        Fault(Kind.METER_ERROR, START_S + 40, device=HEADER, amount=0.5, point="other_load_kw"),
    ]
    house = house_of(plant_of(ELECTRODE, max_kw=5000, other_load_max_kw=1000), 1.0, faults=steps)
    shown_kw = []
    for _ in range(5):
        shown_kw.append(house.snapshot()[HEADER]["other_load_kw"].value)
        run(house, 10)
    assert (shown_kw, house.other_load_kw) == ([600, 900, 0, 900, 900], 600)


def test_one_fixed_output_stays_one_on_its_second_fuel_whatever_the_rounding():
    for oil_kg_s in range(120, 140):
        (boiler,) = plant_of(ONE_OUTPUT | {"oil_at_max_kg_s": oil_kg_s / 1000}).boilers
        assert boiler.fired_on(Fuel.OIL).low_fire_per_s == oil_kg_s / 1000


def test_the_first_loads_keep_to_the_cap_on_power_and_the_others_make_up():
    house = house_of(plant_of(ELECTRODE, {}, max_kw=1800, other_load_max_kw=1000), 2.4)
    assert house.boilers["A"].fuel_per_s == pytest.approx(1200)
    assert sum(boiler.steam_kg_s for boiler in house.boilers.values()) == pytest.approx(2.4)
