"""One tracking step: from the demand and each boiler's part in it, to every set-point."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.ensemble import Ensemble, Mask
from controller.tracking.mpc import Interval, Limits, Status, TubeMpc
from controller.tracking.reference import disturbance_kg_s, reference_response
from controller.tracking.shares import MeritOrder, nearest
from controller.tracking.tube import Tube


class Role(IntEnum):
    """A boiler's part in a tracking step."""

    OFF = 0
    STARTING = 1
    HELD = 2
    """On line, at a load that is not ours to move."""
    FREE = 3
    LEAVING = 4
    """Carries only what the others cannot."""
    DRAINING = 5
    """Goes to its minimum, whatever the demand."""


@dataclass(frozen=True)
class Lineup:
    """The boilers as a step finds them: an entry for each, with no steam from those off line."""

    roles: NDArray[np.int_]
    steam_kg_s: Array
    lowest_kg_s: Array
    highest_kg_s: Array
    """With `lowest_kg_s`, the set-points that the guard would pass now."""


class Allocation(NamedTuple):
    steam_kg_s: Array
    status: Status


class Tracker:
    def __init__(self, plant: Plant) -> None:
        reference = reference_response(plant)
        tube = Tube(reference)
        self.disturbance_kg_s = disturbance_kg_s(plant)
        self.gas_margin_kg_s = tube.gas_margin * self.disturbance_kg_s
        self.mpc = TubeMpc(tube, plant.tracking.horizon_steps)
        self._ensemble = Ensemble(plant.boilers, reference, self.disturbance_kg_s)
        self._header = plant.header
        self._min_kg_s = np.array([boiler.steam_min_kg_s for boiler in plant.boilers])
        self._max_kg_s = np.array([boiler.steam_max_kg_s for boiler in plant.boilers])
        self._step_kg_s = np.array([boiler.steam_step_kg_s for boiler in plant.boilers])
        self._low_fire_kg_s = np.array([boiler.gas_at_min_kg_s for boiler in plant.boilers])
        self._starting_kg_s = np.array([boiler.gas_starting_kg_s for boiler in plant.boilers])
        self._loads_kg_s = np.zeros(len(plant.boilers))
        self.floor_kg_s = self._min_kg_s + self._as_steam(self.gas_margin_kg_s)
        self.ceiling_kg_s = self._max_kg_s - self._as_steam(self.gas_margin_kg_s)
        """With `floor_kg_s`, each boiler's range once its gas limits are tightened."""

    @property
    def header_margin_kg_s(self) -> float:
        """How far a plan must keep from the header's gas limit, for tracking to deliver it."""
        return self.gas_margin_kg_s + max(0.0, float(self._ensemble.drift_kg_s.sum()))

    def observe(self, gas_kg_s: Array) -> None:
        """Read the gas meters, once in each tracking step. A missing reading is NaN."""
        self._ensemble.advance(self._loads_kg_s, gas_kg_s)
        excess_kg_s = np.maximum(self.gas_margin_kg_s, self._ensemble.drift_kg_s)
        self.ceiling_kg_s = self._max_kg_s - self._as_steam(excess_kg_s)

    def allocate(self, demand_kg_s: float, lineup: Lineup) -> Allocation:
        on = lineup.roles >= Role.HELD.value
        self._ensemble.configure(on, lineup.steam_kg_s)
        if not on.any():
            self._loads_kg_s = np.zeros(len(on))
            return Allocation(self._loads_kg_s, Status.IN_TUBE)
        floor_kg_s, ceiling_kg_s = self._ranges(lineup)
        low_kg_s = np.clip(floor_kg_s, lineup.lowest_kg_s, lineup.highest_kg_s)
        high_kg_s = np.clip(ceiling_kg_s, lineup.lowest_kg_s, lineup.highest_kg_s)
        slopes = self._ensemble.gas_per_steam
        leaving = lineup.roles == Role.LEAVING.value
        merit = MeritOrder(slopes + leaving * slopes.max(), floor_kg_s, ceiling_kg_s)

        steam, gas = self._header_limits(lineup, on, merit)
        reach = Interval(float(low_kg_s.sum()), float(high_kg_s.sum()))
        now = Interval(reach.clip(steam.low), reach.clip(steam.high))
        gain = self._ensemble.gain(lineup.steam_kg_s)
        solution = self.mpc.solve(
            self._ensemble.velocity_state(lineup.steam_kg_s),
            self._ensemble.disturbance_kg_s / gain,
            steam.clip(demand_kg_s),
            Limits(
                steam_now=now,
                steam_later=Interval(min(now.low, steam.low), max(now.high, steam.high)),
                move=float(self._step_kg_s @ on),
                gas=Interval(gas.low / gain, gas.high / gain),
                disturbance=self.disturbance_kg_s / gain,
            ),
        )
        self._loads_kg_s = nearest(merit.loads(solution.steam), low_kg_s, high_kg_s, solution.steam)
        return Allocation(self._loads_kg_s, solution.status)

    def _as_steam(self, gas_kg_s: float | Array) -> Array:
        """A margin of gas as one of steam, never more than a quarter of a boiler's range."""
        steam_kg_s = gas_kg_s / self._ensemble.gas_per_steam
        return np.asarray(np.minimum(steam_kg_s, (self._max_kg_s - self._min_kg_s) / 4))

    def _ranges(self, lineup: Lineup) -> tuple[Array, Array]:
        """Where each boiler may come to rest, by its role."""
        held, least = lineup.steam_kg_s, self._min_kg_s
        floors = [held, held, held, self.floor_kg_s, least, least]
        ceilings = [held, held, held, self.ceiling_kg_s, self.ceiling_kg_s, least]
        return np.choose(lineup.roles, floors), np.choose(lineup.roles, ceilings)

    def _header_limits(
        self, lineup: Lineup, on: Mask, merit: MeritOrder
    ) -> tuple[Interval, Interval]:
        """The totals that can be held for good, and the limits on the ensemble's gas above idle."""
        header, slopes = self._header, self._ensemble.gas_per_steam
        starting_kg_s = float(self._starting_kg_s @ (lineup.roles == Role.STARTING.value))
        # The way to a full stop leads through the lower limits.
        staying = bool((on & (lineup.roles < Role.LEAVING.value)).any())
        can_fall_short = self._low_fire_kg_s @ on + starting_kg_s < header.gas_min_kg_s
        base_kg_s = self._ensemble.idle_kg_s + starting_kg_s
        gas = Interval(
            header.gas_min_kg_s - base_kg_s if staying and can_fall_short else -np.inf,
            header.gas_max_kg_s - base_kg_s,
        )
        steady = Interval(
            merit.total_at(slopes, gas.low + self.gas_margin_kg_s),
            merit.total_at(slopes, gas.high - self.gas_margin_kg_s),
        )
        high_kg_s = min(steady.high, max(header.steam_max_kg_s, merit.total_at(slopes, -np.inf)))
        low_kg_s = max(steady.low, header.steam_min_kg_s if staying else 0.0)
        return Interval(min(low_kg_s, high_kg_s), high_kg_s), gas
