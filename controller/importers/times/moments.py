"""The dates and times of a table's rows, on the file's own clock."""

import re
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from controller.importers.cells import dates
from controller.importers.cells.dates import TimeOfDay
from controller.importers.report import Report, quoted
from controller.importers.table.columns import Column, DatedTable
from drivers.units import DAY_S

_PATTERNS = {
    "day-first": r"\bdd\W?mm\W?yy",
    "month-first": r"\bmm\W?dd\W?yy",
    "year-first": r"\byy\W",
}


class Moments(NamedTuple):
    """For each row, the days since 1970 and the time of day."""

    days: list[int]
    clocks: list[TimeOfDay]


def moments_of(table: DatedTable, report: Report) -> Moments:
    cells = table.time.cells
    if dates.looks_like_a_date(cells[0]):
        parts = [dates.split_moment(cell) or ("", "") for cell in cells]
        written = [date for date, _ in parts]
        day_of = _calendar(written, table, report)
        days = [day_of[date] for date in written]
        clocks = _clocks([clock for _, clock in parts], table.time, table, report)
    else:
        counted = list(filter(None, map(dates.counted_moment, cells)))
        days, clocks = [day for day, _ in counted], [clock for _, clock in counted]
        report.note(f"took the time {quoted(cells[0])} to be on {dates.spelt_out(days[0])}")
    if table.clock and not any(clock.seconds for clock in clocks):
        clocks = _clocks_apart(table.clock, table, report)
    return Moments(days, clocks)


def _clocks_apart(column: Column, table: DatedTable, report: Report) -> list[TimeOfDay]:
    hours = set(column.cells)
    if all(re.fullmatch(r"0|0[.,]\d{3,}|0[.,][257]5?", cell) for cell in hours):
        parts = (float(cell.replace(",", ".")) for cell in column.cells)  # Of a day.
        return [TimeOfDay(round(part * DAY_S)) for part in parts]
    clocks = _clocks(column.cells, column, table, report)
    if "ending" in column.words or (all(map(str.isdigit, hours)) and "24" in hours):
        report.note(f"took each of the hours in {column} to end at that hour")
        return [clock._replace(seconds=clock.seconds - 3600) for clock in clocks]
    return clocks


def _clocks(texts: list[str], column: Column, table: DatedTable, report: Report) -> list[TimeOfDay]:
    known: dict[str, TimeOfDay] = {}
    for text in dict.fromkeys(texts):
        if not (
            clock := dates.parse_clock(text.zfill(4) if len(text) == 3 and text.isdigit() else text)
        ):
            row = texts.index(text)
            cause = f"{quoted(column.cells[row])} has no time of day that is known, like 06:30"
            raise report.refusal(cause, table.lines[row])
        known[text] = clock
    return [known[text] for text in texts]


def _calendar(written: list[str], table: DatedTable, report: Report) -> dict[str, int]:
    """The day of each date, in the one order of day and month that suits the whole file."""
    distinct = list(dict.fromkeys(written))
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
        raise report.refusal(cause, table.lines[written.index(text)])
    order, *rivals = _likeliest(possible, doubtful or "", len(written) >= 2 * len(distinct))
    if doubtful and not given:
        place = distinct.index(doubtful)
        meanings = [dates.spelt_out(possible[each][place]) for each in (order, *rivals)]
        if any(possible[rival] != possible[order] for rival in rivals):
            options = " or ".join(f"--dates {each}" for each in (order, *rivals))
            cause = f"{doubtful} may be {' or '.join(dict.fromkeys(meanings))}"
            if len(set(meanings)) == 1:
                cause = "the dates may have the day or the month first"
            raise report.refusal(f"{cause}; give {options}", table.lines[written.index(doubtful)])
        report.note(f"took the dates as {order}: {doubtful} is {meanings[0]} (--dates)")
    return dict(zip(distinct, possible[order], strict=True))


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
