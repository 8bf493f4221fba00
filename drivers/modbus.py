"""Modbus, over TCP, on a serial line or through a gateway to one.

pymodbus builds and parses the messages, but the wire is ours. Its client hides why a connect
failed, sits out the deadline on a closed connection, and hands a malformed reply to the event
loop's error handler instead of the caller.
"""

import asyncio
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers import registers
from drivers.busy import GATEWAY_FAILED, Retries
from drivers.connection import Line, LinkError, cause_of
from drivers.encoding import Point, Table
from drivers.link import Link
from drivers.mbap import TcpFraming
from drivers.registers import Block, Cells
from drivers.rtu import RtuFraming
from drivers.wire import Wire

ILLEGAL_VALUE = 3
"""The last of the exceptions that find fault with the request itself."""

_DECODER = DecodePDU(is_server=False)
_READS: dict[Table, type[ModbusPDU]] = {
    Table.COIL: bit_message.ReadCoilsRequest,
    Table.DISCRETE: bit_message.ReadDiscreteInputsRequest,
    Table.HOLDING: register_message.ReadHoldingRegistersRequest,
    Table.INPUT: register_message.ReadInputRegistersRequest,
}
_WRITES: dict[int, type[ModbusPDU]] = {
    5: bit_message.WriteSingleCoilRequest,
    6: register_message.WriteSingleRegisterRequest,
    15: bit_message.WriteMultipleCoilsRequest,
    16: register_message.WriteMultipleRegistersRequest,
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    ILLEGAL_VALUE: "illegal value",
    4: "device failure",
    5: "acknowledged, but not yet done",
    6: "device busy",
    10: "the gateway has no path to the unit",
    11: "the unit does not answer the gateway",
}


class RefusalError(LinkError):
    """An exception reply."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}: {_EXCEPTIONS.get(code, 'unknown')}")
        self.code = code


class ModbusConnection:
    """One request at a time, since many devices and every serial line take no more.

    `link` is any of those that share the connection.
    """

    overlaps = False

    def __init__(self, link: Link, timeout_s: float, spacing_s: float = 0.0) -> None:
        self._endpoint, self._serial = link.endpoint, link.serial
        self._timeout_s = timeout_s
        self._wire: Wire | None = None
        self.line = Line(max(spacing_s, self._serial.frame_gap_s if self._serial else 0.0))
        self._framing = RtuFraming() if self._endpoint.rtu else TcpFraming()
        self._refusing: set[tuple[int, int | None]] = set()
        """Units with a function, or with None for all, whose last request ended in an exception."""

    @property
    def is_open(self) -> bool:
        return self._wire is not None and self._wire.is_open

    async def open(self) -> None:
        await self.close()
        host, port = self._endpoint.host, self._endpoint.port
        try:
            async with asyncio.timeout(self._timeout_s):
                if self._serial:
                    self._wire = await Wire.to_port(host, self._serial)
                else:
                    self._wire = await Wire.to_host(host, port, self._timeout_s)
        except TimeoutError as error:
            raise LinkError.timed_out(self._timeout_s) from error
        except (OSError, UnicodeError) as error:  # The latter: a host name that DNS cannot hold.
            raise LinkError(cause_of(error)) from error

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        cells = await self.read_cells(link, points)
        return [registers.decode(point, cells) for point in points]

    async def read_cells(self, link: Link, points: Sequence[Point]) -> Cells:
        # Held for every block, or a neighbour's silence could come between them.
        async with self.line.lock:
            return await self._read(link, points)

    async def write(self, link: Link, fields: Mapping[Point, float]) -> None:
        """A gap is never written, and the other bits of a register are left as they are."""
        async with self.line.lock:
            cells = await self._read(link, [point for point in fields if point.bit is not None])
            for point, field in fields.items():
                raw = point.placed(field, registers.decode(point, cells) or 0)
                cells |= registers.encode(point, raw)
            for function, block in _writes(link, fields):
                await self._write_block(link, function, block, cells)

    def drop(self) -> None:
        if self._wire is not None:
            self._wire.drop()

    async def close(self) -> None:
        if self._wire is not None:
            await self._wire.close()

    async def _read(self, link: Link, points: Sequence[Point]) -> Cells:
        cells: Cells = {}
        blocks = _reads(link, points)
        for block in blocks:
            request = _read_request(link, block)
            if isinstance(self._framing, RtuFraming) and self._framing.in_doubt(request):
                await self._get_in_step(self._framing, link, request, [*blocks, *_parts(points)])
            reply = await self._request(link, request)
            cells.update(zip(block.cells, _contents(reply, block), strict=True))
        return cells

    async def _get_in_step(
        self, framing: RtuFraming, link: Link, request: ModbusPDU, known: Sequence[Block]
    ) -> None:
        """Ask something else until no late reply can pass for this request's."""
        other = framing.unlike(request, [_read_request(link, block) for block in known])
        if other is None:
            await framing.wait_out(request.dev_id, link.timeout_s)
        while other is not None and framing.in_doubt(request):
            with suppress(RefusalError):  # A refusal is an answer too.
                await self._request(link, other)

    async def _write_block(self, link: Link, function: int, block: Block, cells: Cells) -> None:
        words, (table, address, size) = [cells[cell] for cell in block.cells], block
        assert link.unit is not None
        if table.of_bits:
            request = _WRITES[function](dev_id=link.unit, address=address, bits=[*map(bool, words)])
        else:
            request = _WRITES[function](dev_id=link.unit, address=address, registers=words)
        reply = await self._request(link, request)
        echoed = reply.count if function in (15, 16) else 1
        if (reply.address, echoed) != (address, size):
            raise LinkError(
                f"wrote {size} {'coils' if table.of_bits else 'registers'} at {address}, "
                f"but the echo says {echoed} at {reply.address}"
            )

    async def _request(self, link: Link, request: ModbusPDU) -> ModbusPDU:
        """A busy unit is asked again. One that stayed so last time is not, to spare the others."""
        whole, part = (request.dev_id, None), (request.dev_id, request.function_code)
        retries = Retries(link.timeout_s) if self._refusing.isdisjoint((whole, part)) else None
        while True:
            try:
                reply = await self._ask(link, request)
            except RefusalError as refusal:
                if retries is None or (pause_s := retries.pause_s(refusal.code)) is None:
                    self._refusing.add(whole if refusal.code in GATEWAY_FAILED else part)
                    raise
                await asyncio.sleep(pause_s)
            else:
                self._refusing -= {whole, part}
                return reply

    async def _ask(self, link: Link, request: ModbusPDU) -> ModbusPDU:
        async with self.line.request():
            wire = self._wire
            if wire is None or not wire.is_open:
                raise LinkError("the connection was lost")
            try:
                async with asyncio.timeout(link.timeout_s):
                    return _checked(request, *await self._framing.exchange(wire, request))
            except TimeoutError as error:
                raise LinkError.timed_out(link.timeout_s, self._framing.give_up(wire)) from error
            except OSError as error:
                wire.drop()
                raise LinkError(cause_of(error)) from error


def requests_to_read(link: Link, points: Iterable[Point]) -> int:
    return len(_reads(link, points))


def requests_to_write(link: Link, points: Collection[Point]) -> int:
    in_words = (point for point in points if point.bit is not None)
    return requests_to_read(link, in_words) + len(list(_writes(link, points)))


def _reads(link: Link, points: Iterable[Point]) -> list[Block]:
    return registers.blocks(points, link.modbus.most_read, link.modbus.read_gap)


def _writes(link: Link, points: Collection[Point]) -> Iterator[tuple[int, Block]]:
    """The function and the block of each request."""
    for table in (Table.HOLDING, Table.COIL):
        function = link.modbus.coil_function if table.of_bits else link.modbus.write_function
        most = link.modbus.most_written if function in (15, 16) else 1
        for block in registers.blocks((p for p in points if p.table is table), most):
            yield function, block


def _read_request(link: Link, block: Block) -> ModbusPDU:
    assert link.unit is not None
    return _READS[block.table](dev_id=link.unit, address=block.address, count=block.size)


def _parts(points: Sequence[Point]) -> list[Block]:
    """Each point, and then its first register."""
    whole = [registers.block_of(point) for point in points]
    return whole + [block._replace(size=1) for block in whole]


def _contents(reply: ModbusPDU, block: Block) -> Sequence[int]:
    if block.table.of_bits:  # They come in whole bytes.
        if not block.size <= len(reply.bits) < block.size + 8:
            raise LinkError(f"asked for {block.size} bits and got {len(reply.bits)}")
        return [int(bit) for bit in reply.bits[: block.size]]
    if len(reply.registers) != block.size:
        raise LinkError(f"asked for {block.size} registers and got {len(reply.registers)}")
    return reply.registers


def _checked(request: ModbusPDU, unit: int, body: bytes) -> ModbusPDU:
    if unit != request.dev_id:
        raise LinkError(f"asked unit {request.dev_id}, but unit {unit} answered")
    if body[0] & 0x7F != request.function_code:
        raise LinkError(f"asked for function {request.function_code} and got {body[0] & 0x7F}")
    try:
        reply = _DECODER.decode(body)
    except ModbusException as error:
        raise LinkError(f"malformed reply: {body.hex(' ')}") from error
    if reply.isError():
        raise RefusalError(reply.exception_code)
    return reply
