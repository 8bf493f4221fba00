"""The plant file's tables and keys. `controller.plant.load` checks what spans several tables."""

import math
import unicodedata
import zoneinfo
from datetime import date, datetime, time, tzinfo
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from controller.text import closest
from drivers.link import Link
from drivers.points import HEADER

# The upper limits are far above any plant, and keep a slip of the finger from the solvers.
Flow = Annotated[float, Field(ge=0, le=1e4)]
Money = Annotated[float, Field(ge=0, le=1e12)]
Minutes = Annotated[float, Field(ge=0, le=7 * 24 * 60)]
Efficiency = Annotated[float, Field(gt=0, le=1.2)]  # A condensing boiler passes 1.


def _above(key: str, *, or_equal: bool = False) -> AfterValidator:
    """Compare with an earlier key, whatever else is wrong in the table."""

    def check(value: float | None, info: ValidationInfo) -> float | None:
        other = info.data.get(key)
        if value is None or other is None or value > other or (or_equal and value == other):
            return value
        raise ValueError(f"must be {'at least' if or_equal else 'above'} {key} ({other:g})")

    return AfterValidator(check)


def _printable(text: str) -> str:
    # `isprintable` would refuse the no-break spaces and joiners that real names hold.
    controls = any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in text)
    if not text or text != text.strip() or controls:
        raise ValueError("must be one line of text, with no space at either end")
    return text


def _fit_for_a_boiler(name: str) -> str:
    if name == HEADER:
        raise ValueError("must differ from the steam header's name")
    if "," in name:
        raise ValueError("must have no comma, which separates the names in --on")
    return name


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError) as error:
        meant = closest(name, zoneinfo.available_timezones()) or "Europe/Rome"
        raise ValueError(f'must be a time zone\'s name, such as "{meant}"') from error
    return name


def _midnight_of_a_date(value: Any) -> Any:
    return datetime.combine(value, time()) if type(value) is date else value


def _stable(f: tuple[float, ...]) -> tuple[float, ...]:
    if np.abs(np.roots([1, *f])).max() > 0.995:
        raise ValueError("must give a response that settles (every pole within 0.995)")
    return f


def _has_gain(b: tuple[float, ...]) -> tuple[float, ...]:
    if sum(b) <= 0:
        raise ValueError("must add up to more than 0, as more steam takes more gas")
    return b


Text = Annotated[str, AfterValidator(_printable)]
Moment = Annotated[datetime, BeforeValidator(_midnight_of_a_date)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Site(Table):
    name: Text
    timezone: Annotated[str, AfterValidator(_known_zone)]
    currency: Text

    @property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.timezone)


class Fuel(Table):
    price_per_m3: Money
    density_kg_m3: float = Field(ge=0.01, le=2000)

    @property
    def price_per_kg(self) -> float:
        return self.price_per_m3 / self.density_kg_m3


class Header(Table):
    link: Link
    steam_min_kg_s: Flow = 0.0
    steam_max_kg_s: Annotated[Flow, Field(gt=0), _above("steam_min_kg_s", or_equal=True)] = math.inf
    gas_min_kg_s: Flow = 0.0
    gas_max_kg_s: Annotated[Flow, Field(gt=0), _above("gas_min_kg_s", or_equal=True)] = math.inf


class Schedule(Table):
    step_min: float = Field(default=10.0, ge=1, le=24 * 60)
    horizon_steps: int = Field(default=11, ge=1, le=10_000)
    shortfall_cost_per_t: Money = 100_000.0
    end_value_h: float = Field(default=3.0, ge=0, le=24)
    reserve_without_forecast_pct: float = Field(default=15.0, ge=0, le=500)
    deadline_s: float = Field(default=20.0, gt=0, le=3600)

    @property
    def step_s(self) -> float:
        return self.step_min * 60

    def steps(self, duration_s: float) -> int:
        """A time in whole steps, rounded up."""
        return max(0, math.ceil(duration_s / self.step_s - 1e-9))


class Tracking(Table):
    step_s: float = Field(default=30.0, ge=1, le=600)
    horizon_steps: int = Field(default=10, ge=1, le=200)
    disturbance_kg_s: Flow | None = None
    scan_s: float = Field(default=2.0, ge=0.1, le=30)


class Retention(Table):
    full_days: float = Field(default=7.0, ge=0, le=36_500)
    keep_days: float = Field(default=400.0, ge=1, le=36_500)
    backups: int = Field(default=2, ge=0, le=1000)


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
    steam_max_kg_s: Annotated[Flow, _above("steam_min_kg_s")]
    steam_step_kg_s: Annotated[Flow, Field(gt=0)]
    gas_at_min_kg_s: Flow
    gas_at_max_kg_s: Annotated[Flow, _above("gas_at_min_kg_s")]
    gas_starting_kg_s: Flow
    running_cost_per_h: Money
    starting_cost_per_h: Money
    min_off_min: Minutes
    startup_min: Minutes
    min_on_min: Minutes
    dynamics: Dynamics | None = None
    physics: Physics | None = None

    @property
    def gas_per_steam(self) -> float:
        """The slope of the gas line (g)."""
        gas_kg_s = self.gas_at_max_kg_s - self.gas_at_min_kg_s
        return gas_kg_s / (self.steam_max_kg_s - self.steam_min_kg_s)

    @property
    def gas_idle_kg_s(self) -> float:
        """The gas line's intercept (γ), which may be negative."""
        return self.gas_at_min_kg_s - self.gas_per_steam * self.steam_min_kg_s


class Span(NamedTuple):
    start_s: float
    end_s: float

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.end_s


class Outage(Table):
    boiler: str
    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")

    def span(self, zone: tzinfo) -> Span:
        """A local time that summer time repeats or skips is read so that the outage is longer."""

        def readings(moment: datetime) -> list[float]:
            return [
                moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp()
                for fold in (0, 1)
            ]

        return Span(min(readings(self.start)), max(readings(self.end)))


class Plant(Table):
    format: Literal[1] = 1
    site: Site = Field(alias="plant")
    fuel: Fuel
    header: Header
    schedule: Schedule = Schedule()
    tracking: Tracking = Tracking()
    history: Retention = Retention()
    boilers: tuple[Boiler, ...] = Field(alias="boiler", strict=False, min_length=1)
    outages: tuple[Outage, ...] = Field(alias="outage", strict=False, default=())

    @property
    def links(self) -> dict[str, Link]:
        return {HEADER: self.header.link} | {boiler.name: boiler.link for boiler in self.boilers}

    @property
    def capacity_kg_s(self) -> float:
        return min(self.header.steam_max_kg_s, sum(b.steam_max_kg_s for b in self.boilers))

    def full_load_cost_per_t(self, boiler: Boiler) -> float:
        per_s = self.fuel.price_per_kg * boiler.gas_at_max_kg_s + boiler.running_cost_per_h / 3600
        return 1000 * per_s / boiler.steam_max_kg_s

    def outages_of(self, boiler: Boiler) -> list[Span]:
        return [
            outage.span(self.site.zone) for outage in self.outages if outage.boiler == boiler.name
        ]

    def local_time(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(round(time_s, 3), self.site.zone)
