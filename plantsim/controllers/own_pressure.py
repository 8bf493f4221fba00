"""Boilers that fire to hold their own pressure, at our set-point or at their own."""

import math

from plantsim.controllers.cycling import BELOW_LOW_FIRE, CyclingBoiler, Switch
from plantsim.controllers.loops import DroopLoop
from plantsim.controllers.on_header import LIMIT_OUT
from plantsim.controllers.spec import BoilerSpec

_POINT = "pressure_setpoint_bar"
_SETPOINT_RANGE = 0.5, 1.25  # Of the working pressure: what the controller accepts.


class OwnPressureBoiler(CyclingBoiler):
    """Its own set-point is its working pressure. It has no other unless it `takes_setpoint`."""

    def __init__(
        self, spec: BoilerSpec, steam_kg_s: float | None, header_bar: float, takes_setpoint: bool
    ) -> None:
        self._takes_setpoint = takes_setpoint
        self._remote_bar = spec.vessel.pressure_bar
        super().__init__(spec, steam_kg_s, header_bar)

    @property
    def setpoint_bar(self) -> float:
        """The one in force."""
        return self._remote_bar if self.obeys else self.spec.vessel.pressure_bar

    def _pipe_drop_bar(self, spec: BoilerSpec) -> float:
        return min(super()._pipe_drop_bar(spec), spec.droop_bar)

    def _first_setpoint(self) -> dict[str, float]:
        return {_POINT: self._remote_bar} if self._takes_setpoint else {}

    def _take_setpoint(self) -> None:
        if self._takes_setpoint and math.isfinite(setpoint_bar := self.commands[_POINT]):
            low_bar, high_bar = (part * self.spec.vessel.pressure_bar for part in _SETPOINT_RANGE)
            self._remote_bar = min(max(setpoint_bar, low_bar), high_bar)


class ModulatingBoiler(OwnPressureBoiler):
    """What its pipe's drop leaves of the droop is its controller's throttling range."""

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        spec = self._sound_spec
        self._loop = DroopLoop(spec, spec.droop_bar - self._pipe_bar, steam_kg_s)
        self._wanted_kg_s = steam_kg_s

    def _begin_on_line(self, drum_bar: float) -> None:
        super()._begin_on_line(drum_bar)
        self._loop.rest_at(self._wanted_kg_s, self.setpoint_bar - self.gauge_bar)

    def _switch(self) -> Switch:
        """A burner that can still turn down is left to do so, up to the boiler's limit."""
        setpoint_bar, spec = self.setpoint_bar, self.spec
        out_bar = BELOW_LOW_FIRE * setpoint_bar
        if self._wanted_kg_s > spec.steam_min_kg_s and not self.stuck:
            out_bar = max(out_bar, LIMIT_OUT * spec.vessel.pressure_bar)
        return Switch(setpoint_bar, out_bar)

    def _fire(self, step_s: float) -> None:
        error_bar = self.setpoint_bar - self.gauge_bar
        if self.stuck:
            self._loop.rest_at(self._wanted_kg_s, error_bar)
        else:
            self._wanted_kg_s = self._loop.steam_kg_s(error_bar, step_s)
        fuel_per_s = self._sound_spec.vessel.steady_fuel_per_s(self._wanted_kg_s)
        self._move_burner(self._as_pct(fuel_per_s), step_s)
        self.fuel_per_s = self._as_fuel_per_s(self.firing_pct)


class OnOffBoiler(OwnPressureBoiler):
    """One fixed output, on a switch whose differential is its droop."""

    def _switch(self) -> Switch:
        return droop_switch(self.setpoint_bar, self.spec.droop_bar, self._pipe_bar)

    def _fire(self, step_s: float) -> None:
        self.firing_pct, self.fuel_per_s = 100.0, self.spec.full_fire_per_s


def droop_switch(setpoint_bar: float, droop_bar: float, pipe_bar: float) -> Switch:
    """It senses the drum, so it is set higher by the pipe's drop, though never past its middle."""
    out_bar = setpoint_bar + min(pipe_bar, droop_bar / 2)
    return Switch(out_bar - droop_bar, out_bar)
