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
    """The PI regulator from pressure to fuel (R), within the burner's range.

    It works in effective fuel, so that a bent fuel curve leaves its gain the same at every fire.
    """

    def __init__(
        self, vessel: Vessel, low_per_s: float, high_per_s: float, fuel_per_s: float
    ) -> None:
        storage_kj_bar = vessel.storage_kj_bar(vessel.working_state)
        self._gain = _LOOP_GAIN * storage_kj_bar / (vessel.fuel_heat_kj * SAMPLE_S)
        self._vessel = vessel
        self._low_per_s, self._high_per_s = map(vessel.effective_per_s, (low_per_s, high_per_s))
        self._least_fuel_per_s = low_per_s
        self.rest_at(fuel_per_s)

    def rest_at(self, fuel_per_s: float) -> None:
        self._integral_per_s = self._limited(self._vessel.effective_per_s(fuel_per_s))

    @property
    def resting_per_s(self) -> float:
        """What it would fire at its set-point."""
        return self._vessel.fuel_per_s(self._integral_per_s)

    def fuel_per_s(self, pressure_bar: float) -> float:
        proportional_per_s = self._gain * (self._vessel.pressure_bar - pressure_bar)
        output_per_s = self._limited(self._integral_per_s + proportional_per_s)
        # Resetting towards the limited output is plain integral action that cannot wind up.
        self._integral_per_s += (output_per_s - self._integral_per_s) * SAMPLE_S / _RESET_S
        return max(self._vessel.fuel_per_s(output_per_s), self._least_fuel_per_s)

    def _limited(self, output_per_s: float) -> float:
        return min(max(output_per_s, self._low_per_s), self._high_per_s)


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
