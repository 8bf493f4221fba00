"""The control cycle: one scan's readings, orders and plan go in, and its commands come out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from controller.control.annunciator import AlarmState, annunciate
from controller.control.commit.stage import Commit
from controller.control.dispatch.stage import Dispatch
from controller.control.estimate.stage import estimate, fuels_of, unread
from controller.control.guard.stage import guard
from controller.control.inputs import Inputs, Setup
from controller.control.memory import Memory
from controller.control.notices import Notice
from controller.control.state.command import Call, Command
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.schedule.day_ahead.plan import DayProblem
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
    day_request: DayProblem | None = None


class Stages(NamedTuple):
    """The two that a study may replace, to run a baseline."""

    commit: Callable[[Setup], Commit] = Commit
    dispatch: Callable[[Setup], Dispatch] = Dispatch


class Cycle:
    """Another cycle can carry on from its `memory`. Beside that, it keeps only a warm QP solver."""

    def __init__(
        self, setup: Setup, memory: Memory | None = None, stages: Stages | None = None
    ) -> None:
        self.memory, self._stages = memory or Memory(), stages or Stages()
        self._set_up(setup)

    def _set_up(self, setup: Setup) -> None:
        self.setup = setup
        self.commit, self.dispatch = self._stages.commit(setup), self._stages.dispatch(setup)

    def _follow_the_curves(self, inputs: Inputs) -> None:
        """To every stage a boiler has one fuel curve: that of the fuel that it is on, as learnt."""
        setup, plant, known = self.setup, self.setup.plant, self.memory.estimate
        if setup.dual_fuel:
            plant = plant.fired_on(fuels_of(setup, inputs, known))
        excesses = known.drift.excesses(plant)
        if plant is not setup.plant or excesses != setup.excesses:
            self._set_up(replace(setup, plant=plant, excesses=excesses))

    def opening(self, inputs: Inputs, demand_kg_s: float) -> Problem:
        """For a simulated plant: its plan's first step has the boilers to begin with."""
        state, problems, was = (
            unread(self.setup, inputs, demand_kg_s),
            self.commit.problems,
            self.memory,
        )
        envelope, steps = self.dispatch.envelope(was.dispatch), problems.horizon_steps
        problem, allowed = problems.build(
            state, envelope, was.commit.allowed, inputs.time_s, steps, as_found=False
        )
        self.memory = was._replace(commit=was.commit._replace(allowed=allowed))
        first_kg_s, *later_kg_s = problem.demand_kg_s
        return replace(problem, demand_kg_s=(max(first_kg_s, demand_kg_s), *later_kg_s))

    def step(self, inputs: Inputs) -> Decision:
        self._follow_the_curves(inputs)
        setup, commit, dispatch, was = self.setup, self.commit, self.dispatch, self.memory

        # 1. Estimate: from the readings, the orders and the commands in force, to what each boiler
        # is doing and may do. A boiler's alarms are found here, and lower our authority over it.
        state, estimate_memory = estimate(setup, inputs, was.guard, was.estimate)

        # 2. Commit: which boilers should run, within what tracking can deliver. It decides starts.
        envelope = dispatch.envelope(was.dispatch)
        commitment, commit_memory = commit.decide(state, inputs, envelope, was.commit)

        # 3. Dispatch: who makes how much. A start may wait here for gas, and a stop for the others.
        loading, dispatch_memory = dispatch.load(state, commitment, was.dispatch)

        # 4. Guard: the nearest commands that break no limit. It may refuse any start or stop.
        guarded, guard_memory = guard(state, commitment, loading.requested)
        state, commands, calls = guarded.state, guarded.commands, guarded.calls

        # From the result follow the alarms to announce, and perhaps a request for a new plan.
        announced, alarms = annunciate(inputs, commitment, loading, guarded, was.alarms)
        envelope = loading.envelope
        request, commit_memory = commit.request(state, inputs, envelope, announced, commit_memory)
        day = None
        if request:
            day, commit_memory = commit.day_request(state, envelope, request, commit_memory)

        self.memory = Memory(estimate_memory, commit_memory, dispatch_memory, guard_memory, alarms)
        notices = (*state.notices, *commitment.notices, *(c.notice for c in calls), *announced)
        return Decision(state, commitment, envelope, commands, calls, alarms, notices, request, day)
