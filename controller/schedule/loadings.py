"""The cheapest loading within the header's and the supplies' limits, for many sets of modes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import Rates
from controller.plant.fuel import Fuel, FuelCurve
from controller.plant.merit_order import clip, fill
from controller.plant.schema import Plant
from controller.plant.supplies import Prices
from controller.schedule.convexity import envelope_slopes
from controller.schedule.problem import Problem
from drivers.points import Mode

Floats = NDArray[np.float64]
Modes = NDArray[np.int8]
"""A row for each combination, and a column for each boiler."""

_NO_FLOW_KG_S = 1e-9
_FUELS = list(Fuel)  # In the order of `Prices`.
_GAS, _POWER = _FUELS.index(Fuel.GAS), _FUELS.index(Fuel.ELECTRICITY)


class Loading(NamedTuple):
    """Each has a value for each row of modes."""

    operating_cost: Floats
    """Of one step, without the shortfall's. It may be negative."""
    shortfall_kg_s: Floats
    filled_kg_s: Floats
    """Of each segment, on one more axis. `Loadings.steam_kg_s` makes loads of it."""


class Fleet:
    """A plant's boilers as arrays, which many loadings can share.

    Segments are in the merit order of the curves' convex envelopes, so each boiler's own stay in
    their order. A loading's cost is therefore true, and it is the least if the curves are convex.
    """

    def __init__(
        self,
        plant: Plant,
        curves: Sequence[FuelCurve] = (),
        supplies_per_s: Mapping[Fuel, float] | None = None,
        least_gas_kg_s: float | None = None,
    ) -> None:
        """What is given stands in for the plant file's own."""
        self.plant, boilers = plant, plant.boilers
        curves = curves or [boiler.fuel_curve for boiler in boilers]
        supplies_per_s = supplies_per_s or {fuel: plant.supply_per_s(fuel) for fuel in Fuel}
        self.supplies_per_s = np.array([supplies_per_s[fuel] for fuel in Fuel])
        self.least_gas_kg_s = (
            plant.header.gas_min_kg_s if least_gas_kg_s is None else least_gas_kg_s
        )
        segments = sorted(
            (merit, i, k, *curve.segments[k])
            for i, curve in enumerate(curves)
            for k, merit in enumerate(envelope_slopes(curve))
        )
        self.merits, owners, _, self.widths_kg_s, self.fuel_per_steam = np.array(segments).T
        self.owners = owners.astype(np.intp)
        self.offered_by = np.eye(len(boilers))[self.owners]
        own_fuels = np.array([_FUELS.index(boiler.fuel) for boiler in boilers])
        self.on_gas, self.fuels = own_fuels == _GAS, own_fuels[self.owners]
        self.segments_of = {int(f): np.flatnonzero(self.fuels == f) for f in np.unique(own_fuels)}
        self.minimums_kg_s, low_fires_per_s = np.array([curve.corners[0] for curve in curves]).T

        # A row for each boiler: its flow of each fuel, and then what else a second costs.
        takes, rates = np.eye(len(Fuel))[own_fuels].T, [Rates.of(plant.prices, b) for b in boilers]
        self.at_low_fire, self.starting, self.standby = (
            np.vstack([takes * flows_per_s, costs_per_s]).T
            for flows_per_s, costs_per_s in (
                (low_fires_per_s, [each.running_per_s for each in rates]),
                ([b.starting_per_s for b in boilers], [each.starting_per_s for each in rates]),
                ([b.standby_per_s for b in boilers], [0.0] * len(boilers)),
            )
        )

    @classmethod
    def of(cls, problem: Problem, curves: Sequence[FuelCurve] = ()) -> "Fleet":
        """Within the ranges of its units, its cap on power and its margin of gas."""
        supplies_per_s = {fuel: problem.supply_per_s(fuel) for fuel in Fuel}
        return cls(problem.plant, curves or problem.curves, supplies_per_s, problem.least_gas_kg_s)


class Loadings:
    """Loads the boilers that are on in order of marginal cost, within the limits.

    A supply goes to the segments that make the most steam of it, so its limit only cuts the others
    short. But at a negative price power goes first to those that make the least. Once they have
    reached the cap, more steam comes from a swap of their power to the better ones, at no cost.
    """

    violation_kg_s: Floats
    """By how much steam each row misses those limits when it is loaded so. A legal row has 0."""

    def __init__(self, fleet: Fleet, modes: Modes) -> None:
        header, self._fleet = fleet.plant.header, fleet
        self._on = on = modes == Mode.ON.value
        starting, standby = modes == Mode.STARTING.value, modes == Mode.STANDBY.value
        taken = on @ fleet.at_low_fire + starting @ fleet.starting + standby @ fleet.standby
        self._fuels_per_s, self._per_s = taken[:, :-1], taken[:, -1]
        self._room = on[:, fleet.owners] * fleet.widths_kg_s
        self._forced = np.zeros_like(self._room)
        self._paid_room: Floats | None = None
        misses_kg_s = [self._reach_least_gas(), *map(self._keep_within, fleet.segments_of)]

        # The steam that there is anyway, and the least and most that may come on top of it.
        self._steam = on @ fleet.minimums_kg_s + self._forced.sum(axis=1)
        self._least = np.maximum(0.0, header.steam_min_kg_s * on.any(axis=1) - self._steam)
        self._most = np.minimum(self._room.sum(axis=1), header.steam_max_kg_s - self._steam)
        misses = np.array([self._least - self._most, *misses_kg_s])
        self.violation_kg_s = np.where(misses > _NO_FLOW_KG_S, misses, 0.0).sum(axis=0)

    def _reach_least_gas(self) -> Floats:
        """Turn up the boilers on gas as far as the header's lower limit needs. Returns the miss."""
        fleet = self._fleet
        if not (fleet.least_gas_kg_s and _GAS in fleet.segments_of):
            return np.zeros(len(self._on))
        own, burnt_kg_s = fleet.segments_of[_GAS], self._fuels_per_s[:, _GAS]
        least_kg_s = fleet.least_gas_kg_s * self._on[:, fleet.on_gas].any(axis=1)
        self._forced[:, own] = self._within(own, least_kg_s - burnt_kg_s)
        self._room -= self._forced
        burnt_kg_s += self._forced @ fleet.fuel_per_steam
        return np.asarray((least_kg_s - burnt_kg_s) / fleet.fuel_per_steam[own[0]])

    def _keep_within(self, fuel: int) -> Floats:
        """Cut a fuel's segments to its supply. Returns the miss."""
        fleet, own = self._fleet, self._fleet.segments_of[fuel]
        spare_per_s = fleet.supplies_per_s[fuel] - self._fuels_per_s[:, fuel]
        if np.isfinite(fleet.supplies_per_s[fuel]):
            worst_first = self._within(own[::-1], spare_per_s) if fuel == _POWER else None
            self._room[:, own] = self._within(own, spare_per_s)
            if worst_first is not None and len(own) > 1:  # Power is the last of the fuels.
                self._paid_room = self._room.copy()
                self._paid_room[:, own[::-1]] = worst_first
        return np.asarray(-spare_per_s / fleet.fuel_per_steam[own[0]])

    def _within(self, segments: NDArray[np.intp], fuel_per_s: Floats) -> Floats:
        """The steam that this much fuel makes in each of these segments, in their order."""
        slopes = self._fleet.fuel_per_steam[segments]
        return np.asarray(fill(self._room[:, segments] * slopes, fuel_per_s) / slopes)

    def at(self, demand_kg_s: float | Floats, prices: Prices | Floats | None = None) -> Loading:
        """The cheapest loading, by default at the plant file's standing prices.

        Demand and prices are for all rows or for each, with `Prices` on the last axis. They
        broadcast: shapes of (steps, 1) and (steps, 1, 3) give every row in every step.
        """
        fleet, schedule = self._fleet, self._fleet.plant.schedule
        paid = np.asarray(fleet.plant.prices if prices is None else prices, float)
        segment_prices, room = paid[..., fleet.fuels], self._room
        if self._paid_room is not None:
            room = np.where(paid[..., _POWER, np.newaxis] < 0, self._paid_room, room)
        merits = segment_prices * fleet.merits
        paying_kg_s = _dot(self._room, 1000 * merits <= schedule.shortfall_cost_per_t)
        wanted_kg_s = np.minimum(demand_kg_s - self._steam, paying_kg_s)
        extra_kg_s = np.maximum(0.0, clip(wanted_kg_s, self._least, self._most))
        filled_kg_s = self._filled(room, merits, extra_kg_s)
        per_s = self._per_s + _dot(self._fuels_per_s, paid)
        per_s = per_s + _dot(filled_kg_s, segment_prices * fleet.fuel_per_steam)
        missing_kg_s = demand_kg_s - self._steam - extra_kg_s
        return Loading(
            schedule.step_s * per_s,
            np.where(missing_kg_s > _NO_FLOW_KG_S, missing_kg_s, 0.0),
            filled_kg_s,
        )

    def _filled(self, room: Floats, merits: Floats, extra_kg_s: Floats) -> Floats:
        if self._paid_room is None:
            return _fill_by(merits, room, extra_kg_s)
        swap_kg_s = self._room - room
        gain_kg_s = np.maximum(0.0, swap_kg_s.sum(axis=-1))
        swapped_kg_s = clip(extra_kg_s - _dot(room, merits < 0), 0.0, gain_kg_s)
        part = swapped_kg_s / np.maximum(gain_kg_s, _NO_FLOW_KG_S)
        filled_kg_s = _fill_by(merits, room, extra_kg_s - swapped_kg_s)
        return np.asarray(filled_kg_s + part[..., np.newaxis] * swap_kg_s)

    def steam_kg_s(self, loading: Loading) -> Floats:
        """Each boiler's steam, in the shape of the modes."""
        shares_kg_s = (self._forced + loading.filled_kg_s) @ self._fleet.offered_by
        return np.asarray(self._on * self._fleet.minimums_kg_s + shares_kg_s)


def _fill_by(merits: Floats, room: Floats, amount: Floats) -> Floats:
    """Fill the rooms from the least merit up, and equal ones in their own order."""
    if (merits[..., :-1] <= merits[..., 1:]).all():
        return fill(room, amount)
    shape = (*amount.shape, room.shape[-1])
    order = np.broadcast_to(merits.argsort(axis=-1, kind="stable"), shape)
    in_order = np.take_along_axis(np.broadcast_to(room, shape), order, -1)
    filled = np.empty(shape)
    np.put_along_axis(filled, order, fill(in_order, amount), -1)
    return filled


def _dot(left: Floats, right: Floats | NDArray[np.bool_]) -> Floats:
    """Over the last axis."""
    return np.asarray(np.einsum("...k,...k->...", left, right))
