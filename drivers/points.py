"""Readings, and the standard point map that drivers and simulator share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum
from types import MappingProxyType
from typing import NamedTuple

OPCUA_NAMESPACE = "urn:boilerhouse:plant"
HEARTBEAT_TIMEOUT_S = 90.0
HEADER = "header"
"""The header's name among the devices; each boiler goes by its own."""
HEARTBEAT = "heartbeat"
ACCEPTS = "accepts"
"""Derived for each boiler: 0 where its last command was refused or did not read back, else 1."""

_LARGEST_FLOAT32 = (2 - 2**-23) * 2.0**127
_FLOAT32_STEP = 2**-23


class Mode(IntEnum):
    OFF = 0
    STARTING = 1
    ON = 2
    LOCKED_OUT = 3

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def fired(self) -> bool:
        return self in (Mode.STARTING, Mode.ON)


class Quality(Enum):
    GOOD = "good"
    BAD = "bad"
    """The device answered, but with no usable value."""
    NO_ANSWER = "no answer"


class Reading(NamedTuple):
    """A value, the plant time of its arrival, and its quality. Only a good one has a value."""

    value: float | None
    time_s: float
    quality: Quality = Quality.GOOD


Snapshot = Mapping[str, Mapping[str, Reading]]
"""The newest reading of each point, by device and point name."""


class Kind(Enum):
    BOOL = "bool"
    UINT16 = "uint16"
    UINT32 = "uint32"
    FLOAT32 = "float32"

    @property
    def registers(self) -> int:
        return 2 if self in (Kind.UINT32, Kind.FLOAT32) else 1

    def holds(self, value: float) -> bool:
        """Whether a point of this kind can have the value. None can have NaN or infinity."""
        if self is Kind.FLOAT32:
            return abs(value) <= _LARGEST_FLOAT32
        largest = 1 if self is Kind.BOOL else 2 ** (16 * self.registers) - 1
        return 0 <= value <= largest and value == int(value)

    def agrees(self, written: float, read: float | None) -> bool:
        """Whether a value has read back, as nearly as a point of this kind can hold it."""
        if read is None or self is not Kind.FLOAT32:
            return read == written
        return math.isclose(read, written, rel_tol=_FLOAT32_STEP, abs_tol=2**-149)


@dataclass(frozen=True)
class Point:
    """On Modbus a command is a holding register, and any other point an input register."""

    name: str
    kind: Kind
    address: int
    command: bool = False
    no_value: float | None = None
    """The code by which a device says that it has no value. A counter has none to spare."""

    def reading(self, value: float | None, time_s: float) -> Reading:
        if value is None or value == self.no_value or not self.kind.holds(value):
            return Reading(None, time_s, Quality.BAD)
        return Reading(float(value), time_s)


BOILER_POINTS = (
    Point("mode", Kind.UINT16, 0, no_value=0xFFFF),
    Point("remote", Kind.BOOL, 1),
    Point("alive", Kind.UINT16, 2),
    Point("fault_code", Kind.UINT16, 3, no_value=0xFFFF),
    Point("steam_kg_s", Kind.FLOAT32, 4),
    Point("gas_kg_s", Kind.FLOAT32, 6),
    Point("pressure_bar", Kind.FLOAT32, 8),
    Point("run", Kind.BOOL, 0, command=True),
    Point(HEARTBEAT, Kind.UINT16, 1, command=True),
    Point("steam_setpoint_kg_s", Kind.FLOAT32, 2, command=True),
)

HEADER_POINTS = (
    Point("alive", Kind.UINT32, 0),
    Point("demand_kg_s", Kind.FLOAT32, 2),
    Point("pressure_bar", Kind.FLOAT32, 4),
)


def points_of(device: str) -> tuple[Point, ...]:
    return HEADER_POINTS if device == HEADER else BOILER_POINTS


def readings_of(
    device: str, values: Mapping[str, float | None] | None, accepts: bool, time_s: float
) -> Mapping[str, Reading]:
    """A device's part of a snapshot. `values` is None where it did not answer."""
    shown = [point for point in points_of(device) if point.name != HEARTBEAT]
    if values is None:
        derived = Reading(None, time_s, Quality.NO_ANSWER)
        readings = {point.name: derived for point in shown}
    else:
        derived = Reading(float(accepts), time_s)
        readings = {point.name: point.reading(values[point.name], time_s) for point in shown}
    if device != HEADER:
        readings[ACCEPTS] = derived
    return MappingProxyType(readings)
