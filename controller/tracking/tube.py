"""The ensemble model in velocity form, and the invariant set around its nominal state.

The state is [Δx(k), y(k), u(k−1)], and the input the move Δu(k). Gas is divided by the
ensemble's gain, so everything here is in kg/s of steam and the same for any boilers.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import nnls

from controller.plant.models import SETTLED_STEPS, Array, Response

STATES = 6
GAS, STEAM = 4, 5
_FORGOTTEN = 1e-7
_ALIKE = 1e-5


class Tube:
    """No feedback corrects the input (K = 0), so steam is exact and only gas is uncertain."""

    def __init__(self, response: Response) -> None:
        a, b = response.transition, response.drive
        self.transition = np.eye(STATES)
        self.transition[:GAS, :GAS] = a
        self.transition[GAS, :GAS] = a[0]
        self.drive = np.array([*b, b[0], 1.0])
        self.upset = np.array([1.0, 0, 0, 0, 1, 0])
        """How a change of the disturbance enters (H)."""

        # The velocity form is not stable, but a disturbance enters it twice, coming and going.
        # What is left is the stable position form's response, which dies away.
        effects = self._until_at_rest(self.transition @ self.upset - self.upset)
        self.generators = np.column_stack([self.upset, *_merge_parallel(effects)])
        """What remains of earlier unit disturbances, the last one first. Their sums, with weights
        within ±w, make up the smallest invariant set (Z)."""

    @property
    def gas_margin(self) -> float:
        """How far gas can stray from nominal, for a disturbance bound of one."""
        return float(np.abs(self.generators[GAS]).sum())

    @property
    def terminal_gas(self) -> Array:
        """From a state and with no further move, gas at rest and at each step that can pass it."""
        a = self.transition[:GAS, :GAS]
        at_rest = np.array([*np.linalg.solve((np.eye(GAS) - a).T, a[0]), 1.0, 0.0])
        row, rows = np.eye(STATES)[GAS], [at_rest]
        for _ in range(SETTLED_STEPS):
            row = row @ self.transition
            # A step that lies between earlier ones and the rest is within any limits that they
            # are, and then so is every step after it.
            if nnls(np.array(rows).T, row)[1] < _ALIKE:
                break
            rows.append(row)
        return np.array(rows)

    def _until_at_rest(self, effect: Array) -> Iterator[Array]:
        for _ in range(SETTLED_STEPS):
            if np.abs(effect).max() < _FORGOTTEN:
                return
            yield effect
            effect = self.transition @ effect


def _merge_parallel(generators: Iterable[Array]) -> list[Array]:
    """Soon only the slowest mode is left, and its generators add up to one."""
    merged: list[Array] = []
    for generator in generators:
        if merged:
            part = generator @ merged[-1] / (merged[-1] @ merged[-1])
            if np.abs(generator - part * merged[-1]).max() < _ALIKE:
                merged[-1] = merged[-1] + np.sign(part) * generator
                continue
        merged.append(generator)
    return merged
