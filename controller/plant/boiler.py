"""One boiler of the plant file: a `[[boiler]]` table, and what follows from its keys."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from controller.plant.fuel import FuelCurve, straight_curve
from controller.plant.table import Efficiency, Flow, Minutes, Money, Table, Text, above
from drivers.link import Link
from drivers.points import HEADER


def _fit_for_a_boiler(name: str) -> str:
    if name == HEADER:
        raise ValueError("must differ from the steam header's name")
    if "," in name:
        raise ValueError("must have no comma, which separates the names in --on")
    return name


def _stable(f: tuple[float, ...]) -> tuple[float, ...]:
    if np.abs(np.roots([1, *f])).max() > 0.995:
        raise ValueError("must give a response that settles (every pole within 0.995)")
    return f


def _has_gain(b: tuple[float, ...]) -> tuple[float, ...]:
    if sum(b) <= 0:
        raise ValueError("must add up to more than 0, as more steam takes more gas")
    return b


class Dynamics(Table):
    """How gas follows steam: (b1/z + b2/z²) / (1 + f1/z + f2/z² + f3/z³), sampled at `step_s`."""

    b: Annotated[
        tuple[float, ...],
        Field(strict=False, min_length=2, max_length=2),
        AfterValidator(_has_gain),
    ]
    f: Annotated[
        tuple[float, ...], Field(strict=False, min_length=3, max_length=3), AfterValidator(_stable)
    ]
    step_s: float = Field(default=30.0, ge=1, le=600)


class Physics(Table):
    """For the simulator alone."""

    pressure_bar: float = Field(ge=1.5, le=140)
    volume_m3: float = Field(ge=0.01, le=1e4)
    metal_kg: float = Field(ge=0, le=1e7)
    heating_value_kj_kg: float = Field(ge=100, le=150_000)
    burner_efficiency: Efficiency
    standing_loss_kw: float = Field(ge=0, le=1e6)
    feedwater_kj_kg: float = Field(ge=0, le=1600)


class Boiler(Table):
    name: Annotated[Text, AfterValidator(_fit_for_a_boiler)]
    link: Link
    efficiency: Efficiency
    steam_min_kg_s: Flow
    steam_max_kg_s: Annotated[Flow, above("steam_min_kg_s")]
    steam_step_kg_s: Annotated[Flow, Field(gt=0)]
    gas_at_min_kg_s: Flow
    gas_at_max_kg_s: Annotated[Flow, above("gas_at_min_kg_s")]
    gas_starting_kg_s: Flow
    running_cost_per_h: Money
    starting_cost_per_h: Money
    min_off_min: Minutes
    startup_min: Minutes
    min_on_min: Minutes
    pressure_rise_bar_min: float = Field(default=1.0, ge=0.01, le=100)
    dynamics: Dynamics | None = None
    physics: Physics | None = None

    @property
    def fuel_curve(self) -> FuelCurve:
        return straight_curve(
            self.steam_min_kg_s, self.steam_max_kg_s, self.gas_at_min_kg_s, self.gas_at_max_kg_s
        )

    @property
    def storage_kg_bar(self) -> float:
        """The steam that its hot water gives up as the pressure falls by one bar."""
        return 60 * self.steam_max_kg_s / self.pressure_rise_bar_min

    def firing_pct(self, steam_kg_s: float) -> float:
        """The firing rate that makes this steam, where 0 is low fire."""
        range_kg_s = self.steam_max_kg_s - self.steam_min_kg_s
        return min(max(100 * (steam_kg_s - self.steam_min_kg_s) / range_kg_s, 0.0), 100.0)

    def steam_kg_s(self, firing_pct: float) -> float:
        return self.steam_min_kg_s + firing_pct / 100 * (self.steam_max_kg_s - self.steam_min_kg_s)
