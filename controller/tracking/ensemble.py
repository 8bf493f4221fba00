"""The ensemble's state, estimated from the boilers' loads and their gas meters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.plant.boiler import Boiler
from controller.plant.models import Array, Response
from controller.tracking.shares import clip
from controller.tracking.tube import GAS, STATES, STEAM

Mask = NDArray[np.bool_]

_DRIFT_TIME_S = 600.0
_MOST_DRIFT = 0.1  # Of full fire. Beyond it the meter is the likelier fault.


@dataclass(frozen=True)
class ModelState:
    """The rows of `Ensemble`, as plain data."""

    on: tuple[bool, ...]
    states: tuple[tuple[float, ...], ...]
    changes: tuple[tuple[float, ...], ...]
    disturbance_kg_s: float


class Ensemble:
    """The sum of the on-line boilers' reference models, corrected by the meters in two ways.

    A lasting difference, such as a fouled burner, becomes that boiler's drift. A passing one is
    the disturbance, believed only up to its bound. So no meter, however wild, can push the state
    out of the tube or take more than a tenth of a boiler's gas away.

    `at_face_value` does neither, as in the paper: the state is whatever the meters say.
    """

    def __init__(
        self, boilers: Sequence[Boiler], reference: Response, bound_kg_s: float, at_face_value: bool
    ) -> None:
        self.gas_per_steam = np.array([boiler.gas_per_steam for boiler in boilers])
        self.drift_kg_s = np.zeros(len(boilers))
        self.disturbance_kg_s = 0.0
        self._idle_kg_s = np.array([boiler.gas_idle_kg_s for boiler in boilers])
        self._most_drift_kg_s = _MOST_DRIFT * np.array([b.gas_at_max_kg_s for b in boilers])
        self._drift_rate = 0.0 if at_face_value else 1 - np.exp(-reference.step_s / _DRIFT_TIME_S)
        self._transition, self._drive = reference.transition, reference.drive
        self._bound_kg_s, self._at_face_value = bound_kg_s, at_face_value
        self._on = np.zeros(len(boilers), dtype=bool)
        # A row for each boiler, and a last one for what the disturbances have added.
        self._states = np.zeros((len(boilers) + 1, 4))
        self._changes = np.zeros_like(self._states)

    @property
    def state(self) -> ModelState:
        states, changes = (tuple(map(tuple, a.tolist())) for a in (self._states, self._changes))
        return ModelState(tuple(self._on.tolist()), states, changes, self.disturbance_kg_s)

    @state.setter
    def state(self, state: ModelState) -> None:
        self._on, self.disturbance_kg_s = np.array(state.on), state.disturbance_kg_s
        self._states, self._changes = np.array(state.states), np.array(state.changes)

    def configure(self, on: Mask, steam_kg_s: Array) -> None:
        """Say which boilers are on line. One that joins is taken to be at rest at its load."""
        for index in (on & ~self._on).nonzero()[0]:
            self._states[index] = self.gas_per_steam[index] * steam_kg_s[index]
            self._changes[index] = 0.0
        self._on = on

    def advance(self, steam_kg_s: Array, gas_kg_s: Array) -> None:
        """Take one step under these loads, then read the meters. A missing one is NaN."""
        states = self._states @ self._transition.T
        states[:-1] += (self.gas_per_steam * steam_kg_s)[:, np.newaxis] * self._drive
        metered = self._on & np.isfinite(gas_kg_s)
        predicted_kg_s = states[:-1, 0] + self._idle_kg_s + self.drift_kg_s
        surprise_kg_s = np.where(metered, gas_kg_s - predicted_kg_s, 0.0)
        self.drift_kg_s = clip(
            self.drift_kg_s + self._drift_rate * surprise_kg_s,
            -self._most_drift_kg_s,
            self._most_drift_kg_s,
        )
        unexplained_kg_s = float(surprise_kg_s.sum() - states[-1, 0])
        self.disturbance_kg_s = min(max(unexplained_kg_s, -self._bound_kg_s), self._bound_kg_s)
        states[-1, 0] += unexplained_kg_s if self._at_face_value else self.disturbance_kg_s
        self._states, self._changes = states, states - self._states

    @property
    def idle_kg_s(self) -> float:
        """The ensemble's gas at no steam (γ̄), with its drift."""
        return float((self._idle_kg_s + self.drift_kg_s) @ self._on)

    def most_gas_kg_s(self, steam_kg_s: Array) -> float:
        """The ensemble's gas now, or at rest under these loads if that is more."""
        now_kg_s = self._on @ self._states[:-1, 0] + self._states[-1, 0]
        return self.idle_kg_s + float(max(now_kg_s, self.gas_per_steam @ steam_kg_s))

    def gain(self, steam_kg_s: Array) -> float:
        """The ensemble's gas per steam (ḡ), with these loads as its shares."""
        shares = (steam_kg_s + 1e-9) * self._on
        return float(self.gas_per_steam @ shares / shares.sum())

    def velocity_state(self, steam_kg_s: Array, gain: float) -> Array:
        """The state of `Tube`, with gas counted above `idle_kg_s` and divided by `gain`."""
        on, state = self._on, np.empty(STATES)
        state[:GAS] = (on @ self._changes[:-1] + self._changes[-1]) / gain
        state[GAS] = (on @ self._states[:-1, 0] + self._states[-1, 0]) / gain
        state[STEAM] = on @ steam_kg_s
        return state
