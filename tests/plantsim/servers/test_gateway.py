"""The simulated gateway and its slow units, through pymodbus's client."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from pymodbus.client import AsyncModbusTcpClient

from drivers.clock import wall_s
from plantsim.faults import Kind
from tests.drivers.peers import frame
from tests.drivers.simulator import simulator
from tests.plantsim.plant import modbus_links

READ_MODE = bytes.fromhex("04 0000 0001")


@asynccontextmanager
async def served():
    async with simulator(modbus_links()) as plant:
        port = plant.links["B4"].endpoint.port
        async with AsyncModbusTcpClient("127.0.0.1", port=port, reconnect_delay=0) as client:
            yield plant, client, port


@pytest.mark.parametrize(
    ("kind", "first"),
    [(Kind.RETRYING_GATEWAY, frame(1, 5, b"\x84\x0b")), (Kind.MUTE_GATEWAY, b"")],
    ids=["retrying", "mute"],
)
async def test_requests_queue_while_a_silent_unit_is_tried(kind, first):
    expected = first + frame(2, 4, bytes.fromhex("04 02 0002"))
    async with served() as (plant, _, port):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with plant.fault(kind, "B5", 0.1), plant.fault(Kind.SILENT, "B5"):
            began_s = wall_s()
            writer.write(frame(1, 5, READ_MODE) + frame(2, 4, READ_MODE))
            assert await reader.readexactly(len(expected)) == expected
        writer.close()
    assert wall_s() - began_s >= 0.1


async def test_a_slow_line_is_shared_and_a_request_that_waits_does_not_outlive_the_server():
    async with served() as (plant, client, port):
        _, writer = await asyncio.open_connection("127.0.0.1", port)
        with plant.fault(Kind.SLOW_LINE, "B4", 0.05):
            began_s = wall_s()
            writer.write(frame(1, 5, READ_MODE))
            writer.close()
            await client.read_input_registers(0, device_id=4)
            assert wall_s() - began_s >= 0.1
        with plant.fault(Kind.SLOW_LINE, "B4", 600), pytest.raises(TimeoutError):
            await asyncio.wait_for(first_byte_from(port), 0.05)
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def first_byte_from(port):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        writer.write(frame(1, 4, READ_MODE))
        return await reader.read(1)
    finally:
        writer.close()


async def test_a_busy_unit_takes_a_write_and_then_says_so_while_its_neighbour_answers():
    async with served() as (plant, client, _):
        with plant.fault(Kind.BUSY, "B4", 600):
            assert not (await client.write_register(1, 9, device_id=4)).isError()
            assert (await client.read_input_registers(0, device_id=4)).exception_code == 6
            assert not (await client.read_input_registers(0, device_id=5)).isError()
        assert (await client.read_holding_registers(1, device_id=4)).registers == [9]


async def test_a_write_that_reads_back_late_acts_at_once():
    async with served() as (plant, client, _):
        with plant.fault(Kind.LATE_READ_BACK, "B4", 0.3):
            for heartbeat in (8, 9):
                assert (await client.write_register(1, heartbeat, device_id=4)).registers == [
                    heartbeat
                ]
            assert (await client.read_holding_registers(1, device_id=4)).registers == [0]
            assert plant.house.boilers["B4"].commands["heartbeat"] == 9
            await asyncio.sleep(0.31)
            assert (await client.read_holding_registers(1, device_id=4)).registers == [9]
