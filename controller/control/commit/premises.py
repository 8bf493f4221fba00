"""Whether what a plan assumed still holds."""

from collections.abc import Iterator

from controller.schedule.problem import Plan, Premise, Premises


def changed(then: Premises, now: Premises) -> bool:
    """Whether a new plan might differ."""
    return not _same_plant(then, now) or any(True for _ in _changes(then, now))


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
    same_demand = (then.surprised_s, then.announced) == (now.surprised_s, now.announced)
    return same_demand and len(then.boilers) == len(now.boilers)


def _changes(then: Premises, now: Premises) -> Iterator[tuple[int, Premise, Premise]]:
    for index, (before, after) in enumerate(zip(then.boilers, now.boilers, strict=True)):
        if (
            (before.free, before.surprised_s) != (after.free, after.surprised_s)
            or abs(before.most_kg_s - after.most_kg_s) > after.within_kg_s
            or not set(after.absences) <= set(before.absences)
        ):
            yield index, before, after
