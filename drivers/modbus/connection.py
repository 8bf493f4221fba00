"""A Modbus connection: points, read and written as blocks of registers."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import structlog

from drivers.clock import wall_s
from drivers.connection import PLC_CYCLE_S, Connection
from drivers.encoding import Cells, Point
from drivers.link import Link
from drivers.modbus import registers
from drivers.modbus.client import Client
from drivers.modbus.framing import NonStandardReplyError
from drivers.modbus.pymodbus_adapter import Message, read_request, write_request
from drivers.modbus.registers import Block
from drivers.modbus.retries import ILLEGAL_VALUE, RefusalError
from drivers.modbus.rtu_framing import RtuFraming
from drivers.profiles.schema import read_back_s
from drivers.survey import Survey, Times

_REMARK_AGAIN_S = 3600.0

_log = structlog.get_logger()


class _WrittenBits(NamedTuple):
    field: float
    shown_by_s: float
    """Until this wall time, a read of their register may not show them."""


class ModbusConnection:
    """One request at a time, since many devices and every serial line take no more."""

    overlaps = False

    def __init__(self, links: Sequence[Link], timeout_s: float, spacing_s: float = 0.0) -> None:
        self._endpoint = links[0].endpoint
        self._client = Client(links, timeout_s, spacing_s, self._remark)
        self._line = self._client.line
        self._surveys: dict[int | None, Survey] = {}
        self._bits: dict[tuple[int | None, Point], _WrittenBits] = {}
        self._remarked_s: dict[tuple[int, str], float] = {}

    @property
    def is_open(self) -> bool:
        return self._client.is_open

    async def open(self) -> None:
        await self._client.open()

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        cells = await self._read_cells(link, points)
        return [registers.decode(point, cells) for point in points]

    async def write(self, link: Link, fields: Mapping[Point, float]) -> None:
        """A gap is never written, and the other bits of a register are left as they are.

        They may be another device's, so the line is held from that read to the write.
        """
        bits = [point for point in fields if point.bit is not None]
        async with self._line.lock:
            unshown = self._unshown_beside(link, bits)
            cells = await self._read(link, bits)
            for point, field in {**unshown, **fields}.items():
                raw = point.placed(field, registers.decode(point, cells) or 0)
                cells |= registers.encode(point, raw)
            for function, block in registers.writes(link.modbus, fields):
                await self._write_block(link, function, block, cells)
            shown_by_s = wall_s() + read_back_s(link.profile) + PLC_CYCLE_S
            self._bits |= {(link.unit, p): _WrittenBits(fields[p], shown_by_s) for p in bits}

    async def survey(self, device: Survey) -> None:
        """A device that may have waited behind a dead neighbour is read again, to time it."""
        self._surveys[device.link.unit] = device
        held_up = self._client.may_be_held_up
        await self._survey(device)
        if held_up:
            await self._survey(device)

    async def finish_survey(self, devices: Sequence[Survey]) -> None:
        """Requests never overlap here, so `survey` has timed them as a scan would find them."""

    def drop(self) -> None:
        self._client.drop()

    async def close(self) -> None:
        await self._client.close()

    def _unshown_beside(self, link: Link, points: Sequence[Point]) -> dict[Point, float]:
        """Bits of these points' registers, written so lately that a read may bring back the old."""
        places, now_s = {point.place for point in points}, wall_s()
        return {
            point: bits.field
            for (unit, point), bits in self._bits.items()
            if unit == link.unit and point.place in places and now_s < bits.shown_by_s
        }

    def _remark(self, unit: int, event: str, cause: str) -> None:
        if self._surveys:
            if unit in self._surveys:
                self._surveys[unit].remarks[event] = cause
        elif wall_s() > self._remarked_s.get((unit, event), -math.inf) + _REMARK_AGAIN_S:
            self._remarked_s[unit, event] = wall_s()
            _log.warning(event, endpoint=str(self._endpoint), unit=unit, cause=cause)

    async def _survey(self, device: Survey) -> None:
        line = self._line
        requests, answering_s = line.requests, line.answering_s
        try:
            device.cells = await self._read_cells(device.link, device.points)
        except RefusalError as error:
            if error.code > ILLEGAL_VALUE:
                raise
            device.failure = str(error)
            for point in device.points:  # Which of them?
                try:
                    device.cells |= await self._read_cells(device.link, [point])
                except RefusalError as refusal:
                    device.refusals[point.name] = str(refusal)
        answer_s = (line.answering_s - answering_s) / (line.requests - requests)
        device.times = Times(answer_s, answer_s + self._client.pause_s)
        device.raws = {point.name: registers.decode(point, device.cells) for point in device.points}

    async def _read_cells(self, link: Link, points: Sequence[Point]) -> Cells:
        # Held for every block, or a neighbour's silence could come between them.
        async with self._line.lock:
            return await self._read(link, points)

    async def _read(self, link: Link, points: Sequence[Point]) -> Cells:
        cells: Cells = {}
        blocks, framing = registers.reads(link.modbus, points), self._client.framing
        for block in blocks:
            request = _read_request(link, block)
            if isinstance(framing, RtuFraming) and framing.in_doubt(request):
                await self._get_in_step(framing, link, request, [*blocks, *_parts(points)])
            reply = await self._client.request(link, request)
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
                await self._client.request(link, other)

    async def _write_block(self, link: Link, function: int, block: Block, cells: Cells) -> None:
        words, (table, address, size) = [cells[cell] for cell in block.cells], block
        assert link.unit is not None
        reply = await self._client.request(link, write_request(link.unit, function, block, words))
        echoed = reply.count if function in (15, 16) else 1
        if (reply.address, echoed) != (address, size):
            raise NonStandardReplyError(
                f"wrote {size} {'coils' if table.of_bits else 'registers'} at {address}, "
                f"but the echo says {echoed} at {reply.address}"
            )


def connection_to(links: Sequence[Link], timeout_s: float, spacing_s: float) -> Connection:
    return ModbusConnection(links, timeout_s, spacing_s)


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
            raise NonStandardReplyError(f"asked for {block.size} bits and got {len(reply.bits)}")
        return [int(bit) for bit in reply.bits[: block.size]]
    if len(reply.registers) != block.size:
        raise NonStandardReplyError(
            f"asked for {block.size} registers and got {len(reply.registers)}"
        )
    return reply.registers
