"""A boiler's own two control loops, sampled every 10 s."""

from plantsim.physics.vessel import Vessel

SAMPLE_S = 10.0

# The paper's regulator, 0.87 kg/s per MPa and 3.5e-4 per MPa·s on its first boiler, in a form
# that suits any size: the part of a pressure error that one sample removes, and the reset time.
_LOOP_GAIN = 0.527
_RESET_S = 0.87 / 3.5e-4

_FEED_PROPORTIONAL = 0.30
_FEED_INTEGRAL = 0.10


class PressureLoop:
    """The PI regulator from pressure to gas (R), within the burner's range."""

    def __init__(self, vessel: Vessel, low_kg_s: float, high_kg_s: float, gas_kg_s: float) -> None:
        storage_kj_bar = vessel.storage_kj_bar(vessel.working_state)
        self._gain = _LOOP_GAIN * storage_kj_bar / (vessel.heat_kj_kg * SAMPLE_S)
        self._setpoint_bar = vessel.pressure_bar
        self._low_kg_s, self._high_kg_s = low_kg_s, high_kg_s
        self.rest_at(gas_kg_s)

    def rest_at(self, gas_kg_s: float) -> None:
        self._integral_kg_s = self._limited(gas_kg_s)

    def gas_kg_s(self, pressure_bar: float) -> float:
        proportional_kg_s = self._gain * (self._setpoint_bar - pressure_bar)
        gas_kg_s = self._limited(self._integral_kg_s + proportional_kg_s)
        # Resetting towards the limited output is plain integral action that cannot wind up.
        self._integral_kg_s += (gas_kg_s - self._integral_kg_s) * SAMPLE_S / _RESET_S
        return gas_kg_s

    def _limited(self, gas_kg_s: float) -> float:
        return min(max(gas_kg_s, self._low_kg_s), self._high_kg_s)


class FeedLoop:
    """The compensator that makes feed water follow steam (C)."""

    def __init__(self, steam_kg_s: float) -> None:
        self._feed_kg_s = self._integral_kg_s = steam_kg_s

    def feed_kg_s(self, steam_kg_s: float) -> float:
        error_kg_s = steam_kg_s - self._feed_kg_s
        self._integral_kg_s += _FEED_INTEGRAL * error_kg_s
        self._feed_kg_s = max(0.0, self._integral_kg_s + _FEED_PROPORTIONAL * error_kg_s)
        return self._feed_kg_s
