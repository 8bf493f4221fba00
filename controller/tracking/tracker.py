"""One tracking step: from the demand and each boiler's part in it, to every set-point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.central import CentralMpc
from controller.tracking.ensemble import Ensemble, Mask, ModelState
from controller.tracking.lineup import Lineup, Role
from controller.tracking.mpc import Interval, Limits, Status, TubeMpc
from controller.tracking.reference import disturbance_kg_s, reference_response
from controller.tracking.scheme import Scheme
from controller.tracking.shares import Ranges, nearest
from controller.tracking.sharing import Split, Splitter
from controller.tracking.tube import Tube


class Allocation(NamedTuple):
    steam_kg_s: Array
    status: Status


@dataclass(frozen=True)
class TrackerMemory:
    model: ModelState
    loads_kg_s: tuple[float, ...]
    design: tuple[float, ...]
    """What the model's state means nothing without: the tracking step, and each boiler's gain."""


class Tracker:
    def __init__(self, plant: Plant, scheme: Scheme | None = None) -> None:
        self._scheme = scheme = scheme or Scheme()
        reference = reference_response(plant)
        tube = Tube(reference, scheme.gas_target)
        self.disturbance_kg_s = bound_kg_s = disturbance_kg_s(plant)
        self.gas_margin_kg_s = tube.gas_margin * bound_kg_s
        self._ensemble = Ensemble(plant.boilers, reference, bound_kg_s, scheme.gas_target)
        self._splitter = Splitter(plant.boilers, scheme.sharing)
        self._header = plant.header
        self._min_kg_s = np.array([boiler.steam_min_kg_s for boiler in plant.boilers])
        self._max_kg_s = np.array([boiler.steam_max_kg_s for boiler in plant.boilers])
        self._step_kg_s = np.array([boiler.steam_step_kg_s for boiler in plant.boilers])
        self._low_fire_kg_s = np.array([boiler.gas_at_min_kg_s for boiler in plant.boilers])
        self._starting_kg_s = np.array([boiler.gas_starting_kg_s for boiler in plant.boilers])
        self._loads_kg_s = np.zeros(len(plant.boilers))
        horizon, slopes = plant.tracking.horizon_steps, self._ensemble.gas_per_steam
        self.mpc = (
            CentralMpc(tube, horizon, slopes, self._step_kg_s)
            if scheme.central
            else TubeMpc(tube, horizon)
        )
        self.floor_kg_s = self._min_kg_s + self._as_steam(self.gas_margin_kg_s)
        self.ceiling_kg_s = self._max_kg_s - self._as_steam(self.gas_margin_kg_s)
        """With `floor_kg_s`, each boiler's range once its gas limits are tightened."""
        self._design = (plant.tracking.step_s, *slopes.tolist())

    @property
    def memory(self) -> TrackerMemory:
        return TrackerMemory(self._ensemble.state, tuple(self._loads_kg_s.tolist()), self._design)

    def resume(self, memory: TrackerMemory) -> None:
        """After an edit of its design, the model begins at rest instead."""
        if memory.design == self._design:
            self._ensemble.state, self._loads_kg_s = memory.model, np.array(memory.loads_kg_s)

    @property
    def drift_kg_s(self) -> Array:
        """How much more gas than its line each boiler has lately burnt."""
        return self._ensemble.drift_kg_s

    @drift_kg_s.setter
    def drift_kg_s(self, drift_kg_s: Array) -> None:
        self._ensemble.drift_kg_s = drift_kg_s
        excess_kg_s = np.maximum(self.gas_margin_kg_s, drift_kg_s)
        self.ceiling_kg_s = self._max_kg_s - self._as_steam(excess_kg_s)

    @property
    def header_margin_kg_s(self) -> float:
        """How far a plan must keep from the header's gas limit, for tracking to deliver it."""
        return self.gas_margin_kg_s + max(0.0, float(self._ensemble.drift_kg_s.sum()))

    def spare_gas_kg_s(self, lineup: Lineup) -> float:
        """What the header can deliver beyond the boilers on line, as they burn or are set to."""
        self._ensemble.configure(lineup.roles >= Role.HELD.value, lineup.steam_kg_s)
        return self._header.gas_max_kg_s - self._ensemble.most_gas_kg_s(lineup.steam_kg_s)

    def observe(self, gas_kg_s: Array) -> None:
        """Read the gas meters, once in each tracking step. A missing reading is NaN."""
        self._ensemble.advance(self._loads_kg_s, gas_kg_s)
        self.drift_kg_s = self._ensemble.drift_kg_s

    def allocate(self, demand_kg_s: float, lineup: Lineup) -> Allocation:
        ensemble, on = self._ensemble, lineup.roles >= Role.HELD.value
        ensemble.configure(on, lineup.steam_kg_s)
        if not on.any():
            self._loads_kg_s = np.zeros(len(on))
            return Allocation(self._loads_kg_s, Status.IN_TUBE)
        split = self._splitter.split(lineup, self._ranges(lineup))
        gain = ensemble.gain(lineup.steam_kg_s)
        steady, limits = self._limits(lineup, on, split, gain)
        target = steady.clip(demand_kg_s)
        if self._scheme.gas_target:
            planned_kg_s = lineup.steam_kg_s if lineup.planned_kg_s is None else lineup.planned_kg_s
            target = demand_kg_s * ensemble.gain(planned_kg_s) / gain
        state = ensemble.velocity_state(lineup.steam_kg_s, gain)

        if isinstance(self.mpc, TubeMpc):
            status, total, _ = self.mpc.solve(
                state, ensemble.disturbance_kg_s / gain, target, limits
            )
            wanted_kg_s = split.loads(total)
        else:
            status, wanted_kg_s = self.mpc.solve(
                state,
                gain,
                target,
                limits,
                steam_kg_s=lineup.steam_kg_s,
                wanted_kg_s=split.loads(steady.clip(target)),
                now=split.now,
                later=split.later,
            )
            total = limits.steam_now.clip(float(wanted_kg_s.sum()))
        self._loads_kg_s = nearest(wanted_kg_s, *split.now, total)
        return Allocation(self._loads_kg_s, status)

    def _as_steam(self, gas_kg_s: float | Array) -> Array:
        """A margin of gas as one of steam, never more than a quarter of a boiler's range."""
        steam_kg_s = gas_kg_s / self._ensemble.gas_per_steam
        return np.asarray(np.minimum(steam_kg_s, (self._max_kg_s - self._min_kg_s) / 4))

    def _ranges(self, lineup: Lineup) -> Ranges:
        """Where each boiler may come to rest, by its role."""
        held, least = lineup.steam_kg_s, self._min_kg_s
        floors = [held, held, held, self.floor_kg_s, least, least]
        most = self.ceiling_kg_s
        if lineup.ceilings_kg_s is not None:
            most = np.maximum(np.minimum(most, lineup.ceilings_kg_s), self.floor_kg_s)
        ceilings = [held, held, held, most, most, least]
        return Ranges(lineup.roles.choose(floors), lineup.roles.choose(ceilings))

    def _limits(
        self, lineup: Lineup, on: Mask, split: Split, gain: float
    ) -> tuple[Interval, Limits]:
        """The totals that can be held for good, and every limit as one on the ensemble."""
        header, slopes = self._header, self._ensemble.gas_per_steam
        starting = lineup.roles == Role.STARTING.value
        # A starting boiler's gas drops to low fire when it comes on line, with no warning.
        surely_kg_s = float(np.minimum(self._starting_kg_s, self._low_fire_kg_s) @ starting)
        # The way to a full stop leads through the lower limits.
        staying = bool((on & (lineup.roles < Role.LEAVING.value)).any())
        can_fall_short = self._low_fire_kg_s @ on + surely_kg_s < header.gas_min_kg_s
        idle_kg_s = self._ensemble.idle_kg_s
        gas = Interval(
            header.gas_min_kg_s - idle_kg_s - surely_kg_s
            if staying and can_fall_short
            else -np.inf,
            header.gas_max_kg_s - idle_kg_s - float(self._starting_kg_s @ starting),
        )
        least_kg_s, most_kg_s = split.merit.totals_at(
            slopes, gas.low + self.gas_margin_kg_s, gas.high - self.gas_margin_kg_s
        )
        most_kg_s = min(most_kg_s, max(header.steam_max_kg_s, float(split.later.low.sum())))
        least_kg_s = min(max(least_kg_s, header.steam_min_kg_s if staying else 0.0), most_kg_s)
        reach = Interval(float(split.now.low.sum()), float(split.now.high.sum()))
        now = Interval(reach.clip(least_kg_s), reach.clip(most_kg_s))
        return Interval(least_kg_s, most_kg_s), Limits(
            steam_now=now,
            steam_later=Interval(min(now.low, least_kg_s), max(now.high, most_kg_s)),
            move=float(self._step_kg_s @ on),
            gas=Interval(gas.low / gain, gas.high / gain),
            disturbance=self.disturbance_kg_s / gain,
        )
