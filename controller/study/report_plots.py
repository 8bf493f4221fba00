"""The data behind a report's plots.

Arrays go as base64 of their bytes, so that the report's size depends on their length alone.
"""

import base64
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.operations.units import plant_units
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from controller.plant.supplies import Prices
from controller.study.case import Case, Outcome, Trace
from controller.study.comparison import Standing
from controller.study.results import Results


def plot_data(results: Results) -> dict[str, Any]:
    case, standings = results.case, results.comparison.standings
    first = results.comparison.subject
    trace = results.outcomes[first.name].trace
    units = plant_units(case.plant)
    return {
        "units": {"steam": units.steam.model_dump(), "pressure": units.pressure.model_dump()},
        "zone": case.plant.site.timezone,
        "currency": case.plant.site.currency,
        "boilers": [boiler.name for boiler in case.plant.boilers],
        "start_s": case.start_s,
        "end_s": case.end_s,
        "point_s": trace.point_s,
        "points": len(trace.cost),
        "strategies": [_strategy(results, s) for s in sorted(standings, key=lambda s: s != first)],
        "fuels": [fuel.capitalize() for fuel in case.plant.fuels],
        "prices": _prices(case, trace),
    }


def _prices(case: Case, trace: Trace) -> dict[str, Any] | None:
    """The true ones, and each fuel's cheapest steam. On one fuel at one price there are none."""
    plant, units = case.plant, plant_units(case.plant)
    if case.tariff.is_flat and len(plant.fuels) == 1:
        return None

    @cache
    def steam_costs(prices: Prices) -> list[float]:
        takers = ([b.fired_on(f) for b in plant.boilers if f in b.fuels] for f in plant.fuels)
        return [min(full_load_cost_per_t(prices, b) for b in boilers) for boilers in takers]

    times_s = (case.start_s + n * trace.point_s for n in range(len(trace.cost)))
    quotes = [case.tariff.mean(time_s, time_s + trace.point_s) for time_s in times_s]
    costs = units.per_amount(1.0) * np.array([steam_costs(quote.prices) for quote in quotes])
    per_mwh = np.array([quote.electricity_per_mwh for quote in quotes])
    return {
        "electricity_per_mwh": _packed(per_mwh, "<f4") if Fuel.ELECTRICITY in plant.fuels else None,
        "steam_amount": units.steam_amount.name,
        "steam_costs": _columns(costs),
    }


def reference(results: Results) -> str:
    """The strategy that the running saving is measured against."""
    return (results.comparison.baseline or results.comparison.standings[0]).name


def has_saving(results: Results, name: str) -> bool:
    """Whether a strategy may be set against the reference."""
    ours, theirs = (results.outcomes[each].summary for each in (name, reference(results)))
    return results.comparison.service.is_fair(ours.unserved_t, theirs.unserved_t)


def _strategy(results: Results, standing: Standing) -> dict[str, Any]:
    outcome, price_per_t = results.outcomes[standing.name], results.comparison.price_per_t
    trace, other = outcome.trace, results.outcomes[reference(results)]
    saving = _like_for_like(other, price_per_t) - _like_for_like(outcome, price_per_t)
    return {
        "name": standing.name,
        "serves_less": standing.serves_less,
        "demand_kg_s": _packed(trace.demand_kg_s, "<f4"),
        "steam_kg_s": _packed(trace.steam_kg_s, "<f4"),
        "worst_shortfall_kg_s": _packed(trace.worst_shortfall_kg_s, "<f4"),
        "cost": _packed(trace.cost, "<f8"),
        "saving": _packed(saving, "<f8") if has_saving(results, standing.name) else None,
        "modes": [_packed(column, "i1") for column in trace.modes.T],
        "loads_kg_s": _columns(trace.loads_kg_s),
        "pressures_bar": _columns(trace.pressures_bar),
        "header_bar": _columns(trace.header_bar),
        "by_fuel_kg_s": _columns(trace.by_fuel_kg_s),
    }


def _like_for_like(outcome: Outcome, price_per_t: float) -> NDArray[np.float64]:
    """The cost so far. A trace has no running total of unserved steam, so its charge is spread
    in proportion to the shortfalls, and ends at the table's figure."""
    shortfall = outcome.trace.worst_shortfall_kg_s
    so_far = np.cumsum(shortfall if shortfall.any() else np.ones_like(shortfall), dtype=np.float64)
    charge = price_per_t * outcome.summary.unserved_t
    return outcome.trace.cost + charge * so_far / float(so_far[-1])


def _columns(table: NDArray[Any] | None) -> list[str] | None:
    return None if table is None else [_packed(column, "<f4") for column in table.T]


def _packed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
