"""Reading steam over time. A demand, a forecast and a history differ in how they take a gap."""

import math
from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Mask, Rows
from controller.importers.flows import gaps
from controller.importers.flows.convert import LONG_GAP_S, Flow, read_flows
from controller.importers.flows.order import usual_step_s
from controller.importers.report import Report, duration
from controller.importers.source import DataFile
from controller.importers.table.layout import read_table
from controller.importers.values.choice import STEAM, choose_column
from controller.series import Series

Tell = Callable[[str], object]
"""Takes each thing that was assumed or skipped, as a line for the user."""

_MINUTE_S = 60.0


class Use(NamedTuple):
    """A history serves from `start_s` to `end_s`, and is looked back on for `back_s`."""

    start_s: float
    end_s: float
    back_s: float


_WHOLE = Use(-math.inf, math.inf, 0.0)


def read_demand(
    file: Path | DataFile, zone: tzinfo, lone_row_s: float, tell: Tell | None = None
) -> Series:
    """A demand with no gap: the reading before bridges a short one, and a long one is refused.

    Times without an offset are in `zone`. A file of one row holds for `lone_row_s`.
    """
    steam = _Steam(file, zone, lone_row_s)
    steam.trim()
    absent = steam.absent_rows(uneven_too=False)
    if steam.is_clean:  # The clean form promises that a value holds until the next row.
        steam.note_held(absent)
    else:
        steam.flow = gaps.with_gaps_marked(steam.flow, absent)
    if len(long := steam.bridge()):
        raise steam.report.refusal(
            f"has no reading for {duration(steam.spans_s(long)[0])} from here, and a demand's gaps "
            f"are bridged for at most {duration(LONG_GAP_S)}; fill it, or cut the file there",
            steam.lines(long[:, 0])[0],
        )
    if not steam.is_clean:
        steam.note(gaps.stretches(steam.frozen()), "the reading stands still", "kept it")
    return steam.series(tell)


def read_forecast(
    file: Path | DataFile, zone: tzinfo, lone_row_s: float, tell: Tell | None = None
) -> Series:
    """NaN wherever a row has no value, and where rows are absent for long."""
    steam = _Steam(file, zone, lone_row_s)
    absent = steam.absent_rows(uneven_too=False)
    missing_s = np.diff(steam.flow.times_s)[absent] - usual_step_s(steam.flow.times_s)
    steam.note_held(absent[missing_s <= LONG_GAP_S])
    steam.flow = gaps.with_gaps_marked(steam.flow, absent[missing_s > LONG_GAP_S])
    steam.note(gaps.stretches(np.isnan(steam.flow.kg_s)), "has no value", "it does not count there")
    return steam.series(tell)


def read_history(
    file: Path | DataFile,
    zone: tzinfo,
    lone_row_s: float,
    tell: Tell | None = None,
    *,
    used: Use = _WHOLE,
) -> Series:
    """Short gaps are bridged. It is NaN in long ones, and where the meter seems to have stuck.

    Only the part that is `used` is kept, and no more finely than by the minute.
    """
    steam = _Steam(file, zone, lone_row_s)
    stuck = steam.frozen()
    steam.note(gaps.stretches(stuck), "the reading stands still", "left that out")
    absent = steam.absent_rows(uneven_too=True)
    steam.flow = gaps.with_gaps_marked(steam.flow, absent)
    steam.note(steam.bridge(), "has no reading", "left that out")
    steam.flow.kg_s[np.insert(stuck, absent + 1, False)] = math.nan
    steam.keep(used)
    steam.thin_to_minutes()
    return steam.series(tell)


class _Steam:
    """A file's steam, on its way to a `Series`."""

    def __init__(self, file: Path | DataFile, zone: tzinfo, lone_row_s: float) -> None:
        file = DataFile.of(file)
        self.report = Report(file)
        table = read_table(self.report)
        wanted = STEAM._replace(column=file.column, unit=file.unit, kj_kg=file.enthalpy_kj_kg)
        column = choose_column(table, table.columns, wanted, self.report)
        self.flow: Flow = read_flows(table, [(column, wanted)], zone, self.report)[0]
        self.is_clean = column.name.casefold() == "steam_kg_s"
        self._lines = table.of(column).lines
        times_s = self.flow.times_s
        last_s = times_s[-1] - times_s[-2] if len(times_s) > 1 else lone_row_s
        if len(times_s) - 2 in self.absent_rows(uneven_too=False) and not self.is_clean:
            last_s = usual_step_s(times_s)
        self._end_s = float(self.flow.end_s or times_s[-1] + last_s)

    def lines(self, indices: Rows) -> NDArray[np.int32]:
        return self._lines[self.flow.rows[indices]]

    def spans_s(self, runs: Rows) -> Array:
        edges_s = np.append(self.flow.times_s, self._end_s)
        return np.diff(edges_s[runs]).ravel()

    def absent_rows(self, uneven_too: bool) -> Rows:
        return gaps.rows_before_a_gap(self.flow.times_s, uneven_too)

    def frozen(self) -> Mask:
        return gaps.frozen(self.flow.times_s, self.flow.kg_s)

    def trim(self) -> None:
        """Cut off a long gap at either end, such as a form's rows that are yet to be filled."""
        count, runs = len(self.flow.kg_s), gaps.stretches(np.isnan(self.flow.kg_s))
        long = runs[self.spans_s(runs) > LONG_GAP_S]
        first, last = long[long[:, 0] == 0], long[long[:, 1] == count]
        self.note(np.concatenate([first, last]), "begins or ends with no reading", "cut that off")
        self._cut(first[0, 1] if len(first) else 0, last[0, 0] if len(last) else count)

    def keep(self, used: Use) -> None:
        """A file that ends before its use keeps its last weeks, in case our clock is wrong."""
        times_s = self.flow.times_s
        since_s = min(used.start_s, self._end_s) - used.back_s
        first = max(0, int(np.searchsorted(times_s, since_s, side="right")) - 1)
        self._cut(first, max(first + 1, int(np.searchsorted(times_s, used.end_s))))

    def _cut(self, first: int, stop: int) -> None:
        times_s, kg_s, _, rows = self.flow
        if stop < len(times_s):
            self._end_s = float(times_s[stop])
        self.flow = Flow(times_s[first:stop], kg_s[first:stop], self._end_s, rows[first:stop])

    def thin_to_minutes(self) -> None:
        """Each minute's mean over the time for which the flow is known."""
        times_s, kg_s, _, rows = self.flow
        if len(times_s) <= (self._end_s - times_s[0]) / _MINUTE_S + 1:
            return
        minutes_s = _MINUTE_S * np.arange(times_s[0] // _MINUTE_S + 1, self._end_s / _MINUTE_S)
        minutes_s = np.concatenate([times_s[:1], minutes_s, [self._end_s]])
        edges_s = np.append(times_s, self._end_s)

        def per_minute(rate: Array | Mask) -> Array:
            totals = np.zeros(len(edges_s))
            np.cumsum(rate * np.diff(edges_s), out=totals[1:])
            return np.diff(np.asarray(np.interp(minutes_s, edges_s, totals), float))

        known_s, kg = per_minute(~np.isnan(kg_s)), per_minute(np.nan_to_num(kg_s))
        means = np.divide(kg, known_s, out=np.full(len(kg), math.nan), where=known_s > 0)
        rows = rows[np.searchsorted(times_s, minutes_s[:-1], side="right") - 1]
        self.flow = Flow(minutes_s[:-1], means, self._end_s, rows)

    def bridge(self) -> Rows:
        """Hold the reading before over each short gap, and return the long ones."""
        kg_s, missing = self.flow.kg_s, np.isnan(self.flow.kg_s)
        runs = gaps.stretches(missing)
        short = self.spans_s(runs) <= LONG_GAP_S
        first, stop = runs.T
        held = np.where(short, kg_s[np.where(first > 0, first - 1, stop)], math.nan)
        kg_s[missing] = np.repeat(held, stop - first)
        self.note(runs[short], "has no reading", "held the reading beside it")
        return runs[~short]

    def note_held(self, absent: Rows) -> None:
        if len(absent):
            rows = self.report.some(self.lines(absent), "row")
            self.report.note(f"rows are absent after {rows}; each holds")

    def note(self, runs: Rows, what: str, done: str) -> None:
        if len(runs):
            total = duration(self.spans_s(runs).sum())
            places = self.report.some(self.lines(runs[:, 0]), "place")
            self.report.note(f"{what} for {total} in {places}; {done}")

    def series(self, tell: Tell | None) -> Series:
        if tell:
            self.report.tell(tell)
        # One and the same NaN, so that two readings of a file compare as equal.
        values = [math.nan if math.isnan(value) else value for value in self.flow.kg_s.tolist()]
        return Series(self.flow.times_s.tolist(), values, self._end_s)
