"""Sharing the total between the fuels, by money.

The boilers on gas are the tube MPC's ensemble. The others follow their command with no dynamics to
speak of, and their supply is in their ceilings. So economic dispatch over all boilers gives the
ensemble its target, and the others then take whatever that leaves.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.plant.fuel import Fuel
from controller.plant.merit_order import clip
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.plant.supplies import Prices
from controller.tracking.dispatch_limits import DispatchLimits, Envelope, Role
from controller.tracking.ensemble import EnsembleState
from controller.tracking.mpc import Status
from controller.tracking.sharing import Ranges, Sharing, nearest
from controller.tracking.tracker import Tracker, resting_ranges

Drifts = Mapping[str, float]
"""The ensemble's, in kg/s of gas, by boiler."""

_SHIFT_PER_S = 0.15 / 60  # Of the full load of the boilers that follow a pressure set-point.


class Allocation(NamedTuple):
    loads_kg_s: Array
    model: EnsembleState | None
    status: Status


class FuelMix:
    """Its arrays are for all boilers. A `model` is the ensemble's, and None if none is on gas."""

    def __init__(
        self,
        plant: Plant,
        tracker: Callable[[Plant], Tracker] = Tracker,
        sharing: type[Sharing] = Sharing,
        as_planned: Plant | None = None,
    ) -> None:
        """Loads are shared by the fuel curves of `as_planned`, where that is given."""
        boilers, self._header = (as_planned or plant).boilers, plant.header
        self._on_gas = np.array([boiler.fuel is Fuel.GAS for boiler in boilers])
        self._gas_names = [boiler.name for boiler in boilers if boiler.fuel is Fuel.GAS]
        self._is_mixed = len(self._gas_names) < len(boilers)
        ensemble = _on_gas(plant) if self._is_mixed else plant
        self.gas = tracker(ensemble) if self._gas_names else None
        if self.gas and boilers is not plant.boilers:
            self.gas.share_by([boiler for boiler in boilers if boiler.fuel is Fuel.GAS])
        more = (
            b.full_fire_per_s - own.full_fire_per_s
            for b, own in zip(boilers, plant.boilers, strict=True)
        )
        self._learnt_gas_kg_s = np.maximum([*more], 0.0)[self._on_gas]
        self._min_kg_s = np.array([boiler.steam_min_kg_s for boiler in boilers])
        self._max_kg_s = np.array([boiler.steam_max_kg_s for boiler in boilers])
        lags = np.array([boiler.command == "pressure" for boiler in boilers])
        self._shifts_kg_s = _SHIFT_PER_S * plant.tracking.step_s * lags * self._max_kg_s
        self._sharing = lru_cache(maxsize=1)(lambda prices: sharing(boilers, prices))
        self._envelope = lru_cache(maxsize=1)(self._envelope_for)

    def envelope(self, drifts: Drifts) -> Envelope:
        return self._envelope(tuple(drifts.get(name, 0.0) for name in self._gas_names))

    def resumed(self, model: EnsembleState | None, drifts: Drifts) -> EnsembleState | None:
        drifts_kg_s = np.array([drifts.get(name, 0.0) for name in self._gas_names])
        return self.gas.ensemble.resumed(model, drifts_kg_s) if self.gas else None

    def advanced(
        self, model: EnsembleState | None, gas_kg_s: Sequence[float | None]
    ) -> tuple[EnsembleState | None, Drifts]:
        """One step on, and corrected by each boiler's gas meter."""
        if not (self.gas and model):
            return None, {}
        model = self.gas.ensemble.advanced(model, np.array(gas_kg_s, dtype=float)[self._on_gas])
        return model, dict(zip(self._gas_names, model.drift_kg_s.tolist(), strict=True))

    def spare_gas_kg_s(self, model: EnsembleState | None, limits: DispatchLimits) -> float:
        if not (self.gas and model):
            return self._header.gas_max_kg_s
        return self.gas.spare_gas_kg_s(model, limits.of(self._on_gas))

    def allocate(
        self,
        model: EnsembleState | None,
        total_kg_s: float,
        limits: DispatchLimits,
        prices: Prices,
    ) -> Allocation:
        if not self._is_mixed:
            return self._tracked(model, total_kg_s, limits)
        on_gas, others = self._on_gas, ~self._on_gas
        drifts_kg_s = tuple(model.drift_kg_s.tolist()) if model else ()
        later = resting_ranges(limits, self._envelope(drifts_kg_s), self._min_kg_s)
        split = self._sharing(prices).split(limits, later)
        if limits.one_stays:
            total_kg_s = max(total_kg_s, self._header.steam_min_kg_s)
        total_kg_s = min(total_kg_s, self._header.steam_max_kg_s)

        loads_kg_s = split.loads_now(total_kg_s).copy()
        reach = Ranges(*(end[others] for end in split.now))
        gas_kg_s = self._paced(float(loads_kg_s[on_gas].sum()), total_kg_s, limits, reach)
        gas = self._tracked(model, gas_kg_s, limits.of(on_gas))
        left_kg_s = total_kg_s - float(gas.loads_kg_s.sum())
        loads_kg_s[on_gas] = gas.loads_kg_s
        loads_kg_s[others] = nearest(loads_kg_s[others], *reach, left_kg_s)
        return gas._replace(loads_kg_s=loads_kg_s)

    def _paced(
        self, gas_kg_s: float, total_kg_s: float, limits: DispatchLimits, others: Ranges
    ) -> float:
        """The ensemble's target, slowed where a boiler's own controller takes minutes to follow.

        Only a shift of load between the fuels is slowed, and only as far as the others can make up.
        """
        if not (shift_kg_s := float(self._shifts_kg_s @ (limits.roles >= Role.FREE))):
            return gas_kg_s
        now_kg_s = float(limits.steam_kg_s[self._on_gas].sum())
        rise_kg_s = total_kg_s - float(limits.steam_kg_s.sum())
        least_kg_s, most_kg_s = (float(end.sum()) for end in others)
        floor_kg_s = min(now_kg_s + min(rise_kg_s, 0.0) - shift_kg_s, total_kg_s - least_kg_s)
        ceiling_kg_s = max(now_kg_s + max(rise_kg_s, 0.0) + shift_kg_s, total_kg_s - most_kg_s)
        return min(max(gas_kg_s, floor_kg_s), ceiling_kg_s)

    def _tracked(
        self, model: EnsembleState | None, total_kg_s: float, limits: DispatchLimits
    ) -> Allocation:
        if not (self.gas and model):
            return Allocation(np.zeros(0), None, Status.IN_TUBE)
        model, status = self.gas.allocate(model, total_kg_s, limits)
        return Allocation(model.loads_kg_s, model, status)

    def _envelope_for(self, drifts_kg_s: tuple[float, ...]) -> Envelope:
        whole = Envelope(self._min_kg_s.copy(), self._max_kg_s.copy(), 0.0)
        if self.gas is None:
            return whole
        gas = self.gas.envelope(drifts_kg_s)
        whole.floors_kg_s[self._on_gas] = gas.floors_kg_s
        whole.ceilings_kg_s[self._on_gas] = gas.ceilings_kg_s
        # The drift that a plan has in its curves already must not be in its margin too.
        learnt_kg_s = float(clip(np.array(drifts_kg_s), 0.0, self._learnt_gas_kg_s).sum())
        twice_kg_s = min(learnt_kg_s, max(0.0, sum(drifts_kg_s)))
        return whole._replace(gas_margin_kg_s=gas.gas_margin_kg_s - twice_kg_s)


def _on_gas(plant: Plant) -> Plant:
    """The header's least steam is for all fuels together."""
    boilers = tuple(boiler for boiler in plant.boilers if boiler.fuel is Fuel.GAS)
    header = plant.header.model_copy(update={"steam_min_kg_s": 0.0})
    return plant.model_copy(update={"boilers": boilers, "header": header})
