"""Fuel per steam as a curve of load, plus shifts in time, plus noise that may last for a day.

Both flows are taken as logarithms, so a shift is the same percentage at every load. The curve is
free to bend, but only about as far as boilers do. So a new load explains a new ratio, unless the
log shows that load before the shift too, or the load has hardly moved.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from controller.identify.line import sigma_of
from controller.plant.models import Array

_SEGMENT = 0.1  # Of the logarithm of the load.
# The curve's slope is 0 where fuel is in proportion to steam. These are standard deviations.
_WHOLE_SLOPE, _OWN_SLOPE = 0.25, 0.15
_LEAST_NOISE = 0.001  # No meter is better, though a simulated one may be.
_MEMORIES, _LASTING_PARTS = 5, (0.03, 0.2, 1.0, 5.0, 30.0)


class Shift(NamedTuple):
    """The level leaves block `start`, and has arrived at block `stop`, on a straight line.

    A step that is placed to the row comes `late` by so many blocks.
    """

    start: int
    stop: int
    late: float = 0.0

    @property
    def is_step(self) -> bool:
        return self.stop - self.start == 1

    def done(self, blocks: Array) -> Array:
        """The part of it that has happened by each of these."""
        return np.clip((blocks - self.start - self.late) / (self.stop - self.start), 0.0, 1.0)


class Fit(NamedTuple):
    """`deviance` is -2 log likelihood. `errors` are standard errors of the `sizes`."""

    shifts: tuple[Shift, ...]
    sizes: Array
    errors: Array
    slopes: Array
    lags: Array
    residuals: Array
    deviance: float


class _Noise:
    """White noise of variance 1, and a first-order process of variance `lasting`.

    Less `carried` times the value before, its covariance has only three diagonals.
    """

    def __init__(self, count: int, memory_blocks: float, lasting: float) -> None:
        self._carried = carried = np.exp(-1 / memory_blocks)
        diagonal = np.full(count, lasting * (1 - carried**2) + 1 + carried**2)
        diagonal[0] = lasting + 1
        self._factor = cholesky_banded([np.full(count, -carried), diagonal])
        self.log_determinant = 2 * float(np.log(self._factor[1]).sum())

    def products(self, columns: Array) -> Array:
        """Of each column with each, weighted by the inverse of the covariance."""
        fresh = np.concatenate([columns[:1], columns[1:] - self._carried * columns[:-1]])
        return np.asarray(fresh.T @ cho_solve_banded((self._factor, False), fresh, False, False))

    def judged(self, residuals: Array) -> tuple[float, float]:
        """Their deviance, and the variance of their white part."""
        squares, count = float(self.products(residuals)), len(residuals)
        variance = max(squares / count, _LEAST_NOISE**2 / 10)
        return count * np.log(variance) + squares / variance + self.log_determinant, variance


class Regression:
    """On the means of blocks of `rows` rows, which average away the lag and much of the noise."""

    def __init__(
        self, loads: Array, ratios: Array, lags: Array, rows: int, memory_blocks: float
    ) -> None:
        low, high = np.percentile(loads, [0.1, 99.9])
        segments = int((high - low) / _SEGMENT) + 1
        self._knots = (low + high) / 2 + _SEGMENT * (np.arange(segments + 1) - segments / 2)
        self._knots[[0, -1]] += -_SEGMENT, _SEGMENT
        self._rows, self.count = (loads, ratios, lags), len(loads) // rows
        by_block = loads.reshape(-1, rows)
        spans = zip(self._knots[:-1], self._knots[1:], strict=True)
        curve = [by_block.clip(a, b).mean(axis=1) - a for a, b in spans]
        lagging = lags.reshape(self.count, rows, -1).mean(axis=1)
        self._always = np.column_stack([*curve, lagging, np.ones(self.count)])
        self._ratios = ratios.reshape(-1, rows).mean(axis=1)
        self._prior = np.linalg.inv(_WHOLE_SLOPE**2 + _OWN_SLOPE**2 * np.eye(segments))
        self._memory_blocks = memory_blocks
        first = np.linalg.lstsq(self._design(()), self._ratios)[0]
        residuals = self._ratios - self._design(()) @ first
        self.variance = max(sigma_of(np.diff(residuals)) ** 2 / 2, _LEAST_NOISE**2)
        self._fits: dict[tuple[Shift, ...], Fit] = {}

    @cached_property
    def _noises(self) -> list[_Noise]:
        return [_Noise(self.count, 1.0, 0.0)] + [
            _Noise(self.count, memory, lasting)
            for memory in np.geomspace(1.0, self._memory_blocks, _MEMORIES)
            for lasting in _LASTING_PARTS
        ]

    def excess(self, fit: Fit) -> Array:
        """Of each row, over the curve and the lag, but for a constant."""
        at_knots = np.cumsum([0, *fit.slopes * np.diff(self._knots)])
        loads, ratios, lags = self._rows
        return np.asarray(ratios - np.interp(loads, self._knots, at_knots) - lags @ fit.lags)

    def fit(self, shifts: tuple[Shift, ...]) -> Fit:
        """By generalised least squares, with the noise that best explains what these leave."""
        if (shifts := tuple(sorted(shifts))) not in self._fits:
            self._fits[shifts] = self._fitted(shifts)
        return self._fits[shifts]

    def unexplained(self, shifts: tuple[Shift, ...]) -> tuple[Array, Array]:
        """The residuals of plain least squares, and an orthonormal basis of what that explains."""
        design = self._design(shifts)
        gram = design.T @ design + self.variance * self._precision(design)
        basis = design @ np.linalg.inv(np.linalg.cholesky(gram)).T
        return self._ratios - basis @ (basis.T @ self._ratios), basis

    def _fitted(self, shifts: tuple[Shift, ...]) -> Fit:
        design, plain = self._design(shifts), self.unexplained(shifts)[0]
        noise = min(self._noises, key=lambda noise: noise.judged(plain))
        products = noise.products(np.column_stack([design, self._ratios])) / noise.judged(plain)[1]
        covariance = np.linalg.inv(products[:-1, :-1] + self._precision(design))
        terms = covariance @ products[:-1, -1]
        slopes, own = terms[: len(self._prior)], slice(self._always.shape[1], None)
        residuals = self._ratios - design @ terms
        deviance = noise.judged(residuals)[0] + float(slopes @ self._prior @ slopes)
        errors = np.sqrt(covariance.diagonal()[own])
        lags = terms[len(slopes) : own.start - 1]
        return Fit(shifts, terms[own], errors, slopes, lags, residuals, deviance)

    def _design(self, shifts: tuple[Shift, ...]) -> Array:
        blocks = np.arange(self.count, dtype=float)
        return np.column_stack([self._always, *(s.done(blocks) for s in shifts)])

    def _precision(self, design: Array) -> Array:
        """What is known of the terms beforehand. Of all but the curve, next to nothing."""
        precision = 1e-2 * np.eye(design.shape[1])
        precision[: len(self._prior), : len(self._prior)] = self._prior
        return precision
