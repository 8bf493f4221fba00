"""Faults from a scenario file, as the house shows them without sockets."""

import pytest

from controller.errors import InputError
from controller.plant.table import Span
from controller.study.scenario import load_scenario
from drivers.points import ACCEPTS, HEADER, Quality
from tests.plantsim.plant import START_S, make_house

COMMAND = {"run": 1.0, "steam_setpoint_kg_s": 0.75}


@pytest.fixture
def faults(plant, tmp_path):
    def faults(keys):
        path = tmp_path / "scenario.toml"
        path.write_text(f"event = [{{ {keys} }}]")
        return load_scenario(path, plant, Span(START_S, START_S + 3600)).faults(plant, START_S)

    return faults


def commanded(house, at_s):
    house.advance_to(START_S + at_s)
    house.command("B1", COMMAND)
    return {point: reading.value for point, reading in house.snapshot()["B1"].items()}


@pytest.mark.parametrize(
    ("kind", "shown"),
    [
        ("silent", {"mode": None, "run": None, ACCEPTS: None}),
        ("frozen", {"alive": 60, "steam_setpoint_kg_s": 0.5, ACCEPTS: 0}),
        ("local", {"remote": 0, "steam_setpoint_kg_s": 0.75, ACCEPTS: 1}),
        ("stuck", {"remote": 1, "steam_setpoint_kg_s": 0.75, ACCEPTS: 1}),
        ("refuse_writes", {"alive": 90, "steam_setpoint_kg_s": 0.5, ACCEPTS: 0}),
        ("lost_writes", {"alive": 90, "steam_setpoint_kg_s": 0.5, ACCEPTS: 0}),
    ],
)
def test_a_boiler_carries_on_through_a_fault_and_obeys_after_it(faults, kind, shown):
    house = make_house(faults=faults(f'kind = "{kind}", boiler = "B1", at_min = 1, for_min = 1'))
    assert shown.items() <= commanded(house, 90).items()
    assert house.boilers["B1"].steam_kg_s == 0.5
    assert {"alive": 120, "steam_kg_s": 0.75, ACCEPTS: 1}.items() <= commanded(house, 120).items()


@pytest.mark.parametrize(
    ("keys", "value", "quality"), [("", None, Quality.BAD), (", value = -0.5", -0.5, Quality.GOOD)]
)
def test_a_meter_of_the_header_gives_no_value_or_a_sentinel(faults, keys, value, quality):
    event = f'kind = "no_value", boiler = "header", point = "demand_kg_s"{keys}'
    readings = make_house(faults=faults(event)).snapshot()[HEADER]
    assert readings["demand_kg_s"] == (value, START_S, quality)
    assert readings["pressure_bar"].value == 57


def test_a_server_that_is_down_silences_all_its_devices(faults):
    snapshot = make_house(faults=faults('kind = "server_down", boiler = "B4"')).snapshot()
    silent = [name for name, readings in snapshot.items() if readings["alive"].value is None]
    assert silent == [HEADER, "B4", "B5"]


@pytest.mark.parametrize(
    ("keys", "amount"),
    [
        ('kind = "spacing", spacing_s = 0.025', 0.025),
        ('kind = "few_sessions", sessions = 5', 5),
        ('kind = "short_channel", lifetime_s = 4', 4),
    ],
)
def test_a_servers_fault_has_its_amount_and_no_effect_without_sockets(faults, keys, amount):
    server_faults = faults(f'boiler = "B2", {keys}')
    assert {fault.amount for fault in server_faults} == {amount}
    assert commanded(make_house(faults=server_faults), 10)["steam_kg_s"] == 0.75


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('kind = "trip", boiler = "header"', "needs a boiler, not the header"),
        ('kind = "no_value", boiler = "B1"', "needs point"),
        ('kind = "no_value", boiler = "header", point = "mode"', "a point among alive, demand"),
        ('kind = "no_value", boiler = "B1", point = "mode", value = -0.5', "a uint16, can hold"),
        ('kind = "cut", boiler = "B1", for_min = 1', "takes no for_min"),
        ('kind = "no_function_6", boiler = "B1"', "needs a link to modbus://, but B1 is at opc"),
        ('kind = "few_sessions", boiler = "B1"', "needs sessions"),
    ],
)
def test_a_senseless_event_is_refused_with_the_cause(faults, keys, cause):
    with pytest.raises(InputError, match=cause):
        faults(keys)
