"""A boiler's heat while it is off line: as it cools, starts, or waits in standby."""

import math
from abc import ABC, abstractmethod

from plantsim.controllers.spec import BoilerSpec
from plantsim.physics.steam import ATMOSPHERE_BAR
from plantsim.physics.vessel import Flows, State, Vessel

KEPT_WARM_BAR = 1.014  # Saturation at 100 °C.
STANDBY = 0.95  # Of the working pressure.
_AT_STANDBY = 1e-4  # Of that pressure, either way.


class OffLine(ABC):
    """Fuel heats the water at the nominal efficiency here, and a vent spills any surplus.

    Each method takes the boiler's present `spec`, which a fault may have changed.
    """

    def __init__(self, spec: BoilerSpec, floor_bar: float) -> None:
        self.floor_bar = floor_bar
        self.standby_bar = max(STANDBY * spec.vessel.pressure_bar, floor_bar)

    @abstractmethod
    def long_off(self, vessel: Vessel) -> State:
        """Take the state in which a long rest ends."""

    @abstractmethod
    def at_rest(self, state: State) -> bool:
        """Whether nothing changes any more without fuel."""

    @abstractmethod
    def starting_fuel_per_s(self, spec: BoilerSpec, state: State, left_s: float) -> float:
        """`left_s` is the time until it should be on line."""

    def in_standby(self, vessel: Vessel) -> State:
        """Take the state in which a long standby ends."""
        return vessel.at_pressure(vessel.working_state, self.standby_bar)

    def standby_fuel_per_s(self, spec: BoilerSpec, state: State) -> float:
        """The mean over the burner's short firings."""
        excess = state.pressure_bar / self.standby_bar - 1
        if excess > _AT_STANDBY:
            return 0.0
        vessel = spec.vessel
        lost_per_s = vessel.loss_kw(self.standby_bar) / vessel.fuel_heat_kj
        holding_per_s = max(spec.standby_per_s or 0.0, lost_per_s)
        if excess >= -_AT_STANDBY:
            return holding_per_s
        return max(spec.starting_per_s, min(2 * holding_per_s, spec.full_fire_per_s))

    def step(
        self, vessel: Vessel, state: State, fuel_per_s: float, vent_bar: float, duration_s: float
    ) -> State:
        flows, loss_kw = Flows(fuel_per_s, 0.0, 0.0), vessel.loss_kw(state.pressure_bar)
        after = vessel.step(state, flows, loss_kw, duration_s)
        return _cut_short(state, after, self.floor_bar, max(vent_bar, state.pressure_bar))


class KeptWarm(OffLine):
    """A heater that is not metered holds it at 100 °C, or hotter if it could not else start in
    time on its starting fuel."""

    def __init__(self, spec: BoilerSpec) -> None:
        floors_bar = (_starts_in_time_from_bar(spec.fired_on(fuel)) for fuel in spec.fuels)
        super().__init__(spec, max(floors_bar))

    def long_off(self, vessel: Vessel) -> State:
        state = vessel.working_state
        while state.pressure_bar > self.floor_bar:
            # Any loss of heat leads along the same path. This one takes 1% of the pressure a step.
            heat_kj = 0.01 * state.pressure_bar * vessel.storage_kj_bar(state)
            cooler = vessel.step(state, Flows(0, 0, 0), heat_kj, 1.0)
            state = _cut_short(state, cooler, self.floor_bar, math.inf)
        return state

    def at_rest(self, state: State) -> bool:
        return state.pressure_bar <= self.floor_bar

    def starting_fuel_per_s(self, spec: BoilerSpec, state: State, left_s: float) -> float:
        return spec.starting_per_s


class Cooling(OffLine):
    """It cools to ambient, and pays for all its heat.

    Below boiling its air vent is open: the pressure stays atmospheric, and `chill_kj` is the heat
    that would bring it back to the boil.
    """

    def __init__(self, spec: BoilerSpec) -> None:
        super().__init__(spec, ATMOSPHERE_BAR)
        self.chill_kj = 0.0
        self._ambient_kj = spec.vessel.heat_to_boil_kj

    def long_off(self, vessel: Vessel) -> State:
        self.chill_kj = self._ambient_kj
        return vessel.boiling_state

    def in_standby(self, vessel: Vessel) -> State:
        self.chill_kj = 0.0
        return super().in_standby(vessel)

    def at_rest(self, state: State) -> bool:
        return self.chill_kj >= self._ambient_kj

    def starting_fuel_per_s(self, spec: BoilerSpec, state: State, left_s: float) -> float:
        """Its starting fuel, or as much more as it takes to be at pressure in time."""
        vessel = spec.vessel
        short_kj = self.chill_kj + vessel.heat_to_kj(state, vessel.pressure_bar)
        needed_kw = short_kj / max(left_s, 1.0) + vessel.standing_loss_kw
        return max(spec.starting_per_s, min(needed_kw / vessel.fuel_heat_kj, spec.full_fire_per_s))

    def step(
        self, vessel: Vessel, state: State, fuel_per_s: float, vent_bar: float, duration_s: float
    ) -> State:
        loss_kw = vessel.loss_kw(state.pressure_bar) * (1 - self.chill_kj / self._ambient_kj)
        gained_kj = (vessel.fuel_heat_kj * fuel_per_s - loss_kw) * duration_s - self.chill_kj
        after = vessel.heated(state, gained_kj, self.floor_bar, max(vent_bar, state.pressure_bar))
        self.chill_kj = 0.0
        if after.pressure_bar <= self.floor_bar:
            below_kj = vessel.heat_to_kj(state, self.floor_bar) - gained_kj
            self.chill_kj = min(max(below_kj, 0.0), self._ambient_kj)
        return after


def _cut_short(before: State, after: State, floor_bar: float, ceiling_bar: float) -> State:
    """A step, ended early where it would take the pressure out of a range."""
    pressure_bar = min(max(after.pressure_bar, floor_bar), ceiling_bar)
    if after.pressure_bar in (pressure_bar, before.pressure_bar):
        return after
    part = (pressure_bar - before.pressure_bar) / (after.pressure_bar - before.pressure_bar)
    return State(pressure_bar, before.water_m3 + part * (after.water_m3 - before.water_m3))


def _starts_in_time_from_bar(spec: BoilerSpec) -> float:
    """Found by running a start backward from the working pressure."""
    vessel, flows = spec.vessel, Flows(spec.starting_per_s, 0, 0)
    state = vessel.working_state
    if vessel.fuel_heat_kj * spec.starting_per_s > vessel.standing_loss_kw:
        for _ in range(int(spec.startup_s)):
            state = vessel.step(state, flows, vessel.loss_kw(state.pressure_bar), -1.0)
            if state.pressure_bar <= KEPT_WARM_BAR:
                return KEPT_WARM_BAR
    return state.pressure_bar
