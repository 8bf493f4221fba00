"""The dates and times of a table's rows, on the file's own clock."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np

from controller.importers.cells import dates
from controller.importers.cells.dates import TimeOfDay
from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Codes
from controller.importers.report import Report, quoted
from controller.importers.table.columns import Column, DatedTable
from drivers.units import DAY_S

_Date = TypeVar("_Date", str, int)

_PATTERNS = {
    "day-first": r"\bdd\W?mm\W?yy",
    "month-first": r"\bmm\W?dd\W?yy",
    "year-first": r"\byy\W",
}
_INTERVAL = re.compile(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d")
_ROW = np.dtype([("date", np.int32), ("seconds", float), ("zone", np.int32)])


class Moments(NamedTuple):
    """For each row, the days since 1970, the seconds into that day, and its place in `zones`.

    Those are the offsets and short names that stand beside the times.
    """

    days: Codes
    seconds: Array
    zone_of: Codes
    zones: list[tuple[int | None, str]]


def moments_of(table: DatedTable, report: Report) -> Moments:
    cells = table.time.cells
    if dates.looks_like_a_date(cells[0]):
        parts = (dates.split_moment(cell) or ("", "") for cell in cells)
        written, moments = _gathered(_with_clocks(parts, table.time, table, report))
        days = _calendar(written, table.lines[_first_rows(moments.days)], table, report)
    else:
        days, moments = _gathered(filter(None, map(dates.counted_moment, cells)))
        column = f" in {table.time}" if table.time.name else ""
        report.note(f"took the time {quoted(cells[0])}{column} to be on {dates.spelt_out(days[0])}")
    if table.clock and not moments.seconds.any():
        moments = _clocks_apart(table.clock, table, report)._replace(days=moments.days)
    return moments._replace(days=np.array(days, np.int32)[moments.days])


def numbers_hours_by_their_end(table: DatedTable) -> bool:
    """Such a row is given the time at which its hour begins."""
    if not table.clock or not all(re.fullmatch(r"\d\d?(:00)*", c) for c in table.clock.sample):
        return False
    return "ending" in table.clock.words or "24" in table.clock.cells


def _gathered(rows: Iterable[tuple[_Date, TimeOfDay]]) -> tuple[list[_Date], Moments]:
    """The distinct dates, and moments whose `days` are still places among those dates."""
    days: dict[_Date, int] = {}
    zones: dict[tuple[int | None, str], int] = {}
    coded = (
        (days.setdefault(day, len(days)), clock.seconds, zones.setdefault(clock[1:], len(zones)))
        for day, clock in rows
    )
    found = np.fromiter(coded, _ROW)
    return list(days), Moments(found["date"], found["seconds"], found["zone"], list(zones))


def _first_rows(places: Codes) -> Codes:
    """Places are given out in order, so each first shows as a new highest."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(places), prepend=-1)).astype(np.int32)


def _clocks_apart(column: Column, table: DatedTable, report: Report) -> Moments:
    if all(re.fullmatch(r"0|0[.,]\d{3,}|0[.,][257]5?", cell) for cell in column.cells):
        parts = (float(cell.replace(",", ".")) for cell in column.cells)  # Of a day.
        return _gathered(("", TimeOfDay(round(part * DAY_S))) for part in parts)[1]
    # Here 06:00-06:15 is an interval, and no time with an offset.
    texts = (("", span[1] if (span := _INTERVAL.fullmatch(c)) else c) for c in column.cells)
    moments = _gathered(_with_clocks(texts, column, table, report))[1]
    if numbers_hours_by_their_end(table):
        report.note(f"took each of the hours in {column} to end at that hour")
        return moments._replace(seconds=moments.seconds - 3600)
    return moments


def _with_clocks(
    parts: Iterable[tuple[str, str]], column: Column, table: DatedTable, report: Report
) -> Iterator[tuple[str, TimeOfDay]]:
    @lru_cache(maxsize=DAY_S // 10)
    def clock_of(text: str) -> TimeOfDay | None:
        text = re.sub(r"^(\d\d?)\.0$", r"\1", text)  # A data frame writes whole hours so.
        return dates.parse_clock(text.zfill(4) if len(text) == 3 and text.isdigit() else text)

    for row, (date, text) in enumerate(parts):
        if not (clock := clock_of(text)):
            cause = f"{quoted(column.cells[row])} has no time of day that is known, like 06:30"
            raise report.refusal(cause, table.lines[row])
        yield date, clock


def _calendar(distinct: list[str], lines: Codes, table: DatedTable, report: Report) -> list[int]:
    """The day of each date, in the one order of day and month that suits the whole file."""
    doubtful = dates.all_in_figures(distinct)
    given = report.file.dates or _order_in_header(table)
    orders = (given,) if given else dates.ORDERS if doubtful else dates.ORDERS[:1]
    readings = {order: [dates.day_number(text, order) for text in distinct] for order in orders}
    possible = {
        order: [day for day in days if day is not None]
        for order, days in readings.items()
        if None not in days
    }
    if not possible:
        order, days = min(readings.items(), key=lambda reading: reading[1].count(None))
        text = distinct[days.index(None)]
        way = f" {order}" if dates.all_in_figures([text]) else ""
        cause = f"{text} is no{way} date in the years {dates.YEARS[0]} to {dates.YEARS[-1]}"
        raise report.refusal(cause, lines[days.index(None)])
    order, *rivals = _likeliest(possible, doubtful or "", len(table.lines) >= 2 * len(distinct))
    if doubtful and not given:
        place = distinct.index(doubtful)
        meanings = [dates.spelt_out(possible[each][place]) for each in (order, *rivals)]
        if any(possible[rival] != possible[order] for rival in rivals):
            options = " or ".join(f"--dates {each}" for each in (order, *rivals))
            cause = f"{doubtful} may be {' or '.join(dict.fromkeys(meanings))}"
            if len(set(meanings)) == 1:
                cause = "the dates may have the day or the month first"
            raise report.refusal(f"{cause}; give {options}", lines[place])
        report.note(f"took the dates as {order}: {doubtful} is {meanings[0]} (--dates)")
    return possible[order]


def _likeliest(possible: dict[str, list[int]], example: str, within_days: bool) -> list[str]:
    def runs_on(order: str) -> bool:
        """Readings by the hour run on into the next day, not into the next month."""
        steps = [b - a for a, b in pairwise(sorted(possible[order]))]
        return within_days and bool(steps) and median(steps) == 1

    signs: list[Callable[[str], bool]] = [
        runs_on,
        lambda order: order == "day-first" and "." in example,  # As all write who use dots.
        lambda order: order != "year-first",
    ]
    orders = list(possible)
    for sign in signs:
        orders = list(filter(sign, orders)) or orders
    return orders


def _order_in_header(table: DatedTable) -> str | None:
    text = " ".join([table.time.name, *table.time.below]).lower().replace("tt", "dd")
    text = text.replace("jj", "yy")
    return next((order for order, shown in _PATTERNS.items() if re.search(shown, text)), None)
