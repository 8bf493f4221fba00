"""A simulated boiler that takes a firing rate, and gives a common header what steam it will."""

import math

from plantsim.controllers.on_header import LIMIT_IN, LIMIT_OUT, HeaderBoiler


class FiredBoiler(HeaderBoiler):
    """Under local control it holds its own working pressure. Its cut-out acts in any case."""

    def _first_setpoint(self) -> dict[str, float]:
        return {"firing_setpoint_pct": self.firing_pct}

    def _take_setpoint(self) -> None:
        if math.isfinite(setpoint_pct := self.commands["firing_setpoint_pct"]):
            self._wanted_pct = min(max(setpoint_pct, 0.0), 100.0)

    def _come_on_line(self, steam_kg_s: float) -> None:
        super()._come_on_line(steam_kg_s)
        self._wanted_pct = self.firing_pct

    def _regulate_pressure(self) -> None:
        if self.obeys or self.stuck:  # Its own loop waits where the burner is.
            self._pressure_loop.rest_at(self._as_fuel_per_s(self.firing_pct))
        else:
            self._wanted_pct = self._as_pct(self._pressure_loop.fuel_per_s(self.gauge_bar))

    def _make_steam(self, step_s: float) -> None:
        limit = LIMIT_IN if self._cut_out else LIMIT_OUT
        self._cut_out = self.state.pressure_bar > limit * self.spec.vessel.pressure_bar
        self._move_burner(0.0 if self._cut_out else self._wanted_pct, step_s)
        super()._make_steam(step_s)
        # The burner's new rate heats the next step.
        self.fuel_per_s = 0.0 if self._cut_out else self._as_fuel_per_s(self.firing_pct)
