"""A table's rows in order of time, and what it means if two have the same."""

import math
from datetime import UTC, datetime

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Rows
from controller.importers.report import Report, quoted
from controller.importers.table.columns import DatedTable, numbered
from controller.importers.times.zones import OTHER_CLOCK, is_newest_first

_MOST_CLASHES = 0.01
_EVEN = 0.75  # The part of the intervals that are alike, in a file with a fixed step.
_FEWEST_EVEN = 4
_CLOCKS_GO_BACK = (3, 4, 10, 11)  # The months, in the south and in the north.


def usual_step_s(times_s: Array) -> float:
    steps_s = np.diff(times_s)
    steps_s.sort()
    return float(steps_s[(len(steps_s) - 1) // 2]) if len(steps_s) else math.nan


def has_a_fixed_step(times_s: Array) -> bool:
    usual_s, steps_s = usual_step_s(times_s), np.diff(times_s)
    even = int(((steps_s >= 0.9 * usual_s) & (steps_s <= 1.1 * usual_s)).sum())
    return even >= max(_FEWEST_EVEN, _EVEN * len(steps_s))


def in_order(
    times_s: Array, local: bool, columns: list[Array], table: DatedTable, report: Report
) -> Rows:
    """A row for each time, the oldest first. Of two with one time, the first with a reading."""
    rows = np.flatnonzero(~np.isnan(times_s))
    if is_newest_first(times_s):
        rows = rows[::-1]
    if len(back := rows[1:][np.diff(times_s[rows]) < 0]):
        report.note(f"time steps back at {report.some(table.lines[back], 'row')}; sorted them")
    missing = np.array([np.isnan(values) for values in columns]).sum(axis=0, dtype=np.int8)
    rows = rows[np.lexsort((missing[rows], times_s[rows]))]
    again = np.flatnonzero(np.diff(times_s[rows]) == 0) + 1
    if not len(again):
        return rows
    first, second = rows[again - 1], rows[again]
    differ = np.any([np.abs(values[second] - values[first]) > 0 for values in columns], axis=0)
    put_back = local and differ.any() and _in_autumn_hours(times_s[second[differ]], times_s[rows])
    if differ.sum() > _MOST_CLASHES * len(rows):
        clash = differ.argmax()
        raise report.refusal(
            f"{quoted(_time_of(table, second[clash]))} is also the time of {report.line_word} "
            f"{table.lines[first[clash]]}, with another value; "
            + (f"if its clock was put back, {OTHER_CLOCK}" if put_back else _other_cause(table)),
            table.lines[second[clash]],
        )
    report.note(
        f"skipped {report.some(table.lines[second], 'row')} with the time of another"
        + f", {differ.sum()} with another value" * bool(differ.any())
        + " (--timezone)" * bool(local and differ.any())
    )
    return np.delete(rows, again)


def _in_autumn_hours(repeated_s: Array, times_s: Array) -> bool:
    """Whether they could come of a clock that goes back by an hour, once a year."""
    hours = np.split(repeated_s, np.flatnonzero(np.diff(repeated_s) > 3e7) + 1)
    return float(np.ptp(times_s)) >= 3600 and all(
        np.ptp(hour) <= 3600 and datetime.fromtimestamp(hour[0], UTC).month in _CLOCKS_GO_BACK
        for hour in hours
    )


def _time_of(table: DatedTable, row: np.intp) -> str:
    return " ".join(column.cells[row] for column in (table.time, table.clock) if column)


def _other_cause(table: DatedTable) -> str:
    keys = [c for c in table.columns if c.holds_labels and not c.tag and len(set(c.sample)) > 1]
    if keys and len(table.columns) > 1:
        keys = [key for key in keys if not key.has_numbers] or keys
        return f"if the rows are of several tags, give --key-column, one of {numbered(keys)}"
    return "export one tag, with the times in full and each of them once"
