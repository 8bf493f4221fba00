"""A Modbus client's connection.

pymodbus builds and parses the messages, but the wire is ours. Its client hides why a connect
failed, sits out the deadline on a closed connection, and hands a malformed reply to the event
loop's error handler instead of the caller.
"""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress

from drivers.connection import Connection, Line, LinkError, cause_of
from drivers.encoding import Cells, Point
from drivers.link import Link
from drivers.modbus import registers
from drivers.modbus.framing import RtuFraming, TcpFraming
from drivers.modbus.protocol import is_rtu
from drivers.modbus.pymodbus_adapter import Message, decode_reply, read_request, write_request
from drivers.modbus.registers import Block
from drivers.modbus.retries import GATEWAY_FAILED, Retries
from drivers.modbus.wire import Wire
from drivers.survey import Survey, Times

_ILLEGAL_VALUE = 3
"""The last of the exceptions that find fault with the request itself."""

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    _ILLEGAL_VALUE: "illegal value",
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
        self._line = Line(max(spacing_s, self._serial.frame_gap_s if self._serial else 0.0))
        self._framing = RtuFraming() if is_rtu(self._endpoint) else TcpFraming()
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
        cells = await self._read_cells(link, points)
        return [registers.decode(point, cells) for point in points]

    async def write(self, link: Link, fields: Mapping[Point, float]) -> None:
        """A gap is never written, and the other bits of a register are left as they are."""
        async with self._line.lock:
            cells = await self._read(link, [point for point in fields if point.bit is not None])
            for point, field in fields.items():
                raw = point.placed(field, registers.decode(point, cells) or 0)
                cells |= registers.encode(point, raw)
            for function, block in registers.writes(link.modbus, fields):
                await self._write_block(link, function, block, cells)

    async def survey(self, device: Survey) -> None:
        line = self._line
        requests, answering_s = line.requests, line.answering_s
        try:
            device.cells = await self._read_cells(device.link, device.points)
        except RefusalError as error:
            if error.code > _ILLEGAL_VALUE:
                raise
            device.failure = str(error)
            for point in device.points:  # Which of them?
                try:
                    device.cells |= await self._read_cells(device.link, [point])
                except RefusalError as refusal:
                    device.refusals[point.name] = str(refusal)
        answer_s = (line.answering_s - answering_s) / (line.requests - requests)
        device.times = Times(answer_s, answer_s + line.spacing_s)
        device.raws = {point.name: registers.decode(point, device.cells) for point in device.points}

    async def finish_survey(self, devices: Sequence[Survey]) -> None:
        """Requests never overlap here, so `survey` has timed them as a scan would find them."""

    def drop(self) -> None:
        if self._wire is not None:
            self._wire.drop()

    async def close(self) -> None:
        if self._wire is not None:
            await self._wire.close()

    async def _read_cells(self, link: Link, points: Sequence[Point]) -> Cells:
        # Held for every block, or a neighbour's silence could come between them.
        async with self._line.lock:
            return await self._read(link, points)

    async def _read(self, link: Link, points: Sequence[Point]) -> Cells:
        cells: Cells = {}
        blocks = registers.reads(link.modbus, points)
        for block in blocks:
            request = _read_request(link, block)
            if isinstance(self._framing, RtuFraming) and self._framing.in_doubt(request):
                await self._get_in_step(self._framing, link, request, [*blocks, *_parts(points)])
            reply = await self._request(link, request)
            cells.update(zip(block.cells, _contents(reply, block), strict=True))
        return cells

    async def _get_in_step(
        self, framing: RtuFraming, link: Link, request: Message, known: Sequence[Block]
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
        reply = await self._request(link, write_request(link.unit, function, block, words))
        echoed = reply.count if function in (15, 16) else 1
        if (reply.address, echoed) != (address, size):
            raise LinkError(
                f"wrote {size} {'coils' if table.of_bits else 'registers'} at {address}, "
                f"but the echo says {echoed} at {reply.address}"
            )

    async def _request(self, link: Link, request: Message) -> Message:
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

    async def _ask(self, link: Link, request: Message) -> Message:
        async with self._line.request():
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


def connection_to(links: Sequence[Link], timeout_s: float, spacing_s: float) -> Connection:
    return ModbusConnection(links[0], timeout_s, spacing_s)


def _read_request(link: Link, block: Block) -> Message:
    assert link.unit is not None
    return read_request(link.unit, block)


def _parts(points: Sequence[Point]) -> list[Block]:
    """Each point, and then its first register."""
    whole = [registers.block_of(point) for point in points]
    return whole + [block._replace(size=1) for block in whole]


def _contents(reply: Message, block: Block) -> Sequence[int]:
    if block.table.of_bits:  # They come in whole bytes.
        if not block.size <= len(reply.bits) < block.size + 8:
            raise LinkError(f"asked for {block.size} bits and got {len(reply.bits)}")
        return [int(bit) for bit in reply.bits[: block.size]]
    if len(reply.registers) != block.size:
        raise LinkError(f"asked for {block.size} registers and got {len(reply.registers)}")
    return reply.registers


def _checked(request: Message, unit: int, body: bytes) -> Message:
    if unit != request.dev_id:
        raise LinkError(f"asked unit {request.dev_id}, but unit {unit} answered")
    if body[0] & 0x7F != request.function_code:
        raise LinkError(f"asked for function {request.function_code} and got {body[0] & 0x7F}")
    reply = decode_reply(body)
    if reply.isError():
        raise RefusalError(reply.exception_code)
    return reply
