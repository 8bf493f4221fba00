"""A boiler's own control loops. The paper's two are sampled every 10 s."""

import math

from plantsim.controllers.spec import BoilerSpec
from plantsim.physics.vessel import Vessel

SAMPLE_S = 10.0

# The paper's regulator, 0.87 kg/s per MPa and 3.5e-4 per MPa·s on its first boiler, in a form
# that suits any size: the part of a pressure error that one sample removes, and the reset time.
_LOOP_GAIN = 0.527
_RESET_S = 0.87 / 3.5e-4

_FEED_PROPORTIONAL = 0.30
_FEED_INTEGRAL = 0.10


def band_bar(vessel: Vessel, steam_kg_s: float) -> float:
    """How far the pressure sags under `PressureLoop` when the load rises by so much."""
    storage_kj_bar = vessel.storage_kj_bar(vessel.working_state)
    return steam_kg_s * vessel.rise_kj_kg * SAMPLE_S / (_LOOP_GAIN * storage_kj_bar)


class PressureLoop:
    """The PI regulator from pressure to gas (R), within the burner's range.

    It works in effective gas, so that a bent fuel curve leaves its gain the same at every fire.
    """

    def __init__(self, vessel: Vessel, low_kg_s: float, high_kg_s: float, gas_kg_s: float) -> None:
        storage_kj_bar = vessel.storage_kj_bar(vessel.working_state)
        self._gain = _LOOP_GAIN * storage_kj_bar / (vessel.heat_kj_kg * SAMPLE_S)
        self._vessel = vessel
        self._low_kg_s, self._high_kg_s = map(vessel.effective_kg_s, (low_kg_s, high_kg_s))
        self._least_gas_kg_s = low_kg_s
        self.rest_at(gas_kg_s)

    def rest_at(self, gas_kg_s: float) -> None:
        self._integral_kg_s = self._limited(self._vessel.effective_kg_s(gas_kg_s))

    def gas_kg_s(self, pressure_bar: float) -> float:
        proportional_kg_s = self._gain * (self._vessel.pressure_bar - pressure_bar)
        output_kg_s = self._limited(self._integral_kg_s + proportional_kg_s)
        # Resetting towards the limited output is plain integral action that cannot wind up.
        self._integral_kg_s += (output_kg_s - self._integral_kg_s) * SAMPLE_S / _RESET_S
        return max(self._vessel.gas_kg_s(output_kg_s), self._least_gas_kg_s)

    def _limited(self, output_kg_s: float) -> float:
        return min(max(output_kg_s, self._low_kg_s), self._high_kg_s)


class DroopLoop:
    """A PI from pressure to the steam that it fires for, which comes to rest below its set-point:
    by `throttling_bar` at full load, and in proportion at less."""

    def __init__(self, spec: BoilerSpec, throttling_bar: float, steam_kg_s: float) -> None:
        vessel = spec.vessel
        storage_kg_bar = vessel.storage_kj_bar(vessel.working_state) / vessel.rise_kj_kg
        self._gain = storage_kg_bar / spec.tuning.response_s
        self._feedback = self._gain * throttling_bar / spec.steam_max_kg_s
        self._reset_s = spec.tuning.reset_s
        self._low_kg_s, self._high_kg_s = spec.steam_min_kg_s, spec.steam_max_kg_s
        self._integral_kg_s = steam_kg_s

    def rest_at(self, steam_kg_s: float, error_bar: float) -> None:
        """Take over from this output without a bump."""
        self._integral_kg_s = self._limited(
            steam_kg_s * (1 + self._feedback) - self._gain * error_bar
        )

    def steam_kg_s(self, error_bar: float, step_s: float) -> float:
        unlimited_kg_s = (self._integral_kg_s + self._gain * error_bar) / (1 + self._feedback)
        steam_kg_s = self._limited(unlimited_kg_s)
        part = -math.expm1(-step_s / self._reset_s)
        self._integral_kg_s += part * (steam_kg_s - self._integral_kg_s)
        return steam_kg_s

    def _limited(self, steam_kg_s: float) -> float:
        return min(max(steam_kg_s, self._low_kg_s), self._high_kg_s)


class FeedLoop:
    """The compensator that makes feed water follow steam (C)."""

    def __init__(self, steam_kg_s: float) -> None:
        self._feed_kg_s = self._integral_kg_s = steam_kg_s

    def feed_kg_s(self, steam_kg_s: float) -> float:
        error_kg_s = steam_kg_s - self._feed_kg_s
        self._integral_kg_s += _FEED_INTEGRAL * error_kg_s
        self._feed_kg_s = max(0.0, self._integral_kg_s + _FEED_PROPORTIONAL * error_kg_s)
        return self._feed_kg_s
