"""One tracking step: from the total to aim for and the dispatch limits, to every set-point."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.dispatch_limits import DispatchLimits, Envelope, Role
from controller.tracking.ensemble import Ensemble, EnsembleState
from controller.tracking.mpc import Interval, Limits, Status, TubeMpc
from controller.tracking.reference import disturbance_kg_s, reference_response
from controller.tracking.sharing import Ranges, Sharing, Split, nearest
from controller.tracking.tube import Tube

_STAYING = frozenset([Role.HELD, Role.FREE])
_SWITCHED = ("enable", "low-high")  # No set-point can hold these a margin short of their ends.


class TrackingProblem(NamedTuple):
    """One step as the MPC takes it. Gas is divided by `gain`."""

    model: EnsembleState
    dispatch: DispatchLimits
    split: Split
    gain: float
    state: Array
    steady: Interval
    """The totals that can be held for good."""
    limits: Limits


class Tracker:
    """It holds the design and the solver. All that changes from step to step is in the model."""

    def __init__(
        self,
        plant: Plant,
        sharing: type[Sharing] = Sharing,
        tube: type[Tube] = Tube,
        ensemble: type[Ensemble] = Ensemble,
    ) -> None:
        boilers, reference = plant.boilers, reference_response(plant)
        self.tube = tube(reference)
        self.disturbance_kg_s = bound_kg_s = disturbance_kg_s(plant)
        self.ensemble = ensemble(boilers, reference, bound_kg_s)
        self.mpc = TubeMpc(self.tube, plant.tracking.horizon_steps)
        self._sharing, self._header = sharing(boilers), plant.header
        self._gas_margin_kg_s = self.tube.gas_margin * bound_kg_s
        self._min_kg_s = np.array([boiler.steam_min_kg_s for boiler in boilers])
        self._max_kg_s = np.array([boiler.steam_max_kg_s for boiler in boilers])
        self._step_kg_s = np.array([boiler.move_kg_s for boiler in boilers])
        self._low_fire_kg_s = np.array([boiler.gas_at_min_kg_s for boiler in boilers])
        self._starting_kg_s = np.array([boiler.gas_starting_kg_s for boiler in boilers])
        # A starting boiler's gas drops to low fire when it comes on line, with no warning.
        self._surely_kg_s = np.minimum(self._starting_kg_s, self._low_fire_kg_s)
        modulates = np.array([boiler.command not in _SWITCHED for boiler in boilers])
        self._most_margin_kg_s = modulates * (self._max_kg_s - self._min_kg_s) / 4
        self._floors_kg_s = self._min_kg_s + self._as_steam(self._gas_margin_kg_s)
        self.envelope = lru_cache(maxsize=1)(self._envelope)
        """For each boiler's drift. It is asked for several times between two steps."""

    @property
    def at_rest(self) -> EnsembleState:
        return self.ensemble.resumed(None, np.zeros(len(self._min_kg_s)))

    def spare_gas_kg_s(self, model: EnsembleState, limits: DispatchLimits) -> float:
        """What the gas supply can give beyond the boilers on line, as they burn or are set to."""
        model = self.ensemble.configured(model, limits.on_line, limits.steam_kg_s)
        supply_kg_s = self._header.gas_max_kg_s - limits.other_gas_kg_s
        return supply_kg_s - self.ensemble.most_gas_kg_s(model, limits.steam_kg_s)

    def allocate(
        self, model: EnsembleState, demand_kg_s: float, limits: DispatchLimits
    ) -> tuple[EnsembleState, Status]:
        """The set-points are the new model's loads."""
        ensemble = self.ensemble
        model = ensemble.configured(model, limits.on_line, limits.steam_kg_s)
        if not model.on.any():
            return model._replace(loads_kg_s=np.zeros(len(model.on))), Status.IN_TUBE
        split = self._sharing.split(limits, self._ranges(model, limits))
        gain = ensemble.gain(model, limits.steam_kg_s)
        state = ensemble.velocity_state(model, limits.steam_kg_s, gain)
        bounds = self._limits(model, limits, split, gain)
        problem = TrackingProblem(model, limits, split, gain, state, *bounds)
        status, wanted_kg_s, total_kg_s = self._solve(problem, self._target(problem, demand_kg_s))
        return model._replace(loads_kg_s=nearest(wanted_kg_s, *split.now, total_kg_s)), status

    def _target(self, problem: TrackingProblem, demand_kg_s: float) -> float:
        return problem.steady.clip(demand_kg_s)

    def _solve(self, problem: TrackingProblem, target: float) -> tuple[Status, Array, float]:
        """The loads that are wanted, and the total that they must keep to."""
        disturbance = problem.model.disturbance_kg_s / problem.gain
        status, total_kg_s, _ = self.mpc.solve(problem.state, disturbance, target, problem.limits)
        return status, problem.split.loads(total_kg_s), total_kg_s

    def _envelope(self, drift_kg_s: tuple[float, ...] = (0.0,)) -> Envelope:
        margin_kg_s, drifts_kg_s = self._gas_margin_kg_s, np.array(drift_kg_s)
        return Envelope(
            self._floors_kg_s,
            self._max_kg_s - self._as_steam(np.maximum(margin_kg_s, drifts_kg_s)),
            margin_kg_s + max(0.0, float(drifts_kg_s.sum())),
        )

    def _as_steam(self, gas_kg_s: float | Array) -> Array:
        """A margin of gas as one of steam, never more than a quarter of a boiler's range."""
        steam_kg_s = gas_kg_s / self.ensemble.gas_per_steam
        return np.asarray(np.minimum(steam_kg_s, self._most_margin_kg_s))

    def _ranges(self, model: EnsembleState, limits: DispatchLimits) -> Ranges:
        """Where each boiler may come to rest, by its role."""
        held, least = limits.steam_kg_s, self._min_kg_s
        floor, most, _ = self.envelope(tuple(model.drift_kg_s.tolist()))
        most = np.maximum(np.minimum(most, limits.ceilings_kg_s), floor)
        floors = [held, held, held, floor, least, least]
        ceilings = [held, held, held, most, most, least]
        return Ranges(limits.roles.choose(floors), limits.roles.choose(ceilings))

    def _limits(
        self, model: EnsembleState, limits: DispatchLimits, split: Split, gain: float
    ) -> tuple[Interval, Limits]:
        """The totals that can be held for good, and every limit as one on the ensemble."""
        header, slopes, on = self._header, self.ensemble.gas_per_steam, model.on
        starting = limits.roles == Role.STARTING.value
        surely_kg_s = float(self._surely_kg_s @ starting)
        # The way to a full stop leads through the lower limits.
        staying = not _STAYING.isdisjoint(limits.roles.tolist())
        can_fall_short = self._low_fire_kg_s @ on + surely_kg_s < header.gas_min_kg_s
        idle_kg_s = self.ensemble.idle_kg_s(model)
        supply_kg_s = header.gas_max_kg_s - limits.other_gas_kg_s
        gas = Interval(
            header.gas_min_kg_s - idle_kg_s - surely_kg_s
            if staying and can_fall_short
            else -np.inf,
            supply_kg_s - idle_kg_s - float(self._starting_kg_s @ starting),
        )
        least_kg_s, most_kg_s = split.merit.totals_at(
            slopes, gas.low + self._gas_margin_kg_s, gas.high - self._gas_margin_kg_s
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
