"""Where a device keeps a point, and how its raw number becomes a value in our units."""

import math
import struct
import sys
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from drivers.units import Unit

_LARGEST_FLOAT32 = (2 - 2**-23) * 2.0**127
_FLOAT32_STEP = 2**-23
_ON_A_STEP = 1e-9


class Kind(Enum):
    BOOL = "bool"
    UINT8 = "uint8"
    INT16 = "int16"
    UINT16 = "uint16"
    INT32 = "int32"
    UINT32 = "uint32"
    FLOAT32 = "float32"
    FLOAT64 = "float64"

    @property
    def registers(self) -> int:
        return struct.calcsize(self.layout) // 2

    @property
    def bits(self) -> int:
        return 8 if self is Kind.UINT8 else 16 * self.registers

    @property
    def layout(self) -> str:
        """As `struct` spells it."""
        return _KINDS[self][0]

    @property
    def limits(self) -> tuple[float, float]:
        return _KINDS[self][1:]

    @cached_property
    def is_float(self) -> bool:
        return self in (Kind.FLOAT32, Kind.FLOAT64)

    @cached_property
    def _range(self) -> tuple[float, float]:
        return _KINDS[self][1:]

    def holds(self, value: float) -> bool:
        """Whether a point of this kind can have the value. None can have NaN or infinity."""
        least, most = self._range
        return least <= value <= most and (self.is_float or value == int(value))

    def agrees(self, written: float, read: float | None) -> bool:
        """Whether a value has read back, as nearly as a point of this kind can hold it."""
        if read is None or self is not Kind.FLOAT32:
            return read == written
        return math.isclose(read, written, rel_tol=_FLOAT32_STEP, abs_tol=2**-149)


_KINDS: dict[Kind, tuple[str, float, float]] = {
    Kind.BOOL: (">H", 0, 1),
    Kind.UINT8: (">H", 0, 2**8 - 1),
    Kind.INT16: (">h", -(2**15), 2**15 - 1),
    Kind.UINT16: (">H", 0, 2**16 - 1),
    Kind.INT32: (">i", -(2**31), 2**31 - 1),
    Kind.UINT32: (">I", 0, 2**32 - 1),
    Kind.FLOAT32: (">f", -_LARGEST_FLOAT32, _LARGEST_FLOAT32),
    Kind.FLOAT64: (">d", -sys.float_info.max, sys.float_info.max),
}


class RegisterTable(Enum):
    """Modbus's four, in the order in which they are polled."""

    INPUT = "input"
    DISCRETE = "discrete"
    HOLDING = "holding"
    COIL = "coil"

    @property
    def of_bits(self) -> bool:
        return self in (RegisterTable.DISCRETE, RegisterTable.COIL)


Cells = dict[tuple[RegisterTable, int], int]
"""Registers and coils, by table and wire address."""


class Name(NamedTuple):
    """An OPC UA identifier or browse name, with the URI of its namespace."""

    namespace: str
    text: str


class Code(NamedTuple):
    """The raw numbers from `low` to `high` all have one meaning."""

    low: int
    high: int
    meaning: float


@dataclass(frozen=True)
class Point:
    """A raw number fills a place, which points may share. A point's field is its part of it."""

    name: str
    kind: Kind
    address: int = 0
    """As it goes on the wire."""
    table: RegisterTable = RegisterTable.INPUT
    command: bool = False
    no_value: tuple[float, ...] = ()
    """The raw numbers by which a device says that it has no value."""
    low_word_first: bool = False
    low_byte_first: bool = False
    node: Name | None = None
    path: tuple[Name, ...] = ()
    bit: int | None = None
    bits: int = 1
    codes: tuple[Code, ...] = ()
    otherwise: float | None = None
    """The meaning of a field that is in none of the codes."""
    unit: Unit = Unit(1.0)  # noqa: RUF009
    """From the field to our unit, with the device's scale and offset."""
    rests_at_zero: bool = False
    """A burner that is out reports 0, though its low fire is above that."""
    shared: bool = False
    """It belongs to a whole unit, and so to each device on it."""

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + self.kind.registers)

    @property
    def place(self) -> object:
        return self.table, self.address, self.node, self.path

    @property
    def largest_field(self) -> float:
        return self.kind.limits[1] if self.bit is None else (1 << self.bits) - 1

    def field(self, raw: float | None) -> float | None:
        if raw is None or not self.kind.holds(raw):
            return None
        if self.no_value and any(self.kind.agrees(code, raw) for code in self.no_value):
            return None
        return raw if self.bit is None else (int(raw) >> self.bit) % (1 << self.bits)

    def value(self, raw: float | None) -> float | None:
        """None where the raw number means nothing."""
        if (field := self.field(raw)) is None:
            return None
        if self.codes:
            meanings = (code.meaning for code in self.codes if code.low <= field <= code.high)
            return next(meanings, self.otherwise)
        value = self.unit.to_ours(field)
        if self.rests_at_zero and field >= 0:
            return max(value, 0.0)
        return value if math.isfinite(value) else None

    def field_for(self, value: float) -> float | None:
        """The field that comes nearest to a value, or None where the point cannot say it."""
        if self.codes:
            return next((code.low for code in self.codes if code.meaning == value), None)
        field = self.unit.from_ours(value)
        if math.isfinite(field) and not self.kind.is_float and self.kind is not Kind.BOOL:
            field = round(field)
        fits = self.kind.holds(field) and (self.bit is None or 0 <= field <= self.largest_field)
        return field if fits else None

    def nearest_within(self, value: float, low: float, high: float) -> float:
        """A value that stays within these limits when it is rounded to a field."""
        least, most = self.unit.from_ours(low), self.unit.from_ours(high)
        if self.kind.is_float:
            rounding = _FLOAT32_STEP * max(abs(least), abs(most))
            least, most = least + rounding, most - rounding
        else:
            least, most = math.ceil(least - _ON_A_STEP), math.floor(most + _ON_A_STEP)
        return min(max(value, self.unit.to_ours(least)), self.unit.to_ours(most))

    def collides_with(self, other: "Point") -> bool:
        """Of two in one place: whether they have a bit in common."""
        if self.kind is not other.kind or self.bit is None or other.bit is None:
            return True
        return self.bit < other.bit + other.bits and other.bit < self.bit + self.bits

    def placed(self, field: float, raw: float) -> float:
        """The raw number with this point's field in it, and its other bits as they were."""
        if self.bit is None:
            return field
        size = 1 << self.kind.bits
        word = int(raw) % size & ~(int(self.largest_field) << self.bit) | int(field) << self.bit
        return word if word <= self.kind.limits[1] else word - size

    def agrees(self, field: float, raw: float | None) -> bool:
        return self.kind.agrees(field, self.field(raw))
