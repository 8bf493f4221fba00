"""What a change of orders would do to cost and reserve, by planning with it and without."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from controller.operations.capacity import capacity_kg_s
from controller.operations.reasons import Reasons, guesses, violated_rules
from controller.operations.savings import cost_per_s
from controller.operations.scanned import Scanned, units_of
from controller.operations.schema import Effect, Move, Outcome
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Step
from controller.schedule.process import SolverProcess
from controller.supervisor.core import Core
from controller.supervisor.memory import NEVER_S, Memory
from controller.supervisor.overrides import Action, Override, until_s

_MOST_S = 12 * 3600.0
_MOST_BOILER_STEPS = 1000  # Keeps a large plant's answer within seconds.
_AROUND_S = 3600.0  # To see a start before an order, and the way back after it.
_LIMIT_S = 5.0
_GAP = 1e-3
_SHORT_T = 0.005


class _Case(NamedTuple):
    core: Core
    plan: Plan
    moves: list[Move]
    outcome: Outcome


def effect(
    scanned: Scanned,
    before: Sequence[Override],
    after: Sequence[Override],
    changed: Override,
    text: str,
    scheduler: SolverProcess,
) -> Effect:
    """It takes seconds, and leaves the live core alone, so it may run beside the scan."""
    plant, now_s, step_s = scanned.plant, scanned.inputs.time_s, scanned.plant.schedule.step_s
    far = changed.start_s - now_s > _MOST_S / 2
    start_s = changed.start_s - _AROUND_S if far else now_s
    wanted = math.ceil(min(changed.end_s + _AROUND_S - start_s, _MOST_S) / step_s)
    steps = max(min(wanted, _MOST_BOILER_STEPS // len(plant.boilers)), plant.schedule.horizon_steps)

    memory = scanned.memory if scanned.decision.commanding else _without_advice(scanned.memory)

    def planned(orders: Sequence[Override], opening: Step | None = None) -> _Case:
        """A far plan begins with the boilers of `opening`, or else with those that it likes."""
        orders = _advice_as_holds(memory, orders)
        core = Core(plant, scanned.forecast, memory, overrides=orders)
        demand_kg_s = scanned.decision.demand_kg_s
        problem = core.look_ahead(scanned.inputs, demand_kg_s, start_s, steps, as_found=not far)
        if opening:
            units = zip(problem.units, opening.modes, strict=True)
            problem = replace(problem, units=tuple(replace(u, mode=mode) for u, mode in units))
        plan = scheduler.solve(replace(problem, gap=_GAP), _LIMIT_S)
        first = [mode.fired for mode in (opening or plan.steps[0]).modes]
        fired = first if far else [station.guard.run for station in core.stations]
        in_hand = {station.boiler.name for station in core.stations if station.in_hand}
        reasons = Reasons(plant, plan, core.stations, orders)
        moves = [move for move in reasons.moves(fired) if far or move.boiler in in_hand]
        return _Case(core, plan, moves, _outcome(plant, core, plan, moves))

    placed, end_s = changed in after, start_s + steps * step_s
    plain = planned(before if placed else after)
    ordered = planned(after if placed else before, plain.plan.steps[0] if far else None)
    old, new = (plain, ordered) if placed else (ordered, plain)

    resumes_s = until_s(after, Action.ADVISE)
    violated = tuple(
        violation for violation in new.plan.violations if violation.first_s >= resumes_s
    )
    warnings = violated_rules(plant, replace(new.plan, violations=violated))
    if new.outcome.shortfall_t > old.outcome.shortfall_t + _SHORT_T:
        short = units_of(plant).steam.text(max(step.shortfall_kg_s for step in new.plan.steps))
        warnings.insert(0, f"The demand that is planned for would be short by up to {short}.")
    if placed:
        warnings += [*_on_control(scanned, changed), *_on_its_boiler(scanned, new, changed)]
    warnings += _doubts(scanned, new, changed, far)
    if changed.end_s > end_s:
        warnings.append("The order lasts beyond the time that these figures cover.")
    return Effect(
        text=text,
        start=plant.local_time(start_s),
        end=plant.local_time(end_s),
        basis=new.core.basis(max(0.0, changed.start_s - now_s)),
        before=old.outcome,
        after=new.outcome,
        moves=tuple(move for move in new.moves if move.time.timestamp() >= resumes_s),
        warnings=tuple(warnings),
    )


def _without_advice(memory: Memory) -> Memory:
    """A start or stop that was only advised has not happened."""
    memory = memory.copy()
    for station in memory.stations.values():
        if (mode := station.watch.mode) is not None:
            station.guard.run, station.guard.run_changed_s = mode.fired, NEVER_S
            station.guard.awaited = False
    return memory


def _advice_as_holds(memory: Memory, orders: Sequence[Override]) -> list[Override]:
    """Left to local control, each boiler stays on or off as it is until the advice ends."""
    advice = next((order for order in orders if order.action is Action.ADVISE), None)
    if advice is None:
        return list(orders)
    holds = [
        replace(advice, action=Action.HOLD_ON if s.guard.run else Action.HOLD_OFF, boiler=name)
        for name, s in memory.stations.items()
    ]
    booked = (Action.OUTAGE, Action.EXTRA_DEMAND)
    return [*(o for o in orders if o.action in booked or o.end_s > advice.end_s), *holds]


def _outcome(plant: Plant, core: Core, plan: Plan, moves: Sequence[Move]) -> Outcome:
    loads = (zip(plant.boilers, step.modes, step.steam_kg_s, strict=True) for step in plan.steps)
    return Outcome(
        cost=plan.step_s * sum(cost_per_s(plant, each) for each in loads),
        shortfall_t=plan.shortfall_t,
        least_reserve_kg_s=min(
            capacity_kg_s(plant, core.stations, step.modes) - step.demand_kg_s
            for step in plan.steps
        ),
        starts=sum(move.kind == "start" for move in moves),
    )


def _doubts(scanned: Scanned, case: _Case, order: Override, far: bool) -> Iterator[str]:
    forecast, learnt, now_s = scanned.forecast, scanned.inputs.prediction, scanned.inputs.time_s
    if far:
        yield "So far ahead, the figures count on every boiler that is not booked out."
    else:
        yield from guesses(case.core.stations)
    on_file = forecast and forecast.covers(order.start_s)
    if far and not (on_file or (learnt and order.start_s < learnt.end_s)):
        yield "No forecast covers that time, so its demand is a guess."
    elif forecast and now_s < forecast.end_s < order.end_s:
        yield "The forecast file ends before this order does."


def _on_control(scanned: Scanned, order: Override) -> Iterator[str]:
    resumes_s = until_s(scanned.overrides, Action.ADVISE)
    if order.action is Action.ADVISE:
        yield "No boiler is started, stopped or loaded from here. Control resumes at the end."
    elif scanned.inputs.commanding and scanned.inputs.time_s < resumes_s < order.end_s:
        if order.start_s < resumes_s:
            yield f"Until {scanned.plant.local_time(resumes_s):%H:%M} the supervisor only advises."
    elif not scanned.decision.commanding:
        yield "The supervisor is not in control, so this changes only its advice."


def _on_its_boiler(scanned: Scanned, case: _Case, order: Override) -> Iterator[str]:
    station = next((s for s in case.core.stations if s.boiler.name == order.boiler), None)
    if station is None:
        return
    if not station.in_hand:
        yield f"{order.boiler} does not take commands at the moment."
    lasts_s = order.end_s - order.start_s
    if order.action is Action.HOLD_ON and station.guard.out_within(lasts_s, order.start_s):
        yield f"{order.boiler} is booked out within this time, and the outage comes first."
    if order.action is Action.HOLD_OFF:
        # The plant's own plans look less far ahead, and may stop it before they see the need.
        others = (s for s in case.core.stations if s is not station and s.available)
        others_kg_s = sum(other.boiler.steam_max_kg_s for other in others)
        held = (step for step in case.plan.steps if step.time_s < order.end_s)
        if needed := next((step for step in held if step.demand_kg_s > others_kg_s), None):
            yield (
                f"At {scanned.plant.local_time(needed.time_s):%H:%M} the others cannot cover the "
                f"demand without {order.boiler}. If it has stopped by then, steam will be short."
            )
    if order.action is not Action.HOLD_ON:
        yield "This is no isolation. Lock the boiler off on site before anyone works on it."
