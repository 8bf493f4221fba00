"""One boiler of the plant file: a `[[boiler]]` table, and what follows from its keys."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from controller.plant.fuel import FuelCurve, curve_through
from controller.plant.table import Bar, Efficiency, Flow, Minutes, Money, Table, Text, above
from drivers.link import Link
from drivers.points import HEADER

CommandName = Literal["steam", "firing-rate", "pressure", "low-high", "enable"]
_Corner = Annotated[tuple[Flow, Flow], Field(strict=False)]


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
    command: CommandName | None = None
    efficiency: Efficiency
    steam_min_kg_s: Flow
    steam_max_kg_s: Annotated[Flow, Field(gt=0), above("steam_min_kg_s", or_equal=True)]
    steam_step_kg_s: Annotated[Flow, Field(gt=0)]
    gas_at_min_kg_s: Flow
    gas_at_max_kg_s: Annotated[Flow, Field(gt=0), above("gas_at_min_kg_s", or_equal=True)]
    gas_curve_kg_s: Annotated[tuple[_Corner, ...], Field(strict=False, max_length=20)] | None = None
    gas_starting_kg_s: Flow
    standby_gas_kg_s: Flow | None = None
    running_cost_per_h: Money
    starting_cost_per_h: Money
    min_off_min: Minutes
    startup_min: Minutes
    min_on_min: Minutes
    cold_after_min: Annotated[Minutes, Field(gt=0)] | None = None
    cold_startup_min: Annotated[Minutes | None, above("startup_min", or_equal=True)] = None
    pressure_rise_bar_min: float = Field(default=1.0, ge=0.01, le=100)
    own_setpoint_bar: Bar | None = None
    droop_pct: float = Field(default=2.0, ge=0.5, le=20)
    pressure_min_bar: Bar | None = None
    pressure_max_bar: Annotated[Bar | None, above("pressure_min_bar")] = None
    dynamics: Dynamics | None = None
    physics: Physics | None = None

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        if (self.cold_after_min is None) != (self.cold_startup_min is None):
            raise ValueError("needs both cold_after_min and cold_startup_min, or neither")
        if self.has_one_output != (self.gas_at_min_kg_s == self.gas_at_max_kg_s):
            raise ValueError(
                "gas_at_max_kg_s must equal gas_at_min_kg_s for one fixed output, where "
                "steam_max_kg_s equals steam_min_kg_s, and otherwise be above it"
            )
        if self.gas_curve_kg_s and self.command == "low-high":
            raise ValueError('gas_curve_kg_s has no use with the two fires of command = "low-high"')
        low = self.steam_min_kg_s, self.gas_at_min_kg_s
        corners = (low, *(self.gas_curve_kg_s or ()), (self.steam_max_kg_s, self.gas_at_max_kg_s))
        for before, after in pairwise(corners) if self.gas_curve_kg_s else ():
            if after[0] <= before[0] or after[1] <= before[1]:
                raise ValueError(
                    "gas_curve_kg_s must rise in both steam and gas, from low fire to full fire, "
                    f"but [{after[0]:g}, {after[1]:g}] follows [{before[0]:g}, {before[1]:g}]"
                )
        return self

    @property
    def has_one_output(self) -> bool:
        return self.steam_min_kg_s == self.steam_max_kg_s

    @property
    def has_standby(self) -> bool:
        return self.standby_gas_kg_s is not None

    @property
    def move_kg_s(self) -> float:
        """The most that its load may change within a tracking step. A contact has no rate limit."""
        if self.command in ("low-high", "enable"):
            return max(self.steam_step_kg_s, self.steam_max_kg_s - self.steam_min_kg_s)
        return self.steam_step_kg_s

    @property
    def fuel_curve(self) -> FuelCurve:
        return curve_through(
            (self.steam_min_kg_s, self.gas_at_min_kg_s),
            (self.steam_max_kg_s, self.gas_at_max_kg_s),
            self.gas_curve_kg_s or (),
        )

    @property
    def storage_kg_bar(self) -> float:
        """The steam that its hot water gives up as the pressure falls by one bar."""
        return 60 * self.steam_max_kg_s / self.pressure_rise_bar_min

    def in_range(self, steam_kg_s: float) -> float:
        """The nearest load between low fire and full."""
        return min(max(steam_kg_s, self.steam_min_kg_s), self.steam_max_kg_s)

    def firing_pct(self, steam_kg_s: float) -> float:
        """The firing rate that makes this steam. It is linear in gas, and 0 at low fire."""
        if self.has_one_output:
            return 100.0
        above_kg_s = self.fuel_curve.onto_chord(steam_kg_s) - self.steam_min_kg_s
        return min(max(100 * above_kg_s / (self.steam_max_kg_s - self.steam_min_kg_s), 0.0), 100.0)

    def steam_kg_s(self, firing_pct: float) -> float:
        range_kg_s = self.steam_max_kg_s - self.steam_min_kg_s
        return self.fuel_curve.off_chord(self.steam_min_kg_s + firing_pct / 100 * range_kg_s)
