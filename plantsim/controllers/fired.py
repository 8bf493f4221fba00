"""A simulated boiler that takes a firing rate, and gives a common header what steam it will."""

import math

from drivers.points import Mode
from plantsim.controllers.boiler import Boiler, BoilerSpec
from plantsim.physics.steam import saturation

_SERVO_S = 6.0
# Parts of the working pressure.
_CUT_OUT, _CUT_IN = 1.1, 1.02
_DROP_AT_FULL_LOAD = 0.015


class FiredBoiler(Boiler):
    """Under local control it holds its own working pressure. Its cut-out acts in any case."""

    def __init__(self, spec: BoilerSpec, steam_kg_s: float | None, header_bar: float) -> None:
        self._pipe_kg_s_bar = spec.steam_max_kg_s / (_DROP_AT_FULL_LOAD * spec.vessel.pressure_bar)
        super().__init__(spec, steam_kg_s)
        del self.commands["steam_setpoint_kg_s"]
        self.commands["firing_setpoint_pct"] = self.firing_pct
        if steam_kg_s is not None:
            self.outflow_kg_s = steam_kg_s
            self.state = self.state._replace(
                pressure_bar=header_bar + steam_kg_s / self._pipe_kg_s_bar
            )

    @property
    def steam_kg_s(self) -> float:
        return self.outflow_kg_s

    @property
    def flame(self) -> bool:
        return self.gas_kg_s > 0

    def source(self, step_s: float) -> tuple[float, float]:
        """The pressure that it would reach in a step with its valve shut, and what steam each bar
        below that would draw from it."""
        vessel, bar = self.spec.vessel, self.state.pressure_bar
        sat, storage_kj_bar = saturation(bar), vessel.storage_kj_bar(self.state)
        net_kw = vessel.heat_kj_kg * self.gas_kg_s - vessel.loss_kw(bar)
        net_kw += self._feed_kg_s * (vessel.feedwater_kj_kg - sat.water_kj_kg)
        sag_bar_s_kg = step_s * (sat.steam_kj_kg - sat.water_kj_kg) / storage_kj_bar
        return bar + step_s * net_kw / storage_kj_bar, 1 / (1 / self._pipe_kg_s_bar + sag_bar_s_kg)

    def _take_setpoint(self) -> None:
        if math.isfinite(setpoint_pct := self.commands["firing_setpoint_pct"]):
            self._wanted_pct = min(max(setpoint_pct, 0.0), 100.0)

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        gas_kg_s = self.spec.vessel.steady_gas_kg_s(steam_kg_s)
        self.firing_pct = self._wanted_pct = self._as_pct(gas_kg_s)
        self.outflow_kg_s, self.gas_kg_s = 0.0, self._as_gas_kg_s(self.firing_pct)

    def _shut_down(self, mode: Mode) -> None:
        super()._shut_down(mode)
        self.outflow_kg_s = self.firing_pct = 0.0

    def _regulate_pressure(self) -> None:
        if self.obeys or self.stuck:  # Its own loop waits where the burner is.
            self._pressure_loop.rest_at(self._as_gas_kg_s(self.firing_pct))
        else:
            self._wanted_pct = self._as_pct(self._pressure_loop.gas_kg_s(self.state.pressure_bar))

    def _integrate(self, duration_s: float) -> None:
        if self.mode is Mode.ON:
            limit = _CUT_IN if self._cut_out else _CUT_OUT
            self._cut_out = self.state.pressure_bar > limit * self.spec.vessel.pressure_bar
            wanted_pct = 0.0 if self._cut_out else self._wanted_pct
            self.firing_pct += (wanted_pct - self.firing_pct) * -math.expm1(-duration_s / _SERVO_S)
        super()._integrate(duration_s)
        if self.mode is Mode.ON:  # The burner's new rate heats the next step.
            self.gas_kg_s = 0.0 if self._cut_out else self._as_gas_kg_s(self.firing_pct)

    def _as_gas_kg_s(self, firing_pct: float) -> float:
        spec = self.spec
        return spec.gas_min_kg_s + firing_pct / 100 * (spec.gas_max_kg_s - spec.gas_min_kg_s)

    def _as_pct(self, gas_kg_s: float) -> float:
        spec = self.spec
        part = (gas_kg_s - spec.gas_min_kg_s) / (spec.gas_max_kg_s - spec.gas_min_kg_s)
        return 100 * min(max(part, 0.0), 1.0)
