"""What a simulated boiler is made of, and how its controller is set."""

from dataclasses import dataclass, field
from typing import NamedTuple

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


@dataclass(frozen=True)
class BoilerSpec:
    vessel: Vessel
    steam_min_kg_s: float
    steam_max_kg_s: float
    gas_min_kg_s: float
    gas_max_kg_s: float
    gas_starting_kg_s: float
    startup_s: float
    standby_gas_kg_s: float | None = None
    """None where it has no standby."""
    cold: ColdStart | None = None
    """With it a boiler that is off really cools. Without it, it is kept warm for nothing."""
    droop_bar: float = 0.0
    """So far below its own set-point the header draws its full load, where its own controller or
    switch fires it."""
    tuning: Tuning = field(default_factory=Tuning)
