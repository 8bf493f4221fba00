"""From a price file to a `Market`. A price that is not there is a gap: none is ever made up."""

import math
from datetime import tzinfo
from pathlib import Path

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.flows.convert import LONG_GAP_S, stamp_of
from controller.importers.flows.order import in_order
from controller.importers.prices.choice import ELECTRICITY, GAS, clean_name, price_columns
from controller.importers.prices.intervals import starts_s, stated_lengths_s, usual_lengths_s
from controller.importers.prices.values import prices_of
from controller.importers.read import Tell
from controller.importers.report import Report, duration
from controller.importers.source import DataFile
from controller.importers.table.columns import Column, DatedTable
from controller.importers.table.layout import read_table
from controller.importers.times.moments import numbers_hours_by_their_end
from controller.market import Buyer, Market
from controller.series import Series


def read_prices(file: Path | DataFile, buyer: Buyer, tell: Tell | None = None) -> Market:
    """Times without an offset are in the buyer's zone, unless the file has a market's own clock."""
    zone, currency, usual_per_mwh = buyer
    report = Report(DataFile.of(file))
    if report.file.values in ("flow", "totaliser"):
        raise report.refusal("--values: a price's time is its interval-start or its interval-end")
    table = read_table(report, shared_times=True)
    columns = price_columns(table, currency, report)
    found = {}
    for fuel, column in columns.items():
        unit = report.file.unit if fuel == ELECTRICITY or len(columns) == 1 else None
        values = prices_of(table, column, fuel, unit, currency, usual_per_mwh, report)
        found[fuel] = _over_time(table.of(column), column, values, zone, report)
    if tell:
        report.tell(tell)
    return Market(found.get(ELECTRICITY), found.get(GAS))


def _over_time(
    table: DatedTable, column: Column, values: Array, zone: tzinfo, report: Report
) -> Series:
    times_s, local = starts_s(table, zone, report)
    rows = in_order(times_s, local, [values], table, report)
    times_s = times_s[rows]
    at_ends = (report.file.values or stamp_of(table)) == "interval-end"
    if at_ends and not numbers_hours_by_their_end(table):
        report.note("took each time as the end of its interval (--values interval-end)")
        lengths_s = usual_lengths_s(-times_s[::-1])[::-1]
        times_s = times_s - lengths_s
    elif (stated_s := stated_lengths_s(table, report)) is not None:
        lengths_s = stated_s[rows]
    else:
        lengths_s = usual_lengths_s(times_s)
    ends_s = np.minimum(times_s + lengths_s, np.append(times_s[1:], math.inf))
    absent_s = np.append(times_s[1:] - ends_s[:-1], 0.0)
    if clean_name(column):  # The clean form may skip a repeated price.
        held = (absent_s > 0) & (absent_s <= LONG_GAP_S)
        if held.any():
            report.note(
                f"rows are absent after {report.some(table.lines[rows[held]], 'row')}; each holds"
            )
        absent_s[held] = 0.0
    if len(gaps := np.flatnonzero(absent_s)):
        after = report.some(table.lines[rows[gaps]], "row")
        report.note(f"has no rows for {duration(absent_s.sum())} after {after}; those are gaps")
    times_s = np.insert(times_s, gaps + 1, ends_s[gaps])
    return _trimmed(np.append(times_s, ends_s[-1]), np.insert(values[rows], gaps + 1, math.nan))


def _trimmed(edges_s: Array, values: Array) -> Series:
    """From the first price to the last. An export lists tomorrow before its prices are known."""
    known = np.flatnonzero(~np.isnan(values))
    first, stop = known[0], known[-1] + 1
    # One and the same NaN, so that two readings of a file compare as equal.
    kept = [math.nan if math.isnan(value) else value for value in values[first:stop].tolist()]
    return Series(edges_s[first:stop].tolist(), kept, float(edges_s[stop]))
