"""Electrode boilers that take a steam set-point. Under other commands they act as burners do.

A pressure loop would overshoot, and so could pass a cap on power. These take just the power of
their set-point, and their feed water follows their steam at once, so their pressure holds itself.
"""

from drivers.points import Mode
from plantsim.controllers.boiler import Boiler
from plantsim.controllers.flow_valve import FlowValveBoiler
from plantsim.controllers.spec import BoilerSpec


class ElectrodeBoiler(Boiler):
    """It has no header to feed."""

    @property
    def steam_kg_s(self) -> float:
        """Less than the load that is set, where fouling wastes some of its power."""
        if self.mode is not Mode.ON:
            return 0.0
        made_kg_s = self.spec.vessel.steady_steam_kg_s(self.fuel_per_s)
        return min(super().steam_kg_s, max(made_kg_s, 0.0))

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        self._regulate_pressure()

    def _take_setpoint(self) -> None:
        super()._take_setpoint()
        self._regulate_pressure()

    def _regulate_pressure(self) -> None:
        self.fuel_per_s = _power_kw(self._sound_spec, self.load_kg_s)

    def _make_steam(self, step_s: float) -> None:
        self._feed_kg_s = self.steam_kg_s
        super()._make_steam(step_s)


class ElectrodeValveBoiler(FlowValveBoiler):
    """On a common header. Its pressure switch cuts it off if its valve cannot pass its steam."""

    def _take_setpoint(self) -> None:
        super()._take_setpoint()
        self._regulate_pressure()

    def _fire(self, step_s: float) -> None:
        self._regulate_pressure()

    def _regulate_pressure(self) -> None:
        if self._is_lit:
            self.fuel_per_s = _power_kw(self._sound_spec, self.load_kg_s)
            self.firing_pct = self._as_pct(self.fuel_per_s)

    def _make_steam(self, step_s: float) -> None:
        self._feed_kg_s = self.steam_kg_s
        super()._make_steam(step_s)


def _power_kw(spec: BoilerSpec, steam_kg_s: float) -> float:
    return min(spec.vessel.steady_fuel_per_s(steam_kg_s), spec.full_fire_per_s)
