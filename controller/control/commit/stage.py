"""Commit: which boilers should run, and when to ask the scheduler for a new plan.

A start is decided by the plan or, if none can be made, by staging on measured load. The backstop,
the plant's rules and operators' holds count at once, whatever those say.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from controller.control.alarm_table import ALARMS, Reaction
from controller.control.commit import backstop, day_plan, following, premises, standby
from controller.control.commit.cover import Allowed
from controller.control.commit.problems import SLACK, ProblemBuilder
from controller.control.commit.staging import Staging, bridging, staged, taking_over
from controller.control.inputs import Inputs, Setup
from controller.control.notices import Notice
from controller.control.orders import Override
from controller.control.state.boiler import BoilerState
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S, NEVER_S, UnixTime
from controller.plant.supplies import Prices
from controller.schedule.day_ahead.plan import DayProblem
from controller.schedule.premises import Premises
from controller.schedule.problem import Plan, Problem, Step
from controller.tracking.dispatch_limits import Envelope
from drivers.points import Mode

ASKED_EARLY_S = 30.0  # So that a step's plan is there when the step begins.
_RETRY_S = 60.0


class CommitMemory(NamedTuple):
    step: Step | None = None
    """The plan's step in force, which lasts until a newer plan begins."""
    staging: Staging | None = None
    short_since_s: UnixTime | None = None
    """The backstop's."""
    surprised_s: UnixTime = NEVER_S
    """When demand was last not as a plan had allowed for."""
    next_plan_s: UnixTime = NEVER_S
    asked_s: UnixTime = NEVER_S
    """When the last plan was asked for. The rest is what it was asked on."""
    asked_on: Premises | None = None
    allowed: Allowed = Allowed()
    orders: tuple[Override, ...] | None = None
    day: day_plan.DayAsked = day_plan.DayAsked()

    @property
    def with_plans_due(self) -> "CommitMemory":
        return self._replace(next_plan_s=NEVER_S, day=day_plan.DayAsked())


class Selection(NamedTuple):
    """What the plan or staging says. Boilers are given by name."""

    step: Step | None
    coming: Step | None = None
    """A step that is about to begin."""
    early: Collection[str] = ()
    """They are to start in the next step, but are needed as soon as they have rested."""
    kept: Collection[str] = ()
    plan: Plan | None = None
    void: bool = False
    for_want_of_a_plan: bool = False
    notices: tuple[Notice, ...] = ()


class Commit:
    def __init__(self, setup: Setup, problems: type[ProblemBuilder] = ProblemBuilder) -> None:
        self._plant, self.problems = setup.plant, problems(setup.as_planned)
        first_row_s = setup.forecast.start_s if setup.forecast else 0.0
        self._origin_s = first_row_s if setup.origin_s is None else setup.origin_s

    def decide(
        self, state: PlantState, inputs: Inputs, envelope: Envelope, memory: CommitMemory
    ) -> tuple[Commitment, CommitMemory]:
        selected, memory = self._select(state, inputs, envelope, memory)
        for_pressure, memory = self._backstop(state, envelope, memory)
        planned, plan = self._planned(state, selected), selected.plan
        boilers = list(zip(state.boilers, planned, strict=True))
        called = {*selected.early, *for_pressure}
        wanted = tuple(_is_wanted(state, b, fired or b.name in called) for b, fired in boilers)
        commitment = Commitment(
            wanted=wanted,
            warm=standby.kept_warm(state, selected.step, wanted, planned=plan is not None),
            kept=tuple(boiler.name in selected.kept for boiler in state.boilers),
            for_pressure=tuple(b.name in for_pressure and not fired for b, fired in boilers),
            step=selected.step,
            plan=plan,
            plan_is_void=selected.void,
            plan_is_short=plan is not None and following.falls_short(state, plan),
            staging=selected.for_want_of_a_plan,
            coming_kg_s=following.coming_kg_s(state, plan if state.header.pressure else None),
            notices=selected.notices,
            day_plan=day_plan.usable(inputs.day_plan, state),
        )
        return commitment, memory

    def request(
        self,
        state: PlantState,
        inputs: Inputs,
        envelope: Envelope,
        announced: Sequence[Notice],
        memory: CommitMemory,
    ) -> tuple[Problem | None, CommitMemory]:
        """One for each step, and at once when the last one's premises or the orders change."""
        now_s, problem = state.time_s, None
        if memory.orders != state.orders:
            if memory.orders is not None and premises.are_new(memory.orders, state.orders, now_s):
                memory = memory.with_plans_due
            memory = memory._replace(orders=state.orders)
        assumed = self.problems.premises(state, memory.surprised_s)
        outdated = memory.asked_on is not None and premises.changed(memory.asked_on, assumed)
        urgent = outdated or (inputs.scheduler_fails and now_s - memory.asked_s >= _RETRY_S)
        step_s = self._plant.schedule.step_s
        early_s = 0.0 if urgent else min(ASKED_EARLY_S, step_s / 2)
        if urgent or now_s + early_s >= memory.next_plan_s - INSTANT_S:
            # Steps lie on a grid, but a plan that is asked for in between begins at once.
            steps = math.floor((now_s + early_s + INSTANT_S - self._origin_s) / step_s)
            grid_s = self._origin_s + step_s * steps
            begins_s = grid_s if now_s - grid_s <= SLACK * step_s else now_s
            steps, day = self.problems.horizon_steps, day_plan.usable(inputs.day_plan, state)
            problem, allowed = self.problems.build(
                state, envelope, memory.allowed, begins_s, steps, day=day
            )
            problem, next_plan_s = (
                replace(problem, premises=assumed),
                max(memory.next_plan_s, grid_s + step_s),
            )
            memory = memory._replace(
                next_plan_s=next_plan_s, asked_s=now_s, asked_on=assumed, allowed=allowed
            )
        if any(n.raises and ALARMS[str(n.alarm)].effect is Reaction.REPLAN for n in announced):
            memory = memory._replace(next_plan_s=NEVER_S)
        return problem, memory

    def day_request(
        self, state: PlantState, envelope: Envelope, near: Problem, memory: CommitMemory
    ) -> tuple[DayProblem | None, CommitMemory]:
        """Beside some of the near plans."""
        if not (near.premises and day_plan.is_due(memory.day, near.premises, state.time_s)):
            return None, memory
        day = self.problems.for_the_day(state, envelope, memory.allowed, near.start_s)
        return day, memory._replace(day=day_plan.DayAsked(state.time_s, near.premises))

    def _select(
        self, state: PlantState, inputs: Inputs, envelope: Envelope, memory: CommitMemory
    ) -> tuple[Selection, CommitMemory]:
        """A void plan starts and stops nothing. If no other can be made, staging takes over."""
        now_s, notices = state.time_s, []
        if state.tracking_due and self.problems.cover(state).is_surprised(memory.allowed):
            notices.append(Notice("info", "demand is not as expected; planning again"))
            memory = memory._replace(surprised_s=now_s)
        plan, step, coming = following.adopted(inputs.plan, memory.step, now_s)
        void = inputs.plan is not None and premises.is_void(
            inputs.plan, self.problems.premises(state, memory.surprised_s), now_s
        )
        staging = None
        if plan and step and not void:
            early, kept = set(following.overdue(state, plan)), self._kept(state, plan, envelope)
            selected = Selection(step, coming, early, kept, plan)
        elif inputs.scheduler_fails:
            selected, staging = self._stage(
                state, memory.staging or taking_over(state), state.prices
            )
        else:  # A new plan is on its way. Until then every boiler stays as it is.
            everyone = {boiler.name for boiler in state.boilers}
            selected = Selection(None, None if void else coming, kept=everyone, plan=plan)
        return (
            selected._replace(void=void, for_want_of_a_plan=bool(staging), notices=tuple(notices)),
            memory._replace(step=step, staging=staging),
        )

    def _kept(self, state: PlantState, plan: Plan, envelope: Envelope) -> set[str]:
        if not (going := following.going(state)):
            return set()
        most_kg_s = [
            self.problems.range_kg_s(envelope, i, b).high if b.counted_on else b.firm_kg_s
            for i, b in enumerate(state.boilers)
        ]
        return {
            state.boilers[index].name
            for index, leaves_s in going.items()
            if following.is_needed(state, plan, index, leaves_s, most_kg_s)
        }

    def _stage(
        self, state: PlantState, staging: Staging, prices: Prices
    ) -> tuple[Selection, Staging]:
        """With no plan to go by, one leaves only if the others can carry what is foreseen."""
        lead_s, going = following.lead_s(state), following.going(state)
        demand_kg_s = state.demand.kg_s + state.still_to_come_kg_s(state.time_s, lead_s)
        step, staging = staged(state, demand_kg_s, staging, prices)
        kept = bridging(state, step)
        if going:
            staying = (
                b for i, b in enumerate(state.boilers) if i not in going and b.mode is Mode.ON
            )
            coming_kg_s = max(demand_kg_s, self.problems.cover(state).foreseen_kg_s(lead_s))
            if sum(boiler.firm_kg_s for boiler in staying) < coming_kg_s:
                kept |= {state.boilers[i].name for i in going}
        return Selection(step, kept=kept), staging

    def _backstop(
        self, state: PlantState, envelope: Envelope, memory: CommitMemory
    ) -> tuple[set[str], CommitMemory]:
        if not (state.commanding and state.header.pressure) or state.production.shut_down:
            return set(), memory
        names, short_since_s = backstop.calls(state, envelope, memory.short_since_s)
        return names, memory._replace(short_since_s=short_since_s)

    def _planned(self, state: PlantState, selected: Selection) -> list[bool]:
        """A coming step's starts are called at once, so as to be on line when they are needed."""
        step, coming = selected.step, selected.coming
        fired = [m.fired for m in step.modes] if step else [b.command.run for b in state.boilers]
        if coming is None:
            return fired
        return [now or mode.fired for now, mode in zip(fired, coming.modes, strict=True)]


def _is_wanted(state: PlantState, boiler: BoilerState, selected: bool) -> bool:
    if not boiler.available or boiler.held_off or boiler.unfed:
        return False
    if selected or not boiler.must_run or state.production.is_closed(state.time_s, state.time_s):
        return selected
    worth_it_s = boiler.start_s + 2 * state.setup.plant.schedule.step_s
    return not boiler.restrictions.out_within(worth_it_s, state.time_s)
