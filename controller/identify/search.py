"""The fewest steps and drifts that explain a boiler's fuel over time."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from controller.identify.regression import Fit, Regression, Shift
from controller.importers.cells.packed import Mask, Rows
from controller.plant.models import Array

SMALLEST = 0.015  # Weather and the gas's heating value move a healthy boiler by about as much.

_MOST_SHIFTS, _PATIENCE = 16, 3
_PRICE = 14.0  # Of deviance, for a shift, beside the price of choosing its place.
_FREE_END = 5.0  # Of deviance, for each end of a drift that is at no step or end of the log.
_ON_TRIAL = (
    0.75  # Of its price. While others are still missing, a shift looks less sure than it is.
)
_WIDER, _STARTS_IN_A_WIDTH, _PLACES = 1.15, 16, 100

Shifts = tuple[Shift, ...]


class Search:
    """No level lasts for under `shortest` blocks, or half as many at an end of the log."""

    def __init__(
        self, regression: Regression, shortest: int, are_real: Callable[[Fit], Mask]
    ) -> None:
        self._regression, self._shortest, self._are_real = regression, shortest, are_real
        self._last = last = regression.count - 1
        widths = shortest * _WIDER ** np.arange(np.log(2 * last / shortest) / np.log(_WIDER))
        spans = [
            np.add.outer(np.arange(-width, last, max(1, width // _STARTS_IN_A_WIDTH)), [0, width])
            for width in np.unique(widths.astype(int))
        ]
        every = np.concatenate(spans).clip(0, last).T
        self._spans = every[:, every[1] - every[0] >= shortest]

    def best(self) -> Fit:
        """Add what helps most, and move the others to suit. Then drop what is not proven."""
        tried: list[Shifts] = [()]
        shifts = tried[0]
        # A sawtooth's first tooth explains little, so the search goes on a little past its best.
        while len(tried[-1]) < _MOST_SHIFTS and len(tried) - tried.index(shifts) <= _PATIENCE:
            if not (
                more := min(self._with_another(tried[-1]), key=self._cost_on_trial, default=())
            ):
                break
            tried.append(self._moved(more, tried[-1]))
            shifts = min(tried, key=self._cost_on_trial)
        while shifts:
            fit = self._regression.fit(shifts)
            fewer = min(_with_fewer(fit.shifts), key=self._cost)
            if self._cost(fewer) > self._cost(shifts):
                doubtful = (np.abs(fit.sizes) < SMALLEST) | ~self._are_real(fit)
                if not doubtful.any():
                    break
                smallest = fit.shifts[np.where(doubtful, np.abs(fit.sizes), np.inf).argmin()]
                fewer = tuple(shift for shift in shifts if shift != smallest)
            shifts = self._moved(fewer, shifts)
        return self._regression.fit(shifts)

    def _moved(self, shifts: Shifts, before: Shifts) -> Shifts:
        """Each in turn to its best place, where a step may also become a drift, or the reverse.

        Only the drifts need it, and the steps beside what has changed since `before`.
        """
        every, changed = sorted({*shifts, *before}), {*shifts} ^ {*before}
        beside = {s for pair in pairwise(every) if len(changed & {*pair}) == 1 for s in pair}
        movable = [s for s in shifts if s in beside or not s.is_step] if before else []
        for shift in sorted(movable, key=lambda shift: not shift.is_step):
            others = tuple(other for other in shifts if other != shift)
            rivals = self._with_another(others, episodes=False)
            shifts = min([shifts, *rivals], key=self._cost)
        return shifts

    def _cost(self, shifts: Shifts, part: float = 1.0) -> float:
        each = _PRICE + 2 * np.log(self._last)
        ends = sum(self._free_ends(shifts, *shift[:2]) for shift in shifts if not shift.is_step)
        return float(self._regression.fit(shifts).deviance + part * each * len(shifts) + ends)

    def _cost_on_trial(self, shifts: Shifts) -> float:
        return self._cost(shifts, _ON_TRIAL)

    def _anchors(self, shifts: Shifts) -> tuple[list[int], list[int]]:
        """Where a drift would naturally begin and end: with the log, or at a step."""
        steps = [shift for shift in shifts if shift.is_step]
        return [0, *(step.stop for step in steps)], [self._last, *(step.start for step in steps)]

    def _free_ends(self, shifts: Shifts, start: int | Rows, stop: int | Rows) -> Array:
        begins, ends = self._anchors(shifts)
        return np.asarray(_FREE_END * (2 - np.isin(start, begins) - np.isin(stop, ends)))

    def _with_another(self, shifts: Shifts, episodes: bool = True) -> Iterator[Shifts]:
        """With the best step, with the best drift, and with the best pair of steps out and back."""
        scan = _Scan(*self._regression.unexplained(shifts))
        blocks, edge = np.arange(self._last + 1), self._shortest // 2
        may_step = (blocks >= edge - 1) & (blocks <= self._last - edge)
        for shift in shifts:
            if shift.is_step:
                may_step &= np.abs(blocks - shift.start) >= self._shortest
            else:
                may_step &= ~self._leaves_a_stub(blocks, shift.start, shift.stop)
        if len(at := blocks[may_step]):
            yield (*shifts, _step(at[scan.of_shifts(at, at + 1).argmax()]))
        starts, stops = self._drifts(shifts)
        if len(starts):
            gains = scan.of_shifts(starts, stops) / self._regression.variance
            best = (gains - self._free_ends(shifts, starts, stops)).argmax()
            yield (*shifts, Shift(int(starts[best]), int(stops[best])))
        starts, stops = self._spans[:, may_step[self._spans].all(axis=0)]
        if episodes and len(starts):
            best = scan.of_episodes(starts, stops).argmax()
            yield (*shifts, _step(starts[best]), _step(stops[best]))

    def _drifts(self, shifts: Shifts) -> Rows:
        """The starts and the stops of those that would overlap no other."""
        begins, ends = self._anchors(shifts)
        some = np.linspace(0, self._last, _PLACES).astype(int)
        anchored = [np.meshgrid(begins, [*ends, *some]), np.meshgrid(some, ends)]
        spans = np.hstack([self._spans, *(np.reshape(each, (2, -1)) for each in anchored)])
        free = spans[1] - spans[0] >= 2 * self._shortest  # What is quicker is a step.
        for shift in shifts:
            if shift.is_step:
                free &= ~self._leaves_a_stub(shift.start, spans[0], spans[1])
            else:
                free &= (spans[1] < shift.start) | (spans[0] > shift.stop)
        return spans[:, free]

    def _leaves_a_stub(self, step: int | Rows, start: int | Rows, stop: int | Rows) -> Mask:
        """Whether a step after that block cuts a part too short for a level from the drift.

        At the log's ends, steps have a limit of their own.
        """
        before = np.where(start > 0, step + 1 - start, self._shortest)
        shorter = np.minimum(before, np.where(stop < self._last, stop - step, self._shortest))
        return np.asarray((shorter > 0) & (shorter < self._shortest))


class _Scan:
    """By how much one more term would cut the sum of squares, for many terms at once.

    A step's product with a column is a running sum of that column, and a drift's is a sum of those.
    """

    def __init__(self, residuals: Array, basis: Array) -> None:
        columns = np.column_stack([residuals, basis])
        self._after = columns.sum(axis=0) - columns.cumsum(axis=0)
        self._summed = self._after.cumsum(axis=0) - self._after

    def of_shifts(self, starts: Rows, stops: Rows) -> Array:
        widths = stops - starts
        products = (self._summed[stops] - self._summed[starts]) / widths[:, np.newaxis]
        rising = (widths + 1) * (2 * widths + 1) / (6 * widths)
        return _gains(products, rising + len(self._after) - 1 - stops)

    def of_episodes(self, starts: Rows, stops: Rows) -> Array:
        return _gains(self._after[starts] - self._after[stops], 1.0 * (stops - starts))


def _step(after: int) -> Shift:
    return Shift(int(after), int(after) + 1)


def _gains(products: Array, squares: Array) -> Array:
    explained = np.einsum("ij,ij->i", products[:, 1:], products[:, 1:])
    return np.asarray(products[:, 0] ** 2 / np.maximum(squares - explained, 1e-9))


def _with_fewer(shifts: Shifts) -> Iterator[Shifts]:
    """Without each one, without each two in a row, as of an episode, and with two drifts joined."""
    for count in (1, 2):
        for first in range(len(shifts) - count + 1):
            yield shifts[:first] + shifts[first + count :]
    for pair in pairwise(shift for shift in shifts if not shift.is_step):
        others = (shift for shift in shifts if shift not in pair)
        yield (*others, Shift(pair[0].start, pair[1].stop))
