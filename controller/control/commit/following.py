"""Following a plan on the plant as it now is: what cannot wait, and what must."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from controller.control.state.boiler import BoilerState
from controller.control.state.commitment import SHORT_BY
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S, NEVER_S
from controller.plant.life_cycle import least_time_s
from controller.schedule.problem import Plan, Step
from drivers.points import Mode


def lead_s(state: PlantState) -> float:
    """The longest time from a need until a plan has a rested boiler on line for it."""
    return max(boiler.start_s for boiler in state.boilers) + state.setup.plant.schedule.step_s


def adopted(
    newest: Plan | None, last: Step | None, now_s: float
) -> tuple[Plan | None, Step | None, Step | None]:
    """The plan from now on, the step in force, and the first of a plan that has yet to begin."""
    if newest is None or newest.start_s <= now_s + INSTANT_S:
        return newest, newest.step_at(now_s + INSTANT_S) if newest else None, None
    if last is None:
        return newest, None, newest.steps[0]
    lasting = replace(last, time_s=newest.start_s - newest.step_s)
    return replace(newest, steps=(lasting, *newest.steps)), last, newest.steps[0]


def overdue(state: PlantState, plan: Plan) -> Iterator[str]:
    """A plan rounds a rest up to whole steps. Where that costs steam, a start does not wait."""
    for index, boiler in enumerate(state.boilers if plan.shortfall_t else ()):
        rested_s = boiler.in_mode_s - least_time_s(boiler.spec, Mode.OFF)
        if boiler.command.run or not -INSTANT_S <= rested_s < plan.step_s:
            continue
        ahead = _ahead(plan, state.time_s)
        modes = [step.modes[index] for step in ahead]
        is_next = Mode.ON in modes[1:] and modes[1].fired
        if is_next and ahead[modes.index(Mode.ON, 1) - 1].shortfall_kg_s > 0:
            yield boiler.name


def going(state: PlantState) -> dict[int, float]:
    """The boilers that are handing over for an order, by index, with when each must be off.

    A hold off sets no such time.
    """
    times_s = {}
    for index, boiler in enumerate(state.boilers):
        if boiler.record.retiring:
            times_s[index] = math.inf
        elif soon_s := _outages_soon_s(state, boiler):
            times_s[index] = min(soon_s)
        elif boiler.held_off:
            times_s[index] = NEVER_S
    return times_s


def is_needed(
    state: PlantState, plan: Plan, leaving: int, leaves_s: float, most_kg_s: Sequence[float]
) -> bool:
    """A hold waits for as long as the plan needs the boiler, and an outage until its time."""

    def others_kg_s(step: Step) -> float:
        """With those that are on line sooner than planned."""
        return sum(
            most_kg_s[index]
            for index, (other, mode) in enumerate(zip(state.boilers, step.modes, strict=True))
            if index != leaving and (mode is Mode.ON or (mode.fired and other.mode is Mode.ON))
        )

    steps = _ahead(plan, state.time_s)
    staying = (step for step in steps if step.modes[leaving].fired or step.time_s < leaves_s)
    return any(step.demand_kg_s > others_kg_s(step) for step in staying)


def coming_kg_s(state: PlantState, plan: Plan | None) -> float:
    """The most that the plan must cover, less any fall in demand that it did not foresee."""
    now_s, demand_kg_s, trend = state.time_s, state.demand.kg_s, state.demand.trend
    opening = state.production.opening
    opens = opening is not None and opening.overlaps(now_s, now_s + lead_s(state))
    if plan is None or (present := plan.step_at(now_s + INSTANT_S)) is None:
        return max(demand_kg_s, state.production.busy_kg_s * opens)
    most_kg_s = max(_ready_kg_s(state, s) for s in plan.steps if s.time_s >= present.time_s)
    if opens:  # Demand that has yet to arrive has not fallen.
        return most_kg_s
    if (believed_kg_s := trend.forecast_at(now_s)) is None:
        # A learnt spread stands for rises that have come before, as between batches.
        believed_kg_s = demand_kg_s if trend.prediction else present.demand_kg_s
    return most_kg_s - max(0.0, believed_kg_s - demand_kg_s)


def _ready_kg_s(state: PlantState, step: Step) -> float:
    """Its demand, or as much of its spread as the plan has boilers on line for."""
    if not step.spread:
        return step.demand_kg_s
    modes = zip(state.boilers, step.modes, strict=False)
    on_line_kg_s = sum(boiler.balance.ceiling_kg_s for boiler, mode in modes if mode is Mode.ON)
    return max(step.demand_kg_s, min(on_line_kg_s, step.spread.level_kg_s(1.0)))


def falls_short(state: PlantState, plan: Plan) -> bool:
    """A reserve that is lacking only until a boiler can be started is no cause for alarm."""
    now_s, demand = state.time_s, state.demand
    if not (short := [step for step in plan.steps if step.shortfall_kg_s]):
        return False
    soon_s, drawn_kg_s = now_s + lead_s(state), 0.0 if state.production.shut_down else demand.kg_s
    for step in short:
        needed_kg_s = step.demand_kg_s
        if step.time_s < soon_s and demand.trend.forecast_at(now_s) is None:
            needed_kg_s = min(needed_kg_s, drawn_kg_s + state.still_to_come_kg_s(step.time_s, 0.0))
        served_kg_s = step.demand_kg_s - step.shortfall_kg_s + _still_there_kg_s(state, step)
        served_kg_s += _early_kg_s(state, step)
        if served_kg_s < (1 - SHORT_BY) * needed_kg_s:
            return True
    return False


def _early_kg_s(state: PlantState, step: Step) -> float:
    """A plan rounds a start up to whole steps."""
    modes = zip(state.boilers, step.modes, strict=True)
    return sum(b.firm_kg_s for b, mode in modes if mode is Mode.STARTING and b.mode is Mode.ON)


def _still_there_kg_s(state: PlantState, step: Step) -> float:
    """A plan lets go of a boiler a step before its outage, but it stays if it is needed."""
    step_s = state.setup.plant.schedule.step_s
    return sum(
        boiler.firm_kg_s
        for boiler, mode in zip(state.boilers, step.modes, strict=True)
        if not mode.fired and boiler.restrictions.out_within(step_s, step.time_s + step_s)
        if not boiler.restrictions.out_within(step_s - 2 * INSTANT_S, step.time_s)
    )


def _ahead(plan: Plan, now_s: float) -> list[Step]:
    return [step for step in plan.steps if step.time_s + plan.step_s > now_s + INSTANT_S]


def _outages_soon_s(state: PlantState, boiler: BoilerState) -> list[float]:
    now_s, outages = state.time_s, boiler.restrictions.outages
    return [span.start_s for span in outages if span.overlaps(now_s, now_s + 2 * lead_s(state))]
