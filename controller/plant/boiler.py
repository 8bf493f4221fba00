"""One boiler of the plant file: a `[[boiler]]` table, and what follows from its keys."""

from itertools import pairwise
from operator import attrgetter
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator
from pydantic_core import PydanticKnownError

from controller.plant.fuel import KEYS, Corner, Firing, Fuel, FuelCurve, FuelKeys, firing_of
from controller.plant.table import Bar, Efficiency, Flow, Minutes, Money, Power, Table, Text, above
from drivers.link import Link
from drivers.points import HEADER

CommandName = Literal["steam", "firing-rate", "pressure", "low-high", "enable"]
_Corner = Annotated[tuple[Flow, Flow], Field(strict=False)]
_Corners = Annotated[tuple[_Corner, ...], Field(strict=False, max_length=20)]
_Fire = Annotated[Flow, Field(gt=0)]
_READERS = {fuel: attrgetter(*keys) for fuel, keys in KEYS.items()}


def _needed_for(fuel: Fuel) -> AfterValidator:
    def check(value: float | None, info: ValidationInfo) -> float | None:
        if value is None and info.data.get("fuel") is fuel:
            raise PydanticKnownError("missing")
        return value

    return AfterValidator(check)


_GAS_NEEDS, _OIL_NEEDS, _POWER_NEEDS = map(_needed_for, Fuel)
_NOT_GIVEN: Any = Field(default=None, validate_default=True)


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
    fuel: Annotated[Fuel, Field(strict=False)] = Fuel.GAS
    """For a dual-fuel burner, the one that it is on."""
    gas_at_min_kg_s: Annotated[Flow | None, _GAS_NEEDS] = _NOT_GIVEN
    gas_at_max_kg_s: Annotated[
        _Fire | None, _GAS_NEEDS, above("gas_at_min_kg_s", or_equal=True)
    ] = _NOT_GIVEN
    gas_curve_kg_s: _Corners | None = None
    gas_starting_kg_s: Annotated[Flow | None, _GAS_NEEDS] = _NOT_GIVEN
    standby_gas_kg_s: Flow | None = None
    oil_at_min_kg_s: Annotated[Flow | None, _OIL_NEEDS] = _NOT_GIVEN
    oil_at_max_kg_s: Annotated[
        _Fire | None, _OIL_NEEDS, above("oil_at_min_kg_s", or_equal=True)
    ] = _NOT_GIVEN
    oil_curve_kg_s: _Corners | None = None
    oil_starting_kg_s: Annotated[Flow | None, _OIL_NEEDS] = _NOT_GIVEN
    standby_oil_kg_s: Flow | None = None
    power_at_min_kw: Annotated[Power | None, _POWER_NEEDS] = _NOT_GIVEN
    power_at_max_kw: Annotated[
        Annotated[Power, Field(gt=0)] | None, _POWER_NEEDS, above("power_at_min_kw", or_equal=True)
    ] = _NOT_GIVEN
    power_starting_kw: Annotated[Power | None, _POWER_NEEDS] = _NOT_GIVEN
    standby_power_kw: Power | None = None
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
        if self.physics and self.fuel is Fuel.ELECTRICITY:
            raise ValueError('physics describe a burner, and have no use with fuel = "electricity"')
        for fuel in Fuel:
            self._check_the_keys_of(fuel)
        return self

    def _check_the_keys_of(self, fuel: Fuel) -> None:
        at_min, at_max, _, standby, *curve = KEYS[fuel]
        if not (given := [key for key in KEYS[fuel] if getattr(self, key) is not None]):
            return
        if fuel is not self.fuel and Fuel.ELECTRICITY in (fuel, self.fuel):
            raise ValueError(f'{given[0]} has no use with fuel = "{self.fuel}"')
        if at_max not in given:
            raise ValueError(f"{given[0]} needs {at_max}, for a burner that takes {fuel} too")
        if standby in given and getattr(self, KEYS[self.fuel][3]) is None:
            raise ValueError(f"{standby} needs {KEYS[self.fuel][3]}")
        corners = self._corners_on(fuel)
        if corners[0][1] > corners[-1][1] or self.has_one_output != (
            corners[0][1] == corners[-1][1]
        ):
            raise ValueError(
                f"{at_max} must equal {at_min} for one fixed output, where "
                "steam_max_kg_s equals steam_min_kg_s, and otherwise be above it"
            )
        if len(corners) > 2 and self.command == "low-high":
            raise ValueError(f'{curve[0]} has no use with the two fires of command = "low-high"')
        for before, after in pairwise(corners) if len(corners) > 2 else ():
            if after[0] <= before[0] or after[1] <= before[1]:
                raise ValueError(
                    f"{curve[0]} must rise in both steam and {fuel}, from low fire to full fire, "
                    f"but [{after[0]:g}, {after[1]:g}] follows [{before[0]:g}, {before[1]:g}]"
                )

    def _corners_on(self, fuel: Fuel) -> tuple[Corner, ...]:
        keys = self._keys_of(fuel)
        low, full = (self.steam_min_kg_s, keys.at_min), (self.steam_max_kg_s, keys.at_max)
        return cast(tuple[Corner, ...], (low, *(keys.between or ()), full))

    def _keys_of(self, fuel: Fuel) -> FuelKeys:
        own, usual = (FuelKeys(*_READERS[each](self)) for each in (fuel, self.fuel))
        return own if fuel is self.fuel else own.scaled_from(usual)

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        """Those that it can take: two for a dual-fuel burner."""
        return tuple(fuel for fuel, keys in KEYS.items() if getattr(self, keys[1]) is not None)

    def fired_on(self, fuel: Fuel) -> Self:
        """A dual-fuel burner, as it is on one of its fuels."""
        if fuel is self.fuel:
            return self
        return self.model_copy(
            update={"fuel": fuel, **dict(zip(KEYS[fuel], self._keys_of(fuel), strict=True))}
        )

    @property
    def has_one_output(self) -> bool:
        return self.steam_min_kg_s == self.steam_max_kg_s

    @property
    def has_standby(self) -> bool:
        return getattr(self, KEYS[self.fuel][3]) is not None

    @property
    def move_kg_s(self) -> float:
        """The most that its load may change within a tracking step. A contact has no rate limit."""
        if self.command in ("low-high", "enable"):
            return max(self.steam_step_kg_s, self.steam_max_kg_s - self.steam_min_kg_s)
        return self.steam_step_kg_s

    @property
    def _firing(self) -> Firing:
        return firing_of(self.steam_min_kg_s, self.steam_max_kg_s, _READERS[self.fuel](self))

    @property
    def fuel_curve(self) -> FuelCurve:
        return self._firing.curve

    @property
    def low_fire_per_s(self) -> float:
        return self._firing.curve.corners[0][1]

    @property
    def full_fire_per_s(self) -> float:
        return self._firing.curve.corners[-1][1]

    @property
    def starting_per_s(self) -> float:
        return self._firing.starting_per_s

    @property
    def standby_per_s(self) -> float:
        """It is 0 for a boiler with no standby."""
        return self._firing.standby_per_s

    @property
    def storage_kg_bar(self) -> float:
        """The steam that its hot water gives up as the pressure falls by one bar."""
        return 60 * self.steam_max_kg_s / self.pressure_rise_bar_min

    def in_range(self, steam_kg_s: float) -> float:
        """The nearest load between low fire and full."""
        return min(max(steam_kg_s, self.steam_min_kg_s), self.steam_max_kg_s)

    def firing_pct(self, steam_kg_s: float) -> float:
        """The firing rate that makes this steam. It is linear in fuel, and 0 at low fire."""
        if self.has_one_output:
            return 100.0
        above_kg_s = self.fuel_curve.onto_chord(steam_kg_s) - self.steam_min_kg_s
        return min(max(100 * above_kg_s / (self.steam_max_kg_s - self.steam_min_kg_s), 0.0), 100.0)

    def steam_kg_s(self, firing_pct: float) -> float:
        range_kg_s = self.steam_max_kg_s - self.steam_min_kg_s
        return self.fuel_curve.off_chord(self.steam_min_kg_s + firing_pct / 100 * range_kg_s)
