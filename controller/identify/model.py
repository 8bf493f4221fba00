"""A boiler's fuel curve and dynamics, with what they rest on."""

from typing import NamedTuple

import numpy as np

from controller.identify.dynamics import Lag, NoDynamicsError, fit_lag
from controller.identify.exclusions import excluded_rows
from controller.identify.line import Line, Quality, least_squares, near_the_line, quality_of
from controller.identify.log import Log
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


class Model(NamedTuple):
    """`used` and `left_out` mark the log's rows. With a `lag`, the log's steam has passed through
    it; with none, `no_lag` says why.
    """

    log: Log
    used: Mask
    left_out: dict[str, Mask]
    line: Line
    quality: Quality
    lag: Lag | None
    no_lag: str

    @property
    def steam_range_kg_s(self) -> tuple[float, float]:
        low, high = np.percentile(self.log.steam_kg_s[self.used], [0.5, 99.5], method="nearest")
        return float(low), float(high)

    @property
    def slope_uncertainty(self) -> float:
        """As a part of the slope."""
        return self.quality.slope_error / self.line.gas_per_steam


def identify(log: Log, report: Report, takes_a_firing_rate: bool = False) -> Model:
    left_out = excluded_rows(log)
    running = ~np.any(list(left_out.values()), axis=0)
    _check_enough(log, running, left_out, report)
    used = _no_strays(log, running)
    line = least_squares(*_settled(log, used))
    lag, no_lag = None, "a boiler that takes a firing rate needs none"
    if not takes_a_firing_rate:
        try:
            lag = _lag(log, running, left_out["missing"], line)
        except NoDynamicsError as error:
            no_lag = str(error)
    if lag:
        log, line, no_lag = log._replace(steam_kg_s=lag.lagged_steam_kg_s(log)), lag.line, ""
        used = _no_strays(log, running)
    left_out["far from the line"] = running & ~used
    _check_enough(log, used, left_out, report)
    if line.gas_per_steam > 0 and np.ptp(log.gas_kg_s[used]):
        quality = quality_of(line, log.steam_kg_s[used], log.gas_kg_s[used])
        if quality.r_squared >= _LEAST_R_SQUARED:
            return Model(log, used, left_out, line, quality, lag, no_lag)
    raise report.refusal(
        "its gas does not follow its steam; check the columns, or log a wider range of load"
    )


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
    moving = np.abs(lagged_kg_s - log.steam_kg_s) > _MOVING * log.steam_kg_s[tame].mean()
    used = _no_strays(log._replace(steam_kg_s=lagged_kg_s), tame) | (tame & moving)
    return first if (used == tame).all() else fit_lag(log, usable, used, first.line)


def left_out_in_words(left_out: dict[str, Mask]) -> str:
    counts = [f"{rows.sum():,} {cause}" for cause, rows in left_out.items() if rows.any()]
    return ", ".join(counts) or "none"


def _check_enough(log: Log, rows: Mask, left_out: dict[str, Mask], report: Report) -> None:
    if rows.sum() < _FEWEST_ROWS:
        raise report.refusal(
            f"has {counted(int(rows.sum()), 'row')} of steady running, and a fit needs "
            f"{_FEWEST_ROWS}; left out: {left_out_in_words(left_out)}"
        )
    # A few rows of one ramp are no range.
    low, high = np.sort(log.steam_kg_s[rows])[[_FEWEST_AT_AN_END - 1, -_FEWEST_AT_AN_END]]
    if high - low < _LEAST_RANGE * high:
        raise report.refusal(
            f"its steam stays from {low:.3g} to {high:.3g} kg/s, which shows no slope; "
            "log the boiler at low and at high fire"
        )


def _settled(log: Log, used: Mask) -> tuple[Array, Array]:
    """Steam and gas. Of a fine log, their means over the calmer half of its minutes.

    Lag and noise would each flatten the slope.
    """
    steam_kg_s, gas_kg_s = log.steam_kg_s[used], log.gas_kg_s[used]
    _, period, rows = np.unique(
        log.times_s[used] // _AVERAGED_S, return_inverse=True, return_counts=True
    )
    if len(rows) < _FEWEST_MEANS or rows.mean() < 2:
        return steam_kg_s, gas_kg_s
    steam, gas = (np.bincount(period, flow) / rows for flow in (steam_kg_s, gas_kg_s))
    moves = np.abs(np.diff(steam, prepend=np.inf))
    calm = (moves <= max(float(np.median(moves)), _CALM * steam.mean()))[period]
    if steam[period][calm].std() < 0.5 * steam_kg_s.std():
        return steam_kg_s, gas_kg_s
    return steam[period][calm], gas[period][calm]
