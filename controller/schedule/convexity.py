"""Convex stand-ins for a fuel curve, since a merit order is the cheapest loading only for those."""

from itertools import pairwise

import numpy as np

from controller.plant.fuel import Corner, FuelCurve, Line, curve_through


def envelope(curve: FuelCurve) -> FuelCurve:
    """The highest convex curve that is nowhere above this one."""
    kept: list[Corner] = []
    for corner in curve.corners:
        while len(kept) > 1 and _bends_down(kept[-2], kept[-1], corner):
            kept.pop()
        kept.append(corner)
    return _through(kept)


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
    return [_through(list(corners[a : b + 1])) for a, b in pairwise([0, *cuts, last])]


def _bends_down(before: Corner, corner: Corner, after: Corner) -> bool:
    return Line.through(corner, after).slope < Line.through(before, corner).slope


def _through(corners: list[Corner]) -> FuelCurve:
    return curve_through(corners[0], corners[-1], tuple(corners[1:-1]))
