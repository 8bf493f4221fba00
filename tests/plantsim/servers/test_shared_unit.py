"""The old house behind the drivers, on one unit and on the standard map."""

from contextlib import asynccontextmanager

import pytest

from controller.study.simulated import build_house
from drivers.fieldbus import Fieldbus
from drivers.points import Mode, Quality
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import serve
from tests.drivers.controllers import profile_of, values
from tests.drivers.peers import qualities
from tests.drivers.test_shared_unit import NO_MODE, PACKED
from tests.old_house import NAMES, old_house
from tests.plantsim.plant import HandClock
from tests.support import free_port

COMMANDS = {
    "Boiler 1": {"run": 0.0, "pressure_setpoint_bar": 9.8},
    "Boiler 2": {"run": 1.0, "pressure_setpoint_bar": 10.3},
    "Boiler 3": {"run": 1.0},
    "Boiler 4": {"run": 1.0, "high_fire": 1.0},
}


@asynccontextmanager
async def served(plant):
    clock = HandClock()
    house = build_house(plant, lambda _: 1.0, clock.time_s, ["Boiler 1"])
    async with serve(house, plant.links, clock), Fieldbus(plant.links, clock) as bus:

        async def scan(commands=(), seconds=0):
            for name, command in dict(commands).items():
                bus.command(name, command)
            await bus.read(30.0)
            clock.time_s += seconds
            house.advance_to(clock.time_s)
            return await bus.read(30.0)

        await scan()
        yield house, scan


def held(house):
    return {n: {p: house.boilers[n].commands[p] for p in points} for n, points in COMMANDS.items()}


@pytest.mark.parametrize("way", ["modbus", "rtu+tcp", "rtu"])
async def test_one_unit_serves_four_boilers_and_the_header(way, tmp_path):
    url, keys = f"{way}://127.0.0.1:{free_port()}", {}
    if way == "rtu":
        url, keys = f"rtu://{tmp_path}/tty", {"baud": 115_200, "parity": "none"}
    async with served(old_house(url, keys)) as (house, scan):
        house.inject(Fault(Kind.ONE_CONNECTION, house.time_s, device="Boiler 1"))
        house.boilers["Boiler 3"].trip()
        found = await scan(COMMANDS, seconds=90)
    assert held(house) == {n: pytest.approx(c, abs=0.0005) for n, c in COMMANDS.items()}
    assert [found[name]["running"].value for name in NAMES] == [0, 1, 0, 1]
    assert found["Boiler 3"]["mode"].value == Mode.LOCKED_OUT
    assert found["header"]["pressure_bar"].value == pytest.approx(house.pressure_bar, abs=0.001)


async def test_the_silence_of_one_device_is_that_of_its_unit():
    plant = old_house(f"modbus://127.0.0.1:{free_port()}", {"timeout_s": 0.3})
    async with served(plant) as (house, scan):
        house.inject(Fault(Kind.SILENT, house.time_s, device="Boiler 4"))
        found = await scan()
    assert [qualities(readings) for readings in found.values()] == [{Quality.NO_ANSWER}] * 5


async def test_packed_bits_and_one_heartbeat_serve_every_boiler():
    plant, profile = old_house(f"modbus://127.0.0.1:{free_port()}"), profile_of(PACKED, NO_MODE)
    boilers = []
    for n, boiler in enumerate(plant.boilers):
        keys = {"url": boiler.link.url, "unit": 2, "profile": profile, "timeout_s": 5.0}
        link = type(boiler.link)(**keys, offset={"read_bit": 2 * n, "written_bit": n})
        boilers.append(boiler.model_copy(update={"link": link}))
    commands = {name: {"run": command["run"]} for name, command in COMMANDS.items()}
    async with served(plant.model_copy(update={"boilers": tuple(boilers)})) as (house, scan):
        found = await scan(commands, seconds=85)
        assert [boiler.obeys for boiler in house.boilers.values()] == [True] * 4
        await scan(seconds=10)
        assert [boiler.obeys for boiler in house.boilers.values()] == [False] * 4
    assert [found[name]["running"].value for name in NAMES] == [0, 1, 1, 1]


@pytest.mark.parametrize("way", ["modbus", pytest.param("opc.tcp", marks=pytest.mark.long)])
async def test_the_standard_map_has_each_style_and_standby(way):
    url = f"{way}://127.0.0.1:{free_port()}"

    def on_the_standard_map(document):
        document["boiler"][0]["standby_gas_kg_s"] = 0.001
        for n, table in enumerate((document["header"], *document["boiler"])):
            keys = {"unit": 1, "offset": 20 * n}
            keys = keys if way == "modbus" else {"node": f"N{n}", "security": "none"}
            table["link"] = {"url": url, "timeout_s": 10.0} | keys

    commands = COMMANDS | {"Boiler 1": COMMANDS["Boiler 1"] | {"standby": 1.0}}
    async with served(old_house(change=on_the_standard_map)) as (house, scan):
        await scan(commands)
        found = {name: values(readings) for name, readings in (await scan(seconds=2)).items()}
    assert held(house) == {name: pytest.approx(command) for name, command in COMMANDS.items()}
    assert [found[name]["mode"] for name in NAMES] == [Mode.STANDBY, *[Mode.STARTING] * 3]
    assert [found[name]["accepts"] for name in NAMES] == [1] * 4
