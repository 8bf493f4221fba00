"""A column's readings, with NaN for each that is missing, marked as bad or unreadable."""

import math
import re
from typing import NamedTuple

import numpy as np

from controller.importers.cells.measures import Measure, measure_named
from controller.importers.cells.numbers import (
    Array,
    Number,
    Stored,
    marks_shown,
    parse_number,
    slips,
)
from controller.importers.report import MOST_ODD_ROWS, Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable
from controller.importers.values.choice import QUALITY, Quantity, choose_measure

_BAD_QUALITY = re.compile(r"bad|uncertain|questionable|invalid|err|fail|fault|comm", re.IGNORECASE)
_GOOD_OPC_QUALITY = 192
_OPC_UA_STATUS = re.compile(r"-?[1-9]\d{9}|0x[\da-f]{8}", re.IGNORECASE)
_OPC_UA_NOT_GOOD = 0xC000_0000  # The bits for bad and for uncertain.
_CODES = (999, 999.9, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999, 2**32 - 1)
_ZERO_DRIFT = 0.02  # Of the usual peak. A meter at rest reads a little either side of zero.
_DECIMAL_POINT_UNIT = re.compile(r"^(lb|Btu|ft)")  # Who uses these writes 1,234.5.
_LARGE_UNIT = {"mass": 0.1, "heat": 250.0, "volume": 0.1}  # A thousand a second is beyond belief.


class Readings(NamedTuple):
    column: Column
    values: Array
    measure: Measure | None


def readings_of(table: DatedTable, column: Column, wanted: Quantity, report: Report) -> Readings:
    numbers = [_number(cell, column) for cell in column.cells]
    in_cells = {number.unit for number in numbers if number and number.unit}
    measure = choose_measure(table, column, in_cells, wanted, report)
    mark = _decimal_mark(table, column, numbers, measure, report)
    values = np.array([number.value(mark) if number else math.nan for number in numbers])
    unread = [cell for cell, number in zip(column.cells, numbers, strict=True) if not number]
    if len(odd := slips(unread)) > MOST_ODD_ROWS * len(values):
        cause = f"{column} must be a number, like 1.25, not {quoted(odd[0])}"
        raise report.refusal(cause, table.lines[column.cells.index(odd[0])])
    values[_marked_bad(table, column) | _codes(values)] = math.nan
    _settle_negatives(values, table, column, report)
    missing = np.flatnonzero(np.isnan(values)).tolist()
    if len(missing) == len(values):
        raise report.refusal(f"{column} has no readings")
    if missing:
        cells = list(dict.fromkeys(column.cells[row] for row in missing))
        shown = listed(quoted(cell) if cell else "empty" for cell in cells[:3])
        rows = report.some([table.lines[row] for row in missing], "row")
        report.note(f"{column} has no good reading in {rows}: {shown}{', ...' * (len(cells) > 3)}")
    return Readings(column, values, measure)


def _number(cell: str, column: Column) -> Number | None:
    """After its figures may stand a unit, or the end of the column's name, but no other word."""
    number = parse_number(cell)
    if number and number.unit and not column.words.endswith(f" {number.unit.casefold()}"):
        return number if measure_named(number.unit) else None
    return number


def _decimal_mark(
    table: DatedTable,
    column: Column,
    numbers: list[Number | None],
    measure: Measure | None,
    report: Report,
) -> str:
    """The mark for numbers like 1,234. Any other shows its own."""
    row = next((row for row, number in enumerate(numbers) if number and number.in_doubt), None)
    if row is None or report.file.decimal:
        return report.file.decimal or "point"
    example = column.cells[row]
    written = "comma" if "," in example else "point"
    others = (cell for c in table.columns for cell in c.sample if not isinstance(cell, Stored))
    marks = marks_shown(numbers) or marks_shown(map(parse_number, others))
    if not marks and measure and _DECIMAL_POINT_UNIT.search(measure.name):
        marks = {"point"}
    large_unit = not measure or (measure.is_rate and measure.size >= _LARGE_UNIT[measure.kind])
    if not marks and (large_unit or (written, table.separator) == ("point", ",")):
        marks = {written}
    if len(marks) != 1:
        cause = f"the {written} in {quoted(example)} may mark decimals or thousands"
        raise report.refusal(f"{cause}; give --decimal point or --decimal comma", table.lines[row])
    mark = marks.pop()
    if "comma" in (mark, written) and (number := numbers[row]):
        report.note(f"took {quoted(example)} as {number.value(mark):g} (--decimal)")
    return mark


def _marked_bad(table: DatedTable, column: Column) -> np.typing.NDArray[np.bool_]:
    """A historian often writes a zero or the last value beside a bad quality."""
    if not (quality := table.beside(column, QUALITY)):
        return np.zeros(len(column.cells), dtype=bool)
    words = set(quality.cells)
    bad = set(filter(_BAD_QUALITY.match, words))
    bad |= {w for w in filter(_OPC_UA_STATUS.fullmatch, words) if int(w, 0) & _OPC_UA_NOT_GOOD}
    if str(_GOOD_OPC_QUALITY) in words:
        bad |= {word for word in words if word.isdecimal() and float(word) < _GOOD_OPC_QUALITY}
    return np.array([cell in bad for cell in quality.cells])


def _codes(values: Array) -> np.typing.NDArray[np.bool_]:
    """A number like 9999 means "no value" where it is far from all the true ones."""
    suspect = np.isin(np.abs(values), _CODES) | (np.abs(values) > 1e30)
    highest = np.nanmax(values[~suspect], initial=0.0) or math.inf
    return np.asarray(suspect & ((values < 0) | (values > min(3 * highest, 1e30))))


def _settle_negatives(values: Array, table: DatedTable, column: Column, report: Report) -> None:
    if not (values < 0).any():
        return
    # Exactly −1 is a common code for no value.
    drift = (values < 0) & (values != -1) & (values >= -_ZERO_DRIFT * np.nanpercentile(values, 99))
    if drift.any():
        rows = report.some([table.lines[row] for row in np.flatnonzero(drift)], "reading")
        report.note(f"took {rows} of {column} just below zero as zero")
    values[drift] = 0.0
    negative = np.flatnonzero((values < 0) & (values != -1))
    if len(negative) > MOST_ODD_ROWS * len(values):
        cause = f"{column} must not be negative, but is {quoted(column.cells[negative[0]])}"
        raise report.refusal(cause, table.lines[negative[0]])
    values[values < 0] = math.nan
