"""Running totals: telling them from flows, and the flow between their readings."""

import math

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Rows

_RISING = 0.85  # Of its changes. A total that is reset with each shift of 8 h rises in 7 of 8.
_SELDOM = 0.02  # Falls for each rise, of a meter that rolls over or drops out.
_LEAP = 30  # Times a high rate. So much comes of a new meter, or of one that catches up.


def rises_like_a_total(values: Array) -> int:
    """How often it rises, if it otherwise only rests or begins again from zero. Else 0."""
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    falling = steps < 0
    rises, restarts = steps[steps > 0], known[1:][falling & ~np.append(falling[1:], False)]
    # A mean across a reset makes two falls of one. Only a flow falls for longer.
    falls = max(len(restarts), falling.sum() - len(restarts))
    if not len(rises) or len(rises) < _RISING * (len(rises) + falls):
        return 0
    if falls <= max(1, _SELDOM * len(rises)):
        return len(rises)
    return len(rises) if np.percentile(restarts, 25) <= 1.5 * np.percentile(rises, 90) else 0


def rates(times_s: Array, totals: Array, longest_s: float) -> tuple[Array, Rows]:
    """The rate from each row to the next, and the rows after which the total falls or leaps.

    What was used across a reset is unknown, so the rate there is NaN. So it is across missing
    readings that span more than `longest_s`.
    """
    rows = np.flatnonzero(~np.isnan(totals))
    steps, spans_s = np.diff(totals[rows]), np.diff(times_s[rows])
    falls = steps < 0
    # A reading that drops out and comes back, or leaps and comes back, is no steam either.
    moves = np.flatnonzero(steps)
    before, after = steps[moves[:-1]], steps[moves[1:]]
    unknown = falls | ((np.diff(rows) > 1) & (spans_s > longest_s))
    unknown[moves[1:][(before < 0) & (after >= -before)]] = True
    unknown[moves[:-1][(after < 0) & (before >= -after) & (totals[rows][moves[:-1]] > 0)]] = True
    if (rising := (steps > 0) & ~unknown).any():
        unknown |= steps / spans_s > _LEAP * np.percentile(
            (steps / spans_s)[rising], 90, method="lower"
        )
    found = np.full(len(totals) - 1, math.nan)
    if len(steps):
        known = np.where(unknown, math.nan, steps / spans_s)
        found[rows[0] : rows[-1]] = np.repeat(known, np.diff(rows))
    return found, rows[:-1][unknown & (np.diff(rows) == 1) | falls]
