"""Raw numbers as Modbus registers, and points gathered into requests."""

import struct
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from drivers.encoding import Cells, Point, RegisterTable
from drivers.profiles.schema import Modbus


class Block(NamedTuple):
    table: RegisterTable
    address: int
    size: int

    @property
    def cells(self) -> list[tuple[RegisterTable, int]]:
        return [(self.table, self.address + step) for step in range(self.size)]


def encode(point: Point, raw: float) -> Cells:
    packed = struct.pack(point.kind.layout, raw if point.kind.is_float else int(raw))
    words = struct.unpack(_words_of(point), packed)
    return dict(zip(block_of(point).cells, _in_order(point, words), strict=True))


def decode(point: Point, cells: Mapping[tuple[RegisterTable, int], int]) -> float | None:
    """None where a cell of the point's is lacking."""
    words = [cells[cell] for cell in block_of(point).cells if cell in cells]
    if len(words) < point.kind.registers:
        return None
    packed = struct.pack(_words_of(point), *_in_order(point, words))
    return float(struct.unpack(point.kind.layout, packed)[0])


def block_of(point: Point) -> Block:
    return Block(point.table, point.address, point.kind.registers)


def blocks(points: Iterable[Point], most: int, gap: int = 0) -> list[Block]:
    """Neighbours share a request of at most `most` cells, which never splits a point."""
    order = list(RegisterTable)
    found: list[Block] = []
    for block in sorted(map(block_of, points), key=lambda b: (order.index(b.table), b.address)):
        if found and (last := found[-1]).table is block.table:
            size = max(last.size, block.address + block.size - last.address)
            if block.address <= last.address + last.size + gap and size <= most:
                found[-1] = last._replace(size=size)
                continue
        found.append(block)
    return found


def reads(modbus: Modbus, points: Iterable[Point]) -> list[Block]:
    return blocks(points, modbus.most_read, modbus.read_gap)


def writes(modbus: Modbus, points: Collection[Point]) -> Iterator[tuple[int, Block]]:
    """The function and the block of each request."""
    for table in (RegisterTable.HOLDING, RegisterTable.COIL):
        function = modbus.coil_function if table.of_bits else modbus.write_function
        most = modbus.most_written if function in (15, 16) else 1
        for block in blocks((p for p in points if p.table is table), most):
            yield function, block


def _words_of(point: Point) -> str:
    return f"{'<' if point.low_byte_first else '>'}{point.kind.registers}H"


def _in_order(point: Point, words: Sequence[int]) -> Sequence[int]:
    return words[::-1] if point.low_word_first else words
