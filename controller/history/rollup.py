"""The scans summed up over 10 seconds, a minute and 10 minutes, so that no trend reads many rows.

A row holds little-endian 32-bit floats: `TOTALS`, then the steam of each boiler on its roster.
"""

import json
import math
import sqlite3
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.units import DAY_S

TOTALS = (
    "demand_kg_s",
    "supply_kg_s",
    "gas_kg_s",
    "pressure_bar",
    "pressure_min_bar",
    "pressure_max_bar",
)
KEPT_S = {10: 2.0 * DAY_S, 60: 35.0 * DAY_S, 600: math.inf}
"""For how long the rows of each step are kept, finest first."""
_FINEST_S = min(KEPT_S)
_LEAST, _MOST = TOTALS.index("pressure_min_bar"), TOTALS.index("pressure_max_bar")
_STORED = np.dtype("<f4")

Values = NDArray[np.float64]


class Summary(NamedTuple):
    boilers: list[str]
    values: Values
    """A row for each interval. NaN where nothing is known."""


class Rollup:
    """Writes only when 10 seconds are complete, which spares the flash."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._boilers: Sequence[str] = ()
        self._samples: list[Sequence[float]] = []
        self._last_s = -math.inf

    def add(
        self, time_s: float, boilers: Sequence[str], sample: Sequence[float], lasts_s: float
    ) -> None:
        """Scans that are within `lasts_s` of each other leave no gap between them."""
        if self._samples:
            slot, next_slot = int(self._last_s // _FINEST_S), int(time_s // _FINEST_S)
            if slot != next_slot or boilers != self._boilers:
                unbroken = time_s - self._last_s <= lasts_s
                self._write(range(slot, max(slot + 1, next_slot * unbroken)))
        self._boilers, self._last_s = boilers, time_s
        self._samples.append(sample)

    def _write(self, slots: range) -> None:
        samples, self._samples = np.array(self._samples), []
        row = _combined(samples, np.zeros(len(samples), dtype=np.int64), 1)
        for slot in slots:
            store(self._connection, _FINEST_S, slot * _FINEST_S, Summary([*self._boilers], row))
            for fine_s, step_s in pairwise(KEPT_S):
                start_s = slot * _FINEST_S // step_s * step_s
                summary = summarise(self._connection, fine_s, start_s, step_s, 1)
                store(self._connection, step_s, start_s, summary)


def store(connection: sqlite3.Connection, step_s: int, start_s: int, summary: Summary) -> None:
    names = [json.dumps(summary.boilers)]
    connection.execute("INSERT OR IGNORE INTO rosters (boilers) VALUES (?)", names)
    (roster,) = connection.execute("SELECT id FROM rosters WHERE boilers = ?", names).fetchone()
    rows = (
        (step_s, start_s + index * step_s, roster, row.tobytes())
        for index, row in enumerate(summary.values.astype(_STORED))
    )
    connection.executemany("REPLACE INTO trends VALUES (?, ?, ?, ?)", rows)


def summarise(
    connection: sqlite3.Connection, fine_s: int, start_s: int, step_s: int, count: int
) -> Summary:
    """`count` intervals of `step_s`, from the rows of `fine_s`. The newest roster leads."""
    rows = connection.execute(
        "SELECT roster, time_s, floats FROM trends "
        "WHERE step_s = ? AND time_s >= ? AND time_s < ? ORDER BY time_s",
        (fine_s, start_s, start_s + count * step_s),
    ).fetchall()
    newest_first = dict.fromkeys(row[0] for row in reversed(rows))
    rosters = {roster: _roster(connection, roster) for roster in newest_first}
    boilers = list(dict.fromkeys(name for names in rosters.values() for name in names))
    values, first = np.full((len(rows), len(TOTALS) + len(boilers)), math.nan), 0
    for roster, run in groupby(rows, lambda row: row[0]):
        steam = (len(TOTALS) + boilers.index(name) for name in rosters[roster])
        columns = [*range(len(TOTALS)), *steam]
        block = np.frombuffer(b"".join(row[2] for row in run), _STORED).reshape(-1, len(columns))
        values[first : first + len(block), columns] = block
        first += len(block)
    times_s = np.array([row[1] for row in rows], dtype=np.int64)
    return Summary(boilers, _combined(values, (times_s - start_s) // step_s, count))


def _roster(connection: sqlite3.Connection, roster: int) -> list[str]:
    (text,) = connection.execute("SELECT boilers FROM rosters WHERE id = ?", [roster]).fetchone()
    names: list[str] = json.loads(text)
    return names


def _combined(values: Values, intervals: NDArray[np.int64], count: int) -> Values:
    """The mean of what is known in each interval, and the pressure's extremes."""
    combined = np.full((count, values.shape[1]), math.nan)
    filled, firsts = np.unique(intervals, return_index=True)
    known = ~np.isnan(values)
    sums = np.add.reduceat(np.where(known, values, 0.0), firsts)
    counts = np.add.reduceat(known, firsts, dtype=np.float64)
    combined[filled] = sums / np.where(counts, counts, math.nan)
    combined[filled, _LEAST] = np.fmin.reduceat(values[:, _LEAST], firsts)
    combined[filled, _MOST] = np.fmax.reduceat(values[:, _MOST], firsts)
    return combined
