"""A boiler that takes a steam set-point, on a common header."""

from plantsim.controllers.cycling import BELOW_LOW_FIRE, CyclingBoiler, Switch
from plantsim.controllers.loops import band_bar
from plantsim.controllers.on_header import DROP_AT_FULL_LOAD
from plantsim.controllers.spec import BoilerSpec


class FlowValveBoiler(CyclingBoiler):
    """It holds its own pressure, above the header's, and a valve passes the set-point's flow.

    Where the difference is too small the valve is wide open, and less flows.
    """

    def __init__(self, spec: BoilerSpec, steam_kg_s: float | None, header_bar: float) -> None:
        working_bar = spec.vessel.pressure_bar
        # Its loop is mostly proportional, so a drop of load lifts the pressure by up to its band.
        swing_bar = band_bar(spec.vessel, spec.steam_max_kg_s - spec.steam_min_kg_s)
        self._limit = Switch(working_bar, BELOW_LOW_FIRE * working_bar + swing_bar)
        self._header_bar = header_bar
        super().__init__(spec, steam_kg_s, header_bar)

    @property
    def most_kg_s(self) -> float:
        return self.load_kg_s

    def _pipe_drop_bar(self, spec: BoilerSpec) -> float:
        return DROP_AT_FULL_LOAD * self._header_bar

    def _begin_on_line(self, drum_bar: float) -> None:
        super()._begin_on_line(max(drum_bar, self.state.pressure_bar))

    def _switch(self) -> Switch:
        return self._limit

    def _fire(self, step_s: float) -> None:
        self.fuel_per_s = max(self.fuel_per_s, self.spec.low_fire_per_s)
        self.firing_pct = self._as_pct(self.fuel_per_s)

    def _regulate_pressure(self) -> None:
        if self._is_lit:
            self.fuel_per_s = self._pressure_loop.fuel_per_s(self.gauge_bar)
            self.firing_pct = self._as_pct(self.fuel_per_s)
