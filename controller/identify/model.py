"""A boiler's fuel curve and dynamics, with what they rest on."""

import math
from collections.abc import Callable
from datetime import UTC, tzinfo
from functools import partial
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.identify.changes import Timeline, timeline_of
from controller.identify.curve import Curve, Readings, fit_curve, near_their_neighbours
from controller.identify.dynamics import Lag, NoDynamicsError, fit_lag
from controller.identify.exclusions import excluded_rows
from controller.identify.line import (
    Line,
    Quality,
    least_squares,
    near_the_line,
    quality_of,
    slope_error,
)
from controller.identify.log import Log
from controller.identify.timeline_words import change_lines
from controller.importers.cells.packed import Mask
from controller.importers.report import Report, counted
from controller.plant.models import Array

_FEWEST_ROWS, _FEWEST_AT_AN_END = 10, 3
_LEAST_R_SQUARED = 0.5
_LEAST_RANGE = 0.1  # Of the highest load.
_AVERAGED_S = 300.0
_CALM = 0.01  # Of the mean load, from one mean to the next.
_FEWEST_MEANS = 20
_MOVING = 0.05  # Of the mean load. Such rows are what shows a lag, so none is a stray.
_SPIKE = 1.5  # Times the highest load.
_TILTED = 0.02  # Of the mean gas, from the lowest load to the highest.
_MOST_OF_THE_RANGE = 0.5
_SURE = 2.0  # Times a 95% interval.

EARLIER = "before the last change"


class Model(NamedTuple):
    """`used` and `left_out` mark the log's rows. With a `lag`, the log's steam has passed through
    it; with none, `no_lag` says why. `line` is the best straight line, even beside a `curve`.

    The log's gas is at the level of now, by `timeline.to_now`. Times are told in `zone`.
    """

    log: Log
    used: Mask
    left_out: dict[str, Mask]
    line: Line
    curve: Curve | None
    quality: Quality
    lag: Lag | None
    no_lag: str
    timeline: Timeline
    zone: tzinfo

    def gas_kg_s(self, steam_kg_s: Array) -> Array:
        return (self.curve or self.line).gas_kg_s(steam_kg_s)

    @property
    def steam_range_kg_s(self) -> tuple[float, float]:
        low, high = np.percentile(self.log.steam_kg_s[self.used], [0.5, 99.5], method="nearest")
        return float(low), float(high)

    @property
    def slope_uncertainty(self) -> float:
        """As a part of the slope."""
        return self.quality.slope_error / self.line.gas_per_steam


class _Fit(NamedTuple):
    log: Log
    used: Mask
    line: Line
    lag: Lag | None
    no_lag: str


def identify(
    log: Log, report: Report, takes_a_firing_rate: bool = False, zone: tzinfo = UTC
) -> Model:
    left_out = excluded_rows(log)
    running = _running(left_out)
    _check_rows(running, left_out, report)
    timeline = timeline_of(log, running)
    log = log._replace(gas_kg_s=log.gas_kg_s * timeline.to_now)
    fitted = partial(_fitted, log, report, takes_a_firing_rate, timeline, zone)
    try:
        _check_enough(log, _widest_period(log, running, timeline), left_out, report)
        model = fitted(left_out)
    except InputError as error:
        # A boiler at one load shows no curve, but it does show a change.
        raise InputError("\n".join([str(error), *change_lines(timeline, log, zone)])) from error
    now = timeline.rows_of(timeline.now)
    if _has_another_shape(model, model.used & now, model.used & ~now):
        return fitted(left_out | {EARLIER: running & ~now})
    return model


def _running(left_out: dict[str, Mask]) -> Mask:
    return np.asarray(~np.any(list(left_out.values()), axis=0))


def _widest_period(log: Log, running: Mask, timeline: Timeline) -> Mask:
    """Steam that falls at full fire as the boiler fouls is no range of load."""
    periods = [running & timeline.rows_of(period) for period in timeline.periods]
    long = [rows for rows in periods if rows.sum() >= _FEWEST_ROWS]
    return max(long, key=lambda rows: log.steam_kg_s[rows].std(), default=running)


def _has_another_shape(model: Model, now: Mask, before: Mask) -> bool:
    """Whether a change was surely not the same at every load, and its rows can do alone."""
    if min(now.sum(), before.sum()) < _FEWEST_MEANS * _FEWEST_AT_AN_END:
        return False
    steam_kg_s, gas_kg_s = model.log.steam_kg_s, model.log.gas_kg_s
    ends = np.array([np.percentile(steam_kg_s[rows], [5, 95]) for rows in (now, before)])
    low, high = ends[:, 0].max(), ends[:, 1].min()
    if high - low < max(_MOST_OF_THE_RANGE * np.ptp(ends), 2 * _LEAST_RANGE * high):
        return False
    # Only the loads that both have seen are compared, since the curve may bend beyond them.
    shared = (steam_kg_s >= low) & (steam_kg_s <= high)
    errors_kg_s, tilts, doubts = gas_kg_s - model.gas_kg_s(steam_kg_s), [], []
    for rows in (now & shared, before & shared):
        if len(np.unique(steam_kg_s[rows])) < 2:
            return False
        tilts.append(least_squares(steam_kg_s[rows], errors_kg_s[rows]).gas_per_steam)
        doubts.append(slope_error(steam_kg_s[rows], errors_kg_s[rows]))
    least = _TILTED * gas_kg_s[now].mean() / (high - low)
    return bool(abs(tilts[0] - tilts[1]) > max(least, _SURE * math.hypot(*doubts)))


def _fitted(
    log: Log,
    report: Report,
    takes_a_firing_rate: bool,
    timeline: Timeline,
    zone: tzinfo,
    left_out: dict[str, Mask],
) -> Model:
    running = _running(left_out)
    _check_enough(log, running, left_out, report)
    straight = partial(_straight, running, left_out["missing"], takes_a_firing_rate)
    fit = straight(log)
    fit, curve = _through_a_curve(log, running, fit, straight) or (fit, None)
    log, used, line, lag, no_lag = fit
    left_out = left_out | {"far from the line": running & ~used}
    _check_enough(log, used, left_out, report)
    if line.gas_per_steam > 0 and np.ptp(log.gas_kg_s[used]):
        judged = _straightened(log, curve, line) if curve else log
        quality = quality_of(line, judged.steam_kg_s[used], log.gas_kg_s[used])
        if quality.r_squared >= _LEAST_R_SQUARED:
            return Model(log, used, left_out, line, curve, quality, lag, no_lag, timeline, zone)
    raise report.refusal(
        f"its {log.word} does not follow its steam; check the columns, or log a wider range of load"
    )


def _straight(running: Mask, missing: Mask, takes_a_firing_rate: bool, log: Log) -> _Fit:
    used = _no_strays(log, running)
    line = least_squares(*_settled(log, used)[1:])
    if takes_a_firing_rate:
        return _Fit(log, used, line, None, "a boiler that takes a firing rate needs none")
    try:
        lag = _lag(log, running, missing, line)
    except NoDynamicsError as error:
        return _Fit(log, used, line, None, str(error))
    log = log._replace(steam_kg_s=lag.lagged_steam_kg_s(log))
    return _Fit(log, _no_strays(log, running), lag.line, lag, "")


def _through_a_curve(
    log: Log, running: Mask, first: _Fit, straight: Callable[[Log], _Fit]
) -> tuple[_Fit, Curve] | None:
    """A first curve straightens the log, so that strays and lag can be found as on a line.

    It is drawn through the rows that the line took for strays too, if their neighbours agree.
    """
    rows, flows = first.used.copy(), (first.log.steam_kg_s[running], log.gas_kg_s[running])
    rows[running] |= near_their_neighbours(first.line, *flows)
    if first.line.gas_per_steam <= 0 or not (curve := _curve(log, first.log, rows)):
        return None
    fit = straight(_straightened(log, curve, first.line))
    lagged = log._replace(steam_kg_s=curve.steam_kg_s(first.line.gas_kg_s(fit.log.steam_kg_s)))
    if not (curve := _curve(log, lagged, fit.used)):
        return None
    used = _no_strays(_straightened(lagged, curve, first.line), running)
    line = least_squares(*_settled(lagged, used)[1:])
    return fit._replace(log=lagged, used=used, line=line), curve


def _curve(log: Log, lagged: Log, rows: Mask) -> Curve | None:
    """A load that the gas only passes through on its way shows no corner."""
    if not (rows := rows & ~_moving(log, lagged.steam_kg_s, rows)).any():
        return None
    settled = _settled(lagged, rows)
    _, each_once = np.unique(settled.times_s, return_index=True)
    return fit_curve(Readings(*(values[each_once] for values in settled)))


def _straightened(log: Log, curve: Curve, line: Line) -> Log:
    """With the steam for which the line burns what the curve does."""
    return log._replace(steam_kg_s=line.steam_kg_s(curve.gas_kg_s(log.steam_kg_s)))


def _no_strays(log: Log, running: Mask) -> Mask:
    used = running.copy()
    used[running] = near_the_line(log.steam_kg_s[running], log.gas_kg_s[running])
    return used


def _lag(log: Log, running: Mask, missing: Mask, line: Line) -> Lag:
    """After a step the gas is rightly far from the line, so only a first fit can tell strays."""
    sane_steam, sane_gas = (
        flow <= _SPIKE * np.percentile(flow[running], 99) for flow in (log.steam_kg_s, log.gas_kg_s)
    )
    usable, tame = (running | missing) & sane_steam, running & sane_steam & sane_gas
    first = fit_lag(log, usable, tame, line)
    lagged_kg_s = first.lagged_steam_kg_s(log)
    moving = _moving(log, lagged_kg_s, tame)
    used = _no_strays(log._replace(steam_kg_s=lagged_kg_s), tame) | (tame & moving)
    return first if (used == tame).all() else fit_lag(log, usable, used, first.line)


def _moving(log: Log, lagged_kg_s: Array, rows: Mask) -> Mask:
    return np.asarray(np.abs(lagged_kg_s - log.steam_kg_s) > _MOVING * log.steam_kg_s[rows].mean())


def left_out_in_words(left_out: dict[str, Mask]) -> str:
    counts = [f"{rows.sum():,} {cause}" for cause, rows in left_out.items() if rows.any()]
    return ", ".join(counts) or "none"


def _check_rows(rows: Mask, left_out: dict[str, Mask], report: Report) -> None:
    if rows.sum() < _FEWEST_ROWS:
        raise report.refusal(
            f"has {counted(int(rows.sum()), 'row')} of steady running, and a fit needs "
            f"{_FEWEST_ROWS}; left out: {left_out_in_words(left_out)}"
        )


def _check_enough(log: Log, rows: Mask, left_out: dict[str, Mask], report: Report) -> None:
    _check_rows(rows, left_out, report)
    # A few rows of one ramp are no range.
    low, high = np.sort(log.steam_kg_s[rows])[[_FEWEST_AT_AN_END - 1, -_FEWEST_AT_AN_END]]
    if high - low < _LEAST_RANGE * high:
        raise report.refusal(
            f"its steam stays from {low:.3g} to {high:.3g} kg/s, which shows no slope; "
            "log the boiler at low and at high fire"
        )


def _settled(log: Log, used: Mask) -> Readings:
    """Of a fine log, the means over the calmer half of its minutes, each as often as it has rows.

    Lag and noise would each flatten the slope.
    """
    logged = Readings(log.times_s[used], log.steam_kg_s[used], log.gas_kg_s[used])
    times_s, steam_kg_s, gas_kg_s = logged
    starts, period, rows = np.unique(
        times_s // _AVERAGED_S, return_inverse=True, return_counts=True
    )
    if len(rows) < _FEWEST_MEANS or rows.mean() < 2:
        return logged
    steam, gas = (np.bincount(period, flow) / rows for flow in (steam_kg_s, gas_kg_s))
    moves = np.abs(np.diff(steam, prepend=np.inf))
    calm = (moves <= max(float(np.median(moves)), _CALM * steam.mean()))[period]
    if steam[period][calm].std() < 0.5 * steam_kg_s.std():
        return logged
    return Readings(*(values[period][calm] for values in (_AVERAGED_S * starts, steam, gas)))
