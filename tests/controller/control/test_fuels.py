"""Several fuels in closed loop: dispatch by money, the cap on power, and dual-fuel burners."""

import copy
import tomllib

import pytest

from controller.control.state.command import Cause
from controller.market import Market
from controller.plant.file.load import parse_plant
from controller.plant.fuel import Fuel
from plantsim.faults import Kind
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import HYBRID_PLANT, hybrid_plant, series

BOTH = ["Shell 1", "Electrode"]
CHEAP = {"price_per_mwh": -50}
POWER = Fuel.ELECTRICITY


def steady(plant, kg_s, on, **more):
    demand = series([kg_s] * 200)
    return Rig(plant, demand, on, demand, **more)


def site_kw(rig, minutes):
    """The true power in each scan."""
    powers_kw = []
    for _ in range(round(60 * minutes / SCAN_S)):
        rig.run(seconds=SCAN_S)
        boilers = rig.house.boilers.values()
        powers_kw.append((rig.house.other_load_kw or 0) + sum(b.flow_of(POWER) for b in boilers))
    return powers_kw


def test_load_goes_to_the_cheaper_fuel_as_the_price_changes_and_the_header_holds():
    rig = steady(hybrid_plant(), 2.3, BOTH, market=Market(series([-50, 200], 240)))
    rig.run(3.9)
    assert (rig["Shell 1"].steam_kg_s, rig["Electrode"].steam_kg_s) == pytest.approx(
        (0.45, 1.85), abs=0.05
    )
    rig.run(4)
    assert rig["Electrode"].steam_kg_s < 0.05
    assert rig.header_bar == pytest.approx([10] * len(rig.header_bar), rel=0.01)


def test_what_the_gas_supply_cannot_give_comes_from_dear_power():
    rig = steady(hybrid_plant(header={"gas_max_kg_s": 0.08}), 2.3, BOTH)
    rig.run(5)
    assert rig["Shell 1"].gas_kg_s == pytest.approx(0.0795, abs=0.0005)
    assert rig.supply == pytest.approx(2.3, abs=0.03)


def test_a_rise_in_the_other_load_cuts_the_boiler_at_once_and_gas_makes_up_the_steam():
    power = CHEAP | {"max_kw": 5000, "other_load_max_kw": 1000}
    rig = steady(hybrid_plant(electricity=power), 2.4, BOTH, noise_pct=0.5)
    before_kw = site_kw(rig, 4)
    rig.inject(Kind.OTHER_LOAD, "header", amount=3000)
    after_kw = site_kw(rig, 4)[round(30 / SCAN_S) :]
    assert 4700 < before_kw[-1] <= max(before_kw) <= 5000
    assert 4700 < after_kw[-1] <= max(after_kw) <= 5000
    assert min(rig.header_bar) > 9.7
    assert rig.raised() == []


def test_with_no_room_for_its_low_fire_it_is_stopped_and_not_started_again():
    power = CHEAP | {"max_kw": 5000, "other_load_max_kw": 1000}
    rig = steady(hybrid_plant(electricity=power), 1.5, BOTH)
    rig.run(1)
    rig.inject(Kind.OTHER_LOAD, "header", amount=4950)
    assert [call.cause for call in rig.run(seconds=SCAN_S).calls] == [Cause.POWER_CAP]
    assert max(site_kw(rig, 12)) <= 5000
    assert rig.supply == pytest.approx(1.5, abs=0.03)


def test_an_unread_other_load_counts_as_its_most():
    power = CHEAP | {"max_kw": 5000, "other_load_max_kw": 3000}
    rig = steady(hybrid_plant(electricity=power), 2.0, BOTH)
    rig.forced["header"] = {"other_load_kw": None}
    rig.run(2)
    assert 1900 < rig["Electrode"].flow_of(POWER) <= 2000
    assert rig.raised() == [("other_load", None)]


def test_a_boiler_that_draws_more_than_its_plant_file_says_is_held_by_its_meter():
    rig = steady(hybrid_plant(electricity=CHEAP | {"max_kw": 3000}), 2.0, BOTH)
    rig.edit(
        hybrid_plant(
            electricity=CHEAP | {"max_kw": 3000}, boilers={"Electrode": {"power_at_max_kw": 4400}}
        )
    )
    rig.run(6)
    assert 2900 < max(site_kw(rig, 2)) <= 3000


def test_two_boilers_share_one_cap_and_one_under_local_control_counts_in_full():
    document = tomllib.loads(HYBRID_PLANT.read_text())
    second = copy.deepcopy(document["boiler"][3]) | {"name": "Second"}
    second["link"]["unit"] = 5
    document["boiler"].append(second)
    document["electricity"] |= CHEAP | {"max_kw": 6000}
    rig = steady(parse_plant(document, "test"), 3.3, [*BOTH, "Second"])
    assert 5800 < max(site_kw(rig, 3)[30:]) <= 6000
    rig.inject(Kind.LOCAL, "Second")
    rig.run(1)
    assert rig["Electrode"].flow_of(POWER) < 6000 - 4730


def test_a_boiler_that_someone_fires_past_the_cap_raises_an_alarm():
    rig = steady(hybrid_plant(electricity=CHEAP | {"max_kw": 2000}), 1.8, ["Electrode"])
    rig.inject(Kind.LOCAL, "Electrode")
    rig.run(3)
    assert ("power_cap", None) in rig.standing()


def test_a_plant_with_no_gas_makes_its_steam():
    document = tomllib.loads(HYBRID_PLANT.read_text())
    document["boiler"] = document["boiler"][3:]
    rig = steady(parse_plant(document, "test"), 1.2, ["Electrode"])
    rig.run(2)
    assert (rig.supply, rig.raised()) == (pytest.approx(1.2, abs=0.01), [])


def dual_fuel(**oil):
    return hybrid_plant(oil=oil, boilers={"Shell 1": {"oil_at_max_kg_s": 0.13}})


def test_on_dear_oil_a_burner_gives_up_load_and_that_is_remembered_while_it_is_silent():
    rig = steady(dual_fuel(price_per_m3=900), 2.4, ["Shell 1", "Shell 2"])
    rig.run(2)
    assert rig["Shell 1"].steam_kg_s == pytest.approx(2.4 - 0.84, abs=0.05)
    rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    rig.run(4)
    assert rig["Shell 1"].steam_kg_s == pytest.approx(2.4 - 1.66, abs=0.05)
    assert rig.requests[-1][1].plant.boilers[0].fuel is Fuel.OIL
    assert rig.raised() == []
    rig.silent.add("Shell 1")
    rig.restart()
    assert rig.scan().state.boilers[0].spec.fuel is Fuel.OIL


def test_on_oil_a_burner_keeps_to_the_oil_supply():
    rig = steady(dual_fuel(price_per_m3=100, max_kg_s=0.08), 2.4, ["Shell 1", "Shell 2"])
    rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    rig.run(4)
    assert 0.078 < rig["Shell 1"].flow_of(Fuel.OIL) <= 0.08
    assert rig.supply == pytest.approx(2.4, abs=0.03)
