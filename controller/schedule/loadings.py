"""The cheapest loading within the header's limits, for many combinations of modes at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import Rates
from controller.plant.merit_order import Offers, fill, steam_from
from controller.plant.schema import Plant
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
    """A plant's boilers as arrays, which many loadings can share."""

    def __init__(self, plant: Plant) -> None:
        boilers = plant.boilers
        self.plant, self.offers = plant, Offers.of(boilers)
        self.minimums_kg_s = np.array([boiler.steam_min_kg_s for boiler in boilers])
        rates = [Rates.of(plant, boiler) for boiler in boilers]
        fuel_per_kg = np.array([each.fuel_per_kg for each in rates])
        self.marginal_per_kg = fuel_per_kg[self.offers.boiler] * self.offers.gas_per_steam
        self.offered_by = np.eye(len(boilers))[self.offers.boiler]
        # The gas and the cost of a second, in a row for each boiler.
        pairs = list(zip(boilers, rates, strict=True))
        self.at_low_fire = np.array(
            [(b.gas_at_min_kg_s, r.cost(b.gas_at_min_kg_s, on_s=1.0)) for b, r in pairs]
        )
        self.starting = np.array(
            [(b.gas_starting_kg_s, r.cost(b.gas_starting_kg_s, starting_s=1.0)) for b, r in pairs]
        )


class Loadings:
    """Loads the boilers that are on in order of marginal cost, within the header's limits."""

    violation_kg_s: Floats
    """By how much each row misses those limits when it is loaded so. A legal row has 0."""

    def __init__(self, fleet: Fleet, modes: Modes) -> None:
        plant, header = fleet.plant, fleet.plant.header
        self._fleet, self._slopes = fleet, fleet.offers.gas_per_steam
        self._on = on = modes == Mode.ON.value
        starting = modes == Mode.STARTING.value
        self._room = on[:, fleet.offers.boiler] * fleet.offers.steam_kg_s
        self._steam = on @ fleet.minimums_kg_s
        self._gas, self._per_s = (on @ fleet.at_low_fire + starting @ fleet.starting).T

        # The steam above the minimums: the least and most allowed, and the most that pays.
        steaming = on.any(axis=1)
        least_gas = header.gas_min_kg_s * steaming
        self._least = np.maximum(
            self._within(least_gas), header.steam_min_kg_s * steaming - self._steam
        )
        self._most = np.minimum(
            self._within(header.gas_max_kg_s), header.steam_max_kg_s - self._steam
        )
        pays = 1000 * fleet.marginal_per_kg <= plant.schedule.shortfall_cost_per_t
        self._paying = self._room @ pays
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
