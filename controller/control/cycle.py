"""The control cycle: one scan's readings, orders and plan go in, and its commands come out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from controller.control.annunciator import AlarmState, annunciate
from controller.control.commit.stage import Commit
from controller.control.dispatch.stage import Dispatch
from controller.control.estimate.stage import estimate
from controller.control.guard.stage import guard
from controller.control.inputs import Inputs, Setup
from controller.control.memory import Memory
from controller.control.notices import Notice
from controller.control.state.command import Call, Command
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.schedule.problem import Problem
from controller.tracking.dispatch_limits import Envelope


class Decision(NamedTuple):
    """All that a scan publishes. Nothing in it ever changes, so any thread may read it."""

    state: PlantState
    """With this scan's commands in force. They are only advice unless `state.commanding`."""
    commitment: Commitment
    envelope: Envelope
    commands: Mapping[str, Command]
    """For each boiler that answers."""
    calls: tuple[Call, ...]
    """The starts and stops among them."""
    alarms: tuple[AlarmState, ...]
    """Those that are pending or standing."""
    notices: tuple[Notice, ...]
    request: Problem | None
    """For the scheduler. Its plan comes back among a later scan's inputs."""


class Stages(NamedTuple):
    """The two that a study may replace, to run a baseline."""

    commit: Callable[[Setup], Commit] = Commit
    dispatch: Callable[[Setup], Dispatch] = Dispatch


class Cycle:
    """Only `memory` changes from scan to scan, and another cycle can carry on from it."""

    def __init__(
        self, setup: Setup, memory: Memory | None = None, stages: Stages | None = None
    ) -> None:
        commit, dispatch = stages or Stages()
        self.setup, self.memory = setup, memory or Memory()
        self.commit, self.dispatch = commit(setup), dispatch(setup)

    def step(self, inputs: Inputs) -> Decision:
        setup, commit, dispatch, was = self.setup, self.commit, self.dispatch, self.memory

        # 1. Estimate: what each boiler is doing and can do, the pressure and the demand.
        found, estimated = estimate(setup, inputs, was.guard, was.estimate)

        # 2. Commit: which boilers should run. Every start is decided here.
        envelope = dispatch.envelope(was.dispatch)
        commitment, committed = commit.decide(found, inputs, envelope, was.commit)

        # 3. Dispatch: who makes how much. A start may wait here for gas, and a stop for relief.
        loading, dispatched = dispatch.load(found, commitment, was.dispatch)

        # 4. Guard: the nearest commands that break no limit. Any start or stop may be refused here.
        guarded, in_force = guard(found, commitment, loading.requested)
        state, commands, calls, _ = guarded

        # From the result follow the alarms, and perhaps a request for a new plan.
        announced, alarms = annunciate(inputs, commitment, loading, guarded, was.alarms)
        request, committed = commit.request(state, inputs, loading.envelope, announced, committed)

        self.memory = Memory(estimated, committed, dispatched, in_force, alarms)
        notices = (*state.notices, *commitment.notices, *(c.notice for c in calls), *announced)
        return Decision(
            state, commitment, loading.envelope, commands, calls, alarms, notices, request
        )
