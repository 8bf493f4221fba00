"""Modbus TCP.

pymodbus builds and parses the frames, but the socket is ours. Its client hides why a connect
failed, sits out the deadline on a closed connection, and hands a malformed reply to the event
loop's error handler instead of the caller.
"""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
)

from drivers import registers
from drivers.connection import Line, LinkError, cause_of, limit_retransmission
from drivers.link import Endpoint, Link
from drivers.points import Point

_FRAMER = FramerSocket(DecodePDU(is_server=False))
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}


@dataclass
class _Stream:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    unparsed: bytes = b""


class ModbusConnection:
    """One request at a time, since many devices and every serial gateway take no more."""

    def __init__(self, endpoint: Endpoint, timeout_s: float, spacing_s: float = 0.0) -> None:
        self._endpoint = endpoint
        self._timeout_s = timeout_s
        self._stream: _Stream | None = None
        self._line = Line(spacing_s)
        self._transaction = 0

    @property
    def is_open(self) -> bool:
        stream = self._stream
        return stream is not None and not (stream.reader.at_eof() or stream.writer.is_closing())

    async def open(self) -> None:
        self.drop()
        try:
            async with asyncio.timeout(self._timeout_s):
                ends = await asyncio.open_connection(self._endpoint.host, self._endpoint.port)
            self._stream = _Stream(*ends)
            limit_retransmission(self._stream.writer.transport, self._timeout_s)
        except TimeoutError as error:
            raise LinkError.timed_out(self._timeout_s) from error
        except (OSError, UnicodeError) as error:  # The latter: a host name that DNS cannot hold.
            raise LinkError(cause_of(error)) from error

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        values: dict[Point, float] = {}
        # Held for both tables, or a neighbour's silence could come between them.
        async with self._line.lock:
            for holding in (False, True):
                if table := [point for point in points if point.command == holding]:
                    values |= await self._read_table(link, table)
        return [values[point] for point in points]

    async def write(self, link: Link, values: Mapping[Point, float]) -> None:
        async with self._line.lock:
            for address, words in _blocks(values).items():
                await self._write_block(link, address, words)

    def drop(self) -> None:
        if self._stream is not None:
            self._stream.writer.transport.abort()
            self._stream = None

    async def close(self) -> None:
        stream = self._stream
        self.drop()
        if stream is not None:
            with suppress(OSError):  # It repeats the error that ended the connection earlier.
                await stream.writer.wait_closed()

    async def _read_table(self, link: Link, points: Sequence[Point]) -> dict[Point, float]:
        first = min(point.address for point in points)
        count = max(point.address + point.kind.registers for point in points) - first
        request = ReadHoldingRegistersRequest if points[0].command else ReadInputRegistersRequest
        reply = await self._request(link, request(address=first, count=count))
        if len(reply.registers) != count:
            raise LinkError(f"asked for {count} registers and got {len(reply.registers)}")
        return {p: registers.decode(p.kind, reply.registers, p.address - first) for p in points}

    async def _write_block(self, link: Link, address: int, words: list[int]) -> None:
        request = WriteMultipleRegistersRequest(address=address, registers=words)
        reply = await self._request(link, request)
        if (reply.address, reply.count) != (address, len(words)):
            raise LinkError(
                f"wrote {len(words)} registers at {address}, "
                f"but the echo says {reply.count} at {reply.address}"
            )

    async def _request(self, link: Link, request: ModbusPDU) -> ModbusPDU:
        assert link.unit is not None
        async with self._line.request():
            self._transaction = _FRAMER.next_transaction_id(self._transaction)
            request.dev_id, request.transaction_id = link.unit, self._transaction
            return _checked(request, *await self._exchange(request, link.timeout_s))

    async def _exchange(self, request: ModbusPDU, timeout_s: float) -> tuple[int, bytes]:
        stream = self._stream
        if stream is None or not self.is_open:
            raise LinkError("the connection was lost")
        try:
            async with asyncio.timeout(timeout_s):
                stream.writer.write(_FRAMER.buildFrame(request))
                return await _reply(stream, request.transaction_id)
        except TimeoutError as error:
            if stream.unparsed:  # After half a frame there is no telling where the next begins.
                stream.writer.transport.abort()
            raise LinkError.timed_out(timeout_s) from error
        except OSError as error:
            stream.writer.transport.abort()
            raise LinkError(cause_of(error)) from error


async def _reply(stream: _Stream, transaction: int) -> tuple[int, bytes]:
    """The unit and body of a transaction's reply. Late replies to earlier ones are passed over."""
    while True:
        used, unit, answered, body = _FRAMER.decode(stream.unparsed)
        stream.unparsed = stream.unparsed[used:]
        if not used:
            if not (received := await stream.reader.read(4096)):
                raise ConnectionError("the server closed the connection")
            stream.unparsed += received
        elif not body:
            raise ConnectionError("the reply is not Modbus TCP")
        elif answered == transaction:
            return unit, body


def _checked(request: ModbusPDU, unit: int, body: bytes) -> ModbusPDU:
    if unit != request.dev_id:
        raise LinkError(f"asked unit {request.dev_id}, but unit {unit} answered")
    if body[0] & 0x7F != request.function_code:
        raise LinkError(f"asked for function {request.function_code} and got {body[0] & 0x7F}")
    try:
        reply = _FRAMER.decoder.decode(body)
    except ModbusException as error:
        raise LinkError(f"malformed reply: {body.hex(' ')}") from error
    if reply.isError():
        code = reply.exception_code
        raise LinkError(f"Modbus exception {code}: {_EXCEPTIONS.get(code, 'unknown')}")
    return reply


def _blocks(values: Mapping[Point, float]) -> dict[int, list[int]]:
    """Registers by first address. Neighbours share a request, and a gap is never written."""
    blocks: dict[int, list[int]] = {}
    start = end = -1
    for point in sorted(values, key=lambda point: point.address):
        if point.address != end:
            start = point.address
        blocks.setdefault(start, []).extend(registers.encode(point.kind, values[point]))
        end = point.address + point.kind.registers
    return blocks
