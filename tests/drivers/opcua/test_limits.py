"""Servers that are smaller or stranger than asyncua's own, within the standard."""

import asyncio
import struct
from datetime import UTC, datetime

import pytest
import pytest_asyncio
from asyncua import ua
from asyncua.common.connection import SecureConnection
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession

from drivers.encoding import Kind, Name, Point
from drivers.opcua.connection import OpcUaConnection
from drivers.points import Quality
from tests.drivers.opcua.test_connection import COMMAND, MEASURED, URI, Plc, bus_to
from tests.drivers.peers import Relay, qualities
from tests.plantsim.plant import opcua_link

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plc():
    async with await Plc().boot([URI, "urn:" + "long" * 3000]) as server:
        server.nodes_of_b1 = await server.add_boiler("B1")
        yield server


def limit(monkeypatch, service, most, items_of):
    """Returns the sizes of the requests that are refused, as they come."""
    serve, refused = getattr(InternalSession, service), []

    async def limited(session, params):
        if len(items_of(params)) > most:
            refused.append(len(items_of(params)))
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return await serve(session, params)

    monkeypatch.setattr(InternalSession, service, limited)
    return refused


async def test_a_server_that_takes_few_nodes_a_request_is_asked_for_fewer(plc, monkeypatch, logs):
    reads = limit(monkeypatch, "read", 4, lambda params: params.NodesToRead)
    writes = limit(monkeypatch, "write", 1, lambda params: params.NodesToWrite)
    async with bus_to(plc, "B1") as bus:
        bus.command("B1", COMMAND)
        await bus.read(5.0)
        readings = (await bus.read(5.0))["B1"]
    expected = {point: value for point, (value, _) in MEASURED.items()} | COMMAND
    assert {point: readings[point].value for point in expected} == expected
    assert await plc.nodes_of_b1["heartbeat"].read_value() != 0
    assert (reads, writes, logs) == ([10, 5], [2], [])


async def test_a_server_that_follows_few_paths_a_request_is_asked_for_fewer(plc, monkeypatch):
    limit(monkeypatch, "translate_browsepaths_to_nodeids", 1, list)
    index, points = await plc.get_namespace_index(URI), []
    for value, name in enumerate("abc"):
        await plc.nodes.objects.add_variable(index, name, float(value))
        points.append(Point(name, Kind.FLOAT64, path=(Name(URI, name),)))
    link = opcua_link(plc.port, "B1", timeout_s=5.0)
    connection = OpcUaConnection(link.url, link.timeout_s)
    try:
        await connection.open()
        assert await connection.read(link, points) == [0, 1, 2]
    finally:
        await connection.close()


async def test_a_server_that_refuses_even_one_node_is_lost_with_the_cause(plc, monkeypatch, logs):
    async with bus_to(plc, "B1") as bus:
        await bus.read(5.0)
        limit(monkeypatch, "read", 0, lambda params: params.NodesToRead)
        assert qualities((await bus.read(5.0))["B1"]) == {Quality.NO_ANSWER}
    assert "BadTooManyOperations" in logs[0]["cause"]


async def test_a_server_may_send_larger_chunks_than_it_receives(plc, logs):
    class SmallInbox(Relay):
        async def _pass_on(self, reader, writer):
            first = await reader.read(65536)
            if first.startswith(b"ACKF"):  # Its ReceiveBufferSize becomes the least allowed.
                first = first[:12] + struct.pack("<I", 8192) + first[16:]
            writer.write(first)
            await super()._pass_on(reader, writer)

    async with SmallInbox(plc.port) as relay, bus_to(relay, "B1") as bus:
        assert qualities((await bus.read(5.0))["B1"]) == {Quality.GOOD}, logs


async def test_a_server_whose_clock_was_never_set_can_renew_its_channel(plc, monkeypatch, logs):
    grant, renewals = SecureConnection.open, []

    def grant_in_2012(connection, params, server):
        result = grant(connection, params, server)
        result.SecurityToken.CreatedAt = datetime(2012, 1, 1, tzinfo=UTC)
        result.SecurityToken.RevisedLifetime = 1000
        renewals.append(result)
        return result

    monkeypatch.setattr(SecureConnection, "open", grant_in_2012)
    async with Relay(plc.port) as relay, bus_to(relay, "B1") as bus, asyncio.timeout(30):
        while len(renewals) < 4:  # With no pause, so that some read is under way at a renewal.
            assert qualities((await bus.read(5.0))["B1"]) == {Quality.GOOD}, logs
    assert (relay.connections, logs) == (1, [])
