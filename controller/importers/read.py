"""Reading steam over time. A demand, a forecast and a history differ in how they take a gap."""

import math
from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path

import numpy as np

from controller.importers.flows import gaps
from controller.importers.flows.convert import LONG_GAP_S, Flow, Rows, read_flows, usual_step_s
from controller.importers.report import Report, duration
from controller.importers.source import DataFile
from controller.importers.table.layout import read_table
from controller.importers.values.choice import STEAM, choose_column
from controller.series import Series

Tell = Callable[[str], object]
"""Takes each thing that was assumed or skipped, as a line for the user."""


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
    if long := steam.bridge():
        raise steam.report.refusal(
            f"has no reading for {duration(steam.span_s(long[0]))} from here, and a demand's gaps "
            f"are bridged for at most {duration(LONG_GAP_S)}; fill it, or cut the file there",
            steam.line(long[0].start),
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
    file: Path | DataFile, zone: tzinfo, lone_row_s: float, tell: Tell | None = None
) -> Series:
    """Short gaps are bridged. It is NaN in long ones, and where the meter seems to have stuck."""
    steam = _Steam(file, zone, lone_row_s)
    stuck = steam.frozen()
    steam.note(gaps.stretches(stuck), "the reading stands still", "left that out")
    absent = steam.absent_rows(uneven_too=True)
    steam.flow = gaps.with_gaps_marked(steam.flow, absent)
    steam.note(steam.bridge(), "has no reading", "left that out")
    steam.flow.kg_s[np.insert(stuck, absent + 1, False)] = math.nan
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
        self._lines = table.lines
        times_s = self.flow.times_s
        last_s = times_s[-1] - times_s[-2] if len(times_s) > 1 else lone_row_s
        if len(times_s) - 2 in self.absent_rows(uneven_too=False) and not self.is_clean:
            last_s = usual_step_s(times_s)
        self._end_s = float(self.flow.end_s or times_s[-1] + last_s)

    def line(self, index: int) -> int:
        return self._lines[int(self.flow.rows[index])]

    def span_s(self, run: slice) -> float:
        times_s = self.flow.times_s
        end_s = times_s[run.stop] if run.stop < len(times_s) else self._end_s
        return float(end_s - times_s[run.start])

    def absent_rows(self, uneven_too: bool) -> Rows:
        return gaps.rows_before_a_gap(self.flow.times_s, uneven_too)

    def frozen(self) -> gaps.Mask:
        return gaps.frozen(self.flow.times_s, self.flow.kg_s)

    def trim(self) -> None:
        """Cut off a long gap at either end, such as a form's rows that are yet to be filled."""
        times_s, kg_s, _, rows = self.flow
        long = [run for run in gaps.stretches(np.isnan(kg_s)) if self.span_s(run) > LONG_GAP_S]
        first = [run for run in long if run.start == 0]
        last = [run for run in long if run.stop == len(kg_s)]
        self.note(first + last, "begins or ends with no reading", "cut that off")
        kept = slice(first[0].stop if first else 0, last[0].start if last else len(kg_s))
        if last:
            self._end_s = float(times_s[kept.stop])
        self.flow = Flow(times_s[kept], kg_s[kept], self._end_s, rows[kept])

    def bridge(self) -> list[slice]:
        """Hold the reading before over each short gap, and return the long ones."""
        kg_s = self.flow.kg_s
        short: list[slice] = []
        long: list[slice] = []
        for run in gaps.stretches(np.isnan(kg_s)):
            (short if self.span_s(run) <= LONG_GAP_S else long).append(run)
        for run in short:
            kg_s[run] = kg_s[run.start - 1 if run.start else run.stop]
        self.note(short, "has no reading", "held the reading beside it")
        return long

    def note_held(self, absent: Rows) -> None:
        if lines := [self.line(index) for index in absent]:
            self.report.note(f"rows are absent after {self.report.some(lines, 'row')}; each holds")

    def note(self, runs: list[slice], what: str, done: str) -> None:
        if runs:
            total = duration(sum(map(self.span_s, runs)))
            places = self.report.some([self.line(run.start) for run in runs], "place")
            self.report.note(f"{what} for {total} in {places}; {done}")

    def series(self, tell: Tell | None) -> Series:
        if tell:
            for note in self.report.notes:
                tell(note)
        # One and the same NaN, so that two readings of a file compare as equal.
        values = [math.nan if math.isnan(value) else value for value in self.flow.kg_s.tolist()]
        return Series(self.flow.times_s.tolist(), values, self._end_s)
