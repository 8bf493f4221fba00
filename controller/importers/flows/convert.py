"""From a table's readings to flows in kg/s, in order of time."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from controller.importers.cells.measures import Measure
from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Rows
from controller.importers.flows.order import has_a_fixed_step, in_order, usual_step_s
from controller.importers.flows.totaliser import rates, rises_like_a_total
from controller.importers.report import MOST_ODD_ROWS, Report
from controller.importers.table.columns import ENDS, STARTS, Column, DatedTable
from controller.importers.times.moments import numbers_hours_by_their_end
from controller.importers.times.zones import unix_times_s
from controller.importers.values.choice import Quantity
from controller.importers.values.readings import Readings, readings_of

LONG_GAP_S = 2 * 3600.0

_MOST_KG_S = 1e4
_FAR_BEYOND = 1e5  # Times the highest other reading. No slip in a unit explains so much.
_RISES_OF_A_TOTAL = 24
_WHAT_HEAT = {
    "steam": "--enthalpy, the kJ in a kg of steam: 2340 at 10 bar from feed water at 105 °C",
    "gas": "--heating-value, the kJ in a kg of gas: about 47100 net, or 52200 gross",
    "oil": "--heating-value, the kJ in a kg of oil: about 42600 net, or 45400 gross",
}


class Flow(NamedTuple):
    """Each value holds from its time. `end_s` is None where the file does not tell the last's end.

    `rows` are those of its column, for messages.
    """

    times_s: Array
    kg_s: Array
    end_s: float | None
    rows: Rows


def read_flows(
    table: DatedTable,
    sought: Sequence[tuple[Column, Quantity]],
    zone: tzinfo | None,
    report: Report,
) -> list[Flow]:
    if len({column.tag for column, _ in sought}) > 1:  # Each has rows of its own.
        return [read_flows(table, [one], zone, report)[0] for one in sought]
    readings = [readings_of(table, column, wanted, report) for column, wanted in sought]
    table = table.of(sought[0][0])
    times_s, local = unix_times_s(table, zone, report)
    rows = in_order(times_s, local, [found.values for found in readings], table, report)
    times_s = times_s[rows]
    readings = [found._replace(values=found.values[rows]) for found in readings]
    measures = [
        _stated_measure(found, wanted, report)
        for found, (_, wanted) in zip(readings, sought, strict=True)
    ]
    mixed = len({measure.is_rate for measure in measures}) > 1
    flows = []
    for found, measure, (column, wanted) in zip(readings, measures, sought, strict=True):
        kind = _given_kind(column, measure, mixed, wanted, report)
        kind = kind or _kind_of_values(found, measure, mixed, wanted, table, report)
        values = found.values * _to_kg(measure, column, wanted, report)
        flow = _flow(Flow(times_s, values, None, rows), kind, measure, column, table, report)
        flows.append(_within_belief(flow, column, wanted, table, report))
    return flows


def _flow(
    read: Flow, kind: str, measure: Measure, column: Column, table: DatedTable, report: Report
) -> Flow:
    """From readings in kg/s or in kg."""
    times_s, values, _, rows = read
    at_ends = kind == "interval-end" and not numbers_hours_by_their_end(table)
    if measure.is_rate and not at_ends:
        return read
    if len(rows) < 2:
        raise report.refusal(
            f"one reading in {measure.name} does not show how long its interval is"
        )
    usual_s = usual_step_s(times_s)
    if kind == "totaliser":
        kg_s, resets = rates(times_s, values, LONG_GAP_S + usual_s)
        if len(resets):
            places = report.some(table.lines[rows[resets + 1]], "row")
            report.note(f"{column} falls or leaps in {places}, so the flow there is unknown")
        return Flow(times_s[:-1], kg_s, times_s[-1], rows[:-1])
    steps_s = np.diff(times_s)
    if not measure.is_rate or has_a_fixed_step(times_s):
        # Where rows are missing, the reading beside the gap is still that of one interval.
        steps_s[steps_s > 1.5 * usual_s] = usual_s
    spans_s = np.insert(steps_s, 0 if at_ends else len(steps_s), usual_s)
    kg_s = values if measure.is_rate else values / spans_s
    if at_ends:
        return Flow(times_s - spans_s, kg_s, times_s[-1], rows)
    return Flow(times_s, kg_s, times_s[-1] + usual_s, rows)


def _stated_measure(found: Readings, wanted: Quantity, report: Report) -> Measure:
    if found.measure:
        return found.measure
    cause = f"{found.column} names no unit that is known"
    if rises_like_a_total(found.values) >= _RISES_OF_A_TOTAL:
        cause += f", and counts up as a totaliser does; give {wanted.unit_option}, like t or kWh"
    else:
        cause += f"; give {wanted.unit_option}, like {wanted.units}"
    raise report.refusal(cause)


def _given_kind(
    column: Column, measure: Measure, mixed: bool, wanted: Quantity, report: Report
) -> str | None:
    """Where a flow and an amount are `mixed`, the option is for the one that it can be for."""
    kind = report.file.values
    if kind != ("totaliser" if measure.is_rate else "flow"):
        return kind
    if mixed:
        return None
    needs = f"a rate's unit, like {wanted.units}" if kind == "flow" else "an amount's, like t"
    cause = f"{column} is in {measure.name}, but --values {kind} needs {needs}"
    raise report.refusal(f"{cause}; give {wanted.unit_option}")


def _kind_of_values(
    found: Readings,
    measure: Measure,
    mixed: bool,
    wanted: Quantity,
    table: DatedTable,
    report: Report,
) -> str:
    column, rises, stamp = found.column, rises_like_a_total(found.values), stamp_of(table)
    if measure.is_rate:
        doubt = f"{column} is in {measure.name}, but counts up as a totaliser does"
        if rises >= _RISES_OF_A_TOTAL and column.name.casefold().endswith("_kg_s"):
            report.note(f"{doubt}; took it as a flow (--values)")  # The clean form may be a ramp.
        elif rises >= _RISES_OF_A_TOTAL:
            raise report.refusal(
                f"{doubt}; give --values flow, or its unit as a total, like {wanted.unit_option} t"
            )
        if stamp != "interval-end" or len(found.values) < 2:
            return "flow"
        report.note(f"took each time as the end of its interval (--values {stamp})")
        return stamp
    if rises:
        report.note(f"took {column} as a totaliser (--values)")
        return "totaliser"
    if stamp or mixed:  # Beside a flow, it is the amount of the time for which that holds.
        kind = stamp or "interval-start"
        report.note(f"took {column} as the amount in each interval (--values {kind})")
        return kind
    raise report.refusal(
        f"{column} is an amount in {measure.name}, but no running total. If each row's time "
        "begins or ends its interval, give --values interval-start or --values interval-end"
    )


def stamp_of(table: DatedTable) -> str | None:
    """Which end of its interval a row's time is, if the header says."""
    words = " ".join(column.own_words for column in (table.time, table.clock) if column)
    if STARTS.search(words) or numbers_hours_by_their_end(table):
        return "interval-start"
    return "interval-end" if ENDS.search(words) else None


def _to_kg(measure: Measure, column: Column, wanted: Quantity, report: Report) -> float:
    if measure.kind == "mass" and wanted.name != "power":
        return measure.size
    if measure.kind == "heat" and wanted.kj_kg:
        return measure.size / wanted.kj_kg
    if measure.kind == "volume" and wanted.kg_m3:
        return measure.size * wanted.kg_m3
    if measure.kind == "heat":
        needed = _WHAT_HEAT[wanted.name]
    elif wanted.name == "gas":
        needed = "--gas-density, about 0.76 for natural gas, or --plant"
    elif wanted.name == "oil":
        needed = "--gas-density, about 850 for light heating oil, or --plant"
    elif wanted.name == "power":
        needed = f"a column in {wanted.units}, with {wanted.column_option}"
    else:
        needed = f"steam by mass or by heat, with {wanted.unit_option}"
    raise report.refusal(f"{column} is {measure.kind}, in {measure.name}; give {needed}")


def _within_belief(
    flow: Flow, column: Column, wanted: Quantity, table: DatedTable, report: Report
) -> Flow:
    beyond = flow.kg_s > _MOST_KG_S
    if len(lines := table.lines[flow.rows[beyond]]):
        cause = f"{column} comes to more than {_MOST_KG_S:,g} kg/s"
        highest = np.nanmax(flow.kg_s[~beyond], initial=0.0) or math.inf
        if (flow.kg_s[beyond] < _FAR_BEYOND * highest).sum() > MOST_ODD_ROWS * len(beyond):
            raise report.refusal(f"{cause}; is its unit right ({wanted.unit_option})?", lines[0])
        report.note(f"{cause} in {report.some(lines, 'row')}; skipped them")
    if np.isnan(flow.kg_s[~beyond]).all():
        raise report.refusal(f"{column} has no readings")
    return flow._replace(kg_s=np.where(beyond, math.nan, flow.kg_s))
