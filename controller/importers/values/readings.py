"""A column's readings, with NaN for each that is missing, marked as bad or unreadable."""

import math
import re
from functools import lru_cache
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from controller.importers.cells.measures import Measure, doubt_in, measure_named
from controller.importers.cells.numbers import Array, Stored, marks_shown, parse_number, slips
from controller.importers.cells.packed import Mask
from controller.importers.report import MOST_ODD_ROWS, Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable
from controller.importers.values.choice import Quantity
from controller.importers.values.quality import flagged_rows
from controller.importers.values.units import RowUnits, choose_measure

_CODES = (999, 999.9, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999, 2**32 - 1)
_NO_METER_SHOWS = 1e18
_ZERO_DRIFT = 0.02  # Of the usual peak. A meter at rest reads a little either side of zero.
_DECIMAL_POINT_UNIT = re.compile(r"^(lb|Btu|ft)")  # Who uses these writes 1,234.5.
_LARGE_UNIT = {"mass": 0.1, "heat": 250.0, "volume": 0.1}  # A thousand a second is beyond belief.
_ROW = np.dtype([("point", float), ("comma", float), ("unit", np.int32)])


class Readings(NamedTuple):
    column: Column
    values: Array
    measure: Measure | None


class _Numbers(NamedTuple):
    """Each cell's value with a decimal point, and with a decimal comma; NaN where it cannot be."""

    point: Array
    comma: Array
    units: RowUnits


def readings_of(whole: DatedTable, column: Column, wanted: Quantity, report: Report) -> Readings:
    table, numbers = whole.of(column), _numbers(column)
    read = ~(np.isnan(numbers.point) & np.isnan(numbers.comma))
    check_unread(~read, table, column, report)
    flagged = flagged_rows(table, column, np.fmin(numbers.point, numbers.comma), report)
    measure, sizes = choose_measure(table, column, numbers.units, read & ~flagged, wanted, report)
    values = with_decimal_mark(whole, column, numbers.point, numbers.comma, measure, report)
    del numbers
    values[flagged] = math.nan
    values[_codes(values)] = math.nan
    values *= sizes
    _settle_negatives(values, table, column, report)
    if np.isnan(values).all():
        raise report.refusal(f"{column} has no readings")
    if (missing := np.isnan(values) & ~flagged).any():
        cells = list(islice(dict.fromkeys(islice(compress(column.cells, missing), 10_000)), 4))
        shown = listed(quoted(cell) if cell else "empty" for cell in cells[:3])
        rows = report.some(table.lines[missing], "row")
        report.note(f"{column} has no good reading in {rows}: {shown}{', ...' * (len(cells) > 3)}")
    return Readings(column, values, measure)


def _numbers(column: Column) -> _Numbers:
    """After its figures may stand a unit, or the end of the column's name, but no other word."""
    units, words = {"": 0}, column.words

    @lru_cache(maxsize=10_000, typed=True)  # A meter shows the same few values again and again.
    def row(cell: str) -> tuple[float, float, int]:
        if not (number := parse_number(cell)):
            return math.nan, math.nan, 0
        point, comma, unit = number
        if unit not in units and not (measure_named(unit) or doubt_in(unit)):
            of_the_name = words.endswith(f" {unit.casefold()}")
            return (point, comma, 0) if of_the_name else (math.nan, math.nan, 0)
        return point, comma, units.setdefault(unit, len(units))

    rows = np.fromiter(map(row, column.cells), _ROW)
    return _Numbers(rows["point"], rows["comma"], RowUnits(list(units), rows["unit"]))


def check_unread(unread: Mask, table: DatedTable, column: Column, report: Report) -> None:
    odd = slips(compress(column.cells, unread) if unread.any() else ())
    if odd.total() > MOST_ODD_ROWS * len(unread):
        row, cell = next((row, cell) for row, cell in enumerate(column.cells) if cell in odd)
        cause = f"{column} must be a number, like 1.25, not {quoted(cell)}"
        raise report.refusal(cause, table.lines[row])


def with_decimal_mark(
    table: DatedTable,
    column: Column,
    point: Array,
    comma: Array,
    measure: Measure | None,
    report: Report,
) -> Array:
    """Of each cell's values with a decimal `point` and with a `comma`, the one that is meant."""
    if _decimal_mark(table, column, point, comma, measure, report) == "point":
        return np.where(np.isnan(point), comma, point)
    return np.where(np.isnan(comma), point, comma)


def _decimal_mark(
    table: DatedTable,
    column: Column,
    point: Array,
    comma: Array,
    measure: Measure | None,
    report: Report,
) -> str:
    """The mark for numbers like 1,234. Any other shows its own."""
    in_doubt = (point < comma) | (point > comma)
    if report.file.decimal or not in_doubt.any():
        return report.file.decimal or "point"
    row = in_doubt.argmax()
    example = column.cells[row]
    written = "comma" if "," in example else "point"
    others = (cell for c in table.columns for cell in c.sample if not isinstance(cell, Stored))
    pairs = np.array([number[:2] for number in map(parse_number, others) if number]).reshape(-1, 2)
    marks = marks_shown(point, comma) or marks_shown(pairs[:, 0], pairs[:, 1])
    if not marks and measure and _DECIMAL_POINT_UNIT.search(measure.name):
        marks = {"point"}
    large_unit = not measure or (measure.is_rate and measure.size >= _LARGE_UNIT[measure.kind])
    if not marks and (large_unit or (written, table.separator) == ("point", ",")):
        marks = {written}
    if len(marks) != 1:
        cause = f"the {written} in {quoted(example)} may mark decimals or thousands"
        raise report.refusal(
            f"{cause}; give --decimal point or --decimal comma", table.of(column).lines[row]
        )
    mark = marks.pop()
    if "comma" in (mark, written):
        value = (point if mark == "point" else comma)[row]
        report.note(f"took {quoted(example)} as {value:g} (--decimal)")
    return mark


def _codes(values: Array) -> Mask:
    """A number like 9999 means "no value" where it is far from all the true ones."""
    sizes = np.abs(values)
    suspect = sizes > _NO_METER_SHOWS
    for code in _CODES:
        suspect |= sizes == code
    highest = np.nanmax(values[~suspect], initial=0.0) or math.inf
    return np.asarray(suspect & ((values < 0) | (values > min(3 * highest, _NO_METER_SHOWS))))


def _settle_negatives(values: Array, table: DatedTable, column: Column, report: Report) -> None:
    if not (values < 0).any():
        return
    # Exactly −1 is a common code for no value.
    drift = (values < 0) & (values != -1) & (values >= -_ZERO_DRIFT * np.nanpercentile(values, 99))
    if drift.any():
        rows = report.some(table.lines[drift], "reading")
        report.note(f"took {rows} of {column} just below zero as zero")
    values[drift] = 0.0
    negative = np.flatnonzero((values < 0) & (values != -1))
    if len(negative) > MOST_ODD_ROWS * len(values):
        cause = f"{column} must not be negative, but is {quoted(column.cells[negative[0]])}"
        raise report.refusal(cause, table.lines[negative[0]])
    values[values < 0] = math.nan
