"""The reason in money, for a boiler that is on line in case demand rises."""

from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from controller.control.state.plant import PlantState
from controller.operations.capacity import capacity_kg_s
from controller.plant.cost import Rates, cost_per_s
from controller.plant.merit_order import fill
from controller.plant.reserve import Reserve
from controller.plant.risk import risk_cost_per_t
from controller.schedule.problem import Plan, Step
from drivers.points import Mode

_WHOLE_FROM = 10.0  # Smaller sums of money are shown with a decimal.


class Worth(NamedTuple):
    """Of having a boiler on line in a step, rounded as it is shown."""

    cost_per_h: float
    spared_per_h: float


def for_the_risk(
    state: PlantState, index: int, steps: Sequence[Step], replaced: Sequence[int] = ()
) -> str:
    """At the first step in which it is dearer than the others alone, and spares more than that."""
    for step in steps:
        if worth := _worth(state, index, step, replaced):
            return _in_money(state, step, worth)
    return ""


def kept_for_the_risk(state: PlantState, plan: Plan) -> list[str]:
    """The dearest of the boilers on line that neither the demand nor a rule needs."""
    kept = []
    for index, boiler in enumerate(state.boilers if plan.steps[0].spread else ()):
        if boiler.mode is not Mode.ON or boiler.must_run or not boiler.controllable:
            continue
        spare = takewhile(partial(_is_spare, state, index), plan.steps)
        worths = ((worth, step) for step in spare if (worth := _worth(state, index, step)))
        if first := next(worths, None):
            kept.append((*first, boiler.name))
    if not kept:
        return []
    worth, step, name = max(kept, key=lambda each: each[0])
    return [f"{name} stays on in case demand rises. {_in_money(state, step, worth)}"]


def _in_money(state: PlantState, step: Step, worth: Worth) -> str:
    plant = state.setup.plant
    cost, spared = (f"{per_h:,.12g} {plant.site.currency}/h" for per_h in worth)
    when = (
        f"At {plant.local_time(step.time_s):%H:%M} that" if step.time_s > state.time_s else "That"
    )
    return f"{when} costs {cost}, and spares an expected {spared} of lost steam."


def _worth(state: PlantState, index: int, step: Step, replaced: Sequence[int] = ()) -> Worth | None:
    if not (step.spread and _is_spare(state, index, step, replaced)):
        return None
    choices = step.modes, _without(index, step, replaced)
    with_it, without = (_cost_per_s(state, modes, step) for modes in choices)
    lost_kg_s = step.spread.shortfall_kg_s([capacity_kg_s(state, modes) for modes in choices])
    spared_per_s = risk_cost_per_t(state.setup.plant) * float(lost_kg_s[1] - lost_kg_s[0]) / 1000
    per_h = 3600 * (with_it - without), 3600 * spared_per_s
    worth = Worth(*(round(each, int(each < _WHOLE_FROM)) for each in per_h))
    return worth if 0 < worth.cost_per_h < worth.spared_per_h else None


def _is_spare(state: PlantState, index: int, step: Step, replaced: Sequence[int] = ()) -> bool:
    if step.modes[index] is not Mode.ON:
        return False
    modes = _without(index, step, replaced)
    on_line = zip(state.boilers, modes, strict=True)
    sizes_kg_s = [boiler.balance.ceiling_kg_s for boiler, mode in on_line if mode is Mode.ON]
    reserve_kg_s = Reserve.of(state.setup.plant).required_kg_s(step.demand_kg_s, sizes_kg_s)
    return capacity_kg_s(state, modes) >= step.demand_kg_s + reserve_kg_s


def _without(index: int, step: Step, replaced: Sequence[int]) -> tuple[Mode, ...]:
    return tuple(
        Mode.ON if other in replaced else Mode.OFF if other == index else mode
        for other, mode in enumerate(step.modes)
    )


def _cost_per_s(state: PlantState, modes: Sequence[Mode], step: Step) -> float:
    """Of the boilers on line, loaded in merit order at the prices of that step."""
    prices = state.setup.tariff.at(max(step.time_s, state.time_s))
    pairs = zip(state.setup.as_planned.boilers, modes, strict=True)
    on_line = [spec for spec, mode in pairs if mode is Mode.ON]
    offers = sorted(
        (Rates.of(prices, spec).cost(segment.fuel_per_steam), segment.steam_kg_s)
        for spec in on_line
        for segment in spec.fuel_curve.segments
    )
    per_kg, rooms_kg_s = np.reshape(offers, (-1, 2)).T
    above_kg_s = fill(rooms_kg_s, step.demand_kg_s - sum(spec.steam_min_kg_s for spec in on_line))
    at_low_fire = sum(cost_per_s(prices, spec, Mode.ON, spec.steam_min_kg_s) for spec in on_line)
    return at_low_fire + float(per_kg @ above_kg_s)
