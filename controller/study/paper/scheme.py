"""The published scheme, where it differs from ours.

It plans for each step's mean within the plant file's limits, and only once in a step. A boiler goes
when the plan says, with no hand-over. The plan's shares stay fixed, and a gas target is followed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are

from controller.control.commit.cover import Cover
from controller.control.commit.problems import ProblemBuilder
from controller.control.commit.stage import Commit, CommitMemory, Selection
from controller.control.dispatch.sequence import Sequencer
from controller.control.dispatch.stage import Dispatch
from controller.control.inputs import Setup
from controller.control.state.plant import PlantState
from controller.plant.boiler import Boiler
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.schedule.day_ahead.plan import DayPlan, DayProblem
from controller.schedule.premises import Premises
from controller.schedule.problem import Dwell, Problem
from controller.series import Series
from controller.study.paper.central import CentralTracker
from controller.study.sharing import PlannedShares
from controller.tracking.dispatch_limits import Envelope, Role
from controller.tracking.ensemble import Ensemble
from controller.tracking.mpc import Interval
from controller.tracking.sharing import Sharing
from controller.tracking.tracker import Tracker, TrackingProblem
from controller.tracking.tube import GAS, STEAM, Tube


class _Problems(ProblemBuilder):
    _OUT_STEPS_EARLY = 0

    def cover(self, state: PlantState) -> Cover:
        return super().cover(state)._replace(of_step=Series.mean)

    def premises(self, state: PlantState, surprised_s: float) -> Premises:
        return replace(super().premises(state, surprised_s), boilers=())

    def _setpoints_kg_s(self, envelope: Envelope, index: int) -> Interval:
        boiler = self._plant.boilers[index]
        return Interval(boiler.steam_min_kg_s, boiler.steam_max_kg_s)

    def _dwell(self, boiler: Boiler) -> Dwell:
        return Dwell.of(boiler, self._plant.schedule)

    def _for_closed_loop(
        self,
        problem: Problem,
        envelope: Envelope,
        expected_kg_s: Sequence[float],
        day: DayPlan | None,
    ) -> Problem:
        return problem


class PaperCommit(Commit):
    def __init__(self, setup: Setup) -> None:
        """The paper's schedule learns nothing of the boilers' curves."""
        super().__init__(replace(setup, excesses={}), _Problems)

    def day_request(
        self, state: PlantState, envelope: Envelope, near: Problem, memory: CommitMemory
    ) -> tuple[DayProblem | None, CommitMemory]:
        return None, memory

    def _backstop(
        self, state: PlantState, envelope: Envelope, memory: CommitMemory
    ) -> tuple[set[str], CommitMemory]:
        return set(), memory

    def _planned(self, state: PlantState, selected: Selection) -> list[bool]:
        return super()._planned(state, selected._replace(coming=None))


class _WithoutHandOver(Sequencer):
    _UNWANTED = Role.DRAINING

    def hand_over(self, demand_kg_s: float, ceilings_kg_s: Array) -> float:
        for index in list(self._leaving()):
            self._stop_if_allowed(index)
        return demand_kg_s


class GasTube(Tube):
    """An LQR gain corrects the input, so steam needs a margin too."""

    move_weight = 0.1

    def tracked(self, steam: Array, gas: Array) -> Array:
        return gas

    def _feedback(self) -> Array:
        a, b = self.transition[:STEAM, :STEAM], self.drive[:STEAM, np.newaxis]
        gas, weight = np.eye(STEAM)[GAS], np.array([[self.move_weight]])
        cost = solve_discrete_are(a, b, np.outer(gas, gas), weight)
        return np.append(-np.linalg.solve(weight + b.T @ cost @ b, b.T @ cost @ a), 0.0)


class _AtFaceValue(Ensemble):
    """The state is whatever the meters say, and no drift is learnt."""

    def _believed_kg_s(self, unexplained_kg_s: float, bounded_kg_s: float) -> float:
        return unexplained_kg_s

    def _drift_kg_s(self, drift_kg_s: Array, surprise_kg_s: Array) -> Array:
        return drift_kg_s


class GasTracker(Tracker):
    """It follows the gas that the demand would take in the plan's shares."""

    def __init__(self, plant: Plant, sharing: type[Sharing] = PlannedShares) -> None:
        super().__init__(plant, sharing, GasTube, _AtFaceValue)

    def _target(self, problem: TrackingProblem, demand_kg_s: float) -> float:
        limits = problem.dispatch
        planned_kg_s = limits.steam_kg_s if limits.planned_kg_s is None else limits.planned_kg_s
        shares = (planned_kg_s + 1e-9) * problem.model.on
        gas_kg_s = demand_kg_s * self.ensemble.gain(problem.model, planned_kg_s)
        gas_kg_s += self.ensemble.curves.bend_kg_s(demand_kg_s * shares / shares.sum())
        return gas_kg_s / problem.gain


class CentralGasTracker(GasTracker, CentralTracker):
    """The paper's C-MPC."""


class PaperDispatch(Dispatch):
    def __init__(
        self,
        setup: Setup,
        tracker: type[GasTracker] = GasTracker,
        sharing: type[Sharing] = PlannedShares,
    ) -> None:
        super().__init__(
            setup,
            lambda plant: tracker(plant, sharing),
            sequence=_WithoutHandOver,
            between_fuels=sharing,
        )

    def _moves_loads(self, state: PlantState, one_has_jumped: bool) -> bool:
        return state.tracking_due
