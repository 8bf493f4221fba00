"""A study's plant, behind plain contacts with no watchdog."""

import pytest

from controller.plant.file.load import parse_plant
from drivers.points import Mode
from plantsim.faults import Fault, Kind
from tests.plantsim.kinds import COOLS, SHELL, house_of, run
from tests.support import START_S

CONTACTS = """
name = "Contacts"
modbus = { address_base = 0 }
point.running = { table = "discrete", address = 0 }
point.locked_out = { table = "discrete", address = 1 }
point.run = { table = "coil", address = 0 }
point.standby = { table = "coil", address = 1 }
point.pressure_setpoint_bar = { table = "holding", address = 0, unit = "bara", scale = 0.01 }
"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "contacts.toml").write_text(CONTACTS)
    url = "modbus://127.0.0.1:15020"
    link = {"url": url, "unit": 1, "profile": "contacts.toml"}
    document = {
        "plant": {"name": "Invented", "timezone": "UTC", "currency": "EUR"},
        "fuel": {"price_per_m3": 0.45, "density_kg_m3": 0.76},
        "header": {"link": {"url": url, "unit": 100}},
        "pressure": {"setpoint_bar": 10},
        "boiler": [SHELL | COOLS | {"name": "A", "command": "pressure", "link": link}],
    }
    return parse_plant(document, "test", tmp_path)


def seen(house):
    shown = house.snapshot()["A"]
    return shown["running"].value, shown["mode"].value


def test_a_running_contact_follows_the_flame_and_gives_a_crude_mode(plant):
    house = house_of(plant, 0.25, on=[], standby=["A"])
    assert set(house.snapshot()["A"]) == plant.points("A") | {"accepts"}
    assert seen(house) == (0, Mode.OFF)
    run(house, 10, A={"run": 1})
    assert (house.boilers["A"].mode, seen(house)) == (Mode.STARTING, (1, Mode.ON))
    run(house, 900)
    cycle = {(run(house, 10) and seen(house), house.boilers["A"].mode) for _ in range(90)}
    assert cycle == {((1, Mode.ON), Mode.ON), ((0, Mode.OFF), Mode.ON)}
    house.boilers["A"].trip()
    assert seen(house) == (0, Mode.LOCKED_OUT)


def test_a_contact_with_no_value_gives_no_mode(plant):
    fault = Fault(Kind.NO_VALUE, START_S, device="A", amount=float("nan"), point="running")
    assert seen(house_of(plant, 1.0, faults=[fault])) == (None, None)


def test_with_no_watchdog_a_boiler_keeps_its_last_setpoint(plant):
    house = house_of(plant, 1.0)
    house.command("A", {"pressure_setpoint_bar": 10.3})
    assert run(house, 900)[-1] == pytest.approx(10.2, abs=0.002)
