"""The bus against each fault that the simulator can inject, on both protocols.

An OPC UA server takes a second to build, so the tests share a simulator.
"""

import asyncio
import math
import sys

import pytest
import pytest_asyncio
from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from drivers.points import ACCEPTS, HEADER, OPCUA_NAMESPACE, Quality
from plantsim.faults import Kind
from tests.drivers.peers import events, qualities, read_until
from tests.drivers.simulator import simulator
from tests.plantsim.plant import modbus_links, opcua_link
from tests.support import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")
on_both = pytest.mark.parametrize("name", ["B1", "B4"], ids=["opcua", "modbus"])

NEIGHBOUR = {"B1": "B2", "B4": "B5"}
SHORT_S = 0.5


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared():
    port = free_port()
    async with simulator(modbus_links() | {n: opcua_link(port, n) for n in ("B1", "B2")}) as plant:
        yield plant


@pytest.fixture
def plant(shared):
    for name in NEIGHBOUR:
        shared.house.command(name, load(0.5))
    return shared


def load(steam_kg_s):
    return {"run": 1.0, "steam_setpoint_kg_s": steam_kg_s}


def values(readings):
    return {point: reading.value for point, reading in readings.items()}


async def scan(bus, name, command):
    bus.command(name, command)
    return values((await bus.read(30.0))[name])


async def scan_until_accepted(bus, name, command):
    async with asyncio.timeout(10):
        while not (found := await scan(bus, name, command))[ACCEPTS]:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return found


async def namespace_index(link):
    async with Client(link.url) as client:
        return await client.get_namespace_index(OPCUA_NAMESPACE)


async def test_a_full_server_is_named_as_the_cause_and_taken_once_it_has_room(plant, logs):
    with plant.fault(Kind.FEW_SESSIONS, "B1", 1):
        async with plant.bus("B1") as second:
            async with plant.bus("B1") as first:
                await read_until(first, "B1", within_s=30)
                logs.clear()
                await second.read(30.0)
            assert "BadTooManySessions" in logs[0]["cause"]
            await read_until(second, "B1")


@on_both
async def test_commands_show_from_the_first_read_and_read_back_as_float32(plant, name, logs):
    async with plant.bus(name) as bus:
        first = values((await bus.read(30.0))[name])
        second = await scan(bus, name, load(0.7))
    assert (first["run"], first["steam_setpoint_kg_s"], first[ACCEPTS]) == (1, 0.5, 1)
    assert (second["steam_setpoint_kg_s"], second[ACCEPTS]) == (0.699999988079071, 1)
    assert logs == []


@on_both
@pytest.mark.parametrize(
    "fault",
    [
        (Kind.SILENT,),
        (Kind.FROZEN,),
        (Kind.LOCAL,),
        (Kind.STUCK,),
        (Kind.REFUSE_WRITES,),
        (Kind.LOST_WRITES,),
        (Kind.NO_VALUE, math.nan, "steam_kg_s"),
        (Kind.NO_VALUE, math.nan, "mode"),
        (Kind.NO_VALUE, 65535, "mode"),
        (Kind.NO_VALUE, 65535, "remote"),
        (Kind.NO_VALUE, -0.5, "gas_kg_s"),
    ],
    ids=lambda fault: "-".join(map(str, [fault[0].value, *fault[1:]])),
)
async def test_the_house_shows_in_process_what_the_bus_shows(plant, name, fault):
    kind, *details = fault
    async with plant.bus(name, timeout_s=SHORT_S if kind is Kind.SILENT else 5.0) as bus:
        await read_until(bus, name)
        with plant.fault(kind, name, *details):
            bus.command(name, load(0.75))
            remote = (await bus.read(30.0))[name]
            plant.house.command(name, load(0.75))
            local = plant.house.snapshot()[name]
    assert values(local) == pytest.approx(values(remote), abs=1e-5)
    assert [r.quality for r in local.values()] == [r.quality for r in remote.values()]


@on_both
async def test_a_silent_boiler_hears_nothing_and_its_neighbour_is_still_read(plant, name, logs):
    async with plant.bus(name, NEIGHBOUR[name], timeout_s=SHORT_S) as bus:
        await read_until(bus, name)
        with plant.fault(Kind.SILENT, name):
            bus.command(name, load(0.75))
            snapshot = await bus.read(30.0)
        assert qualities(snapshot[name]) == {Quality.NO_ANSWER}
        assert qualities(snapshot[NEIGHBOUR[name]]) == {Quality.GOOD}
        back = values((await read_until(bus, name))[name])
    assert (back["steam_kg_s"], back[ACCEPTS]) == (0.5, 1)
    assert events(logs)[-2:] == ["device lost", "device back"]


@pytest.mark.parametrize("name", ["B1", "B4", HEADER])
async def test_a_frozen_device_answers_with_its_old_values(plant, name):
    async with plant.bus(name) as bus:
        with plant.fault(Kind.FROZEN, name):
            before = values((await bus.read(30.0))[name])
            plant.advance(10)
            assert values((await bus.read(30.0))[name]) == before
        assert (await bus.read(30.0))[name]["alive"].value == before["alive"] + 20


@on_both
@pytest.mark.parametrize("kind", [Kind.REFUSE_WRITES, Kind.LOST_WRITES])
@pytest.mark.parametrize("steam_kg_s", [0.5, 0.75], ids=["heartbeat", "set-point"])
async def test_a_write_that_does_not_hold_is_not_accepted(plant, name, kind, steam_kg_s, logs):
    async with plant.bus(name) as bus:
        await bus.read(30.0)
        with plant.fault(kind, name):
            found = await scan(bus, name, load(steam_kg_s))
        assert (found[ACCEPTS], found["steam_setpoint_kg_s"]) == (0, 0.5)
        assert (await scan_until_accepted(bus, name, load(0.25)))["steam_kg_s"] == 0.25
    assert events(logs) == ["device refuses writes", "device accepts writes"]


@on_both
async def test_no_heartbeat_follows_a_value_that_does_not_read_back(plant, name, logs):
    commands = plant.house.boilers[name].commands
    heartbeat = commands["heartbeat"]
    async with plant.bus(name) as bus:
        with plant.fault(Kind.NO_VALUE, name, 0.25, "steam_setpoint_kg_s"):
            assert (await scan(bus, name, load(0.75)))[ACCEPTS] == 0
    assert commands["heartbeat"] == heartbeat
    assert logs[0]["cause"] == "wrote 0.75 to steam_setpoint_kg_s, but it reads back as 0.25"


@on_both
@pytest.mark.parametrize("absence_s", [0, pytest.param(20, marks=pytest.mark.long)])
async def test_the_link_is_back_within_ten_seconds_of_its_server(plant, name, absence_s):
    async with plant.bus(name, NEIGHBOUR[name], timeout_s=1.0) as bus:
        await read_until(bus, name)
        index = await namespace_index(plant.links["B1"])
        with plant.fault(Kind.SERVER_DOWN, name):
            await read_until(bus, NEIGHBOUR[name], Quality.NO_ANSWER)
            for _ in range(absence_s * 10):
                await bus.read(1.0)
                await asyncio.sleep(0.1)
            with pytest.raises(ConnectionRefusedError):
                await asyncio.open_connection("127.0.0.1", plant.links[name].endpoint.port)
        await read_until(bus, name, within_s=10)
        assert (await scan(bus, name, load(0.75)))["steam_kg_s"] == 0.75
    assert (await namespace_index(plant.links["B1"]) != index) == (name == "B1")


@on_both
async def test_ten_cuts_use_up_neither_five_sessions_nor_the_one_connection(plant, name, logs):
    link = plant.links[name]
    with plant.fault(Kind.FEW_SESSIONS, name, 5), plant.fault(Kind.ONE_CONNECTION, name):
        async with plant.bus(name, NEIGHBOUR[name]) as bus:
            await read_until(bus, name)
            reader, writer = await asyncio.open_connection("127.0.0.1", link.endpoint.port)
            assert await reader.read() == b""
            writer.close()
            for _ in range(10):
                plant.cut(name)
                await asyncio.sleep(0.1)
                await read_until(bus, name)
    assert not [entry for entry in logs if "Sessions" in entry.get("cause", "")]


@on_both
async def test_a_cut_drops_the_connection(plant, name):
    async with plant.bus(name) as bus:
        reader, writer = await asyncio.open_connection("127.0.0.1", plant.links[name].endpoint.port)
        await read_until(bus, name)
        plant.cut(name)
        assert await asyncio.wait_for(reader.read(), 10) == b""
        writer.close()
        await read_until(bus, name)


@on_both
async def test_a_device_that_needs_a_pause_works_only_with_spacing(plant, name, logs):
    with plant.fault(Kind.SPACING, name, 0.025):
        async with plant.bus(name, NEIGHBOUR[name], spacing_s=0.025) as bus:
            assert (await scan(bus, name, load(0.75)))["steam_kg_s"] == 0.75
        assert logs == []
        async with plant.bus(name, NEIGHBOUR[name], timeout_s=SHORT_S) as bus, asyncio.timeout(10):
            while "device lost" not in events(logs):
                await bus.read(30.0)


async def test_the_bus_does_without_function_6(plant):
    port = plant.links["B4"].endpoint.port
    with plant.fault(Kind.NO_FUNCTION_6, "B4"):
        async with AsyncModbusTcpClient("127.0.0.1", port=port, reconnect_delay=0) as client:
            assert (await client.write_register(1, 9, device_id=4)).exception_code == 1
        async with plant.bus("B4") as bus:
            assert (await scan(bus, "B4", load(0.75)))["steam_kg_s"] == 0.75


async def test_the_bus_does_without_timestamps(plant):
    with plant.fault(Kind.NO_TIMESTAMPS, "B1"):
        async with Client(plant.links["B1"].url) as client:
            index = await client.get_namespace_index(OPCUA_NAMESPACE)
            with pytest.raises(ua.uaerrors.BadWriteNotSupported):
                await client.get_node(f"ns={index};s=B1.run").write_value(True)
        async with plant.bus("B1") as bus:
            assert (await scan(bus, "B1", load(0.75)))["steam_kg_s"] == 0.75


@pytest.mark.long
async def test_a_session_outlasts_a_long_pause_between_scans(plant, logs):
    async with plant.bus("B1") as bus:
        await read_until(bus, "B1")
        await asyncio.sleep(12)
        assert qualities((await bus.read(30.0))["B1"]) == {Quality.GOOD}
    assert logs == []


CLIENT = """
import asyncio, sys
from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.link import Link

async def main():
    async with Fieldbus({"B1": Link.model_validate_json(sys.argv[1])}, Clock()) as bus:
        while True:
            if (await bus.read(5.0))["B1"]["mode"].value is not None:
                print("connected", flush=True)
            await asyncio.sleep(0.1)

asyncio.run(main())
"""


@pytest.mark.long
async def test_killed_clients_do_not_lock_their_successors_out_for_long(plant):
    arguments = (sys.executable, "-c", CLIENT, plant.links["B1"].model_dump_json())
    with plant.fault(Kind.FEW_SESSIONS, "B1", 2):
        for _ in range(6):
            client = await asyncio.create_subprocess_exec(
                *arguments, stdout=asyncio.subprocess.PIPE
            )
            try:
                await asyncio.wait_for(client.stdout.readuntil(b"connected"), 25)
            finally:
                client.kill()
                await client.communicate()
        async with plant.bus("B1") as bus:
            assert (await read_until(bus, "B1", within_s=15))["B1"]["mode"].value == 2
