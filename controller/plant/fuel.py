"""A boiler's fuel curve: the gas that it burns at each load, on straight lines between corners."""

from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

Corner = tuple[float, float]
"""Steam and gas, both in kg/s."""


class Line(NamedTuple):
    """gas = idle_kg_s + slope × steam"""

    slope: float
    """g"""
    idle_kg_s: float
    """γ, which may be negative."""

    @classmethod
    def through(cls, low: Corner, high: Corner) -> "Line":
        """For a boiler with one fixed output, that is the line from no load."""
        (low_kg_s, low_gas_kg_s), (high_kg_s, high_gas_kg_s) = low, high
        if low_kg_s == high_kg_s:
            return cls(high_gas_kg_s / high_kg_s, 0.0)
        slope = (high_gas_kg_s - low_gas_kg_s) / (high_kg_s - low_kg_s)
        return cls(slope, low_gas_kg_s - slope * low_kg_s)


class CurveSegment(NamedTuple):
    """A part of a boiler's range with one marginal rate."""

    steam_kg_s: float
    gas_per_steam: float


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

    def gas_kg_s(self, steam_kg_s: float) -> float:
        slope, idle_kg_s = self._line_at(steam_kg_s, 0)
        return idle_kg_s + slope * steam_kg_s

    def steam_kg_s(self, gas_kg_s: float) -> float:
        """The steam that this gas should make, and never less than none."""
        slope, idle_kg_s = self._line_at(gas_kg_s, 1)
        return max(0.0, (gas_kg_s - idle_kg_s) / slope)

    def onto_chord(self, steam_kg_s: float) -> float:
        """The load at which the chord burns what the curve does at this one."""
        if self.is_straight:
            return steam_kg_s
        return (self.gas_kg_s(steam_kg_s) - self.line.idle_kg_s) / self.line.slope

    def off_chord(self, steam_kg_s: float) -> float:
        """The inverse of `onto_chord`."""
        if self.is_straight:
            return steam_kg_s
        return self.steam_kg_s(self.line.idle_kg_s + self.line.slope * steam_kg_s)

    def _line_at(self, flow_kg_s: float, axis: int) -> Line:
        after = bisect_right(self.corners, flow_kg_s, 1, len(self.lines), key=lambda c: c[axis])
        return self.lines[after - 1]


@lru_cache(maxsize=1024)  # Every scan asks for each boiler's.
def curve_through(low: Corner, high: Corner, between: tuple[Corner, ...] = ()) -> FuelCurve:
    corners = (low, *between, high)
    lines = tuple(Line.through(*ends) for ends in pairwise(corners))
    segments = tuple(
        CurveSegment(end[0] - start[0], line.slope)
        for (start, end), line in zip(pairwise(corners), lines, strict=True)
    )
    design = (low[0], high[0], low[1], high[1], *(kg_s for corner in between for kg_s in corner))
    return FuelCurve(design, corners, segments, lines, Line.through(low, high))
