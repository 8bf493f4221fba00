"""The data behind a report's plots.

Arrays go as base64 of their bytes, so that the report's size depends on their length alone.
"""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.operations.units import plant_units
from controller.study.case import Outcome
from controller.study.comparison import BASELINE, Standing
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
    }


def reference(results: Results) -> str:
    """The strategy that the running saving is measured against."""
    return BASELINE if BASELINE in results.outcomes else results.comparison.standings[0].name


def has_saving(results: Results, name: str) -> bool:
    """Whether a strategy may be set against the reference."""
    ours, theirs = (results.outcomes[each].summary for each in (name, reference(results)))
    return results.comparison.service.is_fair(ours.unserved_t, theirs.unserved_t)


def _strategy(results: Results, standing: Standing) -> dict[str, Any]:
    outcome, price_per_t = results.outcomes[standing.name], results.comparison.price_per_t
    trace, other = outcome.trace, results.outcomes[reference(results)]
    header = trace.header_bar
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
        "loads_kg_s": [_packed(column, "<f4") for column in trace.loads_kg_s.T],
        "pressures_bar": [_packed(column, "<f4") for column in trace.pressures_bar.T],
        "header_bar": None if header is None else [_packed(column, "<f4") for column in header.T],
    }


def _like_for_like(outcome: Outcome, price_per_t: float) -> NDArray[np.float64]:
    """The cost so far. A trace has no running total of unserved steam, so its charge is spread
    in proportion to the shortfalls, and ends at the table's figure."""
    shortfall = outcome.trace.worst_shortfall_kg_s
    so_far = np.cumsum(shortfall if shortfall.any() else np.ones_like(shortfall), dtype=np.float64)
    charge = price_per_t * outcome.summary.unserved_t
    return outcome.trace.cost + charge * so_far / float(so_far[-1])


def _packed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
