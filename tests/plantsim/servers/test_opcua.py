"""The OPC UA side of the standard point map, through asyncua's own client.

A server takes a second to build, so the tests share one, and those that write have a boiler each.
"""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Client, ua

from drivers.points import HEADER, Mode
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import serve
from tests.plantsim.plant import START_S, HandClock, make_house, opcua_link
from tests.support import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")
Type = ua.VariantType


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plant():
    house, clock, port = make_house(), HandClock(), free_port()
    links = {name: opcua_link(port, name) for name in house.boilers}
    async with serve(house, links | {HEADER: opcua_link(port, "Main")}, clock):
        yield SimpleNamespace(house=house, boilers=house.boilers, clock=clock, url=links["B1"].url)


@asynccontextmanager
async def visit(plant, user=None):
    client = Client(plant.url)
    if user:
        client.set_user(user)
        client.set_password("any")
    async with client:
        index = await client.get_namespace_index("urn:boilerhouse:plant")
        yield client, lambda name: client.get_node(f"ns={index};s={name}")


async def test_every_node_has_the_contracts_id_type_and_value(plant):
    plant.clock.time_s += 7
    seconds = plant.clock.time_s - START_S
    expected = {
        "B1.mode": (Type.UInt16, 2),
        "B1.remote": (Type.Boolean, True),
        "B1.alive": (Type.UInt16, seconds),
        "B1.fault_code": (Type.UInt16, 0),
        "B1.steam_kg_s": (Type.Float, 0.5),
        "B1.gas_kg_s": (Type.Float, pytest.approx(0.378, abs=0.001)),
        "B1.pressure_bar": (Type.Float, 57),
        "B1.run": (Type.Boolean, True),
        "B1.heartbeat": (Type.UInt16, 0),
        "B1.steam_setpoint_kg_s": (Type.Float, 0.5),
        "Main.alive": (Type.UInt32, seconds),
        "Main.demand_kg_s": (Type.Float, 1.25),
        "Main.pressure_bar": (Type.Float, 57),
    }
    async with visit(plant) as (_, node):
        for name, (kind, value) in expected.items():
            variant = (await node(name).read_data_value()).Value
            assert (variant.VariantType, variant.Value) == (kind, value), name
            assert await node(name).read_data_type_as_variant_type() == kind, name


async def test_commands_reach_the_boiler_at_the_present_time_and_read_back(plant):
    async with visit(plant) as (_, node):
        plant.clock.time_s += 500
        await node("B2.run").write_value(True)
        await node("B2.steam_setpoint_kg_s").write_value(0.75, Type.Float)
        await node("B2.heartbeat").write_value(9, Type.UInt16)
        plant.clock.time_s += 60
        assert await node("B2.mode").read_value() == Mode.STARTING
        assert await node("B2.steam_setpoint_kg_s").read_value() == 0.75
    assert plant.boilers["B2"].totals.starting_s == pytest.approx(60)


@pytest.mark.parametrize("user", [None, "admin"])
async def test_no_client_can_change_a_measured_point(plant, user):
    async with visit(plant, user) as (client, node):
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await node("B1.mode").write_value(0, Type.UInt16)
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await node("B1.mode").set_writable()
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.delete_nodes([node("B1.mode")])
        assert await node("B1.mode").read_value() == Mode.ON


@pytest.mark.parametrize(
    "variant", [ua.Variant(0.75, Type.Double), ua.Variant([0.75], Type.Float), ua.Variant()]
)
async def test_a_command_of_the_wrong_type_is_refused(plant, variant):
    async with visit(plant) as (_, node):
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            await node("B3.steam_setpoint_kg_s").write_value(ua.DataValue(variant))
    assert plant.boilers["B3"].commands["steam_setpoint_kg_s"] == 0.09


async def test_a_point_has_no_part_to_read_or_write(plant):
    async with visit(plant) as (client, node):
        target = node("B3.steam_setpoint_kg_s").nodeid, ua.AttributeIds.Value
        value, ranges = ua.DataValue(ua.Variant(0.75, Type.Float)), ("0", "1:0")
        writes = ua.WriteParameters([ua.WriteValue(*target, text, value) for text in ranges])
        reads = ua.ReadParameters(NodesToRead=[ua.ReadValueId(*target, text) for text in ranges])
        expected = ["BadIndexRangeNoData", "BadIndexRangeInvalid"]
        assert [status.name for status in await client.uaclient.write(writes)] == expected
        assert [data.StatusCode.name for data in await client.uaclient.read(reads)] == expected
    assert plant.boilers["B3"].commands["steam_setpoint_kg_s"] == 0.09


async def test_a_subscriber_hears_of_a_change_and_of_a_device_that_falls_silent(plant):
    heard = asyncio.Queue()
    handler = SimpleNamespace(datachange_notification=lambda _, value, __: heard.put_nowait(value))
    async with visit(plant) as (client, node), asyncio.timeout(10):
        subscription = await client.create_subscription(20, handler)
        await subscription.subscribe_data_change(node("B5.fault_code"))
        assert await heard.get() == 0
        plant.boilers["B5"].trip(12)
        assert await heard.get() == 12
        plant.house.inject(Fault(Kind.SILENT, plant.clock.time_s, device="B5"))
        assert await heard.get() is None
