"""Which boilers to keep warm, beyond what a plan can see.

A plan ends long before a cold start that it could have spared. So it is given a value for each
boiler that it leaves warm: what a cold start costs more, less the standby until that is needed.
The day plan says when that is. Beyond it, or without one, it is judged from the forecast.
"""

import math
from collections.abc import Sequence

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.plant.cost import cost_per_s, full_load_cost_per_t
from controller.plant.life_cycle import start_s
from controller.plant.reserve import Reserve
from controller.plant.supplies import Prices
from controller.schedule.day_ahead.plan import DayPlan
from controller.schedule.problem import Step
from controller.series import Series
from drivers.points import Mode
from drivers.units import DAY_S

_LONGEST_WAIT_S = 7 * DAY_S


def kept_warm(
    state: PlantState, step: Step | None, wanted: Sequence[bool], planned: bool
) -> tuple[bool, ...]:
    """As the step has it or, with none, as they are. The rules and the spare count at once."""
    boilers, rules = state.boilers, state.setup.plant.rules
    if not any(boiler.spec.has_standby for boiler in boilers):
        return (False,) * len(boilers)
    modes = step.modes if step else [b.command.standby and Mode.STANDBY for b in boilers]
    warm = {b.name for b, mode in zip(boilers, modes, strict=True) if mode is Mode.STANDBY}
    if not warm and keeps_a_spare(state, planned):
        warm = {*_spare(state, wanted)}
    return tuple(boiler.name in warm or boiler.name in rules.keep_warm for boiler in boilers)


def keeps_a_spare(state: PlantState, planned: bool) -> bool:
    unforeseen = planned and not (_on_file(state) or state.production.shut_down)
    return state.setup.plant.rules.warm_spare or unforeseen


def warm_values(state: PlantState, end_s: float, day: DayPlan | None = None) -> dict[str, float]:
    """By name, for a plan that ends at this time."""
    plant, queue, trend = state.setup.plant, _queue(state), state.demand.trend
    if not any(map(_gains_by_standby, queue)):
        return {}
    unseen_s = max(end_s, day.end_s) if day else end_s
    forecast, values = _ahead(state, unseen_s), {}
    next_up = _spare(state, [boiler.command.run for boiler in state.boilers])
    for place, boiler in enumerate(queue):
        if not _gains_by_standby(boiler):
            continue
        if day and (needed_s := day.next_fired_s(boiler.name, end_s)):
            wait_s = _standby_before_s(state, boiler, needed_s, end_s)
        elif forecast:
            before = (*queue[:place], *(other for other in queue[place + 1 :] if other.command.run))
            others_kg_s = Reserve.of(plant).most_demand_kg_s(
                [b.balance.ceiling_kg_s for b in before]
            )
            needed_s = _first_above_s(forecast, others_kg_s - trend.bias_kg_s(), unseen_s)
            wait_s = _standby_before_s(state, boiler, needed_s, end_s)
        else:  # It is likely to wait as long again as it has, which costs at most twice the least.
            wait_s = 0.0 if boiler.command.run or boiler.name in next_up else boiler.in_mode_s
        values[boiler.name] = _saved(state.prices, boiler, wait_s)
    return values


def _on_file(state: PlantState) -> Series | None:
    """Without the file, nothing says when a boiler will be needed, and so one is kept warm."""
    trend = state.demand.trend
    return None if trend.forecast_at(state.time_s) is None else trend.forecast


def _ahead(state: PlantState, end_s: float) -> Series | None:
    """The demand beyond a plan's end, where the file or the calendar tells it."""
    production, forecast = state.production, _on_file(state)
    if forecast:
        return forecast.with_value(0.0, production.closures)
    if closure := next((span for span in production.closures if span.holds(end_s)), None):
        return Series([end_s, closure.end_s], [0.0, production.busy_kg_s], math.inf)
    return None


def _spare(state: PlantState, fired: Sequence[bool]) -> list[str]:
    """The next boiler that would else be cold, if there is one."""
    idle = {boiler.name for boiler, runs in zip(state.boilers, fired, strict=True) if not runs}
    return [b.name for b in _queue(state) if b.name in idle and _gains_by_standby(b)][:1]


def _queue(state: PlantState) -> list[BoilerState]:
    """In the order in which they are likely to be called."""
    usable = (b for b in state.boilers if (b.counted_on or b.mode is None) and not b.must_be_off)
    prices = state.setup.plant.prices  # The order should not change with the hour.
    return sorted(usable, key=lambda b: (b.cold, full_load_cost_per_t(prices, b.spec)))


def _gains_by_standby(boiler: BoilerState) -> bool:
    return boiler.spec.has_standby and boiler.spec.cold_after_min is not None


def _first_above_s(forecast: Series, kg_s: float, from_s: float) -> float:
    times_s = (from_s, *forecast.changes(from_s, from_s + _LONGEST_WAIT_S))
    return next((time_s for time_s in times_s if forecast.at(time_s) > kg_s), math.inf)


def _standby_before_s(
    state: PlantState, boiler: BoilerState, needed_s: float, end_s: float
) -> float:
    """After a plan's end. It may cool for the last of its wait.

    It is endless where none is of use, as when the warmth that the boiler has now will last.
    """
    now_s, cools_s = state.time_s, 60 * (boiler.spec.cold_after_min or 0.0)
    warm_at_s = needed_s + 2 * state.setup.plant.schedule.step_s
    cold_s = now_s + cools_s if boiler.command.run else boiler.record.warm_until_s
    until_s = max(now_s, warm_at_s - cools_s)
    if not cold_s < warm_at_s < math.inf or boiler.restrictions.out_within(until_s - now_s, now_s):
        return math.inf
    return max(0.0, until_s - end_s)


def _saved(prices: Prices, boiler: BoilerState, wait_s: float) -> float:
    if wait_s > _LONGEST_WAIT_S:
        return 0.0
    spec = boiler.spec
    colder = (start_s(spec, cold=True) - start_s(spec)) * cost_per_s(prices, spec, Mode.STARTING)
    return max(0.0, colder - wait_s * cost_per_s(prices, spec, Mode.STANDBY))
