"""From a log's rows to shifts among its blocks that no meter's noise explains, and back to rows."""

from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from controller.identify.line import sigma_of
from controller.identify.regression import Fit, Regression, Shift
from controller.identify.search import Search
from controller.importers.cells.packed import Mask
from controller.plant.models import Array

_STEEPEST = 0.6  # No curve changes the fuel per steam by more than this part of a change of load.
_STRAY_SIGMAS, _NEVER_STRAY, _MOST_ROUNDS = 4.0, 0.02, 3
_WORTH_TELLING = 0.002  # For a part of a drift.
_Z_95 = 2.0
_PLACE_95 = 7.35  # Of deviance: the 95% limit of a change point's likelihood ratio.


class Change(NamedTuple):
    """A step came at `at_s`, and very likely between `from_s` and `to_s`. A drift began at `at_s`,
    which is its `from_s`, and went on until `to_s`.

    `size` is a part of the fuel before it, and `error` is the half-width of a 95% interval.
    """

    kind: Literal["step", "drift"]
    at_s: float
    from_s: float
    to_s: float
    size: float
    error: float


class Means(NamedTuple):
    """`loads` and `ratios` are the logarithms of steam and of gas per steam. The `moves` have a
    column for each of their last few changes from row to row.
    """

    times_s: Array
    loads: Array
    ratios: Array
    load_moves: Array
    ratio_moves: Array


class Blocks:
    """Of `rows` means each."""

    def __init__(self, means: Means, rows: int, memory_blocks: float) -> None:
        self._means, self._rows, self._memory_blocks = means, rows, memory_blocks
        self._times_s, self._loads, self._ratios = means[:3]

    def changes(self, shortest: int, rounds: int = _MOST_ROUNDS) -> tuple[Array, list[Change]]:
        """With the times of the rows that count.

        Some bursts show only once the curve and the lag are fitted. If a search finds both shifts
        and such bursts, it is made again without them.
        """
        by_gas = _steams_share_of_noise(self._loads, self._ratios)
        found = Search(self._against(by_gas), shortest, self._no_meters_noise).best()
        if not found.shifts:
            return self._times_s, []
        kept = level_and_kept(found.residuals + self._shifted(found)[:: self._rows], shortest)[1]
        if rounds == 1 or kept.all():
            return self._times_s, self._sized(found, by_gas)
        means = Means(*(values[kept.repeat(self._rows)] for values in self._means))
        return Blocks(means, self._rows, self._memory_blocks).changes(shortest, rounds - 1)

    def _sized(self, found: Fit, by_gas: float) -> list[Change]:
        # The gas must tell the load without the shifts, or they are not sized at the same steam.
        regression = self._against(by_gas, self._shifted(found))
        fit = regression.fit(found.shifts)
        errors = regression.excess(fit) - self._shifted(fit)
        places = {s: self._place(s, errors - errors.mean(), fit) for s in fit.shifts if s.is_step}
        late = {step: rows[0] / self._rows - step.stop for step, rows in places.items()}
        fit = regression.fit(tuple(s._replace(late=late.get(s, 0.0)) for s in fit.shifts))
        step_rows = {step.stop: rows[0] for step, rows in places.items()}
        changes = []
        for shift, size, error in zip(found.shifts, fit.sizes, fit.errors, strict=True):
            if shift.is_step:
                at_s, from_s, to_s = self._times_s[places[shift]].tolist()
                changes.append(Change("step", at_s, from_s, to_s, *_as_parts(size, error)))
            else:
                changes += self._drifts(shift, size, error, step_rows)
        return sorted(changes, key=lambda change: (change.at_s, change.kind == "drift"))

    def _against(self, by_gas: float, shifted: Array | float = 0.0) -> Regression:
        """With the load read from the steam (0), from the gas (1), or from both."""
        loads = self._loads + by_gas * (self._ratios - shifted)
        moves = self._means.load_moves + by_gas * self._means.ratio_moves
        return Regression(loads, self._ratios, moves, self._rows, self._memory_blocks)

    @cached_property
    def _by_each_meter(self) -> tuple[Regression, Regression]:
        return self._against(0.0), self._against(1.0)

    def _no_meters_noise(self, fit: Fit) -> Mask:
        """Noise and lag tilt the curve at a steady load, so that a move of load looks like a shift.

        They tilt it one way by the steam and the other way by the gas, so a shift must show by
        both, unless the load has moved too little for any curve to matter.
        """
        shown = [by.fit(fit.shifts).sizes / fit.sizes > 0.5 for by in self._by_each_meter]
        blocks = np.arange(len(fit.residuals), dtype=float)
        design = np.column_stack([*(shift.done(blocks) for shift in fit.shifts), 0 * blocks + 1])
        moved, plain = (
            np.linalg.lstsq(design, values.reshape(-1, self._rows).mean(axis=1))[0][:-1]
            for values in (self._loads, self._ratios)
        )
        beyond_any_curve = plain * np.sign(fit.sizes) > _STEEPEST * np.abs(moved)
        return np.asarray(np.all(shown, axis=0) | beyond_any_curve)

    def _shifted(self, fit: Fit) -> Array:
        blocks = np.arange(len(fit.residuals), dtype=float).repeat(self._rows)
        parts = (size * shift.done(blocks) for shift, size in zip(*fit[:2], strict=True))
        return sum(parts, np.zeros(len(blocks)))

    def _place(self, shift: Shift, errors: Array, fit: Fit) -> list[int]:
        """The first row after a step, the last surely before it, and the first surely after.

        It moves at most half way to the steps beside it.
        """
        size = fit.sizes[fit.shifts.index(shift)]
        at = shift.stop * self._rows
        others = [other.stop * self._rows for other in fit.shifts if other.is_step]
        low = max([0, *((at + other) // 2 for other in others if other < at)])
        high = min([len(errors), *((at + other) // 2 for other in others if other > at)])
        with_it = errors[low:high] + size * (np.arange(low, high) >= at)
        squares = np.cumsum(size * (2 * with_it - size))[:-1]  # If it came after each row.
        variance = max(errors.var(), self._rows * _long_run_variance(fit.residuals))
        likely = low + np.flatnonzero(squares <= squares.min() + _PLACE_95 * variance)
        return [low + int(squares.argmin()) + 1, int(likely[0]), int(likely[-1]) + 1]

    def _drifts(
        self, shift: Shift, size: float, error: float, step_rows: dict[int, int]
    ) -> list[Change]:
        """One that goes on through a service is told as a drift before it and a drift after it."""
        within = (block for block in step_rows if shift.start < block <= shift.stop)
        cuts, drifts = [shift.start, *within, shift.stop + 1], []
        for start, stop in pairwise(cuts):
            part = (stop - start) / (cuts[-1] - cuts[0])
            first, after = (step_rows.get(block, block * self._rows) for block in (start, stop))
            if first < after - 1 and abs(part * size) >= _WORTH_TELLING:
                from_s, to_s = self._times_s[[first, after - 1]].tolist()
                parts = _as_parts(part * size, part * error)
                drifts.append(Change("drift", from_s, from_s, to_s, *parts))
        return drifts


def level_and_kept(excess: Array, shortest: int) -> tuple[Array, Mask]:
    """The running median, and the values near it. It follows a level that lasts for `shortest`."""
    level = median_filter(excess, 2 * min(shortest, len(excess) // 2) - 1, mode="reflect")
    errors = excess - level
    return level, np.abs(errors) <= max(_STRAY_SIGMAS * sigma_of(errors), _NEVER_STRAY)


def _as_parts(size: float, error: float) -> tuple[float, float]:
    """From logarithms."""
    return float(np.expm1(size)), float(_Z_95 * error * np.exp(size))


def _long_run_variance(residuals: Array) -> float:
    """What counts for a sum of them, since each is like the one before."""
    alike = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-30), 0.0, 0.9)
    return float(residuals.var() * (1 + alike) / (1 - alike))


def _steams_share_of_noise(loads: Array, ratios: Array) -> float:
    """So far the load is better read from the gas: its noise is then unrelated to the ratio's."""
    moves, jumps = np.diff(loads), np.diff(ratios)
    calm = np.abs(moves + jumps / 2) <= 3 * sigma_of(jumps)
    return float(np.clip(-(moves[calm] @ jumps[calm]) / (jumps[calm] @ jumps[calm] + 1e-30), 0, 1))
