"""What a simulated boiler is made of, and how its controller is set."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from drivers.points import Fuel
from plantsim.physics.vessel import Vessel


class ColdStart(NamedTuple):
    """The slow programme, for a boiler that has been off for `after_s` and is below `hot_bar`."""

    after_s: float
    startup_s: float
    hot_bar: float


class Tuning(NamedTuple):
    """The settings of a boiler's own pressure controller on a common header."""

    response_s: float = 20.0
    """The gain, as the time constant that it alone gives the drum. Longer is more sluggish."""
    reset_s: float = 90.0
    """The integral time. An infinite one leaves a proportional controller."""
    gauge_error_bar: float = 0.0
    """Its gauge reads so much too high, for the controller and on the point map alike."""
    purge_s: float = 40.0


class Firing(NamedTuple):
    """The fields of a `BoilerSpec` that depend on its fuel."""

    fuel: Fuel
    vessel: Vessel
    low_fire_per_s: float
    full_fire_per_s: float
    starting_per_s: float
    standby_per_s: float | None


@dataclass(frozen=True)
class BoilerSpec:
    """A flow that ends in `_per_s` is of its fuel: in kg/s, or in kW."""

    vessel: Vessel
    steam_min_kg_s: float
    steam_max_kg_s: float
    low_fire_per_s: float
    full_fire_per_s: float
    starting_per_s: float
    startup_s: float
    standby_per_s: float | None = None
    """None where it has no standby."""
    cold: ColdStart | None = None
    """With it a boiler that is off really cools. Without it, it is kept warm for nothing."""
    droop_bar: float = 0.0
    """So far below its own set-point the header draws its full load, where its own controller or
    switch fires it."""
    tuning: Tuning = field(default_factory=Tuning)
    fuel: Fuel = Fuel.GAS
    second: Firing | None = None
    """A dual-fuel burner's other fuel."""

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        return (self.fuel, self.second.fuel) if self.second else (self.fuel,)

    @property
    def has_a_burner(self) -> bool:
        return self.fuel is not Fuel.ELECTRICITY

    def fired_on(self, fuel: Fuel) -> Self:
        """As a boiler that has only this one of its fuels."""
        if fuel is self.fuel:
            return replace(self, second=None)
        if self.second is None or fuel is not self.second.fuel:
            raise ValueError(f"the boiler cannot take {fuel}")
        return replace(self, second=None, **self.second._asdict())
