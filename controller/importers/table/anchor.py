"""Where a grid's table begins, and which of its columns tell the time."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from controller.importers.cells.dates import counted_moment, looks_like_a_date
from controller.importers.cells.grid import Row
from controller.importers.cells.measures import measure_in, measure_named
from controller.importers.cells.numbers import is_number
from controller.importers.report import Report, quoted
from controller.importers.table.columns import STARTS, Column, numbered, words_of
from drivers.units import DAY_S

_TIME_WORD = re.compile(
    r"\b(time\w*|date\w*|dat[au]m?|zeit\w*|fecha|ts|epoch|unix|utc|day|start|from|period\w*)\b"
)
_HOUR = re.compile(r"(hour|hr|stunde|heure|ora|hora)( ending| of day)?")
_CLOCK = re.compile(r"\d\d?[:h]\d\d\b.*|\d\d? ?[ap]m", re.IGNORECASE)
_COUNTER = re.compile(r"total|count|zähler|meter|compteur|steam|dampf|\bgas|energ")
_MOST_DATED_TITLES = 3
_YEAR_2000_S = 946_684_800


class Anchor(NamedTuple):
    """Indices of the first row of data, the row of names, and the columns of dates."""

    first: int
    names: int | None
    dated: list[int]
    is_date: Callable[[str], bool]


def find_anchor(head: list[Row], report: Report) -> Anchor | None:
    heading = next((index for index, row in enumerate(head) if _names_a_time(row)), None)
    if heading is None or sum(map(_is_data, head[:heading])) > _MOST_DATED_TITLES:
        heading = -1
    is_date: Callable[[str], bool] = looks_like_a_date
    body = head[heading + 1 :]
    dated = _dated_columns([row for row in body if _is_data(row)] or body, is_date)
    written = sum(is_date(row.cell(dated[0])) for row in body) if dated else 0
    counted = _counted_columns(head, heading, report) if written <= _MOST_DATED_TITLES else []
    if counted and sum(_is_counted(row.cell(counted[0])) for row in body) > written:
        dated, is_date = counted, _is_counted
    if not dated:
        return None
    starts = [i for i in range(heading + 1, len(head)) if is_date(head[i].cell(dated[0]))]
    first = next((i for i in starts if has_number(head[i], dated[0])), starts[0])
    while first > heading + 1 and _may_be_data(head[first - 1], dated[0], heading >= 0):
        first -= 1
    return Anchor(first, _row_of_names(head[:first]), dated, is_date)


def time_columns(
    columns: list[Column], dated: list[Column], report: Report
) -> tuple[Column, Column | None]:
    """The column of dates, and the one of times of day if they stand apart."""
    clocks = [c for c in columns if c not in dated and _holds_clocks(c)]
    if wanted := report.file.time_column:
        key = wanted.strip().casefold()
        named = [c for c in dated + clocks if key in (c.name.casefold(), str(c.number))]
        if not named:
            there = numbered(dated + clocks)
            raise report.refusal(f"--time-column: {quoted(wanted)} is none of these: {there}")
        dated, clocks = (named[:1], clocks) if named[0] in dated else (dated, named[:1])
    time = _one_of(dated, report)
    after = [clock for clock in clocks if clock.number > time.number]
    return time, next(iter(after or clocks), None)


def _one_of(dated: list[Column], report: Report) -> Column:
    if all(list(column.cells) == list(dated[0].cells) for column in dated):
        return dated[0]
    for pattern in (STARTS, re.compile(r"\b(utc|gmt)\b"), re.compile(r"^time ?(stamp)?$")):
        if len(fitting := [c for c in dated if pattern.search(c.words)]) == 1:
            report.note(f"took the times from {fitting[0]} (--time-column)")
            return fitting[0]
    raise report.refusal(f"has times in {numbered(dated)}; choose with --time-column")


def _holds_clocks(column: Column) -> bool:
    sample = column.sample
    by_name = _HOUR.fullmatch(column.words) or column.words in ("time", "zeit", "uhrzeit")
    fitting = [c for c in sample if _CLOCK.fullmatch(c) or (by_name and c[0].isdigit())]
    return len(fitting) > len(sample) / 2


def _names_a_time(row: Row) -> bool:
    filled = list(filter(None, row.cells))
    return (
        len(filled) > 1
        and not any(is_number(cell) or looks_like_a_date(cell) for cell in filled)
        and any(_TIME_WORD.search(words_of(cell)) for cell in filled)
    )


def _counted_columns(head: list[Row], heading: int, report: Report) -> list[int]:
    """Those of times in figures alone. A totaliser can stand at such a figure too."""
    body = head[heading + 1 :]
    counted = _dated_columns(body, _is_counted)
    header = head[: heading + 1] or [row for row in head if not any(map(is_number, row.cells))]
    said = {index: [row.cell(index) for row in header] for index in counted}
    wanted = (report.file.time_column or "").strip().casefold()
    if given := [
        i for i in counted if wanted in (f"{i + 1}", *map(str.casefold, said[i])) and wanted
    ]:
        return given
    # Such a unit as t would be a good name for the time.
    counted = [
        i for i in counted if not any(len(text) > 1 and measure_in(text) for text in said[i])
    ]
    words = {index: words_of(" ".join(said[index])) for index in counted}
    if named := [index for index in counted if _TIME_WORD.search(words[index])]:
        return named
    evenness = {
        index: _evenness([row.cell(index) for row in body])
        for index in counted
        if not _COUNTER.search(words[index])
    }
    best = max(evenness.values(), default=0.0)
    fitting = [index for index, even in evenness.items() if even == best]
    # At uneven times, it must be the first column, or be too large for a totaliser.
    large = any(_size(row.cell(index)) > 1e12 for index in fitting for row in body)
    return fitting if best > 0.5 or (best and (fitting == [0] or large)) else []


def _evenness(cells: list[str]) -> float:
    """The share of the steps that are the usual one. It is 0 for what cannot be a log's clock."""
    # A spreadsheet's serial days look too much like a flow in kg/h.
    moments = (counted_moment(cell) for cell in dict.fromkeys(cells) if _size(cell) > _YEAR_2000_S)
    times_s = [DAY_S * day + clock.seconds for day, clock in filter(None, moments)]
    steps_s = [round(after - before) for before, after in pairwise(times_s)]
    if not steps_s or 0.1 < sum(step_s < 0 for step_s in steps_s) / len(steps_s) < 0.9:
        return 0.0
    return Counter(steps_s).most_common(1)[0][1] / len(steps_s)


def _size(cell: str) -> float:
    return float(cell.replace(",", ".")) if _is_counted(cell) else 0.0


def _dated_columns(rows: list[Row], is_date: Callable[[str], bool]) -> list[int]:
    counts = Counter(i for row in rows for i, cell in enumerate(row.cells) if is_date(cell))
    return [index for index, count in counts.most_common() if count > max(counts.values()) / 2]


def _is_counted(cell: str) -> bool:
    return counted_moment(cell) is not None


def _is_data(row: Row) -> bool:
    dates = [index for index, cell in enumerate(row.cells) if looks_like_a_date(cell)]
    return bool(dates) and has_number(row, dates[0])


def has_number(row: Row, time: int) -> bool:
    return any(
        index != time and is_number(cell) and not looks_like_a_date(cell)
        for index, cell in enumerate(row.cells)
    )


def _may_be_data(row: Row, time: int, below_names: bool) -> bool:
    """A first row with no reading, or with a slip in its date, is no part of the header."""
    cell = row.cell(time)
    return looks_like_a_date(cell) or (
        (cell[:1].isdigit() or bool(cell and below_names)) and has_number(row, time)
    )


def _row_of_names(header: list[Row]) -> int | None:
    """The one that tells most columns apart, and of several the one nearest the data."""

    def rank(index: int) -> tuple[int, bool, int]:
        cells = set(filter(None, header[index].cells))
        names = [cell for cell in cells if not is_number(cell) and not measure_named(cell)]
        named_by_unit = len(cells) > len(names) and _names_a_time(header[index])
        return len(names) + named_by_unit, _names_a_time(header[index]), index

    best = max(range(len(header)), key=rank, default=None)
    return best if best is not None and len(header[best].cells) > 1 else None
