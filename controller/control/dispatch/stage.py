"""Dispatch: from the state and the commitment, to the command that is requested of each boiler."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from controller.control.dispatch.master import Master, MasterMemory, feed_forward
from controller.control.dispatch.sequence import Sequencer
from controller.control.inputs import Setup
from controller.control.state.command import Command
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.plant.schema import Plant
from controller.tracking.dispatch_limits import Envelope, Role
from controller.tracking.ensemble import EnsembleState
from controller.tracking.fuel_mix import FuelMix
from controller.tracking.mpc import Status
from controller.tracking.sharing import Sharing
from controller.tracking.tracker import Tracker


class DispatchMemory(NamedTuple):
    drift_kg_s: Mapping[str, float] = {}
    """The model's, by boiler. It outlasts an edit or a restart that the model does not."""
    model: EnsembleState | None = None
    status: Status = Status.IN_TUBE
    burning: tuple[int, ...] = ()
    """Whether each boiler was off, starting or on line in the last scan."""
    master: MasterMemory = ()


class Loading(NamedTuple):
    requested: tuple[Command, ...]
    target_kg_s: float
    """The demand or, where we hold the pressure, the firing that this takes."""
    status: Status
    envelope: Envelope


class Dispatch:
    def __init__(
        self,
        setup: Setup,
        tracker: Callable[[Plant], Tracker] = Tracker,
        master: Master = feed_forward,
        sequence: type[Sequencer] = Sequencer,
        between_fuels: type[Sharing] = Sharing,
    ) -> None:
        self._mix = FuelMix(setup.plant, tracker, between_fuels, setup.as_planned)
        self._master, self._sequence = master, sequence

    def envelope(self, memory: DispatchMemory) -> Envelope:
        return self._mix.envelope(memory.drift_kg_s)

    def load(
        self, state: PlantState, commitment: Commitment, memory: DispatchMemory
    ) -> tuple[Loading, DispatchMemory]:
        mix, drift_kg_s, status = self._mix, memory.drift_kg_s, memory.status
        model = mix.resumed(memory.model, drift_kg_s)
        target_kg_s, master = self._target_kg_s(state, memory.master)
        if state.tracking_due and state.commanding:  # The model knows only loads that we have set.
            meters = [boiler.report.values.get("gas_kg_s") for boiler in state.boilers]
            model, drift_kg_s = mix.advanced(model, meters)
        envelope = mix.envelope(drift_kg_s)

        sequence, total_kg_s = self._sequence(state, commitment), target_kg_s
        if state.tracking_due:
            total_kg_s = sequence.hand_over(target_kg_s, envelope.ceilings_kg_s)
        switched = sequence.switch_fires(total_kg_s, envelope)
        sequence.make_room_for_starts(partial(mix.spare_gas_kg_s, model))

        burning = tuple([min(role, Role.HELD) for role in sequence.roles])
        setpoints_kg_s = [boiler.command.setpoint_kg_s for boiler in state.boilers]
        cut = not all(boiler.is_within_its_allowance for boiler in state.boilers)
        if self._moves_loads(state, switched or cut or burning != memory.burning):
            loads_kg_s, model, status = mix.allocate(
                model, total_kg_s, sequence.limits(), state.prices
            )
            setpoints_kg_s = loads_kg_s.tolist()
        requested = tuple(map(Command, sequence.runs, setpoints_kg_s, commitment.warm))
        loading = Loading(requested, target_kg_s, status, envelope)
        return loading, DispatchMemory(drift_kg_s, model, status, burning, master)

    def _moves_loads(self, state: PlantState, one_has_jumped: bool) -> bool:
        return state.tracking_due or one_has_jumped

    def _target_kg_s(self, state: PlantState, memory: MasterMemory) -> tuple[float, MasterMemory]:
        if (pressure := state.header.pressure) is None:
            return state.demand.kg_s, memory
        firing_kg_s, memory = self._master(state, pressure, memory)
        if firing_kg_s is None:
            return state.demand.kg_s, memory
        return 0.0 if pressure.high else max(0.0, firing_kg_s), memory
