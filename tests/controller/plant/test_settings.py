"""The `[settings]` table, and a plant with operators' values laid over it."""

import tomllib

import pytest

from controller.errors import InputError
from controller.operations.settings.words import HELP, in_words, range_in_words
from controller.plant.file.bounds import is_locked, range_of
from controller.plant.file.load import parse_plant
from controller.plant.file.overlay import overlaid, settings_of, value_in, without_its_unit
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.settings import SETTINGS, Bounds, Kind
from tests.controller.control.rig import Rig
from tests.controller.operations.houses import dual_fuel, mixed_plant, old_house
from tests.support import CONFIG, gas_plant, hybrid_plant, paper_plant, series

GAS, OIL, SETPOINT = (SETTINGS[k] for k in ("gas_price_per_m3", "oil_price_per_m3", "setpoint_bar"))


def us_plant(**bounds):
    document = tomllib.loads((CONFIG / "us-plant.toml").read_text()) | {"settings": bounds}
    return parse_plant(document, "us.toml", needs_links=False)


def room(plant, setting):
    return range_in_words(plant, setting, range_of(plant, setting))


def test_each_number_has_its_bounds_and_each_setting_its_help():
    numbers = [key for key, setting in SETTINGS.items() if setting.kind is Kind.NUMBER]
    keys = {f"{end}_{key}" for key in numbers for end in ("min", "max")}
    assert keys | {"locked"} == Bounds.model_fields.keys()
    assert HELP.keys() == SETTINGS.keys()
    manual = (CONFIG.parent / "docs" / "settings.md").read_text("utf-8")
    assert [key for key in SETTINGS if f"`{key}`" not in manual] == []


def test_without_the_table_prices_move_fourfold_and_the_set_point_not_at_all():
    plant = us_plant()
    assert room(plant, GAS) == "0.1625 to 2.6 USD/therm"
    assert [s.key for s in settings_of(plant) if is_locked(plant, s)] == ["setpoint_bar"]


def test_bounds_take_the_files_units_and_one_alone_moves_only_its_own_end():
    plant = us_plant(min_setpoint="142 psig", max_gas_price="1.10 /therm")
    assert room(plant, SETPOINT) == "142 to 150 psig"
    assert room(plant, GAS) == "0.1625 to 1.1 USD/therm"
    plant = dual_fuel(900, settings={"max_oil_price": "1400 /t"})
    assert room(plant, OIL) == "0.225 to 1.19 EUR/l"
    assert in_words(plant, OIL, without_its_unit(plant, OIL, "1000 /t")) == "0.85 EUR/l"


def test_a_bounds_unit_changes_none_that_is_shown():
    assert gas_plant(settings={"max_setpoint": "135 psig"}).units == gas_plant().units


def test_a_setting_is_locked_by_its_name_or_its_group():
    plant = paper_plant(settings={"locked": ["gas_price", "calendar"]})
    locked = [s.key for s in settings_of(plant) if is_locked(plant, s)]
    assert locked == ["gas_price_per_m3", "hours", "holidays", "ready_min", "idle_kg_s"]


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({"min_gas_price": "0.6 /therm", "max_gas_price": "0.5 /therm"}, "must be at least min_"),
        ({"min_gas_price": "0.7 /therm"}, "min_gas_price: must not be above the file's own"),
        ({"max_setpoint": "140 psig"}, "max_setpoint: must not be below the file's own"),
        ({"min_setpoint": "120 psig"}, "high_pct: must be 24.3 or more, as under local control"),
        ({"max_setpoint": "165 psig"}, "high_pct: must be 11.1 or more, as this is 9.11% above"),
        ({"max_setpoint": "155 psi"}, "must say gauge or absolute"),
        ({"max_electricity_fee": "40 /MWh"}, "this plant has no electricity fee"),
        ({"max_reserve": "90 klb/h"}, "is above all the boilers together"),
        ({"locked": ["gas_prise"]}, 'such as "gas_price"'),
    ],
)
def test_a_senseless_bound_is_refused_as_it_was_written(bounds, cause):
    with pytest.raises(InputError, match=r"^us\.toml: settings: ") as refusal:
        us_plant(**bounds)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("make", [paper_plant, hybrid_plant, old_house, us_plant, mixed_plant])
def test_its_own_values_leave_a_plant_as_it_is_and_others_are_stored_whole(make):
    plant = make()
    own = {s.key: value_in(plant, s) for s in settings_of(plant)}
    same = {key: own[key] for key in own if SETTINGS[key].group not in ("calendar", "pressure")}
    assert overlaid(plant, same) == plant
    changed = overlaid(plant, own | {"holidays": [{"from": "2026-12-24", "to": "2026-12-26"}]})
    assert plant_from_json(plant_as_json(changed)) == changed != plant


@pytest.mark.parametrize(
    ("make", "values", "cause"),
    [
        (hybrid_plant, {"must_run": ["Shell 9"]}, "rules: must_run: "),
        (hybrid_plant, {"keep_warm": ["Coil"]}, "'Coil' has no standby"),
        (old_house, {"setpoint_bar": 9.6}, r"Boiler 1\): pressure_max_bar: is 9.38% above"),
        (old_house, {"setpoint_bar": 10.25}, r"Boiler 3\): own_setpoint_bar: is too low"),
        (old_house, {"setpoint_bar": 10.4}, r"Boiler 1\): pressure_max_bar: is too low"),
    ],
)
def test_values_are_held_against_the_other_tables(make, values, cause):
    with pytest.raises(InputError, match=cause):
        overlaid(make(), values)


def test_a_boilers_own_set_point_and_limits_do_not_follow_an_operators():
    plant = gas_plant(boilers={"Shell 1": {"command": "pressure"}})
    moved = overlaid(plant, {"setpoint_bar": 9.8})
    own = moved.own_control(moved.boilers[0])
    assert (own.setpoint_bar, own.lowest_bar, own.highest_bar) == pytest.approx((10.1, 9.5, 10.5))


@pytest.mark.long
@pytest.mark.parametrize("bar", [9.44, 10.6])
def test_the_furthest_set_point_raises_no_alarm_and_starts_nothing_even_after_a_hand_back(bar):
    plant = gas_plant()
    rig = Rig(plant, series([2.6] * 9), ["Shell 1", "Shell 3"], settled=True)
    rig.run(1)
    rig.edit(overlaid(plant, {"setpoint_bar": bar}))
    rig.run(13)
    assert rig.house.pressure_bar == pytest.approx(bar, abs=0.02)
    rig.restart(down_s=600)
    assert rig.house.pressure_bar == pytest.approx(10, abs=0.2)
    rig.run(7)
    assert rig.house.pressure_bar == pytest.approx(bar, abs=0.02)
    assert (rig.raised(), rig.starts) == ([], 0)
