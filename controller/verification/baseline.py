"""The baseline's model: how much of each fuel the plant took, at each load and at each price.

A fuel is in proportion to steam, plus an excess that runs on lines between knots. So the model
follows the steps and bends of staging, and beyond the loads that it has seen it goes on at the
baseline's mean rate. With several fuels the excess also depends on their relative prices, since a
plant that already ran its electric boiler in the cheap hours must not be said to save by that.
"""

from typing import NamedTuple

import numpy as np

from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.verification.periods import FUELS, Period

BLOCKS = 8
"""The baseline is cut into so many stretches of time, and refitted without each in turn."""

_POINTS_PER_SEGMENT = 12
_MOST_SEGMENTS = 12
_STIFFNESS = 0.02  # In points. It holds a segment level where no point bears on it.
_LEAST_PRICE_SPREAD = 0.05


class Driver(NamedTuple):
    """What the fuel depends on: the load, or the price of `fuel` as a multiple of another's."""

    knots: Array
    fuel: Fuel | None = None
    against: Fuel = Fuel.GAS

    def of(self, period: Period) -> Array:
        if self.fuel is None:
            return period.steam_kg_s
        price, other = (period.prices[:, FUELS.index(f)] for f in (self.fuel, self.against))
        # Beside a fuel that is free, any price is as dear as can be.
        return np.asarray(np.divide(price, other, out=np.full(len(price), 1e9), where=other > 0))

    def place(self, period: Period) -> Array:
        """From 0 at the lowest of the baseline to 1 at its highest."""
        return np.asarray(np.interp(self.of(period), self.knots[[0, -1]], [0.0, 1.0]))

    def ramps(self, period: Period) -> Array:
        """A column for each segment, which rises from 0 to 1 along it."""
        return np.clip((self.of(period)[:, None] - self.knots[:-1]) / np.diff(self.knots), 0, 1)


class Baseline:
    """A least-squares fit of each fuel, with each point weighted by its length."""

    def __init__(self, period: Period, evenly: bool = False) -> None:
        """The knots share out the points equally. To check them, set twice as many `evenly`."""
        self.period = period
        self.drivers = _drivers(period, evenly)
        self.per_steam: Array = period.fuel.sum(axis=0) / period.steam_kg.sum()
        self.blocks = np.arange(period.points) * BLOCKS // period.points
        terms, weights = self._terms(period), period.length_s / period.length_s.mean()
        excess = period.fuel / period.length_s[:, None] - np.outer(
            period.steam_kg_s, self.per_steam
        )
        stiffness = np.diag([0.0, *[_STIFFNESS] * (terms.shape[1] - 1)])

        def fitted(weights: Array) -> Array:
            weighted = terms.T * weights
            return np.linalg.solve(weighted @ terms + stiffness, weighted @ excess)

        self.parameters = terms.shape[1]
        self._whole = fitted(weights)
        self._refits = np.array([fitted(weights * (self.blocks != b)) for b in range(BLOCKS)])

    def fuel(self, period: Period) -> Array:
        """What the plant would have taken in each of these intervals, run as in the baseline."""
        return self._fuel(period, self._whole)

    def refitted_fuel(self, period: Period) -> Array:
        """The same by each of the refits, along a first axis."""
        return self._fuel(period, self._refits)

    def misses(self) -> Array:
        """The fuel of each point of the baseline, less that by the refit that has not seen it."""
        unseen = self.refitted_fuel(self.period)[self.blocks, np.arange(self.period.points)]
        return np.asarray(self.period.fuel - unseen)

    def _fuel(self, period: Period, coefficients: Array) -> Array:
        excess = self._terms(period) @ coefficients * period.length_s[:, None]
        return np.asarray(np.outer(period.steam_kg, self.per_steam) + excess)

    def _terms(self, period: Period) -> Array:
        load, *prices = self.drivers
        by_price = [price.ramps(period) for price in prices]
        by_both = [ramps * load.place(period)[:, None] for ramps in by_price]
        return np.column_stack([np.ones(period.points), load.ramps(period), *by_price, *by_both])


def _drivers(period: Period, evenly: bool) -> list[Driver]:
    """The load, and then each relative price that varied."""
    main, *others = period.fuels
    bare = [Driver(np.empty(0), fuel, main) for fuel in others]
    prices = [driver for driver in bare if _varies(driver.of(period))]
    segments = period.points // (_POINTS_PER_SEGMENT * (1 + len(prices)))
    segments = min(max(segments, 2), _MOST_SEGMENTS)

    def knots(values: Array) -> Array:
        if evenly:
            return np.unique(np.linspace(values.min(), values.max(), 2 * segments + 1))
        # Distinct values, or a plant that is often closed would have most of its knots at zero.
        return np.unique(np.quantile(np.unique(values), np.linspace(0, 1, segments + 1)))

    return [d._replace(knots=knots(d.of(period))) for d in (Driver(np.empty(0)), *prices)]


def _varies(values: Array) -> bool:
    return bool(np.ptp(values) > _LEAST_PRICE_SPREAD * np.abs(values).max())
