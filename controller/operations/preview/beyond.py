"""Whether steam can suffice in the part of an order that the rollouts have not reached.

It takes no solver: the demand is held against all the boilers that are left.
"""

from collections.abc import Iterator
from functools import cache

from controller.control.orders import Override, extra_kg_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.operations.capacity import capacity_kg_s
from controller.operations.preview.case import Change
from controller.operations.preview.tally import NOTICEABLE, Shortage
from controller.plant.table import Span
from controller.series import Series
from drivers.points import Mode


def added_shortage(
    state: PlantState, change: Change, demand: Series, span: Span
) -> Shortage | None:
    """The first that the change brings or makes worse. `state` is the last after the change."""
    found = None
    before, after = (_lacks(state, orders, demand, span) for orders in change[:2])
    for was, lack in zip(before, after, strict=True):
        if lack.most_kg_s > was.most_kg_s:
            found = found.until(lack) if found else lack
        elif found:
            break
    return found


def _lacks(
    state: PlantState, orders: tuple[Override, ...], demand: Series, span: Span
) -> Iterator[Shortage]:
    """One for each plan step."""
    state, step_s = state.under(orders), state.setup.plant.schedule.step_s
    capacity = cache(lambda modes: capacity_kg_s(state, modes))
    start_s = span.start_s
    while start_s < span.end_s:
        end_s = min((start_s // step_s + 1) * step_s, span.end_s)
        step = Span(start_s, max(start_s, end_s - 2 * INSTANT_S))
        demand_kg_s = demand.peak(*step) + extra_kg_s(orders, *step)
        lack_kg_s = demand_kg_s - capacity(tuple(_at_best(b, step) for b in state.boilers))
        lack_kg_s *= lack_kg_s > NOTICEABLE * demand_kg_s
        yield Shortage(start_s, end_s, lack_kg_s, lack_kg_s * (end_s - start_s))
        start_s = end_s


def _at_best(boiler: BoilerState, step: Span) -> Mode | None:
    """One that is held off, and has not been able to stop so far, may never have to."""
    restrictions = boiler.restrictions
    held_off = step.start_s < restrictions.held_off_until_s and boiler.mode is not Mode.ON
    if held_off or any(outage.overlaps(*step) for outage in restrictions.outages):
        return Mode.OFF
    return Mode.ON if boiler.available else boiler.mode
