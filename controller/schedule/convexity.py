"""Convex stand-ins for a fuel curve, since a merit order is the cheapest loading only for those."""

from itertools import pairwise

import numpy as np

from controller.plant.fuel import Corner, CurveSegment, FuelCurve, Line, curve_through

_NO_RANGE_KG_S = 1e-9


def clipped(curve: FuelCurve, low_kg_s: float, high_kg_s: float) -> FuelCurve:
    """The curve over another range, which may pass its ends."""
    if (low_kg_s, high_kg_s) == (curve.corners[0][0], curve.corners[-1][0]):
        return curve
    low, high = ((kg_s, curve.fuel_per_s(kg_s)) for kg_s in (low_kg_s, high_kg_s))
    if high_kg_s - low_kg_s < _NO_RANGE_KG_S:  # It has no slope of its own.
        line = Line(curve.line.slope, low[1] - curve.line.slope * low_kg_s)
        return FuelCurve(curve.design, (low, low), (CurveSegment(0.0, line.slope),), (line,), line)
    inside = low_kg_s + _NO_RANGE_KG_S, high_kg_s - _NO_RANGE_KG_S
    return _through([low, *(c for c in curve.corners[1:-1] if inside[0] < c[0] < inside[1]), high])


def envelope(curve: FuelCurve) -> FuelCurve:
    """The highest convex curve that is nowhere above this one."""
    kept: list[Corner] = []
    for corner in curve.corners:
        while len(kept) > 1 and _bends_down(kept[-2], kept[-1], corner):
            kept.pop()
        kept.append(corner)
    return curve if len(kept) == len(curve.corners) else _through(kept)


def envelope_slopes(curve: FuelCurve) -> list[float]:
    """The envelope's slope below each of the curve's segments."""
    below = envelope(curve)
    starts_kg_s = [steam for steam, _ in below.corners[:-1]]
    places = np.searchsorted(starts_kg_s, [steam for steam, _ in curve.corners[:-1]], "right") - 1
    return [below.segments[place].fuel_per_steam for place in places]


def convex_parts(curve: FuelCurve) -> list[FuelCurve]:
    """The curve, cut at each corner where it bends down."""
    corners, last = curve.corners, len(curve.corners) - 1
    cuts = [k for k in range(1, last) if _bends_down(*corners[k - 1 : k + 2])]
    if not cuts:
        return [curve]
    return [_through(list(corners[a : b + 1])) for a, b in pairwise([0, *cuts, last])]


def _bends_down(before: Corner, corner: Corner, after: Corner) -> bool:
    return Line.through(corner, after).slope < Line.through(before, corner).slope


def _through(corners: list[Corner]) -> FuelCurve:
    return curve_through(corners[0], corners[-1], tuple(corners[1:-1]))
