"""A regression that is judged only on rows that it had not yet seen."""

import math
from typing import NamedTuple

import numpy as np

from controller.forecast.slots import HOUR, WEEK, running_mean
from controller.plant.models import Array

BLOCK = 6 * HOUR
_RIDGE_ROWS = 2 * HOUR  # The ridge penalty weighs as much as so many rows with no change.
_SMALL = 0.5  # Of the RMS change. Errors below it count by their square, and above by their size.
_PASSES = 3


class Regression(NamedTuple):
    weights: Array
    trials_kg_s: Array
    """For each row, the change that would have been predicted with what was known by then."""


def regress(features: Array, changes_kg_s: Array, lead: int) -> Regression:
    """Huber's regression, by reweighting, so that a trip or a spike does not distort the fit.

    The rows come in whole blocks. A fit is made after each, and tried on the first block that
    begins once all its rows' outcomes are known. A row without an outcome has a change of NaN.
    """
    count, known = features.shape[1], np.isfinite(changes_kg_s)
    usual_kg_s = np.sqrt(np.nan_to_num(running_mean(changes_kg_s**2, WEEK)).clip(1e-12))
    changes_kg_s = np.nan_to_num(changes_kg_s)
    blocks = features.reshape(-1, BLOCK, count)
    seen = np.maximum(1, np.cumsum(known.reshape(-1, BLOCK).sum(axis=1)))
    waiting = np.zeros((1 + math.ceil(lead / BLOCK), count, 1))

    trials_kg_s = changes_kg_s  # So that the first pass is plain least squares.
    for _ in range(_PASSES):
        row_weights = known / np.maximum(np.abs(changes_kg_s - trials_kg_s) / usual_kg_s, _SMALL)
        weighted = (blocks * row_weights.reshape(-1, BLOCK, 1)).transpose(0, 2, 1)
        squares = np.cumsum(weighted @ blocks, axis=0)
        products = np.cumsum(weighted @ changes_kg_s.reshape(-1, BLOCK, 1), axis=0)
        ridges = _RIDGE_ROWS * np.trace(squares, axis1=1, axis2=2) / (count * seen) + 1e-9
        fits = np.linalg.solve(squares + ridges.reshape(-1, 1, 1) * np.eye(count), products)
        trials_kg_s = (blocks @ np.concatenate([waiting, fits])[: len(blocks)]).ravel()
    return Regression(fits[-1].ravel(), trials_kg_s)
