"""The nonlinear two-state boiler: pressure and water volume under given flows.

These are the paper's equations with two signs corrected, the `V_T` term of φ and that of the
water volume's rate. With them the mass and energy balances close. Feed water that does not
evaporate leaves as saturated water, so the mass inside is constant.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from plantsim.physics.part_load import PartLoad
from plantsim.physics.steam import ATMOSPHERE_BAR, HIGHEST_BAR, LOWEST_BAR, Saturation, saturation

METAL_KJ_KG_K = 0.5
AMBIENT_C = 20.0
KJ_PER_BAR_M3 = 100.0
_MOST_BAR = 0.95 * HIGHEST_BAR
_NEWTON_STEPS = 20
_CLOSE = 1e-3  # Of the pressure. A step this small leaves an error of about its square.


class State(NamedTuple):
    pressure_bar: float
    water_m3: float


class Flows(NamedTuple):
    fuel_per_s: float
    """It heats the water at the nominal efficiency. On line, pass the effective fuel."""
    feed_kg_s: float
    steam_kg_s: float


@dataclass(frozen=True)
class Vessel:
    pressure_bar: float
    """The working pressure, at which `standing_loss_kw` holds."""
    volume_m3: float
    metal_kg: float
    heating_value_kj_kg: float
    """For electricity, whose flow is in kW, it is about 1."""
    burner_efficiency: float
    standing_loss_kw: float
    feedwater_kj_kg: float
    water_part: float = 0.5
    """Of the volume, at the working pressure."""
    part_load: PartLoad | None = None
    """None where the burner is as efficient at every fire."""

    @property
    def working_state(self) -> State:
        return State(self.pressure_bar, self.volume_m3 * self.water_part)

    @property
    def boiling_state(self) -> State:
        return self.at_pressure(self.working_state, ATMOSPHERE_BAR)

    @property
    def heat_to_boil_kj(self) -> float:
        """From ambient, at the heat capacity that it has at the boil."""
        sat = saturation(ATMOSPHERE_BAR)
        capacity_kj_k = self.storage_kj_bar(self.boiling_state) / sat.d_temperature
        return capacity_kj_k * (sat.temperature_c - AMBIENT_C)

    @property
    def heat_from_cold_kj(self) -> float:
        """From ambient to the working pressure."""
        return self.heat_to_boil_kj + self.heat_to_kj(self.boiling_state, self.pressure_bar)

    @cached_property
    def rise_kj_kg(self) -> float:
        """From feed water to steam at the working pressure."""
        return saturation(self.pressure_bar).steam_kj_kg - self.feedwater_kj_kg

    @property
    def fuel_heat_kj(self) -> float:
        """What a kg of fuel, or a kJ of electricity, gives the water at the nominal efficiency."""
        return self.burner_efficiency * self.heating_value_kj_kg

    def loss_kw(self, pressure_bar: float) -> float:
        """The standing loss, in proportion to the temperature above ambient."""
        return self._loss_kw_k * (saturation(pressure_bar).temperature_c - AMBIENT_C)

    @cached_property
    def _loss_kw_k(self) -> float:
        return self.standing_loss_kw / (saturation(self.pressure_bar).temperature_c - AMBIENT_C)

    def effective_per_s(self, fuel_per_s: float) -> float:
        """The fuel that would give this fire's heat at the nominal efficiency."""
        return self.part_load.effective_per_s(fuel_per_s) if self.part_load else fuel_per_s

    def fuel_per_s(self, effective_per_s: float) -> float:
        return self.part_load.fuel_per_s(effective_per_s) if self.part_load else effective_per_s

    def steady_fuel_per_s(self, steam_kg_s: float) -> float:
        """The fuel that holds the working pressure at this load."""
        heat_kw = steam_kg_s * self.rise_kj_kg + self.standing_loss_kw
        return self.fuel_per_s(heat_kw / self.fuel_heat_kj)

    def steady_steam_kg_s(self, fuel_per_s: float) -> float:
        """The inverse of `steady_fuel_per_s`."""
        heat_kw = self.fuel_heat_kj * self.effective_per_s(fuel_per_s)
        return (heat_kw - self.standing_loss_kw) / self.rise_kj_kg

    def at_pressure(self, state: State, pressure_bar: float) -> State:
        """The same mass of water and steam at another pressure."""
        now, then = saturation(state.pressure_bar), saturation(pressure_bar)
        mass_kg = self.volume_m3 * now.steam_kg_m3
        mass_kg += state.water_m3 * (now.water_kg_m3 - now.steam_kg_m3)
        beyond_steam_kg = mass_kg - self.volume_m3 * then.steam_kg_m3
        return State(pressure_bar, beyond_steam_kg / (then.water_kg_m3 - then.steam_kg_m3))

    def stored_kj(self, state: State) -> float:
        """The internal energy of its water, steam and metal."""
        sat = saturation(state.pressure_bar)
        return (
            state.water_m3 * sat.water_kg_m3 * sat.water_kj_kg
            + (self.volume_m3 - state.water_m3) * sat.steam_kg_m3 * sat.steam_kj_kg
            - self.volume_m3 * state.pressure_bar * KJ_PER_BAR_M3
            + self.metal_kg * METAL_KJ_KG_K * sat.temperature_c
        )

    def heat_to_kj(self, state: State, pressure_bar: float) -> float:
        """What takes it to another pressure with its valves shut."""
        return self.stored_kj(self.at_pressure(state, pressure_bar)) - self.stored_kj(state)

    def heated(self, state: State, heat_kj: float, floor_bar: float, ceiling_bar: float) -> State:
        """After some heat with its valves shut, as far as a range allows. By Newton's method."""
        wanted_kj = self.stored_kj(state) + heat_kj
        for _ in range(_NEWTON_STEPS):
            bar = state.pressure_bar + heat_kj / self.storage_kj_bar(state)
            bar, before_bar = min(max(bar, floor_bar), ceiling_bar), state.pressure_bar
            state = self.at_pressure(state, bar)
            if abs(bar - before_bar) <= _CLOSE * bar:
                break
            heat_kj = wanted_kj - self.stored_kj(state)
        return state

    def storage_kj_bar(self, state: State) -> float:
        """The heat that raises the pressure by one bar (φ)."""
        return self._sensitivities(saturation(state.pressure_bar), state.water_m3)[0]

    def step(self, state: State, flows: Flows, loss_kw: float, duration_s: float) -> State:
        """The state after some seconds of constant flows, by the midpoint rule.

        A vacuum breaker and a safety valve keep it within the steam table.
        """
        pressure_bar, water_m3 = state
        bar_s, m3_s = self._rates(pressure_bar, water_m3, flows, loss_kw)
        half_s = duration_s / 2
        half_bar = pressure_bar + half_s * bar_s
        if not LOWEST_BAR <= half_bar <= _MOST_BAR:
            half_bar = _in_the_table(half_bar)
        bar_s, m3_s = self._rates(half_bar, water_m3 + half_s * m3_s, flows, loss_kw)
        end_bar = pressure_bar + duration_s * bar_s
        if not LOWEST_BAR <= end_bar <= _MOST_BAR:
            return self.at_pressure(state, _in_the_table(end_bar))
        return State(end_bar, water_m3 + duration_s * m3_s)

    def _rates(
        self, pressure_bar: float, water_m3: float, flows: Flows, loss_kw: float
    ) -> tuple[float, float]:
        sat = saturation(pressure_bar)
        net_kw = (
            self.fuel_heat_kj * flows.fuel_per_s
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


def _in_the_table(pressure_bar: float) -> float:
    return min(max(pressure_bar, LOWEST_BAR), _MOST_BAR)
