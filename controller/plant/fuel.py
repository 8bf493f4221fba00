"""The fuels, and a boiler's fuel curve: what it burns at each load, on lines between corners.

A flow of fuel ends in `_per_s`, and is in the fuel's own unit: kg/s, or kW for electricity.
"""

from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, cast

from drivers.points import Fuel as Fuel

Corner = tuple[float, float]
"""Steam in kg/s, and fuel."""


class Line(NamedTuple):
    """fuel = idle_per_s + slope × steam"""

    slope: float
    """g"""
    idle_per_s: float
    """γ, which may be negative."""

    @classmethod
    def through(cls, low: Corner, high: Corner) -> "Line":
        """For a boiler with one fixed output, that is the line from no load."""
        (low_kg_s, low_per_s), (high_kg_s, high_per_s) = low, high
        if low_kg_s == high_kg_s:
            return cls(high_per_s / high_kg_s, 0.0)
        slope = (high_per_s - low_per_s) / (high_kg_s - low_kg_s)
        return cls(slope, low_per_s - slope * low_kg_s)


class CurveSegment(NamedTuple):
    """A part of a boiler's range with one marginal rate."""

    steam_kg_s: float
    fuel_per_steam: float


class FuelCurve(NamedTuple):
    """It rises, need not be convex, and carries on past both ends of the boiler's range."""

    design: tuple[float, ...]
    """The plant file's figures that it is made of. A yield is learnt anew when they change."""
    corners: tuple[Corner, ...]
    """The ends of its segments, from low fire up."""
    segments: tuple[CurveSegment, ...]
    lines: tuple[Line, ...]
    """That of each segment."""
    line: Line
    """The chord, from low fire to full fire."""

    @property
    def is_straight(self) -> bool:
        return len(self.segments) == 1

    def fuel_per_s(self, steam_kg_s: float) -> float:
        slope, idle_per_s = self._line_at(steam_kg_s, 0)
        return idle_per_s + slope * steam_kg_s

    def steam_kg_s(self, fuel_per_s: float) -> float:
        """The steam that this fuel should make, and never less than none."""
        slope, idle_per_s = self._line_at(fuel_per_s, 1)
        return max(0.0, (fuel_per_s - idle_per_s) / slope)

    def onto_chord(self, steam_kg_s: float) -> float:
        """The load at which the chord burns what the curve does at this one."""
        if self.is_straight:
            return steam_kg_s
        return (self.fuel_per_s(steam_kg_s) - self.line.idle_per_s) / self.line.slope

    def off_chord(self, steam_kg_s: float) -> float:
        """The inverse of `onto_chord`."""
        if self.is_straight:
            return steam_kg_s
        return self.steam_kg_s(self.line.idle_per_s + self.line.slope * steam_kg_s)

    def _line_at(self, flow: float, axis: int) -> Line:
        after = bisect_right(self.corners, flow, 1, len(self.lines), key=lambda c: c[axis])
        return self.lines[after - 1]


def curve_through(low: Corner, high: Corner, between: tuple[Corner, ...] = ()) -> FuelCurve:
    corners = (low, *between, high)
    lines = tuple(Line.through(*ends) for ends in pairwise(corners))
    segments = tuple(
        CurveSegment(end[0] - start[0], line.slope)
        for (start, end), line in zip(pairwise(corners), lines, strict=True)
    )
    design = (low[0], high[0], low[1], high[1], *(flow for corner in between for flow in corner))
    return FuelCurve(design, corners, segments, lines, Line.through(low, high))


class FuelKeys(NamedTuple):
    """What a boiler's table says of one fuel. `KEYS` has the names in the same order."""

    at_min: float | None = None
    at_max: float | None = None
    starting: float | None = None
    standby: float | None = None
    between: tuple[Corner, ...] | None = None

    def scaled_from(self, usual: "FuelKeys") -> "FuelKeys":
        """What a second fuel leaves out is in proportion to the usual fuel, at full fire."""
        own_full, usual_full = cast(float, self.at_max), cast(float, usual.at_max)
        ratio = own_full / usual_full

        def scaled(own: float | None, other: float | None) -> float | None:
            # In this order, so that rounding keeps one fixed output's two fires equal.
            return other and own_full * (other / usual_full) if own is None else own

        between = self.between
        if between is None and self.at_min is None:
            between = tuple((kg_s, ratio * per_s) for kg_s, per_s in usual.between or ())
        return FuelKeys(
            scaled(self.at_min, usual.at_min),
            self.at_max,
            scaled(self.starting, usual.starting),
            scaled(self.standby, usual.standby),
            between,
        )


KEYS = {
    Fuel.GAS: (
        *("gas_at_min_kg_s", "gas_at_max_kg_s", "gas_starting_kg_s"),
        *("standby_gas_kg_s", "gas_curve_kg_s"),
    ),
    Fuel.OIL: (
        *("oil_at_min_kg_s", "oil_at_max_kg_s", "oil_starting_kg_s"),
        *("standby_oil_kg_s", "oil_curve_kg_s"),
    ),
    Fuel.ELECTRICITY: (
        *("power_at_min_kw", "power_at_max_kw", "power_starting_kw"),
        "standby_power_kw",
    ),
}


class Firing(NamedTuple):
    """What a boiler takes of one fuel in each mode."""

    curve: FuelCurve
    starting_per_s: float
    standby_per_s: float


@lru_cache(maxsize=1024)  # Every scan asks for each boiler's, many times.
def firing_of(low_kg_s: float, full_kg_s: float, keys: tuple[Any, ...]) -> Firing:
    """`keys` has the values of the fuel's `KEYS`."""
    at_min, at_max, starting, standby, *_ = keys
    between = FuelKeys(*keys).between
    curve = curve_through((low_kg_s, at_min), (full_kg_s, at_max), between or ())
    return Firing(curve, starting, standby or 0.0)
