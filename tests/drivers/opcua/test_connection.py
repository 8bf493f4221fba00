"""The bus against a plain asyncua server, reached through a network that can fail.

A server takes a second to build, so the tests share one, and each has a boiler of its own.
"""

import asyncio
import itertools
import math
import re

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.common.callback import CallbackType

from drivers.fieldbus import Fieldbus
from drivers.points import Quality, Reading
from tests.drivers.peers import Peer, Relay, events, qualities, read_until, until
from tests.plantsim.plant import START_S, HandClock, opcua_link
from tests.support import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")
Type = ua.VariantType

URI = "urn:boilerhouse:plant"
MEASURED = {
    "mode": (2, Type.UInt16),
    "remote": (True, Type.Boolean),
    "alive": (7, Type.UInt16),
    "fault_code": (0, Type.UInt16),
    "steam_kg_s": (0.5, Type.Float),
    "gas_kg_s": (0.25, Type.Float),
    "pressure_bar": (57.0, Type.Float),
}
COMMANDS = {
    "run": (False, Type.Boolean),
    "heartbeat": (0, Type.UInt16),
    "steam_setpoint_kg_s": (0.0, Type.Float),
}
COMMAND = {"run": 1.0, "steam_setpoint_kg_s": 0.75}
SHORT_S = 0.3
WRITE_REQUEST = b"\x01\x00\xa1\x02"
WRITTEN_VALUE = rb"\x0d\0\0\0\xff{4}(.)"  # Attribute 13, no index range, and the encoding mask.
NAMES = (f"Boiler{number}" for number in itertools.count())


class Plc(Server):
    async def boot(self, namespaces):
        self.port, self.reads, self.writes = free_port(), [], []
        await self.init()
        self.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}/")
        self.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.disable_clock()
        for uri in namespaces:
            await self.register_namespace(uri)
        self.subscribe_server_callback(CallbackType.PreRead, self._record(self.reads))
        self.subscribe_server_callback(CallbackType.PreWrite, self._record(self.writes))
        return self

    @property
    def sessions(self):
        return set(self.iserver._external_sessions)

    async def add_boiler(self, name, uri=URI, **changes):
        index, nodes = await self.get_namespace_index(uri), {}
        for point, value in (MEASURED | COMMANDS | changes).items():
            nodes[point] = await self.nodes.objects.add_variable(
                ua.NodeId(f"{name}.{point}", index), point, ua.Variant(*value)
            )
            await nodes[point].set_writable(point in COMMANDS)
        return nodes

    @staticmethod
    def _record(requests):
        return lambda event, _: event.is_external and requests.append(event.request_params)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plc():
    async with await Plc().boot([URI]) as server:
        yield server


@pytest_asyncio.fixture(loop_scope="module")
async def relay(plc):
    plc.reads.clear()
    plc.writes.clear()
    async with Relay(plc.port) as network:
        yield network


@pytest.fixture
def name():
    return next(NAMES)


def bus_to(peer, *names, timeout_s=5.0):
    links = {name: opcua_link(peer.port, name, timeout_s=timeout_s) for name in names}
    return Fieldbus(links, HandClock())


async def test_each_device_is_read_in_one_request_on_one_connection(plc, relay, name):
    names = (name, next(NAMES))
    for each in names:
        await plc.add_boiler(each)
    async with bus_to(relay, *names) as bus:
        await bus.read(5.0)
        plc.reads.clear()
        snapshot = await bus.read(5.0)
    values = {point: value for point, (value, _) in MEASURED.items()}
    values |= {"run": 0, "steam_setpoint_kg_s": 0, "accepts": 1}
    readings = {point: Reading(value, START_S) for point, value in values.items()}
    assert snapshot == dict.fromkeys(names, readings)
    assert [len(request.NodesToRead) for request in plc.reads] == [10, 10]
    assert (relay.connections, plc.writes, plc.sessions) == (1, [], set())


async def test_an_unusable_value_is_bad_and_spoils_no_other(plc, relay, name):
    nodes = await plc.add_boiler(name, steam_kg_s=(math.nan, Type.Float), mode=("on", Type.String))
    for point, code in {
        "gas_kg_s": "BadSensorFailure",
        "alive": "UncertainLastUsableValue",
    }.items():
        status = ua.StatusCode(getattr(ua.StatusCodes, code))
        await nodes[point].write_value(ua.DataValue(ua.Variant(*MEASURED[point]), status))
    await plc.delete_nodes([nodes["fault_code"]])
    async with bus_to(relay, name) as bus:
        readings = (await bus.read(5.0))[name]
    for point in ("steam_kg_s", "mode", "gas_kg_s", "alive", "fault_code"):
        assert readings[point] == Reading(None, START_S, Quality.BAD), point
    assert readings["pressure_bar"].value == 57


async def test_commands_go_without_timestamps_and_before_the_heartbeat(plc, relay, name):
    nodes = await plc.add_boiler(name)
    async with bus_to(relay, name) as bus:
        bus.command(name, COMMAND)
        await bus.read(5.0)
    values, [heartbeat] = (request.NodesToWrite for request in plc.writes)
    assert heartbeat.NodeId == nodes["heartbeat"].nodeid
    for item in (*values, heartbeat):
        assert (item.Value.SourceTimestamp, item.Value.ServerTimestamp) == (None, None)
    assert await nodes["run"].read_value() is True
    assert await nodes["steam_setpoint_kg_s"].read_value() == 0.75
    assert await nodes["heartbeat"].read_value() != 0


async def test_a_server_that_refuses_a_value_with_any_status_takes_ours(plc, name, logs):
    class Strict(Relay):
        """It judges the bytes, since asyncua reads a missing status as Good."""

        async def _pass_on(self, reader, writer):
            while data := await reader.read(65536):
                if data[24:28] == WRITE_REQUEST:
                    found = re.findall(WRITTEN_VALUE, data, re.DOTALL)
                    masks.extend(found)
                    if set(found) != {b"\x01"}:  # A value, and nothing else.
                        break
                writer.write(data)
            writer.close()

    nodes, masks = await plc.add_boiler(name), []
    async with Strict(plc.port) as strict, bus_to(strict, name) as bus:
        bus.command(name, COMMAND)
        await bus.read(5.0)
    assert (masks, logs) == ([b"\x01"] * 3, [])
    assert await nodes["steam_setpoint_kg_s"].read_value() == 0.75


async def test_one_refused_value_holds_back_the_heartbeat(plc, relay, name, logs):
    nodes = await plc.add_boiler(name)
    await nodes["steam_setpoint_kg_s"].set_writable(False)
    async with bus_to(relay, name) as bus:
        while len(plc.writes) < 2:
            bus.command(name, COMMAND)
            assert qualities((await bus.read(5.0))[name]) == {Quality.GOOD}
    assert await nodes["heartbeat"].read_value() == 0
    assert events(logs) == ["device refuses writes"]
    assert logs[0]["cause"] == f"{name}.steam_setpoint_kg_s: BadUserAccessDenied"


async def test_a_server_is_found_when_it_starts_late(plc, relay, name, logs):
    await plc.add_boiler(name)
    await relay.stop()
    async with bus_to(relay, name) as bus:
        assert qualities((await bus.read(5.0))[name]) == {Quality.NO_ANSWER}
        await relay.start()
        await read_until(bus, name)
    assert events(logs) == ["device lost", "device back"]
    assert logs[0]["cause"] == "cannot connect: connection refused"


async def test_a_stall_is_survived_and_its_command_is_dropped(plc, relay, name):
    await plc.add_boiler(name)
    async with bus_to(relay, name, timeout_s=SHORT_S) as bus:
        await read_until(bus, name)
        relay.mute = True
        bus.command(name, COMMAND)
        assert qualities((await bus.read(5.0))[name]) == {Quality.NO_ANSWER}
        relay.mute = False
        await read_until(bus, name)
    assert plc.writes == []


async def test_a_session_that_the_server_ended_is_replaced(plc, relay, name):
    await plc.add_boiler(name)
    async with bus_to(relay, name) as bus:
        await bus.read(5.0)
        [(token, session)] = plc.iserver._external_sessions.items()
        await session.close_session()
        await bus.read(5.0)
        await read_until(bus, name)
        assert len(plc.sessions - {token}) == 1


async def test_the_namespace_is_looked_up_again_after_a_restart(plc, relay, name, logs):
    await plc.add_boiler(name)
    async with await Plc().boot(["urn:other"]) as restarted, bus_to(relay, name) as bus:
        await restarted.add_boiler(name, "urn:other", steam_kg_s=(99.0, Type.Float))
        assert (await bus.read(5.0))[name]["steam_kg_s"].value == 0.5
        relay.target_port = restarted.port
        await relay.cut()
        assert qualities((await bus.read(5.0))[name]) == {Quality.NO_ANSWER}
        assert logs[0]["cause"] == f"cannot connect: the server has no namespace {URI}"
        await restarted.register_namespace(URI)
        await restarted.add_boiler(name, steam_kg_s=(1.0, Type.Float))
        assert (await read_until(bus, name))[name]["steam_kg_s"].value == 1.0


@pytest.mark.parametrize(
    "reply", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"ACKF\x0a\x00\x00\x00ab"]
)
async def test_a_server_that_speaks_no_opc_ua_gives_no_values(reply, logs):
    class Stranger(Peer):
        async def talk(self, reader, writer):
            while await reader.read(4096):
                writer.write(reply)

    async with Stranger() as peer:
        async with bus_to(peer, "B1", timeout_s=0.1) as bus:
            assert qualities((await bus.read(5.0))["B1"]) == {Quality.NO_ANSWER}
        await until(lambda: not peer.clients)
    assert events(logs) == ["device lost"]


async def test_leaving_does_not_wait_out_a_silent_server(plc, relay, name, logs):
    await plc.add_boiler(name)
    async with asyncio.timeout(10), bus_to(relay, name, timeout_s=30.0) as bus:
        await bus.read(5.0)
        relay.mute = True
        await bus.read(0.01)
    await until(lambda: not relay.clients)
    assert events(logs) == ["session left to expire"]
