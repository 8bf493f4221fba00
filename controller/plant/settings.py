"""The keys that operators may change, and the `[settings]` table that bounds them.

`file/bounds.py` has the bounds that hold where the table gives none, and `file/overlay.py` lays
operators' values over a plant.
"""

from enum import StrEnum
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from controller.plant.file.measures import stem_of
from controller.plant.table import Bar, Flow, Minutes, Money, Table, above
from controller.text import closest

_ALL = "all"


class Kind(StrEnum):
    NUMBER = "number"
    SWITCH = "switch"
    BOILERS = "boilers"
    HOURS = "hours"
    DAYS = "days"


class Setting(NamedTuple):
    key: str
    """In the API and, after `min_` or `max_`, in `[settings]`."""
    label: str
    group: str
    table: str
    field: str
    """With `table`, its place in the plant file."""
    kind: Kind = Kind.NUMBER

    @property
    def names(self) -> tuple[str, ...]:
        """Those by which it can be locked."""
        return self.key, stem_of(self.key), self.group, _ALL


def _own(key: str, label: str, group: str, table: str, kind: Kind = Kind.NUMBER) -> Setting:
    """One that has the same key in the file."""
    return Setting(key, label, group, table, key, kind)


# fmt: off
SETTINGS = {setting.key: setting for setting in (
    Setting("gas_price_per_m3", "Gas price", "prices", "fuel", "price_per_m3"),
    Setting("oil_price_per_m3", "Oil price", "prices", "oil", "price_per_m3"),
    Setting("electricity_price_per_mwh", "Electricity price", "prices", "electricity",
        "price_per_mwh"),
    Setting("electricity_fee_per_mwh", "Electricity fee", "prices", "electricity", "fee_per_mwh"),
    Setting("carbon_price_per_t", "Carbon price", "prices", "carbon", "price_per_t"),
    _own("setpoint_bar", "Pressure set-point", "pressure", "pressure"),
    _own("reserve_kg_s", "Fixed reserve", "margins", "rules"),
    _own("cover_trip", "Cover for a trip (N+1)", "margins", "rules", Kind.SWITCH),
    _own("headroom_pct", "Headroom for pressure", "margins", "pressure"),
    _own("reserve_without_forecast_pct", "Reserve without a forecast", "margins", "schedule"),
    _own("risk_cost_per_t", "Cost of lost steam", "margins", "schedule"),
    _own("must_run", "Boilers that must run", "rules", "rules", Kind.BOILERS),
    _own("keep_warm", "Boilers kept warm", "rules", "rules", Kind.BOILERS),
    _own("warm_spare", "Warm spare", "rules", "rules", Kind.SWITCH),
    _own("starts_per_day", "Most starts a day", "rules", "rules"),
    _own("hours_apart", "Most running hours apart", "rules", "rules"),
    _own("hours", "Working hours", "calendar", "calendar", Kind.HOURS),
    _own("holidays", "Holidays", "calendar", "calendar", Kind.DAYS),
    _own("ready_min", "Ready before opening", "calendar", "calendar"),
    _own("idle_kg_s", "Idle draw while closed", "calendar", "calendar"),
)}
# fmt: on


def _lockable(name: str) -> str:
    known = {name for setting in SETTINGS.values() for name in setting.names}
    if name not in known:
        raise ValueError(
            f'must name a setting or a group, such as "{closest(name, known) or _ALL}"'
        )
    return name


def _from(key: str) -> AfterValidator:
    return above(f"min_{key}", or_equal=True)


_PowerPrice = Annotated[float, Field(ge=-1e9, le=1e9)]
_Headroom = Annotated[float, Field(ge=0, le=100)]
_Spare = Annotated[float, Field(ge=0, le=500)]
_Starts = Annotated[int, Field(ge=1, le=1440)]
_Hours = Annotated[float, Field(ge=4, le=1e5)]


class Bounds(Table):
    locked: tuple[Annotated[str, AfterValidator(_lockable)], ...] = Field(default=(), strict=False)
    min_gas_price_per_m3: Money | None = None
    max_gas_price_per_m3: Annotated[Money | None, _from("gas_price_per_m3")] = None
    min_oil_price_per_m3: Money | None = None
    max_oil_price_per_m3: Annotated[Money | None, _from("oil_price_per_m3")] = None
    min_electricity_price_per_mwh: _PowerPrice | None = None
    max_electricity_price_per_mwh: Annotated[
        _PowerPrice | None, _from("electricity_price_per_mwh")
    ] = None
    min_electricity_fee_per_mwh: Money | None = None
    max_electricity_fee_per_mwh: Annotated[Money | None, _from("electricity_fee_per_mwh")] = None
    min_carbon_price_per_t: Money | None = None
    max_carbon_price_per_t: Annotated[Money | None, _from("carbon_price_per_t")] = None
    min_setpoint_bar: Bar | None = None
    max_setpoint_bar: Annotated[Bar | None, _from("setpoint_bar")] = None
    min_reserve_kg_s: Flow | None = None
    max_reserve_kg_s: Annotated[Flow | None, _from("reserve_kg_s")] = None
    min_headroom_pct: _Headroom | None = None
    max_headroom_pct: Annotated[_Headroom | None, _from("headroom_pct")] = None
    min_reserve_without_forecast_pct: _Spare | None = None
    max_reserve_without_forecast_pct: Annotated[
        _Spare | None, _from("reserve_without_forecast_pct")
    ] = None
    min_risk_cost_per_t: Money | None = None
    max_risk_cost_per_t: Annotated[Money | None, _from("risk_cost_per_t")] = None
    min_starts_per_day: _Starts | None = None
    max_starts_per_day: Annotated[_Starts | None, _from("starts_per_day")] = None
    min_hours_apart: _Hours | None = None
    max_hours_apart: Annotated[_Hours | None, _from("hours_apart")] = None
    min_ready_min: Minutes | None = None
    max_ready_min: Annotated[Minutes | None, _from("ready_min")] = None
    min_idle_kg_s: Flow | None = None
    max_idle_kg_s: Annotated[Flow | None, _from("idle_kg_s")] = None

    def of(self, setting: Setting) -> tuple[float | None, float | None]:
        """The least and the most, where they are given."""
        return getattr(self, f"min_{setting.key}", None), getattr(self, f"max_{setting.key}", None)

    def locks(self, setting: Setting) -> bool:
        return any(name in self.locked for name in setting.names)
