"""Economic dispatch in closed form, for many combinations of modes at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    """A plant's boilers as arrays, which many dispatches can share."""

    def __init__(self, plant: Plant) -> None:
        def each(*keys: str) -> Floats:
            return np.array([[getattr(boiler, key) for key in keys] for boiler in plant.boilers])

        self.plant = plant
        slopes, self.minimums_kg_s, maximums_kg_s = each(
            "gas_per_steam", "steam_min_kg_s", "steam_max_kg_s"
        ).T
        self.merit_order = order = np.argsort(slopes, kind="stable")
        self.slopes, self.ranges_kg_s = slopes[order], (maximums_kg_s - self.minimums_kg_s)[order]
        self.at_low_fire = each("gas_at_min_kg_s", "running_cost_per_h")
        self.starting = each("gas_starting_kg_s", "starting_cost_per_h")


class Dispatch:
    """Loads the boilers that are on in order of marginal cost, within the header's limits."""

    violation_kg_s: Floats
    """By how much each row misses those limits when it is loaded so. A legal row has 0."""

    def __init__(self, fleet: Fleet, modes: Modes) -> None:
        plant, header = fleet.plant, fleet.plant.header
        self._fleet, self._slopes = fleet, fleet.slopes
        self._on = on = modes == Mode.ON.value
        starting = modes == Mode.STARTING.value
        self._room = on[:, fleet.merit_order] * fleet.ranges_kg_s
        self._below = np.cumsum(self._room, axis=1) - self._room
        self._steam = on @ fleet.minimums_kg_s
        self._gas, self._per_h = (on @ fleet.at_low_fire + starting @ fleet.starting).T

        # The steam above the minimums: the least and most allowed, and the most that pays.
        steaming = on.any(axis=1)
        least_gas = header.gas_min_kg_s * steaming
        self._least = np.maximum(
            self._within(least_gas), header.steam_min_kg_s * steaming - self._steam
        )
        self._most = np.minimum(
            self._within(header.gas_max_kg_s), header.steam_max_kg_s - self._steam
        )
        pays = self._slopes * plant.fuel.price_per_kg * 1000 <= plant.schedule.shortfall_cost_per_t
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
        gas_kg_s = self._gas + self._shares(extra_kg_s) @ self._slopes
        missing_kg_s = demand_kg_s - self._steam - extra_kg_s
        return Loading(
            plant.schedule.step_s * (plant.fuel.price_per_kg * gas_kg_s + self._per_h / 3600),
            np.where(missing_kg_s > _NO_FLOW_KG_S, missing_kg_s, 0.0),
            extra_kg_s,
        )

    def steam_kg_s(self, loading: Loading) -> Floats:
        """Each boiler's steam, in the shape of the modes."""
        shares_kg_s = self._shares(loading.above_min_kg_s)[:, np.argsort(self._fleet.merit_order)]
        return np.asarray(self._on * self._fleet.minimums_kg_s + shares_kg_s)

    def _shares(self, extra_kg_s: Floats) -> Floats:
        return np.asarray(np.clip(extra_kg_s[:, np.newaxis] - self._below, 0.0, self._room))

    def _within(self, gas_kg_s: Any) -> Floats:
        """The steam above the minimums that this much gas can make."""
        spare_kg_s = gas_kg_s - self._gas
        if (spare_kg_s <= 0).all():
            return np.zeros(len(self._gas))
        if (spare_kg_s >= self._room @ self._slopes).all():
            return np.asarray(self._room.sum(axis=1))
        gas_room = self._room * self._slopes
        left = spare_kg_s[:, np.newaxis] - (np.cumsum(gas_room, axis=1) - gas_room)
        return np.asarray((np.clip(left, 0.0, gas_room) / self._slopes).sum(axis=1))
