"""Which boilers should run: by the newest plan or, failing that, by staging on measured load."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem, Step
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.memory import NEVER_S, Memory
from controller.supervisor.outlook import Outlook
from controller.supervisor.overrides import Override, extra_kg_s
from controller.supervisor.planning import Planning
from controller.supervisor.staging import Staging
from controller.supervisor.station import Station

SHORT_BY = 0.03  # Of demand.
_RETRY_S = 60.0


class Timetable:
    """Without `plans`, it only ever stages."""

    def __init__(
        self,
        plant: Plant,
        stations: Sequence[Station],
        planning: Planning,
        outlook: Outlook,
        overrides: Sequence[Override],
        memory: Memory,
        plans: bool,
    ) -> None:
        self.plans = plans
        self._plant, self._stations, self._overrides = plant, stations, overrides
        self._planning, self._outlook, self._memory = planning, outlook, memory
        self._lead_s = 60 * max(b.startup_min for b in plant.boilers) + plant.schedule.step_s
        self._staging = None if plans else Staging(plant)
        self._plan: Plan | None = None

    @property
    def plan(self) -> Plan | None:
        """The plan in force. There is none while boilers are staged."""
        return None if self._staging else self._plan

    @property
    def staging(self) -> bool:
        return self._staging is not None

    def note_demand(self, now_s: float, measured_kg_s: float | None) -> None:
        memory = self._memory
        if not extra_kg_s(self._overrides, now_s, now_s):
            memory.usual_kg_s = measured_kg_s
        elif memory.usual_kg_s is not None:
            memory.usual_kg_s += self._outlook.foreseen_change_kg_s(memory.time_s, now_s)

    def take(self, newest: Plan | None, now_s: float, failing: bool) -> Step | None:
        """Adopt a plan once it has begun. Until then, the result is its first step."""
        if newest is None or newest is self._plan:
            return None
        if newest.start_s > now_s + INSTANT_S:
            return newest.steps[0]
        self._plan = newest
        self._memory.plan_outdated &= failing
        self._memory.plan_lacks_a_boiler = False
        return None

    def step(self, now_s: float, demand_kg_s: float, failing: bool) -> Step | None:
        """While the scheduler is `failing`, its last plan serves for as long as it fits."""
        step = self._plan.step_at(now_s + INSTANT_S) if self._plan else None
        if self.plans and (not failing or (step and not self._memory.plan_outdated)):
            self._staging = None
            return step
        self._staging = self._staging or Staging(self._plant, self._stations)
        demand_kg_s += self._still_to_come_kg_s(now_s, demand_kg_s, now_s, self._lead_s)
        return self._staging.step(now_s, demand_kg_s, self._stations)

    def request(
        self, now_s: float, demand_kg_s: float, upset: bool, failing: bool
    ) -> Problem | None:
        retry = failing and now_s - self._memory.asked_s >= _RETRY_S
        if not self.plans or (start_s := self._planning.due(now_s, upset or retry)) is None:
            return None
        self._memory.asked_s = now_s
        return self.problem(now_s, demand_kg_s, start_s, self._planning.horizon_steps)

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
        expected_kg_s = self._outlook.plan_for(now_s, start_s, steps, demand_kg_s)
        times_s = (start_s + index * step_s for index in range(steps))
        steps_kg_s = tuple(
            kg_s + self._still_to_come_kg_s(now_s, demand_kg_s, time_s, step_s - INSTANT_S)
            for time_s, kg_s in zip(times_s, expected_kg_s, strict=True)
        )
        return self._planning.problem(start_s, steps_kg_s, self._stations if as_found else None)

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
            if step.demand_kg_s - step.shortfall_kg_s < (1 - SHORT_BY) * needed_kg_s:
                return True
        return False

    def _still_to_come_kg_s(
        self, now_s: float, demand_kg_s: float, start_s: float, duration_s: float
    ) -> float:
        """The extra demand announced for a time, less what of it is being drawn already."""
        usual_kg_s, overrides = self._memory.usual_kg_s, self._overrides
        arrived_kg_s = 0.0 if usual_kg_s is None else max(0.0, demand_kg_s - usual_kg_s)
        arrived_kg_s = min(arrived_kg_s, extra_kg_s(overrides, now_s, now_s))
        return max(0.0, extra_kg_s(overrides, start_s, start_s + duration_s) - arrived_kg_s)
