"""The ensemble model in velocity form, and the invariant set around its nominal state.

The state is [Δx(k), y(k), u(k−1)], and the input the move Δu(k). Gas is divided by the
ensemble's gain, so everything here is in kg/s of steam and the same for any boilers.
"""

import numpy as np

from controller.plant.models import SETTLED_STEPS, Array, Response

STATES = 6
GAS, STEAM = 4, 5
_FORGOTTEN = 1e-4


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
        effects = [self.upset, self.transition @ self.upset - self.upset]
        while len(effects) < SETTLED_STEPS and np.abs(effects[-1]).max() > _FORGOTTEN:
            effects.append(self.transition @ effects[-1])
        self.generators: Array = np.column_stack(effects)
        """Column j is what remains of a unit disturbance after j steps. Their sums, with weights
        within ±w, make up the smallest invariant set (Z)."""

    @property
    def gas_margin(self) -> float:
        """How far gas can stray from nominal, for a disturbance bound of one."""
        return float(np.abs(self.generators[GAS]).sum())

    @property
    def settled_gas(self) -> Array:
        """The row that gives, from a state, where gas comes to rest with no further move."""
        a = self.transition[:GAS, :GAS]
        return np.array([*np.linalg.solve((np.eye(GAS) - a).T, a[0]), 1.0, 0.0])
