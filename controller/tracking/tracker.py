"""One tracking step: from the total to aim for and the dispatch limits, to every set-point."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.curves import where_reached
from controller.tracking.dispatch_limits import DispatchLimits, Envelope, Role
from controller.tracking.ensemble import Ensemble, EnsembleState
from controller.tracking.mpc import Interval, Limits, Status, TubeMpc
from controller.tracking.reference import disturbance_kg_s, reference_response
from controller.tracking.sharing import Ranges, Sharing, Split, nearest
from controller.tracking.tube import STEAM, Tube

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
    """For a plant whose boilers are all on gas. It holds the design and the solver.

    All that changes from step to step is in the model.
    """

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
        self._low_fire_kg_s = np.array([boiler.low_fire_per_s for boiler in boilers])
        self._starting_kg_s = np.array([boiler.starting_per_s for boiler in boilers])
        # A starting boiler's gas drops to low fire when it comes on line, with no warning.
        self._surely_kg_s = np.minimum(self._starting_kg_s, self._low_fire_kg_s)
        modulates = np.array([boiler.command not in _SWITCHED for boiler in boilers])
        self._most_margin_kg_s = modulates * (self._max_kg_s - self._min_kg_s) / 4
        self._curves = curves = self.ensemble.curves
        self._floors_kg_s = curves.off_chord(self._min_kg_s + self._as_steam(self._gas_margin_kg_s))
        self._has_one_gain = curves.are_straight and modulates.all()
        """Whether gas may be taken to follow the total that we set, in proportion."""
        self.envelope = lru_cache(maxsize=1)(self._envelope)
        """For each boiler's drift. It is asked for several times between two steps."""

    @property
    def at_rest(self) -> EnsembleState:
        return self.ensemble.resumed(None, np.zeros(len(self._min_kg_s)))

    def share_by(self, boilers: Sequence[Boiler]) -> None:
        """By these boilers' fuel curves. The model keeps its own, as it learns its drift."""
        self._sharing = type(self._sharing)(boilers)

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
        envelope = self.envelope(tuple(model.drift_kg_s.tolist()))
        split = self._sharing.split(limits, resting_ranges(limits, envelope, self._min_kg_s))
        gas = self._gas(model, limits)
        steady = self._steady(limits, split, gas)
        if (cheaper := self._sharing.around(split, limits, steady.clip(demand_kg_s))) is not split:
            split, steady = cheaper, self._steady(limits, cheaper, gas)
        gain = ensemble.gain(model, limits.steam_kg_s)
        state = ensemble.velocity_state(model, limits.steam_kg_s, gain)
        bounds = self._limits(model, split, steady, gas, gain)
        problem = TrackingProblem(model, limits, split, gain, state, steady, bounds)
        status, wanted_kg_s, total_kg_s = self._solve(problem, self._target(problem, demand_kg_s))
        return model._replace(loads_kg_s=nearest(wanted_kg_s, *split.now, total_kg_s)), status

    def _target(self, problem: TrackingProblem, demand_kg_s: float) -> float:
        return problem.steady.clip(demand_kg_s)

    def _solve(self, problem: TrackingProblem, target: float) -> tuple[Status, Array, float]:
        """The loads that are wanted, and the total that they must keep to."""
        disturbance = problem.model.disturbance_kg_s / problem.gain
        if self._has_one_gain:
            status, total, _ = self.mpc.solve(problem.state, disturbance, target, problem.limits)
        else:
            status, total = self._solve_for_fuel(problem, disturbance, target)
        return status, problem.split.loads(total), total

    def _solve_for_fuel(
        self, problem: TrackingProblem, disturbance: float, target: float
    ) -> tuple[Status, float]:
        """The MPC's input is the ensemble's fuel, in which the model is linear on any curves.

        The fuel of the loads that this step would set rises with their total. So the target and
        the limits are put as fuel, and the answer is put back as the one total that burns it.
        """
        split, limits, gain = problem.split, problem.limits, problem.gain

        @lru_cache
        def fuel(total_kg_s: float) -> float:
            """Beyond this step's reach it only tells the MPC where we are heading."""
            now_kg_s = limits.steam_now.clip(total_kg_s)
            return self._fuel_kg_s(split.loads_now(now_kg_s)) / gain + total_kg_s - now_kg_s

        state = problem.state.copy()
        state[STEAM] = self.ensemble.last_fuel_kg_s(problem.model) / gain
        now, later = (Interval(*map(fuel, ends)) for ends in (limits.steam_now, limits.steam_later))
        aim = float(self.tube.tracked(np.array(fuel(target)), np.array(target)))
        status, answer, _ = self.mpc.solve(
            state, disturbance, aim, replace(limits, steam_now=now, steam_later=later)
        )
        return status, where_reached(fuel, answer, *limits.steam_now)

    def _fuel_kg_s(self, steam_kg_s: Array) -> float:
        return float(self.ensemble.fuel_kg_s(steam_kg_s).sum())

    def _envelope(self, drift_kg_s: tuple[float, ...] = (0.0,)) -> Envelope:
        margin_kg_s, drifts_kg_s = self._gas_margin_kg_s, np.array(drift_kg_s)
        below_max_kg_s = self._as_steam(np.maximum(margin_kg_s, drifts_kg_s))
        return Envelope(
            self._floors_kg_s,
            self._curves.off_chord(self._max_kg_s - below_max_kg_s),
            margin_kg_s + max(0.0, float(drifts_kg_s.sum())),
        )

    def _as_steam(self, gas_kg_s: float | Array) -> Array:
        """A margin of gas as one of steam on the chord, and at most a quarter of the range."""
        steam_kg_s = gas_kg_s / self.ensemble.gas_per_steam
        return np.asarray(np.minimum(steam_kg_s, self._most_margin_kg_s))

    def _gas(self, model: EnsembleState, limits: DispatchLimits) -> Interval:
        """The supply's limits, as limits on the ensemble's fuel."""
        header, starting = self._header, limits.roles == Role.STARTING.value
        surely_kg_s = float(self._surely_kg_s @ starting)
        can_fall_short = self._low_fire_kg_s @ model.on + surely_kg_s < header.gas_min_kg_s
        idle_kg_s = self.ensemble.idle_kg_s(model)
        supply_kg_s = header.gas_max_kg_s - limits.other_gas_kg_s
        return Interval(
            header.gas_min_kg_s - idle_kg_s - surely_kg_s
            if can_fall_short and limits.one_stays
            else -np.inf,
            supply_kg_s - idle_kg_s - float(self._starting_kg_s @ starting),
        )

    def _steady(self, limits: DispatchLimits, split: Split, gas: Interval) -> Interval:
        """The totals that can be held for good."""
        header, floor_kg_s = self._header, float(split.later.low.sum())
        ends = gas.low + self._gas_margin_kg_s, gas.high - self._gas_margin_kg_s
        if self._curves.are_straight:
            least_kg_s, most_kg_s = split.merit.totals_at(self.ensemble.gas_per_steam, *ends)
        else:
            totals_kg_s = floor_kg_s, float(split.later.high.sum())
            least_kg_s, most_kg_s = (
                where_reached(lambda total: self._fuel_kg_s(split.loads(total)), end, *totals_kg_s)
                for end in ends
            )
        most_kg_s = min(most_kg_s, max(header.steam_max_kg_s, floor_kg_s))
        if header.steam_min_kg_s > least_kg_s and limits.one_stays:
            least_kg_s = header.steam_min_kg_s
        return Interval(min(least_kg_s, most_kg_s), most_kg_s)

    def _limits(
        self, model: EnsembleState, split: Split, steady: Interval, gas: Interval, gain: float
    ) -> Limits:
        """Every limit as one on the ensemble."""
        reach = Interval(float(split.now.low.sum()), float(split.now.high.sum()))
        now = Interval(reach.clip(steady.low), reach.clip(steady.high))
        return Limits(
            steam_now=now,
            steam_later=Interval(min(now.low, steady.low), max(now.high, steady.high)),
            move=float(self._step_kg_s @ model.on),
            gas=Interval(gas.low / gain, gas.high / gain),
            disturbance=self.disturbance_kg_s / gain,
        )


def resting_ranges(limits: DispatchLimits, envelope: Envelope, min_kg_s: Array) -> Ranges:
    """Where each boiler may come to rest, by its role."""
    held, (floor, most, _) = limits.steam_kg_s, envelope
    most = np.maximum(np.minimum(most, limits.ceilings_kg_s), floor)
    floors = [held, held, held, floor, min_kg_s, min_kg_s]
    ceilings = [held, held, held, most, most, min_kg_s]
    return Ranges(limits.roles.choose(floors), limits.roles.choose(ceilings))
