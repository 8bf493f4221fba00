"""What the boilers are supplied with: the tables `[fuel]`, `[oil]`, `[electricity]`, `[carbon]`."""

import math
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from controller.plant.calendar import Hours
from controller.plant.fuel import Fuel
from controller.plant.table import Flow, HeatingValue, Money, Power, Table, above

KJ_PER_MWH = 3.6e6

_PowerPrice = Annotated[float, Field(ge=-1e9, le=1e9)]
_Co2Factor = Annotated[float, Field(ge=0, le=4)]
"""In kg for each kg that is burnt. Pure carbon gives 3.67."""


class Prices(NamedTuple):
    """What the boilers pay, with fees and carbon. That of a fuel that the plant lacks is 0."""

    gas_per_kg: float
    oil_per_kg: float
    electricity_per_kj: float
    """It may be negative."""

    def of(self, fuel: Fuel) -> float:
        if fuel is Fuel.GAS:
            return self.gas_per_kg
        return self.oil_per_kg if fuel is Fuel.OIL else self.electricity_per_kj


class _Burnt(Table):
    price_per_m3: Money
    density_kg_m3: float = Field(ge=0.01, le=2000)
    lower_heating_value_kj_kg: HeatingValue | None = None
    higher_heating_value_kj_kg: Annotated[
        HeatingValue | None, above("lower_heating_value_kj_kg", or_equal=True)
    ] = None

    @property
    def price_per_kg(self) -> float:
        return self.price_per_m3 / self.density_kg_m3


class Gas(_Burnt):
    co2_factor: _Co2Factor = 2.69
    """The IPCC's default for natural gas: 56.1 t/TJ at 48.0 MJ/kg."""


class Oil(_Burnt):
    density_kg_m3: float = Field(default=850.0, ge=0.01, le=2000)
    max_kg_s: Annotated[Flow, Field(gt=0)] = math.inf
    co2_factor: _Co2Factor = 3.19
    """The IPCC's default for gas oil: 74.1 t/TJ at 43.0 MJ/kg."""


class TimeOfUse(Table):
    """In these hours its price or its fee stands for that of `[electricity]`."""

    hours: Hours
    months: Annotated[
        tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(strict=False, min_length=1)
    ] = tuple(range(1, 13))
    price_per_mwh: _PowerPrice | None = None
    fee_per_mwh: Money | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.price_per_mwh is None and self.fee_per_mwh is None:
            raise ValueError("needs price_per_mwh, fee_per_mwh or both")
        return self


class Electricity(Table):
    price_per_mwh: _PowerPrice
    fee_per_mwh: Money = 0.0
    max_kw: Annotated[Power, Field(gt=0)] = math.inf
    other_load_max_kw: Power | None = None
    """With it `max_kw` is the whole site's, and the rest of the site is metered. This stands in
    while that meter is not read."""
    co2_kg_per_mwh: float = Field(default=0.0, ge=0, le=2000)
    periods: tuple[TimeOfUse, ...] = Field(alias="period", strict=False, default=())

    @model_validator(mode="after")
    def _has_a_cap_to_share(self) -> Self:
        if self.other_load_max_kw is not None and math.isinf(self.max_kw):
            raise ValueError("other_load_max_kw has no use without max_kw")
        return self


class Carbon(Table):
    price_per_t: Money = 0.0
