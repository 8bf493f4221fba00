"""When a boiler's fuel for the same steam changed within its log, and by how much."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.identify.log import Log
from controller.identify.shifts import Blocks, Change, Means, level_and_kept
from controller.importers.cells.packed import Mask, Rows
from controller.plant.models import Array
from drivers.units import DAY_S

BEYOND_FOULING = 1.3  # Times the usual fuel, or that part of it. Only a meter is so far out.

_FEWEST_BLOCKS = 20
_MEAN_S = 300.0
_LAGS = 3  # Fuel leads or lags a moving load, by so many of its last moves.
_BLOCKS, _LONGEST_BLOCK_S = 1000, 3600.0
# What passes sooner is a burst of strays. A short log has a shorter limit.
_SHORTEST_S, _SHORTEST_PART, _SHORTEST_ROWS = (3600.0, 4 * 3600.0), 1 / 6, 8
_MEMORY_S, _MEMORY_PART = DAY_S, 0.1  # Of the log. What lasts longer is no noise.
_BAND, _FEWEST_IN_A_BAND = 0.1, 5  # Of the logarithm of the load.


class Period(NamedTuple):
    """From one change to the next. The excess is a part of the fuel at the log's start."""

    rows: slice
    from_s: float
    to_s: float
    excess_at_start: float
    excess_at_end: float
    is_believed: bool

    @property
    def drifts(self) -> bool:
        return self.excess_at_start != self.excess_at_end


class Timeline(NamedTuple):
    """`levels` has each row's fuel over what the same steam took at the log's start."""

    changes: list[Change]
    periods: list[Period]
    levels: Array
    is_searched: bool

    @property
    def now(self) -> Period:
        """The last period in which the meters can be believed."""
        return [period for period in self.periods if period.is_believed][-1]

    def rows_of(self, period: Period) -> Mask:
        rows = np.zeros(len(self.levels), dtype=bool)
        rows[period.rows] = True
        return rows

    @property
    def to_now(self) -> Array:
        """What brings each row's fuel to the level of now. A faulty meter's rows stay strays."""
        factors = np.ones(len(self.levels))
        for period in self.periods:
            if period.is_believed:
                factors[period.rows] = (1 + self.now.excess_at_end) / self.levels[period.rows]
        return factors


def timeline_of(log: Log, running: Mask) -> Timeline:
    """Some row must be `running`."""
    rows = np.flatnonzero(running)
    searched = _search(*_means(log, rows))
    counted_s, changes = searched or (log.times_s[rows], [])
    if changes:
        rows = rows[np.isin(log.times_s[rows] // _MEAN_S, counted_s // _MEAN_S)]
    levels = _levels(log.times_s, counted_s, changes)
    return Timeline(changes, _periods(log, rows, changes, levels), levels, searched is not None)


def _means(log: Log, rows: Rows) -> tuple[Array, Array, Array]:
    """Over a few minutes, in which a hunting burner and the drum's store of heat even out."""
    firsts = np.flatnonzero(np.diff(log.times_s[rows] // _MEAN_S, prepend=-np.inf))
    counts = np.diff(firsts, append=len(rows))
    steam, gas = (np.add.reduceat(f[rows], firsts) / counts for f in (log.steam_kg_s, log.gas_kg_s))
    return log.times_s[rows[firsts]], steam, gas


def _search(
    times_s: Array, steam_kg_s: Array, gas_kg_s: Array
) -> tuple[Array, list[Change]] | None:
    """The times of the means that count, and the changes among them. None if they are too few."""
    if len(times_s) < _FEWEST_BLOCKS:
        return None
    loads, ratios = np.log(steam_kg_s), np.log(gas_kg_s / steam_kg_s)
    step_s = float(np.median(np.diff(times_s)))
    running_s = step_s * len(times_s)
    in_a_block = max(1, round(min(running_s / _BLOCKS, _LONGEST_BLOCK_S) / step_s))
    shortest = max(_SHORTEST_ROWS, int(np.clip(_SHORTEST_PART * running_s, *_SHORTEST_S) / step_s))
    kept = np.flatnonzero(_no_bursts(loads, ratios, shortest))
    kept = kept[len(kept) % in_a_block :]  # The newest matter most.
    if len(kept) < max(_FEWEST_BLOCKS * in_a_block, shortest):
        return None
    memory_blocks = max(1.0, min(_MEMORY_S, _MEMORY_PART * running_s) / (step_s * in_a_block))
    follows = np.diff(times_s, prepend=-np.inf) < 2 * step_s
    moves = follows * np.diff([loads, ratios], prepend=0.0)
    lags = np.stack([np.pad(moves, ((0, 0), (late, 0)))[:, kept] for late in range(_LAGS)], -1)
    means = Means(times_s[kept], loads[kept], ratios[kept], *lags)
    return Blocks(means, in_a_block, memory_blocks).changes(max(2, shortest // in_a_block))


def _no_bursts(loads: Array, ratios: Array, shortest: int) -> Mask:
    """By medians alone, so that no spike has a say in the first fit."""
    bands = ((loads - loads.min()) / _BAND).astype(int)
    filled = np.flatnonzero(np.bincount(bands) >= _FEWEST_IN_A_BAND)
    members = [np.flatnonzero(bands == band) for band in filled] or [np.arange(len(loads))]
    middles, level = [np.median(loads[rows]) for rows in members], np.zeros(len(loads))
    for _ in range(2):  # The curve and the level are each found better without the other.
        usual = [np.median(ratios[rows] - level[rows]) for rows in members]
        excess = ratios - np.interp(loads, middles, usual)
        level, kept = level_and_kept(excess, shortest)
    return kept


def _levels(times_s: Array, counted_s: Array, changes: list[Change]) -> Array:
    """A drift goes on only while the boiler runs."""
    levels, run = np.ones(len(times_s)), np.searchsorted(counted_s, times_s)
    for change in changes:
        if change.kind == "step":
            levels[times_s >= change.at_s] *= 1 + change.size
        else:
            ends = np.searchsorted(counted_s, [change.from_s, change.to_s])
            levels *= (1 + change.size) ** np.interp(run, ends, [0.0, 1.0])
    return levels


def _periods(log: Log, rows: Rows, changes: list[Change], levels: Array) -> list[Period]:
    """They are cut among the `rows` that count, and take in the others up to the next period."""
    times_s = log.times_s[rows]
    cuts = {0, len(rows), *np.searchsorted(times_s, [change.at_s for change in changes])}
    drifted = [change.to_s // _MEAN_S for change in changes if change.kind == "drift"]
    cuts |= {*np.searchsorted(times_s // _MEAN_S, drifted, "right")}
    firsts = np.concatenate([[0], rows[1:], [len(levels)]])
    usual, periods = np.percentile(levels[rows], 50, method="lower"), []
    for start, stop in pairwise(sorted(cuts)):
        ends = rows[[start, stop - 1]]
        (from_s, to_s), (before, after) = log.times_s[ends].tolist(), levels[ends].tolist()
        low, high = sorted([before / usual, after / usual])
        believed = bool(low < BEYOND_FOULING and high > 1 / BEYOND_FOULING)
        own = slice(int(firsts[start]), int(firsts[stop]))
        periods.append(Period(own, from_s, to_s, before - 1, after - 1, believed))
    return periods
