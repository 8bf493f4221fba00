"""Lead/lag control as plants have it: staging on measured load, and a PI master on the pressure."""

from collections.abc import Sequence

from controller.control.commit.stage import Commit, CommitMemory, Selection
from controller.control.commit.staging import Staging
from controller.control.dispatch.master import MasterMemory
from controller.control.inputs import Inputs
from controller.control.notices import Notice
from controller.control.state.plant import PlantState
from controller.control.state.pressure import HeaderPressure
from controller.plant.supplies import Prices
from controller.schedule.problem import Problem
from controller.tracking.dispatch_limits import Envelope

_PI_SPEED, _PI_RESET = 2.0, 4.0  # By Skogestad's rule for an integrating process.


class StagingCommit(Commit):
    """It asks for no plan, has no backstop, and keeps the order of the plant file's prices."""

    def prices(self, state: PlantState) -> Prices:
        return state.setup.plant.prices

    def request(
        self,
        state: PlantState,
        inputs: Inputs,
        envelope: Envelope,
        announced: Sequence[Notice],
        memory: CommitMemory,
    ) -> tuple[Problem | None, CommitMemory]:
        return None, memory

    def _select(
        self, state: PlantState, inputs: Inputs, envelope: Envelope, memory: CommitMemory
    ) -> tuple[Selection, CommitMemory]:
        selected, staging = self._stage(state, memory.staging or Staging(), self.prices(state))
        return selected, memory._replace(staging=staging)

    def _backstop(
        self, state: PlantState, envelope: Envelope, memory: CommitMemory
    ) -> tuple[set[str], CommitMemory]:
        return set(), memory


class ThresholdCommit(StagingCommit):
    """Its order follows the present prices."""

    def prices(self, state: PlantState) -> Prices:
        return state.prices


def pi_master(
    state: PlantState, pressure: HeaderPressure, memory: MasterMemory
) -> tuple[float | None, MasterMemory]:
    """Feedback alone. It resets towards what the boilers were last given, which cannot wind up."""
    if state.was_commanding and memory:
        integral_kg_s, weight = memory
        integral_kg_s += (state.last_supply_kg_s - integral_kg_s) * weight
    else:
        integral_kg_s = sum(boiler.supply_kg_s for boiler in state.boilers)
    reset_s = _PI_RESET * pressure.response_s / _PI_SPEED
    memory = integral_kg_s, min(1.0, state.elapsed_s / reset_s)
    if pressure.observer.estimate_bar is None:
        return None, memory
    bar = pressure.reading_bar or pressure.observer.estimate_bar
    gain_kg_s_bar = _PI_SPEED * (pressure.storage_kg_bar(state.boilers) / pressure.response_s)
    return integral_kg_s + gain_kg_s_bar * (pressure.band.setpoint_bar - bar), memory
