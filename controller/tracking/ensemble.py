"""The ensemble's state, estimated from the boilers' loads and their gas meters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.merit_order import clip
from controller.plant.models import Array, Response
from controller.tracking.curves import Curves
from controller.tracking.dispatch_limits import Mask
from controller.tracking.tube import GAS, STATES, STEAM

_DRIFT_TIME_S = 600.0
_MOST_DRIFT = 0.1  # Of full fire. Beyond it the meter is the likelier fault.


class EnsembleState(NamedTuple):
    """Its arrays are replaced, and never written to."""

    design: tuple[float, ...]
    """What the rest means nothing without: the tracking step, and each boiler's gain."""
    on: Mask
    loads_kg_s: Array
    states: Array
    """A row for each boiler, and a last one for what the disturbances have added."""
    changes: Array
    disturbance_kg_s: float
    drift_kg_s: Array
    """How much more gas than its fuel curve says each boiler has lately burnt."""


class Ensemble:
    """The sum of the on-line boilers' reference models, corrected by the meters in two ways.

    Each model is a static fuel curve and then the linear response. Its input is the boiler's
    fuel: the gas of its load, above the idle gas of its chord.

    A lasting difference, such as a fouled burner, becomes that boiler's drift. A passing one is
    the disturbance, believed only up to its bound. So no meter, however wild, can push the state
    out of the tube or take more than a tenth of a boiler's gas away.
    """

    def __init__(self, boilers: Sequence[Boiler], reference: Response, bound_kg_s: float) -> None:
        self.curves = Curves(boilers)
        self.gas_per_steam = self.curves.chord_slopes
        self._idle_kg_s = np.array([boiler.fuel_curve.line.idle_per_s for boiler in boilers])
        self._most_drift_kg_s = _MOST_DRIFT * np.array([b.full_fire_per_s for b in boilers])
        self._drift_rate = 1 - np.exp(-reference.step_s / _DRIFT_TIME_S)
        self._transition, self._drive = reference.transition, reference.drive
        self._bound_kg_s = bound_kg_s
        self._design = (reference.step_s, *self.gas_per_steam.tolist())

    def resumed(self, last: EnsembleState | None, drift_kg_s: Array) -> EnsembleState:
        """With no last state, or after an edit of its design, the model begins at rest."""
        if last is not None and last.design == self._design:
            return last._replace(drift_kg_s=drift_kg_s)
        count = len(drift_kg_s)
        rows = np.zeros((count + 1, GAS))
        on, loads_kg_s = np.zeros(count, dtype=bool), np.zeros(count)
        return EnsembleState(self._design, on, loads_kg_s, rows, rows, 0.0, drift_kg_s)

    def configured(self, now: EnsembleState, on: Mask, steam_kg_s: Array) -> EnsembleState:
        """With these boilers on line. One that joins is taken to be at rest at its load."""
        if on.tobytes() == now.on.tobytes():
            return now
        states, changes = now.states.copy(), now.changes.copy()
        fuel_kg_s = self.fuel_kg_s(steam_kg_s)
        for index in (on & ~now.on).nonzero()[0]:
            states[index], changes[index] = fuel_kg_s[index], 0.0
        return now._replace(on=on, states=states, changes=changes)

    def advanced(self, now: EnsembleState, gas_kg_s: Array) -> EnsembleState:
        """One step on under its loads, and corrected by the meters. A missing reading is NaN."""
        states = now.states @ self._transition.T
        states[:-1] += self.fuel_kg_s(now.loads_kg_s)[:, np.newaxis] * self._drive
        predicted_kg_s = states[:-1, 0] + self._idle_kg_s + now.drift_kg_s
        surprise_kg_s = np.where(now.on & np.isfinite(gas_kg_s), gas_kg_s - predicted_kg_s, 0.0)
        unexplained_kg_s = float(surprise_kg_s.sum() - states[-1, 0])
        disturbance_kg_s = min(max(unexplained_kg_s, -self._bound_kg_s), self._bound_kg_s)
        states[-1, 0] += self._believed_kg_s(unexplained_kg_s, disturbance_kg_s)
        drift_kg_s = self._drift_kg_s(now.drift_kg_s, surprise_kg_s)
        return EnsembleState(*now[:3], states, states - now.states, disturbance_kg_s, drift_kg_s)

    def fuel_kg_s(self, steam_kg_s: Array) -> Array:
        """Each boiler's at these loads."""
        return np.asarray(self.gas_per_steam * self.curves.onto_chord(steam_kg_s))

    def last_fuel_kg_s(self, now: EnsembleState) -> float:
        """The ensemble's in the step that has ended."""
        return float(now.on @ now.states[:-1, -1])

    def idle_kg_s(self, now: EnsembleState) -> float:
        """The ensemble's gas at no steam (γ̄), with its drift."""
        return float((self._idle_kg_s + now.drift_kg_s) @ now.on)

    def most_gas_kg_s(self, now: EnsembleState, steam_kg_s: Array) -> float:
        """The ensemble's gas now, or at rest under these loads if that is more."""
        now_kg_s = now.on @ now.states[:-1, 0] + now.states[-1, 0]
        at_rest_kg_s = self.gas_per_steam @ self.curves.onto_chord(steam_kg_s)
        return self.idle_kg_s(now) + float(max(now_kg_s, at_rest_kg_s))

    def gain(self, now: EnsembleState, steam_kg_s: Array) -> float:
        """The ensemble's gas per steam (ḡ) on the chords, with these loads as its shares."""
        shares = (steam_kg_s + 1e-9) * now.on
        return float(self.gas_per_steam @ shares / shares.sum())

    def velocity_state(self, now: EnsembleState, steam_kg_s: Array, gain: float) -> Array:
        """The state of `Tube`, with gas counted above `idle_kg_s` and divided by `gain`."""
        on, state = now.on, np.empty(STATES)
        state[:GAS] = (on @ now.changes[:-1] + now.changes[-1]) / gain
        state[GAS] = (on @ now.states[:-1, 0] + now.states[-1, 0]) / gain
        state[STEAM] = on @ steam_kg_s
        return state

    def _believed_kg_s(self, unexplained_kg_s: float, bounded_kg_s: float) -> float:
        return bounded_kg_s

    def _drift_kg_s(self, drift_kg_s: Array, surprise_kg_s: Array) -> Array:
        most_kg_s = self._most_drift_kg_s
        return clip(drift_kg_s + self._drift_rate * surprise_kg_s, -most_kg_s, most_kg_s)
