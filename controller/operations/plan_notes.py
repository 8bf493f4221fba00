"""What is left of a plan, and what an operator should know of how it was made."""

from collections.abc import Sequence
from dataclasses import replace

from controller.control.state.boiler import BoilerState
from controller.operations.words import listed
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Violation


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
        return [f"Nothing has been read from {listed(unread)}, so this rests on a guess."]
    return []
