"""All the boilers' fuel curves at once, as arrays."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from controller.plant.boiler import Boiler
from controller.plant.merit_order import clip
from controller.plant.models import Array

_CLOSE_KG_S = 1e-9


class Curves:
    """Each is its chord and a bend, which is nothing at and beyond the ends of its range.

    Loads have an entry for each boiler on their last axis. The segments are listed boiler by
    boiler, from low fire up.
    """

    def __init__(self, boilers: Sequence[Boiler]) -> None:
        curves = [boiler.fuel_curve for boiler in boilers]
        self.are_straight = all(curve.is_straight for curve in curves)
        self.chord_slopes = np.array([curve.line.slope for curve in curves])

        self.boiler = np.repeat(np.arange(len(curves)), [len(c.segments) for c in curves])
        """That of each segment."""
        self.fuel_per_steam = np.array([s.fuel_per_steam for c in curves for s in c.segments])
        inner = [[steam_kg_s for steam_kg_s, _ in curve.corners[1:-1]] for curve in curves]
        self._starts_kg_s = np.concatenate([[-np.inf, *corners] for corners in inner])
        self._ends_kg_s = np.concatenate([[*corners, np.inf] for corners in inner])

        # The boilers' ranges are laid end to end, so that one interpolation serves them all.
        self._most_kg_s = np.array([boiler.steam_max_kg_s for boiler in boilers])
        self._origins_kg_s = (self._most_kg_s.max() + 1) * np.arange(len(curves))
        self._on_curve, self._on_chord = np.array(
            [
                (origin_kg_s + steam_kg_s, origin_kg_s + curve.onto_chord(steam_kg_s))
                for curve, origin_kg_s in zip(curves, self._origins_kg_s, strict=True)
                for steam_kg_s, _ in curve.corners
            ]
        ).T
        self._shifts_kg_s = self._on_chord - self._on_curve

    def onto_chord(self, loads_kg_s: Array) -> Array:
        """The loads at which the chords burn what the curves do at these."""
        if self.are_straight:
            return loads_kg_s
        return loads_kg_s + self._shift_kg_s(loads_kg_s, self._on_curve)

    def off_chord(self, loads_kg_s: Array) -> Array:
        """The inverse of `onto_chord`."""
        if self.are_straight:
            return loads_kg_s
        return loads_kg_s - self._shift_kg_s(loads_kg_s, self._on_chord)

    def bend_kg_s(self, loads_kg_s: Array) -> float:
        """How much more gas the curves burn at these loads than their chords."""
        return float(self.chord_slopes @ (self.onto_chord(loads_kg_s) - loads_kg_s))

    def within(self, low_kg_s: Array, high_kg_s: Array) -> tuple[Array, Array]:
        """Where each segment starts and ends, once it is cut to these loads."""
        if self.are_straight:
            return low_kg_s, high_kg_s
        ends = low_kg_s[self.boiler], high_kg_s[self.boiler]
        return clip(self._starts_kg_s, *ends), clip(self._ends_kg_s, *ends)

    def _shift_kg_s(self, loads_kg_s: Array, corners: Array) -> Array:
        places = np.minimum(loads_kg_s, self._most_kg_s) + self._origins_kg_s
        shifts_kg_s = np.interp(places, corners, self._shifts_kg_s)
        # At the ends only rounding is left, and that must not carry a load out of its range.
        return np.where(np.abs(shifts_kg_s) > _CLOSE_KG_S, shifts_kg_s, 0.0)


def where_reached(rising: Callable[[float], float], level: float, low: float, high: float) -> float:
    """Where a continuous function reaches a level or, if it does not, the nearer end."""
    if level == -np.inf or rising(low) >= level:
        return low
    if level == np.inf or rising(high) <= level:
        return high
    # Bisection bounds the steps that it takes, and on straight pieces it needs a handful.
    return float(brentq(lambda x: rising(x) - level, low, high, xtol=_CLOSE_KG_S, maxiter=2000))
