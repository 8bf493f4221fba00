"""What a change of orders would do to cost and reserve, by planning with it and without."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from controller.control.commit.problems import ProblemBuilder
from controller.control.orders import Action, Override, until_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S
from controller.history.records import Scan
from controller.operations.capacity import capacity_kg_s
from controller.operations.preview.effect import Effect, Outcome
from controller.operations.reasons import Reasons, guesses, violated_rules
from controller.operations.savings import total_per_s
from controller.operations.schema import Move
from controller.operations.units import units_of
from controller.schedule.problem import Plan, Problem, Step
from controller.schedule.process import SolverProcess

_MOST_S = 12 * 3600.0
_MOST_BOILER_STEPS = 1000  # Keeps a large plant's answer within seconds.
_AROUND_S = 3600.0  # To see a start before an order, and the way back after it.
_LIMIT_S = 5.0
_GAP = 1e-3
_SHORT_T = 0.005


class _Window(NamedTuple):
    """The time that both plans cover."""

    start_s: float
    steps: int
    end_s: float
    far: bool
    """Whether it begins so late that the boilers' present modes say nothing of it."""


class _Case(NamedTuple):
    state: PlantState
    plan: Plan
    moves: list[Move]
    outcome: Outcome


def effect(
    scan: Scan,
    before: Sequence[Override],
    after: Sequence[Override],
    changed: Override,
    text: str,
    scheduler: SolverProcess,
) -> Effect:
    """It takes seconds, and reads only frozen values, so it may run beside the scan."""
    plant, now_s, window = scan.plant, scan.state.time_s, _window(scan, changed)
    found, problems = scan.state, ProblemBuilder(plant)
    if not found.commanding:
        found = found._replace(boilers=tuple(map(_without_advice, found.boilers)))

    def planned(orders: Sequence[Override], opening: Step | None = None) -> _Case:
        state = found.under(_advice_as_holds(found, orders))
        envelope, allowed = scan.decision.envelope, scan.memory.commit.allowed
        problem, _ = problems.build(
            state, envelope, allowed, window.start_s, window.steps, as_found=not window.far
        )
        return _solved(scheduler, state, problem, window.far, opening)

    placed = changed in after
    plain = planned(before if placed else after)
    ordered = planned(after if placed else before, plain.plan.steps[0] if window.far else None)
    old, new = (plain, ordered) if placed else (ordered, plain)

    resumes_s = until_s(after, Action.ADVISE)
    warnings = _on_the_plan(old, new, resumes_s)
    if placed:
        warnings += [*_on_control(scan, changed), *_on_its_boiler(scan, new, changed)]
    warnings += _doubts(scan, new, changed, window)
    return Effect(
        text=text,
        start=plant.local_time(window.start_s),
        end=plant.local_time(window.end_s),
        basis=found.demand.trend.basis(now_s, max(0.0, changed.start_s - now_s)),
        before=old.outcome,
        after=new.outcome,
        moves=tuple(move for move in new.moves if move.time.timestamp() >= resumes_s),
        warnings=tuple(warnings),
    )


def _window(scan: Scan, order: Override) -> _Window:
    plant, now_s, step_s = scan.plant, scan.state.time_s, scan.plant.schedule.step_s
    far = order.start_s - now_s > _MOST_S / 2
    start_s = order.start_s - _AROUND_S if far else now_s
    wanted = math.ceil(min(order.end_s + _AROUND_S - start_s, _MOST_S) / step_s)
    steps = max(min(wanted, _MOST_BOILER_STEPS // len(plant.boilers)), plant.schedule.horizon_steps)
    return _Window(start_s, steps, start_s + steps * step_s, far)


def _solved(
    scheduler: SolverProcess, state: PlantState, problem: Problem, far: bool, opening: Step | None
) -> _Case:
    """A far plan begins with the boilers of `opening`, or else with those that it likes."""
    if opening:
        units = zip(problem.units, opening.modes, strict=True)
        problem = replace(problem, units=tuple(replace(u, mode=mode) for u, mode in units))
    plan = scheduler.solve(replace(problem, gap=_GAP), _LIMIT_S)
    first = [mode.fired for mode in (opening or plan.steps[0]).modes]
    fired = first if far else [boiler.command.run for boiler in state.boilers]
    movable = {boiler.name for boiler in state.boilers if far or boiler.controllable}
    moves = [move for move in Reasons(state, plan).moves(fired) if move.boiler in movable]
    return _Case(state, plan, moves, _outcome(state, plan, moves))


def _without_advice(boiler: BoilerState) -> BoilerState:
    """A start or stop that was only advised has not happened."""
    if boiler.mode is None:
        return boiler
    command = boiler.command._replace(run=boiler.mode.fired, run_changed_s=NEVER_S, awaited=False)
    return boiler._replace(command=command)


def _advice_as_holds(state: PlantState, orders: Sequence[Override]) -> tuple[Override, ...]:
    """Left to local control, each boiler stays on or off as it is until the advice ends."""
    advice = next((order for order in orders if order.action is Action.ADVISE), None)
    if advice is None:
        return tuple(orders)
    holds = [
        replace(advice, action=Action.HOLD_ON if b.command.run else Action.HOLD_OFF, boiler=b.name)
        for b in state.boilers
    ]
    booked = (Action.OUTAGE, Action.EXTRA_DEMAND)
    return *(o for o in orders if o.action in booked or o.end_s > advice.end_s), *holds


def _outcome(state: PlantState, plan: Plan, moves: Sequence[Move]) -> Outcome:
    plant = state.setup.plant
    loads = (zip(plant.boilers, step.modes, step.steam_kg_s, strict=True) for step in plan.steps)
    return Outcome(
        cost=plan.step_s * sum(total_per_s(plant, each) for each in loads),
        shortfall_t=plan.shortfall_t,
        least_reserve_kg_s=min(
            capacity_kg_s(state, step.modes) - step.demand_kg_s for step in plan.steps
        ),
        starts=sum(move.kind == "start" for move in moves),
    )


def _on_the_plan(old: _Case, new: _Case, resumes_s: float) -> list[str]:
    plant = new.state.setup.plant
    violated = tuple(
        violation for violation in new.plan.violations if violation.first_s >= resumes_s
    )
    warnings = violated_rules(plant, replace(new.plan, violations=violated))
    if new.outcome.shortfall_t > old.outcome.shortfall_t + _SHORT_T:
        short = units_of(plant).steam.text(max(step.shortfall_kg_s for step in new.plan.steps))
        warnings.insert(0, f"The demand that is planned for would be short by up to {short}.")
    return warnings


def _doubts(scan: Scan, case: _Case, order: Override, window: _Window) -> Iterator[str]:
    forecast, learnt, now_s = scan.state.setup.forecast, scan.inputs.prediction, scan.state.time_s
    if window.far:
        yield "So far ahead, the figures count on every boiler that is not booked out."
    else:
        yield from guesses(case.state.boilers)
    on_file = forecast and forecast.covers(order.start_s)
    if window.far and not (on_file or (learnt and order.start_s < learnt.end_s)):
        yield "No forecast covers that time, so its demand is a guess."
    elif forecast and now_s < forecast.end_s < order.end_s:
        yield "The forecast file ends before this order does."
    if order.end_s > window.end_s:
        yield "The order lasts beyond the time that these figures cover."


def _on_control(scan: Scan, order: Override) -> Iterator[str]:
    resumes_s = until_s(scan.state.orders, Action.ADVISE)
    if order.action is Action.ADVISE:
        yield "No boiler is started, stopped or loaded from here. Control resumes at the end."
    elif scan.inputs.commanding and scan.state.time_s < resumes_s < order.end_s:
        if order.start_s < resumes_s:
            yield f"Until {scan.plant.local_time(resumes_s):%H:%M} the supervisor only advises."
    elif not scan.state.commanding:
        yield "The supervisor is not in control, so this changes only its advice."


def _on_its_boiler(scan: Scan, case: _Case, order: Override) -> Iterator[str]:
    boiler = next((b for b in case.state.boilers if b.name == order.boiler), None)
    if boiler is None:
        return
    if not boiler.controllable:
        yield f"{order.boiler} does not take commands at the moment."
    lasts_s = order.end_s - order.start_s
    if order.action is Action.HOLD_ON and boiler.restrictions.out_within(lasts_s, order.start_s):
        yield f"{order.boiler} is booked out within this time, and the outage comes first."
    if order.action is Action.HOLD_OFF:
        # The plant's own plans look less far ahead, and may stop it before they see the need.
        others = (b for b in case.state.boilers if b is not boiler and b.available)
        others_kg_s = sum(other.spec.steam_max_kg_s for other in others)
        held = (step for step in case.plan.steps if step.time_s < order.end_s)
        if needed := next((step for step in held if step.demand_kg_s > others_kg_s), None):
            yield (
                f"At {scan.plant.local_time(needed.time_s):%H:%M} the others cannot cover the "
                f"demand without {order.boiler}. If it has stopped by then, steam will be short."
            )
    if order.action is not Action.HOLD_ON:
        yield "This is no isolation. Lock the boiler off on site before anyone works on it."
