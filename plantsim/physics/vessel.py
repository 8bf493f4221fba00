"""The nonlinear two-state boiler: pressure and water volume under given flows.

These are the paper's equations with two signs corrected, the `V_T` term of φ and that of the
water volume's rate. With them the mass and energy balances close. Feed water that does not
evaporate leaves as saturated water, so the mass inside is constant.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from plantsim.physics.steam import Saturation, saturation

METAL_KJ_KG_K = 0.5
AMBIENT_C = 20.0
KJ_PER_BAR_M3 = 100.0


class State(NamedTuple):
    pressure_bar: float
    water_m3: float


class Flows(NamedTuple):
    gas_kg_s: float
    feed_kg_s: float
    steam_kg_s: float


@dataclass(frozen=True)
class Vessel:
    pressure_bar: float
    """The working pressure, at which `standing_loss_kw` holds."""
    volume_m3: float
    metal_kg: float
    heating_value_kj_kg: float
    burner_efficiency: float
    standing_loss_kw: float
    feedwater_kj_kg: float

    @property
    def working_state(self) -> State:
        return State(self.pressure_bar, self.volume_m3 / 2)

    @property
    def heat_kj_kg(self) -> float:
        """What a kilogram of gas gives to the water."""
        return self.burner_efficiency * self.heating_value_kj_kg

    def loss_kw(self, pressure_bar: float) -> float:
        """The standing loss, in proportion to the temperature above ambient."""
        return self._loss_kw_k * (saturation(pressure_bar).temperature_c - AMBIENT_C)

    @cached_property
    def _loss_kw_k(self) -> float:
        return self.standing_loss_kw / (saturation(self.pressure_bar).temperature_c - AMBIENT_C)

    def steady_gas_kg_s(self, steam_kg_s: float) -> float:
        """The gas that holds the working pressure at this load."""
        rise_kj_kg = saturation(self.pressure_bar).steam_kj_kg - self.feedwater_kj_kg
        return (steam_kg_s * rise_kj_kg + self.standing_loss_kw) / self.heat_kj_kg

    def storage_kj_bar(self, state: State) -> float:
        """The heat that raises the pressure by one bar (φ)."""
        return self._sensitivities(saturation(state.pressure_bar), state.water_m3)[0]

    def step(self, state: State, flows: Flows, loss_kw: float, duration_s: float) -> State:
        """The state after some seconds of constant flows, by the midpoint rule."""
        pressure_bar, water_m3 = state
        bar_s, m3_s = self._rates(pressure_bar, water_m3, flows, loss_kw)
        half_s = duration_s / 2
        bar_s, m3_s = self._rates(
            pressure_bar + half_s * bar_s, water_m3 + half_s * m3_s, flows, loss_kw
        )
        return State(pressure_bar + duration_s * bar_s, water_m3 + duration_s * m3_s)

    def _rates(
        self, pressure_bar: float, water_m3: float, flows: Flows, loss_kw: float
    ) -> tuple[float, float]:
        sat = saturation(pressure_bar)
        net_kw = (
            self.heat_kj_kg * flows.gas_kg_s
            - loss_kw
            + flows.feed_kg_s * (self.feedwater_kj_kg - sat.water_kj_kg)
            - flows.steam_kg_s * (sat.steam_kj_kg - sat.water_kj_kg)
        )
        storage_kj_bar, swell_m3_bar = self._sensitivities(sat, water_m3)
        bar_s = net_kw / storage_kj_bar
        return bar_s, swell_m3_bar * bar_s

    def _sensitivities(self, sat: Saturation, water_m3: float) -> tuple[float, float]:
        """How stored heat and water volume change with pressure."""
        steam_m3 = self.volume_m3 - water_m3
        swell_m3_bar = -(sat.d_water_density * water_m3 + sat.d_steam_density * steam_m3) / (
            sat.water_kg_m3 - sat.steam_kg_m3
        )
        in_steam = sat.steam_kj_kg * sat.d_steam_density + sat.steam_kg_m3 * sat.d_steam_enthalpy
        in_water = sat.water_kj_kg * sat.d_water_density + sat.water_kg_m3 * sat.d_water_enthalpy
        displaced = sat.water_kg_m3 * sat.water_kj_kg - sat.steam_kg_m3 * sat.steam_kj_kg
        storage_kj_bar = (
            steam_m3 * in_steam
            + water_m3 * in_water
            + swell_m3_bar * displaced
            - self.volume_m3 * KJ_PER_BAR_M3
            + self.metal_kg * METAL_KJ_KG_K * sat.d_temperature
        )
        return storage_kj_bar, swell_m3_bar
