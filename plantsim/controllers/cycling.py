"""Boilers whose burner a pressure switch puts out, and which purge before each relight."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from plantsim.controllers.on_header import HeaderBoiler
from plantsim.physics.steam import saturation
from plantsim.physics.vessel import AMBIENT_C

BELOW_LOW_FIRE = 1.03  # Of its set-point: where a burner that can turn down no further goes out.
# The fan blows full fire's air, about 0.4 kg for each MJ, and that leaves nearly as hot as the
# water. So a purge takes this part of full fire's heat for each kelvin above ambient.
_PURGE_LOSS_PER_K = 3.3e-4
_INSTANT_S = 1e-6


class Switch(NamedTuple):
    """It closes as the pressure falls to `in_bar`, and opens as it rises past `out_bar`."""

    in_bar: float
    out_bar: float

    def is_closed(self, was_closed: bool, pressure_bar: float) -> bool:
        return pressure_bar <= (self.out_bar if was_closed else self.in_bar)


class CyclingBoiler(HeaderBoiler, ABC):
    """It stays on line with no flame, and relights at low fire. Electrodes need no purge."""

    @abstractmethod
    def _switch(self) -> Switch:
        """The one that calls for its flame now."""

    @abstractmethod
    def _fire(self, step_s: float) -> None:
        """Set the fuel and the firing rate of a lit burner for the next step."""

    @property
    def _is_purging(self) -> bool:
        return self._called and self._purge_left_s > _INSTANT_S

    @property
    def _is_lit(self) -> bool:
        return self._called and not self._is_purging

    def _come_on_line(self, steam_kg_s: float) -> None:
        self._called, self._purge_left_s = True, 0.0
        super()._come_on_line(steam_kg_s)

    def _regulate_pressure(self) -> None:
        """Its controls act after every step instead."""

    def _loss_kw(self) -> float:
        if not self._is_purging:
            return super()._loss_kw()
        spec = self._sound_spec
        above_k = saturation(self.state.pressure_bar).temperature_c - AMBIENT_C
        full_fire_kw = spec.vessel.fuel_heat_kj * spec.full_fire_per_s
        return super()._loss_kw() + _PURGE_LOSS_PER_K * above_k * full_fire_kw

    def _make_steam(self, step_s: float) -> None:
        super()._make_steam(step_s)
        if self._is_purging:
            self._purge_left_s -= step_s
        was_called = self._called
        self._called = self._switch().is_closed(was_called, self.gauge_bar)
        if self._called and not was_called and self.spec.has_a_burner:
            self._purge_left_s = self.spec.tuning.purge_s
            self.totals.purges += 1
        if self._is_lit:
            self._fire(step_s)
        else:
            self.fuel_per_s = self.firing_pct = 0.0
