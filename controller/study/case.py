"""What a study is asked, and what it finds."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.market import Market
from controller.plant.schema import Plant
from controller.plant.tariff import Tariff
from controller.series import Series
from controller.study.scenario import Scenario


@dataclass(frozen=True)
class Case:
    """All that a study's results depend on."""

    plant: Plant
    demand: Series
    """What the consumers draw, with the scenario's disturbances."""
    forecast: Series | None
    end_s: float
    noise_pct: float = 0.0
    seed: int = 0
    scenario: Scenario = field(default_factory=Scenario)
    on: Collection[str] | None = None
    """The boilers on line at first. None leaves that to each strategy."""
    history: Series | None = None
    """The past, for the supervisor to learn from."""
    foreseen: bool = False
    """No forecast was given, so it is the demand itself, without the scenario's disturbances."""
    market: Market = field(default_factory=Market)
    """The true prices, of which the supervisor learns a day at a time."""

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff(self.plant, self.market)

    @property
    def start_s(self) -> float:
        return self.demand.start_s

    @property
    def steps(self) -> int:
        return math.ceil((self.end_s - self.start_s) / self.plant.tracking.step_s - 1e-9)

    @property
    def demand_t(self) -> float:
        return self.demand.mean(self.start_s, self.end_s) * (self.end_s - self.start_s) / 1000


class PressureError(NamedTuple):
    """How far the header was from its set-point, over every tracking step that wanted steam."""

    rms_pct: float
    lowest_pct: float
    highest_pct: float


class Summary(NamedTuple):
    cost: float
    """Fuel, running and starting cost, with no price on steam that went unserved."""
    gas_kg: float
    steam_t: float
    unserved_t: float
    starts: int
    electricity_kwh: float = 0.0
    oil_kg: float = 0.0
    peak_power_kw: float = 0.0
    """The most that the boilers took together, at any scan."""
    co2_t: float = 0.0


class BoilerSummary(NamedTuple):
    on_s: float
    starting_s: float
    starts: int
    steam_kg: float
    gas_kg: float
    cost: float
    standby_s: float = 0.0
    electricity_kwh: float = 0.0
    oil_kg: float = 0.0


class Trace(NamedTuple):
    """A run thinned for plotting: a point for each `point_s` from the study's start."""

    point_s: float
    demand_kg_s: NDArray[np.float32]
    steam_kg_s: NDArray[np.float32]
    worst_shortfall_kg_s: NDArray[np.float32]
    """The largest within each point's time, so that thinning hides none."""
    cost: NDArray[np.float64]
    """So far, at the end of each point's time."""
    modes: NDArray[np.int8]
    """A column for each boiler, as are the next two. Of the modes in each point's time, the first
    of locked out, on, starting, standby and off."""
    loads_kg_s: NDArray[np.float32]
    pressures_bar: NDArray[np.float32]
    header_bar: NDArray[np.float32] | None = None
    """The lowest and the highest in each point's time, where the supervisor holds it."""
    by_fuel_kg_s: NDArray[np.float32] | None = None
    """The steam that was made with each of the plant's fuels, where it has several."""


class Outcome(NamedTuple):
    summary: Summary
    boilers: tuple[BoilerSummary, ...]
    """In the plant file's order."""
    trace: Trace
    pressure: PressureError | None = None
