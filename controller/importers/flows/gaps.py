"""Where a flow is not known: absent rows, missing readings, or a meter that has stuck."""

import math
from collections import Counter

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Mask, Rows
from controller.importers.flows.convert import LONG_GAP_S, Flow
from controller.importers.flows.order import has_a_fixed_step, usual_step_s

_FROZEN_S, _FROZEN_ROWS = 6 * 3600.0, 4
_RARE = 0.02


def stretches(mask: Mask) -> Rows:
    """Each stretch of marked rows, as its first row and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def standstills(times_s: Array, values: Array, fewest_rows: int, shortest_s: float) -> list[slice]:
    """The long stretches in which the value stays the same."""
    first, last = stretches(values[1:] == values[:-1]).T
    long = (last - first + 1 >= fewest_rows) & (times_s[last] - times_s[first] >= shortest_s)
    return list(map(slice, first[long].tolist(), (last[long] + 1).tolist()))


def rows_before_a_gap(times_s: Array, uneven_too: bool) -> Rows:
    """Rows at uneven times are changes, and each holds until the next. A logger's are not."""
    steps_s, usual_s = np.diff(times_s), usual_step_s(times_s)
    if has_a_fixed_step(times_s):
        return np.flatnonzero(steps_s > 1.5 * usual_s)
    return np.flatnonzero((steps_s > 20 * usual_s + LONG_GAP_S) & uneven_too)


def with_gaps_marked(flow: Flow, before: Rows) -> Flow:
    """With a NaN one usual step after each of these rows."""
    starts_s = flow.times_s[before] + usual_step_s(flow.times_s)
    return flow._replace(
        times_s=np.insert(flow.times_s, before + 1, starts_s),
        kg_s=np.insert(flow.kg_s, before + 1, math.nan),
        rows=np.insert(flow.rows, before + 1, flow.rows[before]),
    )


def frozen(times_s: Array, values: Array) -> Mask:
    """Where a value that otherwise keeps moving stands still for hours.

    A level that comes back again and again, such as zero at weekends, is how the plant runs.
    """
    still = standstills(times_s, values, _FROZEN_ROWS, _FROZEN_S)
    times_seen, rows_held = Counter[float](), Counter[float]()
    for run in still:
        times_seen[values[run.start]] += 1
        rows_held[values[run.start]] += run.stop - run.start
    mask = np.zeros(len(values), dtype=bool)
    for run in still:
        level = values[run.start]
        mask[run] = times_seen[level] == 1 or rows_held[level] < _RARE * len(values)
    moving = np.diff(values[~mask]) != 0
    return mask & bool(moving.sum() > max(len(moving) / 2, _FROZEN_ROWS * len(still)))
