"""The cheapest loading within the header's limits, for many combinations of modes at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import Rates
from controller.plant.fuel import FuelCurve
from controller.plant.merit_order import fill, steam_from
from controller.plant.schema import Plant
from controller.schedule.convexity import envelope_slopes
from drivers.points import Mode

Floats = NDArray[np.float64]
Modes = NDArray[np.int8]
"""A row for each combination, and a column for each boiler."""

_NO_FLOW_KG_S = 1e-9


class Loading(NamedTuple):
    """Each has a value for each row of modes."""

    operating_cost: Floats
    """Of one step, without the shortfall's."""
    shortfall_kg_s: Floats
    above_min_kg_s: Floats
    """The steam of all boilers beyond their minimums."""


class Fleet:
    """A plant's boilers as arrays, which many loadings can share.

    Segments are in the merit order of the curves' convex envelopes, so each boiler's own stay in
    their order. A loading's cost is therefore true, and it is the least if the curves are convex.
    """

    def __init__(self, plant: Plant, curves: Sequence[FuelCurve] = ()) -> None:
        """`curves` stand in for the boilers' own."""
        self.plant, boilers = plant, plant.boilers
        curves = curves or [boiler.fuel_curve for boiler in boilers]
        segments = sorted(
            (merit, i, k, *curve.segments[k])
            for i, curve in enumerate(curves)
            for k, merit in enumerate(envelope_slopes(curve))
        )
        merits, owners, _, self.widths_kg_s, self.gas_per_steam = np.array(segments).T
        self.owners = owners.astype(np.intp)
        self.offered_by = np.eye(len(boilers))[self.owners]
        self.minimums_kg_s, low_gas_kg_s = np.array([curve.corners[0] for curve in curves]).T
        rates = [Rates.of(plant.prices, boiler) for boiler in boilers]
        fuel_per_kg = np.array([each.fuel_price for each in rates])[self.owners]
        self.marginal_per_kg = fuel_per_kg * self.gas_per_steam
        self.pays = 1000 * (fuel_per_kg * merits) <= plant.schedule.shortfall_cost_per_t
        # The gas and the cost of a second, in a row for each boiler.
        pairs = list(zip(boilers, rates, strict=True))
        self.at_low_fire = np.array(
            [(gas, r.cost(gas, on_s=1.0)) for gas, r in zip(low_gas_kg_s, rates, strict=True)]
        )
        self.standby = np.array([(gas := b.standby_per_s, r.cost(gas)) for b, r in pairs])
        self.starting = np.array(
            [(b.starting_per_s, r.cost(b.starting_per_s, starting_s=1.0)) for b, r in pairs]
        )


class Loadings:
    """Loads the boilers that are on in order of marginal cost, within the header's limits."""

    violation_kg_s: Floats
    """By how much each row misses those limits when it is loaded so. A legal row has 0."""

    def __init__(self, fleet: Fleet, modes: Modes) -> None:
        header = fleet.plant.header
        self._fleet, self._slopes = fleet, fleet.gas_per_steam
        self._on = on = modes == Mode.ON.value
        starting, standby = modes == Mode.STARTING.value, modes == Mode.STANDBY.value
        self._room = on[:, fleet.owners] * fleet.widths_kg_s
        self._steam = on @ fleet.minimums_kg_s
        off_line = starting @ fleet.starting + standby @ fleet.standby
        self._gas, self._per_s = (on @ fleet.at_low_fire + off_line).T

        # The steam above the minimums: the least and most allowed, and the most that pays.
        steaming = on.any(axis=1)
        least_gas = header.gas_min_kg_s * steaming
        self._least = np.maximum(
            self._within(least_gas), header.steam_min_kg_s * steaming - self._steam
        )
        self._most = np.minimum(
            self._within(header.gas_max_kg_s), header.steam_max_kg_s - self._steam
        )
        self._paying = self._room @ fleet.pays
        misses_kg_s = np.array(
            [
                self._least - self._most,
                self._gas - header.gas_max_kg_s,
                least_gas - self._gas - self._room @ self._slopes,
            ]
        )
        self.violation_kg_s = np.where(misses_kg_s > _NO_FLOW_KG_S, misses_kg_s, 0.0).sum(axis=0)

    def at(self, demand_kg_s: float | Floats) -> Loading:
        """The cheapest loading for one demand, or for a demand in each row."""
        plant = self._fleet.plant
        wanted_kg_s = np.minimum(demand_kg_s - self._steam, self._paying)
        extra_kg_s = np.maximum(0.0, np.clip(wanted_kg_s, self._least, self._most))
        per_s = self._per_s + fill(self._room, extra_kg_s) @ self._fleet.marginal_per_kg
        missing_kg_s = demand_kg_s - self._steam - extra_kg_s
        return Loading(
            plant.schedule.step_s * per_s,
            np.where(missing_kg_s > _NO_FLOW_KG_S, missing_kg_s, 0.0),
            extra_kg_s,
        )

    def steam_kg_s(self, loading: Loading) -> Floats:
        """Each boiler's steam, in the shape of the modes."""
        shares_kg_s = fill(self._room, loading.above_min_kg_s) @ self._fleet.offered_by
        return np.asarray(self._on * self._fleet.minimums_kg_s + shares_kg_s)

    def _within(self, gas_kg_s: Any) -> Floats:
        """The steam above the minimums that this much gas can make."""
        spare_kg_s = gas_kg_s - self._gas
        if (spare_kg_s <= 0).all():
            return np.zeros(len(self._gas))
        if (spare_kg_s >= self._room @ self._slopes).all():
            return np.asarray(self._room.sum(axis=1))
        return steam_from(spare_kg_s, self._room, self._slopes)
