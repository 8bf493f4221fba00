"""Whether steam can suffice in the part of an order that the rollouts have not reached.

It takes no solver: the demand is held against all the boilers that are left.
"""

from collections.abc import Iterator
from functools import cache

from controller.control.orders import Action, Override, extra_kg_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S, NEVER_S
from controller.operations.capacity import capacity_kg_s
from controller.operations.preview.case import Change
from controller.operations.preview.tally import NOTICEABLE, Shortage
from controller.plant.life_cycle import start_s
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
    from_s = span.start_s
    while from_s < span.end_s:
        end_s = min((from_s // step_s + 1) * step_s, span.end_s)
        step = Span(from_s, max(from_s, end_s - 2 * INSTANT_S))
        demand_kg_s = demand.peak(*step) + extra_kg_s(orders, *step)
        lack_kg_s = demand_kg_s - capacity(tuple(_at_best(b, step) for b in state.boilers))
        lack_kg_s *= lack_kg_s > NOTICEABLE * demand_kg_s
        yield Shortage(from_s, end_s, lack_kg_s, lack_kg_s * (end_s - from_s))
        from_s = end_s


def cold_return_s(state: PlantState, order: Override, off_s: float) -> float:
    """The cold start with which its boiler comes back, if off from `off_s`, or else 0."""
    for boiler in state.boilers:
        if boiler.name == order.boiler and order.action in (Action.HOLD_OFF, Action.OUTAGE):
            cools = _cools_in(boiler, Span(max(off_s, state.time_s), order.end_s))
            return start_s(boiler.spec, cold=True) if cools else 0.0
    return 0.0


def _cools_in(boiler: BoilerState, absence: Span) -> bool:
    """Whether it is cold at the end. No boiler is kept warm while it must be off."""
    if (after_min := boiler.spec.cold_after_min) is None:
        return False
    begun = absence.start_s <= boiler.record.read_s and boiler.mode is not Mode.ON
    return absence.end_s > (
        boiler.record.warm_until_s if begun else absence.start_s + 60 * after_min
    )


def _at_best(boiler: BoilerState, step: Span) -> Mode | None:
    """One that is held off, and has not been able to stop so far, may never have to."""
    restrictions, now_s = boiler.restrictions, boiler.record.read_s
    absences = [*restrictions.outages]
    if boiler.mode is not Mode.ON:
        absences.append(Span(NEVER_S, restrictions.held_off_until_s))
    for absence in absences:
        cold = absence.end_s > now_s and _cools_in(boiler, absence)
        back_s = absence.end_s + start_s(boiler.spec, cold=True) * cold
        if Span(absence.start_s, back_s).overlaps(*step):
            return Mode.OFF
    if boiler.cold and step.start_s < now_s + boiler.to_steam_s:
        return Mode.OFF
    return Mode.ON if boiler.available else boiler.mode
