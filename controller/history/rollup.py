"""The scans summed up over 10 seconds, a minute and 10 minutes, so that no trend reads many rows.

A row's `floats` are little-endian and of 32 bits: the means of the first four `TOTALS`, the
pressure's least and most, and then the mean steam of each boiler on its roster. Where any of the
other totals is known, their means follow, then their least and then their most. Its `detail` holds
six such floats, the least of the first three totals and then the most, and for each boiler a byte
of `MODES`, `ESTIMATED` and `INFERRED`. Where a total was an estimate, one more byte follows, with a
bit for each of `TOTALS`. A row from before version 3 has no detail, one from before version 4 marks
no estimate, and one from before version 5 has only four totals.
"""

import json
import math
import sqlite3
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from controller.history.database import since_version
from drivers.units import DAY_S

BEYOND_GAS = ("oil_kg_s", "power_kw", "electricity_per_mwh")
TOTALS = ("demand_kg_s", "supply_kg_s", "gas_kg_s", "pressure_bar", *BEYOND_GAS)
ShownMode = Literal["off", "starting", "on", "locked_out", "no_link", "standby"]
MODES = {name: 1 << place for place, name in enumerate(get_args(ShownMode))}
"""A bit for each, so that a byte holds all those that an interval has seen."""
ESTIMATED, INFERRED = 1 << 6, 1 << 7
"""That byte's other bits: its steam was no meter's reading; its mode was told from a contact."""
KEPT_S = {10: 2.0 * DAY_S, 60: 35.0 * DAY_S, 600: math.inf}
"""For how long the rows of each step are kept, finest first."""
_FINEST_S = min(KEPT_S)
_PRESSURE = _FLOWS = TOTALS.index("pressure_bar")
_FIRST = len(TOTALS) - len(BEYOND_GAS)
_STORED = np.dtype("<f4")
_EXTREMES_BYTES = 2 * _FLOWS * _STORED.itemsize

Values = NDArray[np.float64]


class Sample(NamedTuple):
    """One scan's. NaN stands for the unknown."""

    totals: Sequence[float]
    steam_kg_s: Sequence[float]
    modes: Sequence[int]
    estimated: Sequence[bool] = (False,) * len(TOTALS)
    """Which of the totals are no meter's reading."""


class Summary(NamedTuple):
    """Each array has a row for each interval, with NaN or no bit where nothing is known."""

    boilers: list[str]
    means: Values
    """With `least` and `most`, a column for each of `TOTALS`."""
    least: Values
    most: Values
    steam_kg_s: Values
    """With `modes`, a column for each boiler."""
    modes: NDArray[np.uint8]
    estimated: NDArray[np.bool_]
    """Whether any part of each of `means` was an estimate."""

    @classmethod
    def blank(cls, boilers: list[str], count: int) -> Self:
        means, least, most = np.full((3, count, len(TOTALS)), math.nan)
        each = (count, len(boilers))
        steam_kg_s, modes = np.full(each, math.nan), np.zeros(each, np.uint8)
        return cls(boilers, means, least, most, steam_kg_s, modes, np.zeros(means.shape, np.bool_))

    def combined(self, intervals: NDArray[np.int64], count: int) -> Self:
        """Into `count` rows. `intervals` says, in rising order, which each of these belongs to.

        An extreme is unknown if that of any part is, as the others' would pass for the whole's.
        """
        whole = self.blank(self.boilers, count)
        filled, firsts = np.unique(intervals, return_index=True)
        whole.means[filled] = _means(self.means, firsts)
        whole.steam_kg_s[filled] = _means(self.steam_kg_s, firsts)
        whole.modes[filled] = np.bitwise_or.reduceat(self.modes, firsts)
        whole.estimated[filled] = np.logical_or.reduceat(self.estimated, firsts)
        unsure = np.logical_or.reduceat(self.lacks_extremes, firsts)
        whole.least[filled] = np.where(unsure, math.nan, np.fmin.reduceat(self.least, firsts))
        whole.most[filled] = np.where(unsure, math.nan, np.fmax.reduceat(self.most, firsts))
        return whole

    @property
    def lacks_extremes(self) -> NDArray[np.bool_]:
        """Where a mean is all that was stored."""
        return np.isnan(self.least) & ~np.isnan(self.means)


class Rollup:
    """Writes only when 10 seconds are complete, which spares the flash."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._boilers: Sequence[str] = ()
        self._samples: list[Sample] = []
        self._last_s = -math.inf

    def add(self, time_s: float, boilers: Sequence[str], sample: Sample, lasts_s: float) -> None:
        """Scans that are within `lasts_s` of each other leave no gap between them."""
        if self._samples:
            slot, next_slot = int(self._last_s // _FINEST_S), int(time_s // _FINEST_S)
            if slot != next_slot or boilers != self._boilers:
                unbroken = time_s - self._last_s <= lasts_s
                self._write(range(slot, max(slot + 1, next_slot * unbroken)))
        self._boilers, self._last_s = boilers, time_s
        self._samples.append(sample)

    def _write(self, slots: range) -> None:
        totals, steam_kg_s, modes, estimated = map(np.array, zip(*self._samples, strict=True))
        self._samples = []
        scans = Summary([*self._boilers], totals, totals, totals, steam_kg_s, modes, estimated)
        row = scans.combined(np.zeros(len(totals), dtype=np.int64), 1)
        for slot in slots:
            store(self._connection, _FINEST_S, slot * _FINEST_S, row)
            for fine_s, step_s in pairwise(KEPT_S):
                start_s = slot * _FINEST_S // step_s * step_s
                times_s, parts = load(self._connection, fine_s, start_s, start_s + step_s)
                store(self._connection, step_s, start_s, parts.combined(np.zeros_like(times_s), 1))


def store(connection: sqlite3.Connection, step_s: int, start_s: int, summary: Summary) -> None:
    boilers, means, least, most, steam_kg_s, modes, estimated = summary
    names = [json.dumps(boilers)]
    connection.execute("INSERT OR IGNORE INTO rosters (boilers) VALUES (?)", names)
    (roster,) = connection.execute("SELECT id FROM rosters WHERE boilers = ?", names).fetchone()
    parts = [means[:, :_FIRST], least[:, [_PRESSURE]], most[:, [_PRESSURE]], steam_kg_s]
    if not np.isnan(means[:, _FIRST:]).all():
        parts += [values[:, _FIRST:] for values in (means, least, most)]
    floats = np.hstack(parts, dtype=_STORED)
    extremes = np.hstack([least[:, :_FLOWS], most[:, :_FLOWS]], dtype=_STORED)
    marks = (bits.tobytes().strip(b"\0") for bits in np.packbits(estimated, 1, bitorder="little"))
    details = map(b"".join, zip(extremes, modes, marks, strict=True))
    rows = (
        (step_s, start_s + k * step_s, roster, row.tobytes(), detail)
        for k, (row, detail) in enumerate(zip(floats, details, strict=True))
    )
    connection.executemany("REPLACE INTO trends VALUES (?, ?, ?, ?, ?)", rows)


def load(
    connection: sqlite3.Connection, step_s: int, start_s: float, end_s: float
) -> tuple[NDArray[np.int64], Summary]:
    """The rows of that step which begin within these times, and when. The newest roster leads."""
    rows = connection.execute(
        f"SELECT roster, time_s, floats, {since_version(connection, 3, 'detail')} FROM trends "
        "WHERE step_s = ? AND time_s >= ? AND time_s < ? ORDER BY time_s",
        (step_s, start_s, end_s),
    ).fetchall()
    newest_first = dict.fromkeys(row[0] for row in reversed(rows))
    rosters = {roster: _roster(connection, roster) for roster in newest_first}
    boilers = list(dict.fromkeys(name for names in rosters.values() for name in names))
    summary, first = Summary.blank(boilers, len(rows)), 0
    for (roster, *_), run in groupby(rows, lambda row: (row[0], len(row[2]), len(row[3] or b""))):
        _, _, floats, details = zip(*run, strict=True)
        columns = [boilers.index(name) for name in rosters[roster]]
        _unpack(floats, details, summary, slice(first, first + len(floats)), columns)
        first += len(floats)
    return np.array([row[1] for row in rows], dtype=np.int64), summary


def _unpack(
    floats: Sequence[bytes], details: Sequence[bytes], into: Summary, rows: slice, own: list[int]
) -> None:
    """`own` has the column of each boiler on these rows' roster."""
    block = np.frombuffer(b"".join(floats), _STORED).reshape(len(floats), -1)
    means, bars, steam_kg_s, more = np.hsplit(block, np.cumsum([_FIRST, 2, len(own)]))
    into.means[rows, :_FIRST], into.steam_kg_s[rows, own] = means, steam_kg_s
    into.least[rows, _PRESSURE], into.most[rows, _PRESSURE] = bars.T
    if more.size:
        for whole, part in zip(
            (into.means, into.least, into.most), np.hsplit(more, 3), strict=True
        ):
            whole[rows, _FIRST:] = part
    if details[0]:
        detail = np.frombuffer(b"".join(details), np.uint8).reshape(len(details), -1)
        extremes = detail[:, :_EXTREMES_BYTES].view(_STORED)
        into.least[rows, :_FLOWS] = extremes[:, :_FLOWS]
        into.most[rows, :_FLOWS] = extremes[:, _FLOWS:]
        modes, marks = np.hsplit(detail[:, _EXTREMES_BYTES:], [len(own)])
        into.modes[rows, own] = modes
        if marks.size:
            into.estimated[rows] = np.unpackbits(marks, 1, len(TOTALS), bitorder="little")


def _roster(connection: sqlite3.Connection, roster: int) -> list[str]:
    (text,) = connection.execute("SELECT boilers FROM rosters WHERE id = ?", [roster]).fetchone()
    names: list[str] = json.loads(text)
    return names


def _means(values: Values, firsts: NDArray[np.intp]) -> Values:
    """Of what is known in each run of rows."""
    known = ~np.isnan(values)
    sums: Values = np.add.reduceat(np.where(known, values, 0.0), firsts)
    counts = np.add.reduceat(known, firsts, dtype=np.float64)
    return sums / np.where(counts, counts, math.nan)
