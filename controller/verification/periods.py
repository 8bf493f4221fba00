"""What the meters counted, interval by interval, and the same as the points of a fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.plant.supplies import Prices

FUELS = tuple(Fuel)


class Interval(NamedTuple):
    """An amount that was not metered is None or NaN, and the interval is then left out."""

    start_s: float
    length_s: float
    steam_kg: float | None
    fuel: Mapping[Fuel, float | None]
    """In kg, or kJ of electricity. A fuel that the plant does not take has no entry."""
    prices: Prices


class Period(NamedTuple):
    """A row for each interval, the oldest first, and a column for each of `FUELS`."""

    start_s: Array
    length_s: Array
    steam_kg: Array
    fuel: Array
    prices: Array
    cost: Array
    """Kept apart, as a merged interval's cost is not its fuel at its mean price."""

    @classmethod
    def of(cls, intervals: Sequence[Interval]) -> Self:
        rows = [(*i[:3], *(i.fuel.get(fuel, 0.0) for fuel in FUELS), *i.prices) for i in intervals]
        table = np.array(rows, float).reshape(-1, 3 + 2 * len(FUELS))
        table = table[np.argsort(table[:, 0])]
        fuel, prices = np.hsplit(table[:, 3:], 2)
        return cls(table[:, 0], table[:, 1], table[:, 2], fuel, prices, fuel * prices)

    @property
    def points(self) -> int:
        return len(self.start_s)

    @property
    def metered_s(self) -> float:
        return float(self.length_s.sum())

    @property
    def span_s(self) -> float:
        return float(self.start_s[-1] + self.length_s[-1] - self.start_s[0]) if self.points else 0.0

    @property
    def steam_kg_s(self) -> Array:
        return self.steam_kg / self.length_s

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        """Those of which it took any."""
        return tuple(fuel for fuel, took in zip(FUELS, self.fuel.T, strict=True) if took.any())

    def where(self, kept: NDArray[np.bool_]) -> Self:
        return type(self)(*(column[kept] for column in self))

    def metered(self) -> Self:
        """Without the intervals in which a meter was not read, or ran backward."""
        amounts = np.column_stack([self.steam_kg, self.fuel])
        known = np.isfinite(np.column_stack([amounts, self.prices])).all(axis=1)
        return self.where(known & (amounts >= 0).all(axis=1) & (self.length_s > 0))

    def apart_from(self, other: "Period") -> Self:
        if not other.points:
            return self
        middles_s = self.start_s + self.length_s / 2
        before = np.searchsorted(other.start_s, middles_s, side="right") - 1
        return self.where((before < 0) | (middles_s >= (other.start_s + other.length_s)[before]))

    def merged(self, step_s: float) -> Self:
        """An interval goes by its middle, so that a day of 23 or 25 hours is still one day."""
        if not self.points:
            return self
        steps = (self.start_s + self.length_s / 2 - self.start_s[0]) // step_s
        firsts = np.flatnonzero(np.diff(steps, prepend=-1))
        priced_s = self.prices * self.length_s[:, None]
        length_s, steam_kg, fuel, priced_s, cost = (
            np.add.reduceat(column, firsts)
            for column in (self.length_s, self.steam_kg, self.fuel, priced_s, self.cost)
        )
        prices = priced_s / length_s[:, None]
        return type(self)(self.start_s[firsts], length_s, steam_kg, fuel, prices, cost)
