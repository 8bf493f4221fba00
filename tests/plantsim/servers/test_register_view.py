"""The simulator behind any profile, on each kind of link, as the bus sees it."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from pymodbus.client import AsyncModbusTcpClient

from drivers.fieldbus import Fieldbus
from drivers.link import Link
from drivers.points import HEADER, Mode, Quality
from drivers.profiles.schema import Profile
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import ListenError, serve
from tests.drivers.controllers import link_to, profile_of, values
from tests.drivers.peers import read_until
from tests.plantsim.fired import BURNER, PLC, TRANSMITTER, fired_house
from tests.plantsim.plant import HandClock
from tests.support import TAKES_FIRING, free_port

COMMAND = {"run": 1.0, "firing_setpoint_pct": 50.0}
BY_IDS = {
    "name": "Ids in two namespaces, and a word of bits",
    "opcua": {"namespace": "urn:one"},
    "watchdog": {"fed_by": "toggle"},
    "point": {
        "mode": {"id": "i=7", "type": "int32", "off": 0, "starting": 1, "on": 5, "locked_out": -1},
        "flame": {"id": "nsu=urn:two;s=Status", "type": "uint16", "bit": 2},
        "remote": {"id": "nsu=urn:two;s=Status", "type": "uint16", "bit": 9},
        "pressure_bar": {"path": ["nsu=urn:two;Set", "p/1"], "type": "uint32", "unit": "kPaa"},
        "run": {"id": 's="DB1"."Run"', "type": "bool"},
        "firing_setpoint_pct": {"id": "i=8", "type": "int16"},
        "heartbeat": {"id": "i=9", "type": "bool"},
    },
}


class Clock(HandClock):
    async def sleep_until(self, _):
        await asyncio.sleep(0)


def links_by(way, folder):
    port = free_port()
    if way == "opcua":
        keys = {"url": f"opc.tcp://127.0.0.1:{port}", "security": "none", "timeout_s": 5.0}
        return {
            "B4": Link(**keys, profile=Profile.model_validate(BY_IDS)).in_plant(TAKES_FIRING),
            "B5": Link(**keys, profile=PLC, node="B5").in_plant(TAKES_FIRING),
        }
    url, keys = f"{way}://127.0.0.1:{port}", {}
    if way == "rtu":
        url, keys = f"rtu://{folder}/tty", {"baud": 115_200, "parity": "none"}
    profiles = {"B4": BURNER, "B5": BURNER, HEADER: TRANSMITTER}
    return {n: link_to(url, p, unit, **keys) for unit, (n, p) in enumerate(profiles.items(), 1)}


@asynccontextmanager
async def plant_at(links):
    house, clock = fired_house(), Clock()
    async with serve(house, links, clock), Fieldbus(links, clock) as bus:

        async def scan(seconds=0, **commands):
            clock.time_s += seconds
            house.advance_to(clock.time_s)
            for name, command in commands.items():
                bus.command(name, command)
            return {name: values(found) for name, found in (await bus.read(30.0)).items()}

        yield house, bus, scan


@pytest.mark.parametrize("way", ["modbus", "rtu+tcp", "rtu", "opcua"])
async def test_the_bus_sees_and_commands_the_house_through_profiles_and_a_restart(way, tmp_path):
    async with plant_at(links_by(way, tmp_path)) as (house, bus, scan):
        await scan()
        house.boilers["B4"].remote = False
        assert (await scan())["B4"]["remote"] == 0
        house.boilers["B4"].remote = True
        house.inject(Fault(Kind.SERVER_DOWN, house.time_s, house.time_s + 1, "B4"))
        await asyncio.sleep(0.2)
        await read_until(bus, "B4", Quality.NO_ANSWER, within_s=30)
        await scan(2)
        for name in ("B4", "B5"):
            await read_until(bus, name, within_s=30)
        for _ in range(2):
            found = await scan(1, B4=COMMAND, B5=COMMAND)
        for name, truth in house.snapshot().items():
            for point in found.get(name, {}).keys() - {"alive"}:
                near = 0.07 if point == "firing_pct" else 0.006  # Half a step of its register.
                assert found[name][point] == pytest.approx(truth[point].value, abs=near), point
        assert [found[name]["mode"] for name in ("B4", "B5")] == [Mode.ON, Mode.STARTING]
        assert house.boilers["B4"].commands["firing_setpoint_pct"] == 50
        for boiler in house.boilers.values():
            boiler.trip()
        found = await scan()
        assert found["B4"]["mode"] == found["B5"]["mode"] == Mode.LOCKED_OUT
    assert list(tmp_path.iterdir()) == []
    assert asyncio.all_tasks() == {asyncio.current_task()}


@pytest.mark.parametrize(
    ("watchdog", "more", "without"),
    [
        ('"counter"', "", []),
        ('"toggle"', "point.take_over = { address=40004 }", []),
        ('"constant", value=30', "", []),
        ('"setpoint"', "", ["heartbeat"]),
        ('"any-request"', "point.take_over = { address=40003 }", ["heartbeat"]),
    ],
)
async def test_each_kind_of_watchdog_is_fed_and_runs_out_on_a_hand_back(watchdog, more, without):
    profile = profile_of(f"watchdog = {{ timeout_s=20, fed_by={watchdog} }}\n{more}", without)
    links = {"B4": link_to(f"modbus://127.0.0.1:{free_port()}", profile)}
    async with plant_at(links) as (house, bus, scan):
        boiler = house.boilers["B4"]
        await scan()
        assert not boiler.obeys
        for _ in range(2):
            obeyed = []
            for _ in range(4):
                await scan(8, B4=COMMAND)
                assert boiler.obeys
            for _ in range(6):
                bus.release("B4")
                found = await scan(8)
                obeyed.append(boiler.obeys)
            assert (obeyed, found["B4"]["mode"]) == ([True] * 2 + [False] * 4, Mode.ON)


async def test_no_value_is_served_as_the_profiles_own_code(tmp_path):
    links = links_by("modbus", tmp_path)
    async with plant_at(links) as (house, _, scan):
        house.inject(Fault(Kind.NO_VALUE, 0, device="B4", amount=float("nan"), point="firing_pct"))
        assert (await scan())["B4"]["firing_pct"] is None
        async with AsyncModbusTcpClient("127.0.0.1", port=links["B4"].endpoint.port) as client:
            assert (await client.read_input_registers(3, device_id=1)).registers == [32767]
            assert (await client.read_input_registers(0, count=21)).exception_code == 3
            assert (await client.write_registers(100, [500])).exception_code == 1
            assert (await client.write_coil(1, True)).exception_code == 2


async def test_a_port_that_cannot_be_made_gets_one_line(tmp_path):
    with pytest.raises(ListenError, match=r"cannot listen on rtu://.*: no such file or directory"):
        async with serve(fired_house(), links_by("rtu", tmp_path / "absent"), Clock()):
            pytest.fail("served")
