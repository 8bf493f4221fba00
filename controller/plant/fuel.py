"""A boiler's fuel curve: the gas that it burns at each load. It is one straight segment."""

from functools import lru_cache
from typing import NamedTuple


class Line(NamedTuple):
    """gas = idle_kg_s + slope × steam"""

    slope: float
    """g"""
    idle_kg_s: float
    """γ, which may be negative."""


class CurveSegment(NamedTuple):
    """A part of a boiler's range with one marginal rate."""

    steam_kg_s: float
    gas_per_steam: float


class FuelCurve(NamedTuple):
    """It carries on past both ends of the boiler's range."""

    design: tuple[float, ...]
    """The plant file's figures that it is made of. A yield is learnt anew when they change."""
    corners: tuple[tuple[float, float], ...]
    """The steam and the gas at each end of a segment, from low fire up."""
    segments: tuple[CurveSegment, ...]
    line: Line
    """Through low and full fire, for the linear models of the MPC and the MIP."""

    def gas_kg_s(self, steam_kg_s: float) -> float:
        slope, idle_kg_s = self.line
        return idle_kg_s + slope * steam_kg_s

    def steam_kg_s(self, gas_kg_s: float) -> float:
        """The steam that this gas should make, and never less than none."""
        slope, idle_kg_s = self.line
        return max(0.0, (gas_kg_s - idle_kg_s) / slope)


@lru_cache(maxsize=1024)  # Every scan asks for each boiler's.
def straight_curve(
    steam_min_kg_s: float, steam_max_kg_s: float, gas_at_min_kg_s: float, gas_at_max_kg_s: float
) -> FuelCurve:
    range_kg_s = steam_max_kg_s - steam_min_kg_s
    slope = (gas_at_max_kg_s - gas_at_min_kg_s) / range_kg_s
    return FuelCurve(
        (steam_min_kg_s, steam_max_kg_s, gas_at_min_kg_s, gas_at_max_kg_s),
        ((steam_min_kg_s, gas_at_min_kg_s), (steam_max_kg_s, gas_at_max_kg_s)),
        (CurveSegment(range_kg_s, slope),),
        Line(slope, gas_at_min_kg_s - slope * steam_min_kg_s),
    )
