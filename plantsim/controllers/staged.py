"""Boilers whose fire we set, and which have two fires or only one."""

import math

from plantsim.controllers.cycling import BELOW_LOW_FIRE, CyclingBoiler, Switch
from plantsim.controllers.on_header import LIMIT_IN, LIMIT_OUT
from plantsim.controllers.own_pressure import droop_switch
from plantsim.controllers.spec import BoilerSpec

_HIGH_FIRE = "high_fire"


class StagedBoiler(CyclingBoiler):
    """Its operating limit cycles it in any case. Under local control its own switches do: one
    between the fires, and one above that for the flame.

    `point` is `high_fire`, or the firing rate that a boiler with one output takes and ignores.
    """

    def __init__(
        self, spec: BoilerSpec, steam_kg_s: float | None, header_bar: float, point: str
    ) -> None:
        self._point = point
        super().__init__(spec, steam_kg_s, header_bar)

    @property
    def _has_one_output(self) -> bool:
        return self.spec.low_fire_per_s == self.spec.full_fire_per_s

    def _first_setpoint(self) -> dict[str, float]:
        return {self._point: float(self._high) if self._point == _HIGH_FIRE else self.firing_pct}

    def _take_setpoint(self) -> None:
        if math.isfinite(value := self.commands[self._point]):
            self._high = bool(value)

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        self._high = self.firing_pct > 50
        self.firing_pct = 100.0 * self._high
        self.fuel_per_s = self._as_fuel_per_s(self.firing_pct)

    def _switch(self) -> Switch:
        working_bar = self.spec.vessel.pressure_bar
        if self.obeys:
            return Switch(LIMIT_IN * working_bar, LIMIT_OUT * working_bar)
        fires = self._fire_switch()
        if self._has_one_output:
            return fires
        # At high fire it first drops to low, and gives that the time to act.
        limit = LIMIT_OUT if self.firing_pct > 10 and not self.stuck else BELOW_LOW_FIRE
        return Switch(fires.out_bar, limit * fires.out_bar)

    def _fire_switch(self) -> Switch:
        return droop_switch(self.spec.vessel.pressure_bar, self.spec.droop_bar, self._pipe_bar)

    def _fire(self, step_s: float) -> None:
        if not (self.obeys or self.stuck):
            self._high = self._fire_switch().is_closed(self._high, self.gauge_bar)
        if self._has_one_output:
            self.firing_pct = 100.0
        else:
            self._move_burner(100.0 * self._high, step_s)
        self.fuel_per_s = self._as_fuel_per_s(self.firing_pct)
