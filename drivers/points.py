"""Readings, and the standard point map that drivers and simulator share."""

from collections.abc import Collection, Mapping
from enum import Enum, IntEnum, StrEnum
from functools import cache, cached_property
from types import MappingProxyType
from typing import NamedTuple

from drivers.encoding import Kind, Point, RegisterTable

OPCUA_NAMESPACE = "urn:boilerhouse:plant"
HEARTBEAT_TIMEOUT_S = 90.0
HEADER = "header"
"""The header's name among the devices; each boiler goes by its own."""
HEARTBEAT = "heartbeat"
ACCEPTS = "accepts"
"""Derived for each boiler: 0 where its last command was refused or did not read back, else 1."""
TAKE_OVER = "take_over"
"""A flag that we set with the heartbeat, and a device clears when its watchdog runs out."""
RUNNING = "running"
"""A contact that is closed while the burner fires. It opens whenever the burner cycles."""
STANDBY = "standby"
"""Keep warm while `run` is 0."""
ON_OIL = "on_oil"
"""Which fuel a dual-fuel burner is on. Only someone on site changes that."""
OTHER_LOAD = "other_load_kw"
"""The header's: the power that the rest of the site takes."""
SETPOINTS = ("steam_setpoint_kg_s", "firing_setpoint_pct", "pressure_setpoint_bar", "high_fire")
COMMANDS = ("run", *SETPOINTS, STANDBY, HEARTBEAT, TAKE_OVER)
"""The only points that are ever written."""


class Mode(IntEnum):
    OFF = 0
    STARTING = 1
    ON = 2
    LOCKED_OUT = 3
    STANDBY = 4
    """Off line, and kept warm."""

    @cached_property
    def label(self) -> str:
        return self.name.lower()

    @cached_property
    def fired(self) -> bool:
        return self in (Mode.STARTING, Mode.ON)


MODE_FLAGS = {"locked_out": Mode.LOCKED_OUT, "on_line": Mode.ON, "starting": Mode.STARTING}
"""The points that tell the mode of a device that has no number for it, by precedence."""


class Fuel(StrEnum):
    GAS = "gas"
    OIL = "oil"
    ELECTRICITY = "electricity"

    @property
    def meter(self) -> str:
        """The point that gives a boiler's flow of it."""
        return _METERS[self]


_METERS = {Fuel.GAS: "gas_kg_s", Fuel.OIL: "oil_kg_s", Fuel.ELECTRICITY: "power_kw"}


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

    @classmethod
    def of(cls, value: float | None, time_s: float) -> "Reading":
        """From a device that has answered."""
        return cls(None, time_s, Quality.BAD) if value is None else cls(float(value), time_s)


Snapshot = Mapping[str, Mapping[str, Reading]]
"""The newest reading of each point, by device and point name."""


BOILER_POINTS = (
    Point("mode", Kind.UINT16, 0, no_value=(0xFFFF,)),
    Point("remote", Kind.BOOL, 1),
    Point("alive", Kind.UINT16, 2),
    Point("fault_code", Kind.UINT16, 3, no_value=(0xFFFF,)),
    Point("steam_kg_s", Kind.FLOAT32, 4),
    Point("gas_kg_s", Kind.FLOAT32, 6),
    Point("pressure_bar", Kind.FLOAT32, 8),
    Point("run", Kind.BOOL, 0, RegisterTable.HOLDING, command=True),
    Point(HEARTBEAT, Kind.UINT16, 1, RegisterTable.HOLDING, command=True),
    Point("steam_setpoint_kg_s", Kind.FLOAT32, 2, RegisterTable.HOLDING, command=True),
    Point("firing_pct", Kind.FLOAT32, 10),
    Point("flame", Kind.BOOL, 12),
    Point("firing_setpoint_pct", Kind.FLOAT32, 4, RegisterTable.HOLDING, command=True),
    Point("pressure_setpoint_bar", Kind.FLOAT32, 6, RegisterTable.HOLDING, command=True),
    Point("high_fire", Kind.BOOL, 8, RegisterTable.HOLDING, command=True),
    Point(STANDBY, Kind.BOOL, 9, RegisterTable.HOLDING, command=True),
    Point(ON_OIL, Kind.BOOL, 13),
    Point("power_kw", Kind.FLOAT32, 14),
    Point("oil_kg_s", Kind.FLOAT32, 16),
)
"""A firing rate of 0% is low fire."""

ON_A_HEADER = frozenset(["firing_pct", "flame"])
OPTIONAL = ON_A_HEADER | {*SETPOINTS, STANDBY, *_METERS.values(), ON_OIL, OTHER_LOAD}
"""Each is read or written only for a device whose keys call for it. Those are what it `uses`."""
TAKES_STEAM = frozenset(["steam_setpoint_kg_s", "gas_kg_s"])

HEADER_POINTS = (
    Point("alive", Kind.UINT32, 0),
    Point("demand_kg_s", Kind.FLOAT32, 2),
    Point("pressure_bar", Kind.FLOAT32, 4),
    Point(OTHER_LOAD, Kind.FLOAT32, 6),
)


def fuel_points(fuels: Collection[Fuel]) -> frozenset[str]:
    """Those of a boiler that can take these fuels."""
    return frozenset(fuel.meter for fuel in fuels) | ({ON_OIL} if len(fuels) > 1 else set())


@cache
def points_of(device: str, uses: frozenset[str] = TAKES_STEAM) -> tuple[Point, ...]:
    points = HEADER_POINTS if device == HEADER else BOILER_POINTS
    return tuple(p for p in points if p.name in uses or p.name not in OPTIONAL)


def repeated_for_a_watchdog(points: Collection[Point]) -> list[Point]:
    """What feeds one that is fed by the set-point. Without a set-point that is `run`."""
    setpoints = [point for point in points if point.name in SETPOINTS]
    return setpoints or [point for point in points if point.name == "run"]


@cache
def _shown_points(device: str, uses: frozenset[str]) -> tuple[Point, ...]:
    return tuple(point for point in points_of(device, uses) if point.name != HEARTBEAT)


def readings_of(
    device: str,
    values: Mapping[str, float | None] | None,
    accepts: bool,
    time_s: float,
    uses: frozenset[str] = TAKES_STEAM,
) -> Mapping[str, Reading]:
    """A standard device's part of a snapshot. `values` is None where it did not answer."""
    shown = _shown_points(device, uses)
    if values is None:
        derived = Reading(None, time_s, Quality.NO_ANSWER)
        readings = {point.name: derived for point in shown}
    else:
        derived = Reading(float(accepts), time_s)
        bad, readings = Reading.of(None, time_s), {}
        for point in shown:
            value = point.field(values[point.name])
            readings[point.name] = bad if value is None else Reading(float(value), time_s)
    if device != HEADER:
        readings[ACCEPTS] = derived
    return MappingProxyType(readings)
