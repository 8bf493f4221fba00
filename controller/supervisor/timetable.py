"""Which boilers should run: by the newest plan or, failing that, by staging on measured load."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace

from controller.control.commit import margin, premises
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Premises, Problem, Step
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.memory import NEVER_S, Memory, StagingMemory
from controller.supervisor.outlook import Outlook
from controller.supervisor.overrides import Action, Override, extra_kg_s
from controller.supervisor.planning import Planning
from controller.supervisor.sequence import Intent
from controller.supervisor.staging import Staging, taking_over
from controller.supervisor.station import Station
from controller.supervisor.strategy import Commitment, Strategy
from drivers.points import Mode

SHORT_BY = 0.03  # Of demand.
_RETRY_S = 60.0
_EARLY_S = 600.0  # Announced demand may arrive this much before its time.


class Timetable:
    def __init__(
        self,
        plant: Plant,
        stations: Sequence[Station],
        planning: Planning,
        outlook: Outlook,
        overrides: Sequence[Override],
        memory: Memory,
        strategy: Strategy,
    ) -> None:
        self.plans = strategy.commitment is not Commitment.STAGING
        """If not, it only ever stages."""
        self.void = False
        """Whether the newest plan has assumed what is no longer so."""
        self._plant, self._stations, self._overrides = plant, stations, overrides
        self._planning, self._outlook, self._memory = planning, outlook, memory
        self._strategy = strategy
        self._lead_s = 60 * max(b.startup_min for b in plant.boilers) + plant.schedule.step_s
        self._announced = tuple(o.id for o in overrides if o.action is Action.EXTRA_DEMAND)
        if not self.plans:
            memory.staging = memory.staging or StagingMemory()
        self._staging = Staging(plant, memory.staging) if memory.staging else None
        self._plan: Plan | None = None

    @property
    def plan(self) -> Plan | None:
        """The newest plan, after the step that lasts until it begins. None while staging."""
        return None if self._staging else self._plan

    @property
    def staging(self) -> bool:
        return self._staging is not None

    def note_demand(self, now_s: float, measured_kg_s: float | None) -> None:
        memory, outlook = self._memory, self._outlook
        if not (due_kg_s := extra_kg_s(self._overrides, now_s, now_s + _EARLY_S)):
            memory.usual_kg_s = None
        elif memory.usual_kg_s is None and measured_kg_s is not None:
            risen_kg_s = outlook.unforeseen_rise_kg_s(now_s, measured_kg_s)
            memory.usual_kg_s = measured_kg_s - risen_kg_s * (risen_kg_s > due_kg_s / 2)
        elif memory.usual_kg_s is not None and memory.time_s != NEVER_S:
            memory.usual_kg_s += outlook.foreseen_change_kg_s(memory.time_s, now_s)

    def intent(
        self, newest: Plan | None, now_s: float, demand_kg_s: float, failing: bool
    ) -> Intent:
        """A void plan starts and stops nothing. If no other can be made, staging takes over."""
        memory, (step, coming) = self._memory, self._adopt(newest, now_s)
        self.void = newest is not None and premises.is_void(newest, self._premises(), now_s)
        if self.plans and (not failing or (step and not self.void)):
            self._staging = memory.staging = None
            if self.void or not step:
                return Intent(None, None if self.void else coming, kept=self._stations)
            return Intent(step, coming, self._overdue(now_s), self._kept_by_plan(now_s))
        if self._staging is None:
            memory.staging = taking_over(self._plant, self._stations)
            self._staging = Staging(self._plant, memory.staging)
        demand_kg_s += self._still_to_come_kg_s(now_s, demand_kg_s, now_s, self._lead_s)
        step = self._staging.step(now_s, demand_kg_s, self._stations)
        return Intent(step, kept=self._kept_while_staging(demand_kg_s, now_s))

    def request(self, now_s: float, demand_kg_s: float, failing: bool) -> Problem | None:
        if not self.plans:
            return None
        memory, now = self._memory, self._premises()
        outdated = memory.asked_on is not None and premises.changed(memory.asked_on, now)
        retry = failing and now_s - memory.asked_s >= _RETRY_S
        if (start_s := self._planning.due(now_s, outdated or retry)) is None:
            return None
        memory.asked_s, memory.asked_on = now_s, now
        problem = self.problem(now_s, demand_kg_s, start_s, self._planning.horizon_steps)
        return replace(problem, premises=now)

    def ask_again(self) -> None:
        self._memory.next_plan_s = NEVER_S

    def opening(self, now_s: float, demand_kg_s: float, solve: Callable[[Problem], Plan]) -> Step:
        """The boilers that would be on line already, before any has been read."""
        if self._staging:
            return self._staging.opening(now_s, demand_kg_s, self._stations)
        problem = self.problem(now_s, demand_kg_s, now_s, self._planning.horizon_steps, False)
        first_kg_s, *later_kg_s = problem.demand_kg_s
        demands_kg_s = (max(first_kg_s, demand_kg_s), *later_kg_s)
        return solve(replace(problem, demand_kg_s=demands_kg_s)).steps[0]

    def problem(
        self, now_s: float, demand_kg_s: float, start_s: float, steps: int, as_found: bool = True
    ) -> Problem:
        """Unless `as_found`, its plan chooses which boilers are on at first."""
        step_s = self._plant.schedule.step_s
        extras_kg_s = [
            self._still_to_come_kg_s(now_s, demand_kg_s, start_s + t * step_s, step_s - INSTANT_S)
            for t in range(steps)
        ]
        cover_kg_s, expected_kg_s = (
            tuple(map(operator.add, outlook(now_s, start_s, steps, demand_kg_s), extras_kg_s))
            for outlook in (self._outlook.plan_for, self._outlook.expect)
        )
        problem = self._planning.problem(start_s, cover_kg_s, self._stations if as_found else None)
        beyond_reach = [s for s in self._stations if s.steams_beyond_reach and not s.counted_on]
        if as_found and beyond_reach:
            spare_kg_s = sum(s.balance.ceiling_kg_s - s.firm_kg_s for s in beyond_reach)
            problem = margin.counting_unreachable(problem, expected_kg_s, spare_kg_s)
        if self._strategy.plans_what_tracking_delivers:
            problem = margin.without_surplus(problem, expected_kg_s)
        return problem

    def coming_kg_s(self, now_s: float, demand_kg_s: float) -> float:
        """The most that the plan must cover, less any fall in demand that it did not foresee."""
        plan, outlook = self.plan, self._outlook
        if plan is None or (present := plan.step_at(now_s + INSTANT_S)) is None:
            return demand_kg_s
        most_kg_s = max(step.demand_kg_s for step in plan.steps if step.time_s >= present.time_s)
        if (believed_kg_s := outlook.forecast_at(now_s)) is None:
            # A learnt reserve stands for rises that have come before, as between batches.
            believed_kg_s = demand_kg_s if outlook.prediction else present.demand_kg_s
        return most_kg_s - max(0.0, believed_kg_s - demand_kg_s)

    def falls_short(self, now_s: float, demand_kg_s: float) -> bool:
        """A reserve that is lacking only until a boiler can be started is no cause for alarm."""
        for step in self.plan.steps if self.plan else ():
            needed_kg_s = step.demand_kg_s
            if step.time_s < now_s + self._lead_s and self._outlook.forecast_at(now_s) is None:
                announced_kg_s = self._still_to_come_kg_s(now_s, demand_kg_s, step.time_s, 0.0)
                needed_kg_s = min(needed_kg_s, demand_kg_s + announced_kg_s)
            served_kg_s = step.demand_kg_s - step.shortfall_kg_s
            if step.shortfall_kg_s:
                served_kg_s += self._still_there_kg_s(step)
            if served_kg_s < (1 - SHORT_BY) * needed_kg_s:
                return True
        return False

    def _still_there_kg_s(self, step: Step) -> float:
        """A plan lets go of a boiler a step before its outage, but it stays if it is needed."""
        step_s = self._plant.schedule.step_s
        return sum(
            station.firm_kg_s
            for station, mode in zip(self._stations, step.modes, strict=True)
            if mode is Mode.OFF and station.guard.out_within(step_s, step.time_s + step_s)
            if not station.guard.out_within(step_s - 2 * INSTANT_S, step.time_s)
        )

    def _adopt(self, newest: Plan | None, now_s: float) -> tuple[Step | None, Step | None]:
        """The step in force, and the first of a plan that has yet to begin."""
        memory, self._plan = self._memory, newest
        if newest is None or newest.start_s <= now_s + INSTANT_S:
            memory.step = newest.step_at(now_s + INSTANT_S) if newest else None
            return memory.step, None
        if memory.step:
            lasting = replace(memory.step, time_s=newest.start_s - newest.step_s)
            self._plan = replace(newest, steps=(lasting, *newest.steps))
        return memory.step, newest.steps[0]

    def _premises(self) -> Premises:
        """A strategy that does not answer at once assumes nothing of the boilers."""
        stations = self._stations if self._strategy.answers_at_once else ()
        boilers = tuple(station.premise for station in stations)
        return Premises(boilers, self._outlook.surprised_s, self._announced)

    def _overdue(self, now_s: float) -> list[Station]:
        """A plan rounds a rest up to whole steps. Where that costs steam, a start does not wait."""
        plan, overdue = self._plan, []
        assert plan
        if not plan.shortfall_t:
            return []
        for index, station in enumerate(self._stations):
            rested_s = now_s - station.watch.since_s - 60 * station.boiler.min_off_min
            if station.guard.run or not -INSTANT_S <= rested_s < plan.step_s:
                continue
            ahead = [step for step in plan.steps if step.time_s + plan.step_s > now_s + INSTANT_S]
            modes = [step.modes[index] for step in ahead]
            is_next = Mode.ON in modes[1:] and modes[1].fired
            if is_next and ahead[modes.index(Mode.ON, 1) - 1].shortfall_kg_s > 0:
                overdue.append(station)
        return overdue

    def _kept_by_plan(self, now_s: float) -> list[Station]:
        """A hold waits for as long as the plan needs the boiler, and an outage until its time."""
        plan, kept = self._plan, []
        assert plan
        for index, station in enumerate(self._stations):
            leaves_s = self._leaves_s(station, now_s)
            if leaves_s is None and not station.held_off:
                continue
            ahead = (step for step in plan.steps if step.time_s + plan.step_s > now_s + INSTANT_S)
            steps = (
                step
                for step in ahead
                if step.modes[index].fired or step.time_s < (leaves_s or NEVER_S)
            )
            if any(step.demand_kg_s > self._others_kg_s(station, step) for step in steps):
                kept.append(station)
        return kept

    def _others_kg_s(self, leaving: Station, step: Step) -> float:
        """What the others can give in a step, with those that are on line sooner than planned."""
        return sum(
            self._planning.range_kg_s(index, other).high if other.counted_on else other.firm_kg_s
            for index, (other, mode) in enumerate(zip(self._stations, step.modes, strict=True))
            if other is not leaving
            if mode is Mode.ON or (mode.fired and other.watch.mode is Mode.ON)
        )

    def _kept_while_staging(self, demand_kg_s: float, now_s: float) -> list[Station]:
        """With no plan to say so, the others on line must be able to carry what is foreseen."""
        going = [s for s in self._stations if s.held_off or self._leaves_s(s, now_s) is not None]
        if not going:
            return going
        staying = (s for s in self._stations if s not in going and s.watch.mode is Mode.ON)
        coming_kg_s = max(demand_kg_s, self._outlook.foreseen_peak_kg_s(now_s, self._lead_s))
        return going if sum(station.firm_kg_s for station in staying) < coming_kg_s else []

    def _leaves_s(self, station: Station, now_s: float) -> float | None:
        """When it must be off, if it is handing over for that already."""
        if station.retiring:
            return math.inf
        soon = (s for s in station.guard.outages if s.overlaps(now_s, now_s + 2 * self._lead_s))
        return min((span.start_s for span in soon), default=None)

    def _still_to_come_kg_s(
        self, now_s: float, demand_kg_s: float, start_s: float, duration_s: float
    ) -> float:
        """The extra demand announced for a time, less what of it is being drawn already."""
        usual_kg_s, overrides = self._memory.usual_kg_s, self._overrides
        arrived_kg_s = 0.0 if usual_kg_s is None else max(0.0, demand_kg_s - usual_kg_s)
        arrived_kg_s = min(arrived_kg_s, extra_kg_s(overrides, now_s, now_s + _EARLY_S))
        return max(0.0, extra_kg_s(overrides, start_s, start_s + duration_s) - arrived_kg_s)
