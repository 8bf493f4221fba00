"""What a plan assumes of the plant, and whether that still holds."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from controller.control.orders import Action, Override
from controller.control.state.boiler import BoilerState
from controller.control.times import INSTANT_S
from controller.schedule.premises import Premise, Premises
from controller.schedule.problem import Plan

_premise = lru_cache(maxsize=1024)(Premise)  # They seldom change, and then compare at once.


def of_a_boiler(boiler: BoilerState) -> Premise:
    free, firm_kg_s = boiler.counted_on, boiler.firm_kg_s
    most_kg_s = boiler.balance.ceiling_kg_s if free else firm_kg_s
    within_kg_s = 0.0 if free else boiler.tolerance_kg_s
    surprised_s = max(boiler.record.surprised_s, boiler.command.forced_s)
    absences, fuel = boiler.restrictions.absences, boiler.spec.fuel
    return _premise(free, firm_kg_s > 0, most_kg_s, within_kg_s, surprised_s, absences, fuel)


def changed(then: Premises, now: Premises) -> bool:
    """Whether a new plan might differ."""
    return then != now and (not _same_plant(then, now) or any(True for _ in _changes(then, now)))


def are_new(before: Sequence[Override], orders: tuple[Override, ...], now_s: float) -> bool:
    """Extra demand that ends on time is no news. A plan made just then would still measure it."""
    return any(
        order.action is not Action.EXTRA_DEMAND or now_s + INSTANT_S < order.end_s
        for order in {*before} ^ {*orders}
    )


def is_void(plan: Plan, now: Premises, now_s: float) -> bool:
    """A boiler that is off matters only if the plan counts on it, so its bad link voids nothing."""
    then = plan.premises
    if then is None or then == now:
        return False
    if not _same_plant(then, now):
        return True
    steps = [step for step in plan.steps if step.time_s + plan.step_s > now_s]
    return any(
        before.steaming or after.steaming or any(step.modes[index].fired for step in steps)
        for index, before, after in _changes(then, now)
    )


def _same_plant(then: Premises, now: Premises) -> bool:
    same_demand = then.surprised_s == now.surprised_s and {*now.announced} <= {*then.announced}
    same_hours = then.works_while_closed == now.works_while_closed
    return same_demand and same_hours and len(then.boilers) == len(now.boilers)


def _changes(then: Premises, now: Premises) -> Iterator[tuple[int, Premise, Premise]]:
    for index, (before, after) in enumerate(zip(then.boilers, now.boilers, strict=True)):
        # A plan that begins between two steps rounds anew, and may start a boiler for that alone.
        # So a ceiling that has only risen waits for the next step's plan.
        risen = after.free and 0 < before.most_kg_s < after.most_kg_s
        if (
            (before.free, before.surprised_s, before.fuel)
            != (after.free, after.surprised_s, after.fuel)
            or (abs(before.most_kg_s - after.most_kg_s) > after.within_kg_s and not risen)
            or not set(after.absences) <= set(before.absences)
        ):
            yield index, before, after
