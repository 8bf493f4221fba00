"""Values as Modbus registers, high word first."""

import struct
from collections.abc import Sequence

from drivers.points import Kind

_FORMATS = {Kind.BOOL: ">H", Kind.UINT16: ">H", Kind.UINT32: ">I", Kind.FLOAT32: ">f"}


def encode(kind: Kind, value: float) -> tuple[int, ...]:
    packed = struct.pack(_FORMATS[kind], value if kind is Kind.FLOAT32 else int(value))
    return struct.unpack(f">{kind.registers}H", packed)


def decode(kind: Kind, registers: Sequence[int], at: int = 0) -> float:
    packed = struct.pack(f">{kind.registers}H", *registers[at : at + kind.registers])
    return float(struct.unpack(_FORMATS[kind], packed)[0])
