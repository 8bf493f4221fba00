"""When each price begins and ends."""

import dataclasses
import math
import re
from datetime import tzinfo
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from controller.importers.cells import dates
from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Cells, Codes
from controller.importers.report import Report
from controller.importers.table.columns import ENDS, Column, DatedTable
from controller.importers.times.moments import moments_of
from controller.importers.times.zones import unix_times_s
from drivers.units import DAY_S

HOUR_S = 3600.0

_CENTRAL_EUROPE = "Europe/Berlin"
# Above a market's times, such a name means the clock with its summer time.
_CLOCKS = {
    r"\b(ces?t|mes?z)\b": _CENTRAL_EUROPE,
    r"\bees?t\b": "Europe/Helsinki",
    r"\bwet\b": "Europe/Lisbon",
}
_OF_SMARD = re.compile(r"auflösung|(original|calculated) resolution")
_FEWEST_ALIKE = 3
_EVEN = 0.75


def starts_s(table: DatedTable, zone: tzinfo, report: Report) -> tuple[Array, bool]:
    """As `unix_times_s`, but Europe's markets keep their own clock, and put the day first."""
    market = _market_clock(table)
    written = [parts[0] for parts in map(dates.split_moment, table.time.sample) if parts]
    if market and not report.file.dates and all(dates.day_number(d, "day-first") for d in written):
        report.file = dataclasses.replace(report.file, dates="day-first")
    return unix_times_s(table, ZoneInfo(market) if market else zone, report)


def _market_clock(table: DatedTable) -> str | None:
    columns = [column for column in (table.time, table.clock) if column]
    heading = " ".join(text for c in columns for text in (c.words, *c.below)).casefold()
    if named := [zone for names, zone in _CLOCKS.items() if re.search(names, heading)]:
        return named[0]
    of_entso_e = "mtu" in heading or dates.split_moment(dates.interval_end(table.time.cells[0]))
    of_smard = any(_OF_SMARD.search(column.words) for column in table.columns)
    return _CENTRAL_EUROPE if of_entso_e or of_smard else None


def stated_lengths_s(table: DatedTable, report: Report) -> Array | None:
    """Of each row, by the file's own clock, if all of them say when they end."""
    if not (end := _ends(table)):
        return None
    starts = moments_of(table, Report(report.file))
    ends = [dates.split_moment(cell) or ("", cell) for cell in end.cells]
    clocks = [clock.seconds for _, text in ends if (clock := dates.parse_clock(text))]
    if len(clocks) < len(ends):
        return None
    lengths_s = np.array(clocks) - starts.seconds
    if all(date for date, _ in ends):
        lengths_s += DAY_S * _days_later([date for date, _ in ends], starts.days)
    else:
        lengths_s[lengths_s <= -HOUR_S] += DAY_S
    # When the clock goes back, an interval seems to end before it has begun.
    lengths_s[lengths_s <= 0] += HOUR_S
    # Some end an hour at 00:59, or at 00:59:59.
    lengths_s = np.where(lengths_s % 300 >= 240, 300 * np.ceil(lengths_s / 300), lengths_s)
    return lengths_s if (lengths_s > 0).all() else None


def _days_later(written: list[str], start_days: Codes) -> Array:
    """In the order of day and month that brings the ends nearest to their starts."""
    readings: list[Array] = []
    for order in dates.ORDERS:
        days = {date: dates.day_number(date, order) or 0 for date in set(written)}
        readings.append(np.array([days[date] for date in written], float) - start_days)
    return readings[int(np.abs(readings).sum(axis=1).argmin())]


def _ends(table: DatedTable) -> Column | None:
    own = table.clock or table.time
    if dates.interval_end(own.cells[0]):
        return dataclasses.replace(own, cells=Cells(map(dates.interval_end, own.cells)))
    named = [c for c in (*table.other_times, *table.columns) if ENDS.search(c.own_words)]
    # With several clocks side by side, nothing tells which end goes with our start.
    return named[0] if len(named) == 1 and len(table.other_times) <= 1 else None


def usual_lengths_s(times_s: Array) -> Array:
    """Of rows in order that do not say when they end. Hours may give way to quarters.

    Among rows at even steps, a longer step is a gap. Rows at uneven times each hold until the next.
    """
    steps_s = np.diff(times_s)
    if not len(steps_s):
        return np.array([HOUR_S])
    runs = [(step_s, len(list(alike))) for step_s, alike in groupby(steps_s.tolist())]
    shortest_s = steps_s.min()
    own_s = np.repeat(
        [s if count >= _FEWEST_ALIKE or s == shortest_s else math.nan for s, count in runs],
        [count for _, count in runs],
    )
    known = np.flatnonzero(~np.isnan(own_s))
    if len(known) < max(_FEWEST_ALIKE, _EVEN * len(steps_s)):
        return np.append(steps_s, steps_s[-1])
    before = np.searchsorted(known, np.arange(len(times_s)), side="right") - 1
    usual_s = own_s[known[np.maximum(before, 0)]]
    steps_s = np.append(steps_s, usual_s[-1])
    return np.where(steps_s > 1.5 * usual_s, usual_s, steps_s)  # A day may have 25 hours.
