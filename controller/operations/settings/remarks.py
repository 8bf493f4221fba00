"""What the figures of a preview do not show: that a setting has no effect, or tells only later."""

import math
from collections.abc import Callable, Iterator

from controller.control.state.plant import PlantState
from controller.history.records import Scan
from controller.operations.units import units_of
from controller.plant.calendar import spans_of
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.settings import Setting
from controller.plant.table import Span
from drivers.units import DAY_S

_AHEAD_S = 400 * DAY_S
_MARKET = "a price file or posted prices"


def without_effect(scan: Scan, plant: Plant, setting: Setting) -> str:
    """Why a setting of this plant bears on nothing just now, or else an empty text."""
    causes = _CAUSES[setting.key](scan.state, plant, setting) if setting.key in _CAUSES else ()
    return next((f"It has no effect at present, as {cause}." for cause in causes), "")


def first_difference(before: Plant, after: Plant, now_s: float) -> Span | None:
    """The first time in which one calendar has the site closed, and the other open."""
    ahead = Span(now_s, now_s + _AHEAD_S)
    closures = [plant.closures(ahead) for plant in (before, after)]
    edges_s = {max(now_s, edge_s) for spans in closures for span in spans for edge_s in span}
    times_s = sorted(filter(ahead.holds, edges_s | {now_s}))

    def differ(time_s: float) -> bool:
        was, will = (any(span.holds(time_s) for span in spans) for spans in closures)
        return was != will

    if (start_s := next(filter(differ, times_s), None)) is None:
        return None
    return Span(start_s, next((s for s in times_s if s > start_s and not differ(s)), ahead.end_s))


def on_the_calendar(after: Plant, span: Span | None, now_s: float) -> str:
    if span is None:
        return "Within the next year, the site opens and closes just as before."
    closed = any(closure.holds(span.start_s) for closure in after.closures(span))
    start, end = (f"{after.local_time(time_s):%a %d %b %Y %H:%M}" for time_s in span)
    when = f"from {'now' if span.start_s <= now_s else start} to {end}"
    if not closed:
        return f"The site will be open {when}, where it was to be closed."
    return (
        f"The site will be closed {when}. Its boilers stop once it draws no steam, and the "
        "figures count any that it is still expected to draw."
    )


def on_the_setpoint(plant: Plant) -> str:
    assert plant.pressure
    band, unit = plant.pressure, units_of(plant).pressure
    return (
        f"The header moves there by 1% a minute. Its alarm limits move to "
        f"{unit.number(band.low_bar)} and {unit.text(band.high_bar)}."
    )


def _of_gas(state: PlantState, *_: object) -> Iterator[str]:
    market = state.setup.market.gas_per_m3
    rows = zip(market.times_s, market.values, strict=True) if market else ()
    if any(time_s <= state.time_s and not math.isnan(price) for time_s, price in rows):
        yield f"the price of gas comes from {_MARKET}"


def _of_oil(state: PlantState, *_: object) -> Iterator[str]:
    if all(boiler.spec.fuel is not Fuel.OIL for boiler in state.boilers):
        yield "no burner is on oil, though it counts in the advice to change fuel"


def _of_electricity(state: PlantState, plant: Plant, setting: Setting) -> Iterator[str]:
    now_s, market = state.time_s, state.setup.market.electricity_per_mwh
    if setting.field == "price_per_mwh" and market and market.covers(now_s):
        yield f"the price of electricity comes from {_MARKET}"
    for period in plant.electricity.periods if plant.electricity else ():
        spans = spans_of(period.hours, plant.site.zone, Span(now_s, now_s))
        due = plant.local_time(now_s).month in period.months and any(s.holds(now_s) for s in spans)
        if due and getattr(period, setting.field) is not None:
            yield "the plant file has a time-of-use period for this hour"


def _of_the_setpoint(state: PlantState, *_: object) -> Iterator[str]:
    if not state.commanding:
        yield "the boilers hold the pressure by their own controllers"


def _of_the_reserve(state: PlantState, *_: object) -> Iterator[str]:
    if (forecast := state.setup.forecast) and forecast.covers(state.time_s):
        yield "the forecast file covers this time"


def _of_closures(state: PlantState, plant: Plant, _: Setting) -> Iterator[str]:
    if not plant.closures(Span(state.time_s, state.time_s + 7 * DAY_S)):
        yield "the site does not close within a week"


_CAUSES: dict[str, Callable[[PlantState, Plant, Setting], Iterator[str]]] = {
    "gas_price_per_m3": _of_gas,
    "oil_price_per_m3": _of_oil,
    "electricity_price_per_mwh": _of_electricity,
    "electricity_fee_per_mwh": _of_electricity,
    "setpoint_bar": _of_the_setpoint,
    "reserve_without_forecast_pct": _of_the_reserve,
    "ready_min": _of_closures,
    "idle_kg_s": _of_closures,
}
