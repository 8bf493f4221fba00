"""From a table's readings to flows in kg/s, in order of time."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.importers.cells.measures import Measure
from controller.importers.cells.numbers import Array
from controller.importers.flows.totaliser import rates, rises_like_a_total
from controller.importers.report import MOST_ODD_ROWS, Report, quoted
from controller.importers.table.columns import ENDS, STARTS, Column, DatedTable
from controller.importers.times.zones import OTHER_CLOCK, unix_times_s
from controller.importers.values.choice import Quantity
from controller.importers.values.readings import Readings, readings_of

Rows = NDArray[np.intp]

LONG_GAP_S = 2 * 3600.0

_MOST_KG_S = 1e4
_MOST_CLASHES = 0.01
_RISES_OF_A_TOTAL = 24
_WHAT_HEAT = {
    "steam": "--enthalpy, the kJ in a kg of steam: 2340 at 10 bar from feed water at 105 °C",
    "gas": "--heating-value, the kJ in a kg of gas: about 47100 net, or 52200 gross",
}


class Flow(NamedTuple):
    """Each value holds from its time. `end_s` is None where the file does not tell the last's end.

    `rows` are the table's rows, for messages.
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
    readings = [readings_of(table, column, wanted, report) for column, wanted in sought]
    times_s = unix_times_s(table, zone, report)
    rows = _in_order(times_s, np.array([r.values for r in readings]), table, report)
    return [
        _flow(times_s[rows], found._replace(values=found.values[rows]), rows, wanted, table, report)
        for found, (_, wanted) in zip(readings, sought, strict=True)
    ]


def usual_step_s(times_s: Array) -> float:
    steps_s = np.sort(np.diff(times_s))
    return float(steps_s[(len(steps_s) - 1) // 2]) if len(steps_s) else math.nan


def _in_order(times_s: Array, values: Array, table: DatedTable, report: Report) -> Rows:
    """A row for each time, the oldest first. Of two with one time, the first with a reading."""
    lines = np.array(table.lines)
    rows = np.flatnonzero(~np.isnan(times_s))
    if np.sign(np.diff(times_s[rows])).sum() < 0:
        rows = rows[::-1]
    if len(back := rows[1:][np.diff(times_s[rows]) < 0]):
        report.note(f"time steps back at {report.some(lines[back].tolist(), 'row')}; sorted them")
    rows = rows[np.lexsort((np.isnan(values[:, rows]).sum(axis=0), times_s[rows]))]
    again = np.flatnonzero(np.diff(times_s[rows]) == 0) + 1
    differ = (np.abs(values[:, rows[again]] - values[:, rows[again - 1]]) > 0).any(axis=0)
    if differ.sum() > _MOST_CLASHES * len(rows):
        first, second = rows[again[differ][0] - 1], rows[again[differ][0]]
        raise report.refusal(
            f"{quoted(table.time.cells[second])} is also the time of {report.line_word} "
            f"{lines[first]}, with another value; if its clock was put back, {OTHER_CLOCK}",
            lines[second],
        )
    if len(again):
        report.note(
            f"skipped {report.some(lines[rows[again]].tolist(), 'row')} with the time of another"
            + (f", {differ.sum()} with another value (--timezone)" if differ.any() else "")
        )
    return np.delete(rows, again)


def _flow(
    times_s: Array, found: Readings, rows: Rows, wanted: Quantity, table: DatedTable, report: Report
) -> Flow:
    measure = _stated_measure(found, wanted, report)
    kind = report.file.values or _kind_of_values(found, measure, wanted, table, report)
    if measure.is_rate != (kind == "flow"):
        needs = f"a rate's unit, like {wanted.units}" if kind == "flow" else "an amount's, like t"
        cause = f"{found.column} is in {measure.name}, but --values {kind} needs {needs}"
        raise report.refusal(f"{cause}; give {wanted.unit_option}")
    values = found.values * _to_kg(measure, found.column, wanted, report)
    if kind == "flow":
        flow = Flow(times_s, values, None, rows)
    elif len(rows) < 2:
        raise report.refusal(f"one reading in {measure.name} gives no flow")
    elif kind == "totaliser":
        kg_s, resets = rates(times_s, values, LONG_GAP_S + usual_step_s(times_s))
        flow = Flow(times_s[:-1], kg_s, times_s[-1], rows[:-1])
        if resets:
            places = report.some([table.lines[rows[reset + 1]] for reset in resets], "row")
            report.note(f"{found.column} falls or leaps in {places}, so the flow there is unknown")
    else:
        flow = _of_intervals(times_s, values, rows, kind == "interval-end")
    return _within_belief(flow, found.column, wanted, table, report)


def _stated_measure(found: Readings, wanted: Quantity, report: Report) -> Measure:
    if found.measure:
        return found.measure
    cause = f"{found.column} names no unit that is known"
    if rises_like_a_total(found.values) >= _RISES_OF_A_TOTAL:
        cause += f", and counts up as a totaliser does; give {wanted.unit_option}, like t or kWh"
    else:
        cause += f"; give {wanted.unit_option}, like {wanted.units}"
    raise report.refusal(cause)


def _kind_of_values(
    found: Readings, measure: Measure, wanted: Quantity, table: DatedTable, report: Report
) -> str:
    column, rises = found.column, rises_like_a_total(found.values)
    if measure.is_rate:
        doubt = f"{column} is in {measure.name}, but counts up as a totaliser does"
        if rises >= _RISES_OF_A_TOTAL and column.name.casefold().endswith("_kg_s"):
            report.note(f"{doubt}; took it as a flow (--values)")  # The clean form may be a ramp.
        elif rises >= _RISES_OF_A_TOTAL:
            raise report.refusal(
                f"{doubt}; give --values flow, or its unit as a total, like {wanted.unit_option} t"
            )
        return "flow"
    if rises:
        report.note(f"took {column} as a totaliser (--values)")
        return "totaliser"
    for pattern, kind in ((STARTS, "interval-start"), (ENDS, "interval-end")):
        if pattern.search(table.time.words):
            report.note(f"took {column} as the amount in each interval (--values {kind})")
            return kind
    raise report.refusal(
        f"{column} is an amount in {measure.name}, but no running total. If each row's time "
        "begins or ends its interval, give --values interval-start or --values interval-end"
    )


def _to_kg(measure: Measure, column: Column, wanted: Quantity, report: Report) -> float:
    if measure.kind == "mass":
        return measure.size
    if measure.kind == "heat" and wanted.kj_kg:
        return measure.size / wanted.kj_kg
    if measure.kind == "volume" and wanted.kg_m3:
        return measure.size * wanted.kg_m3
    if measure.kind == "heat":
        needed = _WHAT_HEAT[wanted.name]
    elif wanted.name == "gas":
        needed = "--gas-density, about 0.76 for natural gas, or --plant"
    else:
        needed = f"steam by mass or by heat, with {wanted.unit_option}"
    raise report.refusal(f"{column} is {measure.kind}, in {measure.name}; give {needed}")


def _of_intervals(times_s: Array, amounts_kg: Array, rows: Rows, at_ends: bool) -> Flow:
    """Where rows are missing, the amount beside the gap is still that of one interval."""
    usual_s = usual_step_s(times_s)
    steps_s = np.diff(times_s)
    steps_s[steps_s > 1.5 * usual_s] = usual_s
    if at_ends:
        spans_s = np.insert(steps_s, 0, usual_s)
        return Flow(times_s - spans_s, amounts_kg / spans_s, times_s[-1], rows)
    spans_s = np.append(steps_s, usual_s)
    return Flow(times_s, amounts_kg / spans_s, times_s[-1] + usual_s, rows)


def _within_belief(
    flow: Flow, column: Column, wanted: Quantity, table: DatedTable, report: Report
) -> Flow:
    beyond = flow.kg_s > _MOST_KG_S
    if lines := [table.lines[row] for row in flow.rows[beyond]]:
        cause = f"{column} comes to more than {_MOST_KG_S:,g} kg/s"
        if len(lines) > MOST_ODD_ROWS * len(beyond):
            raise report.refusal(f"{cause}; is its unit right ({wanted.unit_option})?", lines[0])
        report.note(f"{cause} in {report.some(lines, 'row')}; skipped them")
    if np.isnan(flow.kg_s[~beyond]).all():
        raise report.refusal(f"{column} has no readings")
    return flow._replace(kg_s=np.where(beyond, math.nan, flow.kg_s))
