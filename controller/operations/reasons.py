"""A plain reason for each start and stop of a plan.

The scheduler weighs everything at once, so this names the first cause that would be enough:
an order or a rule, then steam, then reserve, then cost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from controller.control.orders import Action, Override, extra_kg_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.operations.capacity import capacity_kg_s
from controller.operations.schema import Move
from controller.operations.units import units_of
from controller.plant.reserve import Reserve
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Step, Violation
from drivers.points import Mode

_NEAR_STEPS = 2
_CONDITIONS = {
    "locked_out": "locked out",
    "silent": "not answering",
    "local": "under local control",
    "failed_start": "barred after a failed start",
    "dropped_out": "barred after stopping unasked",
    "slow_start": "slow to start",
}


def rest_of(plan: Plan, now_s: float) -> Plan:
    """Without the steps that are over, but for the last."""
    steps = tuple(step for step in plan.steps if step.time_s + plan.step_s > now_s)
    return replace(plan, steps=steps or plan.steps[-1:])


def violated_rules(plant: Plant, plan: Plan) -> list[str]:
    def when(violation: Violation) -> str:
        first = f"{plant.local_time(violation.first_s):%H:%M}"
        # The plan's end says nothing of when a boiler will be back.
        if violation.first_s + (violation.steps - 0.5) * plan.step_s > plan.steps[-1].time_s:
            return f"from {first}, as far as the plan looks"
        return f"from {first}, for {violation.steps * plan.step_s / 60:g} min in all"

    return [f"{violation.text} {when(violation)}." for violation in plan.violations]


def guesses(boilers: Sequence[BoilerState]) -> list[str]:
    if unread := [boiler.name for boiler in boilers if boiler.mode is None]:
        return [f"Nothing has been read from {_listed(unread)}, so this rests on a guess."]
    return []


class Reasons:
    def __init__(self, state: PlantState, plan: Plan) -> None:
        self._state, self._plan, self._plant = state, plan, state.setup.plant
        self._boilers, self._orders, plant = state.boilers, state.orders, state.setup.plant
        self._steam = units_of(plant).steam.text
        sharing = plant.rules.hours_apart is not None
        self._why_swap = "for cost or to share running hours" if sharing else "as that costs less"

    def moves(self, fired: Sequence[bool]) -> list[Move]:
        """`fired` says which boilers have a fire before the plan begins."""
        rows = [fired, *([mode.fired for mode in step.modes] for step in self._plan.steps)]
        return [
            self.move(index, step, starts=after[index])
            for step, (before, after) in enumerate(pairwise(rows))
            for index in range(len(fired))
            if before[index] != after[index]
        ]

    def move(self, index: int, step: int, starts: bool) -> Move:
        causes = self._for_a_start(index, step) if starts else self._for_a_stop(index, step)
        return Move(
            time=self._plant.local_time(self._plan.steps[step].time_s),
            boiler=self._boilers[index].name,
            kind="start" if starts else "stop",
            reason=next(causes),
        )

    def _for_a_start(self, index: int, first: int) -> Iterator[str]:
        boiler, steps = self._boilers[index], self._plan.steps
        if order := self._order(boiler, Action.HOLD_ON, steps[first].time_s):
            yield f"Held on by {order.owner}."
        if boiler.name in self._plant.rules.must_run:
            yield "The plant's rules say that it must run."
        on_line = [k for k in range(first, len(steps)) if steps[k].modes[index] is Mode.ON]
        soon = on_line[: _NEAR_STEPS + 1]
        for step in (steps[k] for k in soon):
            others_kg_s = self._others_kg_s(index, step)
            if step.demand_kg_s > others_kg_s:
                yield self._for_steam(index, step, others_kg_s)
        leaving = self._others(index, first, soon[-1] + 1 if soon else first, Mode.ON, Mode.OFF)
        yield from self._as_a_relief(leaving, steps[first].time_s)
        if soon and self._keeps_a_reserve(index, steps[soon[0]]):
            yield "It keeps the reserve that the plant asks for."
        for step in (steps[k] for k in on_line):
            if step.demand_kg_s > (others_kg_s := self._others_kg_s(index, step)):
                yield self._for_steam(index, step, others_kg_s)
        yield "It makes steam for less than the load that it takes off the others."

    def _as_a_relief(self, leaving: Sequence[str], time_s: float) -> Iterator[str]:
        for other in self._boilers:
            if other.name in leaving and (cause := self._absence(other, time_s)):
                yield f"It takes over from {other.name}, which is {cause}."
        if leaving:
            yield f"It takes over from {_listed(leaving)}, {self._why_swap}."

    def _for_steam(self, index: int, step: Step, others_kg_s: float) -> str:
        when = f"{self._plant.local_time(step.time_s):%H:%M}"
        need = f"The plan must cover {self._steam(step.demand_kg_s)} at {when}"
        if announced_kg_s := extra_kg_s(
            self._orders, step.time_s, step.time_s + self._plan.step_s - 1
        ):
            need += f", with {self._steam(announced_kg_s)} announced"
        lost = (
            f"{boiler.name} is {cause}. "
            for other, boiler in enumerate(self._boilers)
            if other != index and step.modes[other] is not Mode.ON
            if (cause := self._absence(boiler, step.time_s))
        )
        others = f"the others on line can give {self._steam(others_kg_s)}"
        return f"{next(lost, '')}{need}, and {others if others_kg_s else 'no other is on line'}."

    def _for_a_stop(self, index: int, first: int) -> Iterator[str]:
        step = self._plan.steps[first]
        if cause := self._absence(self._boilers[index], step.time_s):
            yield f"It is {cause}."
        arriving = self._others(index, first - _NEAR_STEPS, first + 1, Mode.STARTING, Mode.ON)
        if arriving:
            yield f"It hands its load to {_listed(arriving)}, {self._why_swap}."
        others_kg_s = self._others_kg_s(index, step)
        if step.shortfall_kg_s > 0:
            yield "Its steam would cost more than the plant file's price of a shortfall."
        if step.demand_kg_s == 0:
            yield "No demand is expected."
        yield (
            f"The plan must cover only {self._steam(step.demand_kg_s)}. "
            f"The others can give {self._steam(others_kg_s)}, and cost less without it."
        )

    def _absence(self, boiler: BoilerState, time_s: float) -> str:
        ahead_s = _NEAR_STEPS * self._plan.step_s
        if boiler.record.retiring:
            return "no longer in the plant file"
        if not boiler.available:
            causes = (_CONDITIONS[key] for key in boiler.record.conditions if key in _CONDITIONS)
            return next(causes, "not following its commands")
        if order := self._order(boiler, Action.HOLD_OFF, time_s):
            return f"held off by {order.owner}"
        return "booked out" if boiler.restrictions.out_within(ahead_s, time_s) else ""

    def _order(self, boiler: BoilerState, action: Action, time_s: float) -> Override | None:
        orders = (o for o in self._orders if o.action is action and time_s < o.end_s)
        return next((order for order in orders if order.boiler == boiler.name), None)

    def _others_kg_s(self, index: int, step: Step) -> float:
        without = (Mode.OFF if other == index else mode for other, mode in enumerate(step.modes))
        return capacity_kg_s(self._state, without)

    def _others(self, index: int, first: int, last: int, before: Mode, after: Mode) -> list[str]:
        """The other boilers that pass from one mode to another between two steps."""
        steps = self._plan.steps[max(0, first) : last + 1]
        return [
            boiler.name
            for other, boiler in enumerate(self._boilers)
            if other != index
            and any((a.modes[other], b.modes[other]) == (before, after) for a, b in pairwise(steps))
        ]

    def _keeps_a_reserve(self, index: int, step: Step) -> bool:
        plant = self._plant
        on = zip(plant.boilers, step.modes, strict=True)
        sizes_kg_s = [
            b.steam_max_kg_s for k, (b, mode) in enumerate(on) if mode is Mode.ON and k != index
        ]
        asked_kg_s = Reserve.of(plant).required_kg_s(step.demand_kg_s, sizes_kg_s)
        return self._others_kg_s(index, step) < step.demand_kg_s + asked_kg_s


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} others"
