"""What all boilers on a common header share: the pipe to it, and a burner with a firing rate."""

import math

from drivers.points import Mode
from plantsim.controllers.boiler import Boiler
from plantsim.controllers.spec import BoilerSpec
from plantsim.physics.steam import saturation

SERVO_S = 6.0
# Parts of the working pressure.
LIMIT_OUT, LIMIT_IN = 1.1, 1.02
DROP_AT_FULL_LOAD = 0.015


class HeaderBoiler(Boiler):
    """It gives the header what steam the pressures drive through its non-return valve."""

    def __init__(self, spec: BoilerSpec, steam_kg_s: float | None, header_bar: float) -> None:
        self._pipe_bar = self._pipe_drop_bar(spec)
        self._pipe_kg_s_bar = spec.steam_max_kg_s / self._pipe_bar
        super().__init__(spec, steam_kg_s)
        if steam_kg_s is not None:
            self.outflow_kg_s = steam_kg_s
            self._begin_on_line(header_bar + steam_kg_s / self._pipe_kg_s_bar)

    @property
    def steam_kg_s(self) -> float:
        return self.outflow_kg_s

    @property
    def most_kg_s(self) -> float:
        return math.inf

    def source(self, step_s: float) -> tuple[float, float]:
        """The pressure that it would reach in a step with its valve shut, and what steam each bar
        below that would draw from it."""
        vessel, bar = self.spec.vessel, self.state.pressure_bar
        sat, storage_kj_bar = saturation(bar), vessel.storage_kj_bar(self.state)
        net_kw = vessel.fuel_heat_kj * vessel.effective_per_s(self.fuel_per_s) - self._loss_kw()
        net_kw += self._feed_kg_s * (vessel.feedwater_kj_kg - sat.water_kj_kg)
        sag_bar_s_kg = step_s * (sat.steam_kj_kg - sat.water_kj_kg) / storage_kj_bar
        return bar + step_s * net_kw / storage_kj_bar, 1 / (1 / self._pipe_kg_s_bar + sag_bar_s_kg)

    def _pipe_drop_bar(self, spec: BoilerSpec) -> float:
        """At full load."""
        return DROP_AT_FULL_LOAD * spec.vessel.pressure_bar

    def _begin_on_line(self, drum_bar: float) -> None:
        """`drum_bar` would drive its first load through the pipe."""
        self.state = self.state._replace(pressure_bar=drum_bar)

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        self.firing_pct = self._as_pct(self.spec.vessel.steady_fuel_per_s(steam_kg_s))
        self.outflow_kg_s, self.fuel_per_s = 0.0, self._as_fuel_per_s(self.firing_pct)

    def _shut_down(self, mode: Mode) -> None:
        super()._shut_down(mode)
        self.outflow_kg_s = self.firing_pct = 0.0

    def _move_burner(self, wanted_pct: float, step_s: float) -> None:
        self.firing_pct += (wanted_pct - self.firing_pct) * -math.expm1(-step_s / SERVO_S)

    def _as_fuel_per_s(self, firing_pct: float) -> float:
        spec = self.spec
        return spec.low_fire_per_s + firing_pct / 100 * (spec.full_fire_per_s - spec.low_fire_per_s)

    def _as_pct(self, fuel_per_s: float) -> float:
        """One fixed output shows as full fire."""
        spec = self.spec
        if spec.full_fire_per_s == spec.low_fire_per_s:
            return 100.0
        part = (fuel_per_s - spec.low_fire_per_s) / (spec.full_fire_per_s - spec.low_fire_per_s)
        return 100 * min(max(part, 0.0), 1.0)
