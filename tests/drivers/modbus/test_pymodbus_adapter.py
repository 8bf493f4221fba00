"""These fail if pymodbus changes what the adapter relies on. The bytes are the standard's."""

import asyncio
from contextlib import AsyncExitStack

import pytest
from pymodbus.constants import ExcCodes

from drivers.connection import LinkError
from drivers.encoding import RegisterTable
from drivers.endpoint import Endpoint
from drivers.modbus import pymodbus_adapter as adapter
from drivers.modbus.registers import Block
from tests.adapters import overridden
from tests.support import free_port

HOLDING, COIL = RegisterTable.HOLDING, RegisterTable.COIL
READ = Block(HOLDING, 0, 1)
RTU_READ = bytes.fromhex("01 03 0000 0001 840a")
TCP_READ = bytes.fromhex("0007 0000 0006 01 03 0000 0001")


class Units:
    """Every register of unit 1 holds 10, and no other unit answers."""

    one_connection = False

    def __init__(self):
        self.written = []

    def answers(self, unit):
        return unit == 1

    def read(self, unit, function, address, count):
        return [10] * count

    def write(self, *request):
        self.written.append(request)
        return ExcCodes.DEVICE_FAILURE


def test_the_methods_that_are_overridden_are_still_there():
    assert overridden(adapter.TcpListener) == {"callback_new_connection", "listen"}
    assert overridden(adapter._Handler) == {"callback_connected", "handle_request", "server_send"}
    assert overridden(adapter._Store) == {"async_getValues", "async_setValues"}


def test_a_tcp_frame_is_built_and_taken_apart():
    assert adapter.tcp_frame(adapter.read_request(1, READ), adapter.next_transaction(6)) == TCP_READ
    assert adapter.split_tcp_frame(TCP_READ + TCP_READ[:9]) == (12, 1, 7, TCP_READ[7:])
    assert adapter.split_tcp_frame(TCP_READ[:9])[0] == 0


def test_an_rtu_frame_is_built_and_taken_apart():
    assert adapter.rtu_frame(adapter.read_request(1, READ)) == RTU_READ
    assert adapter.split_rtu_request(RTU_READ) == (8, 1, RTU_READ[1:-2])
    assert adapter.split_rtu_request(RTU_READ[:5])[2] == b""
    assert adapter.has_good_checksum(RTU_READ)
    assert not adapter.has_good_checksum(RTU_READ[:-1] + b"\x00")
    assert adapter.LONGEST_RTU_FRAME >= 256


@pytest.mark.parametrize(
    ("function", "table", "words", "body"),
    [
        (5, COIL, [1], "05 0002 ff00"),
        (6, HOLDING, [9], "06 0002 0009"),
        (15, COIL, [1, 0, 1], "0f 0002 0003 01 05"),
        (16, HOLDING, [1, 2], "10 0002 0002 04 0001 0002"),
    ],
)
def test_each_write_has_the_standards_body(function, table, words, body):
    request = adapter.write_request(1, function, Block(table, 2, len(words)), words)
    assert adapter.rtu_frame(request)[1:-2] == bytes.fromhex(body)


def test_a_reply_is_decoded_or_refused():
    assert adapter.decode_reply(bytes.fromhex("03 02 000a")).registers == [10]
    assert adapter.decode_reply(bytes.fromhex("01 01 05")).bits == [1, 0, 1, 0, 0, 0, 0, 0]
    echo = adapter.decode_reply(bytes.fromhex("10 0002 0003"))
    assert (echo.address, echo.count, echo.isError()) == (2, 3, False)
    refusal = adapter.decode_reply(bytes.fromhex("83 06"))
    assert (refusal.isError(), refusal.exception_code) == (True, 6)
    with pytest.raises(LinkError, match="malformed reply: 10 00"):
        adapter.decode_reply(bytes.fromhex("10 00"))


async def test_an_rtu_request_is_answered_from_the_units():
    units = Units()
    assert await adapter.rtu_reply(units, 1, RTU_READ[1:-2]) == bytes.fromhex("01 03 02 000a 3843")
    refusal = await adapter.rtu_reply(units, 1, bytes.fromhex("06 0002 0009"))
    assert (refusal[:3], units.written) == (bytes.fromhex("01 86 04"), [(1, 6, 2, [9])])


async def test_a_listener_asks_the_units_whom_to_answer_and_can_cut_its_connections():
    units, endpoint = Units(), Endpoint("modbus", "127.0.0.1", free_port())
    listener = adapter.TcpListener(endpoint, units)
    async with asyncio.timeout(10), AsyncExitStack() as stack:

        async def connect():
            reader, writer = await asyncio.open_connection(endpoint.host, endpoint.port)
            stack.push_async_callback(writer.wait_closed)
            stack.callback(writer.close)
            return reader, writer

        await listener.listen()
        stack.callback(listener.close)
        reader, writer = await connect()
        writer.write(adapter.tcp_frame(adapter.read_request(2, READ), 6) + TCP_READ)
        assert await reader.readexactly(11) == bytes.fromhex("0007 0000 0005 01 03 02 000a")

        units.one_connection = True
        second, _ = await connect()
        assert await second.read() == b""
        listener.cut()
        assert await reader.read() == b""
