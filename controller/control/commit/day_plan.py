"""When to ask for a day plan, and what one is worth to the near plans.

Nothing waits for it. Without one, a near plan counts its last step for `end_value_h` instead.
"""

from dataclasses import replace
from typing import NamedTuple

from controller.control.commit import premises
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S, UnixTime
from controller.plant.cost import cost_per_s
from controller.schedule.day_ahead.plan import DayPlan
from controller.schedule.premises import Premises
from controller.schedule.problem import Problem
from drivers.points import Mode

_EVERY_S = 3500.0  # With the near plan that is asked for on the hour, or a little before it.
_AFTER_A_SURPRISE_S = 1700.0
_FRESH_S = 3 * 3600.0


class DayAsked(NamedTuple):
    time_s: UnixTime = NEVER_S
    on: Premises | None = None


def is_due(last: DayAsked, now: Premises, now_s: float) -> bool:
    """Each hour, at once when the plant has changed, and sooner when demand surprises."""
    if last.on is None or not 0 <= now_s - last.time_s < _EVERY_S:
        return True
    if premises.changed(replace(last.on, surprised_s=now.surprised_s), now):
        return True
    return last.on.surprised_s != now.surprised_s and now_s - last.time_s >= _AFTER_A_SURPRISE_S


def usable(day_plan: DayPlan | None, state: PlantState) -> DayPlan | None:
    """One for these boilers, that is not too old."""
    if day_plan is None or abs(state.time_s - day_plan.steps[0].time_s) > _FRESH_S:
        return None
    return day_plan if day_plan.boilers == tuple([b.name for b in state.boilers]) else None


def ending_as_planned(problem: Problem, day_plan: DayPlan) -> Problem | None:
    """Ending on line spares the start that the day plan would else need, or puts off its stop.

    So a near plan never stops a boiler for a lull that is too short to pay, however far beyond its
    end the lull reaches, and makes any swap that pays only over the day. None if it is too long.
    """
    plant, step_s = problem.plant, problem.plant.schedule.step_s
    if not (after := day_plan.after(problem.start_s + step_s * len(problem.demand_kg_s))):
        return None
    prices, units = problem.step_prices[-1], []
    for boiler, unit, mode in zip(plant.boilers, problem.units, after[0].modes, strict=True):
        start_cost = step_s * unit.dwell.starting * cost_per_s(prices, boiler, Mode.STARTING)
        value = max(0.0, start_cost) if mode is Mode.ON else -unit.stop_cost
        units.append(replace(unit, on_value=value))
    return replace(problem, units=tuple(units))
