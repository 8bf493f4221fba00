"""The plant file's tables and keys. `file/load.py` checks what spans several tables."""

import math
import zoneinfo
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from controller.market import Buyer
from controller.plant.accounts import Accounts
from controller.plant.boiler import Boiler
from controller.plant.calendar import Calendar, Outage
from controller.plant.command_style import STYLES, CommandStyle, OwnControl
from controller.plant.drift import DriftLimits, Excess
from controller.plant.fuel import Fuel
from controller.plant.northbound import Console, Scada
from controller.plant.rules import Rules
from controller.plant.settings import Bounds
from controller.plant.supplies import KJ_PER_MWH, Carbon, Electricity, Gas, Oil, Prices
from controller.plant.table import (
    Bar,
    Flow,
    GasUnit,
    Money,
    PressureUnit,
    Span,
    SteamUnit,
    Table,
    Text,
    above,
)
from controller.plant.webhook import Webhook
from controller.series import Series
from controller.text import closest
from drivers.link import Link
from drivers.points import HEADER, ON_A_HEADER, OTHER_LOAD, STANDBY, fuel_points
from drivers.profiles.layout import Ratings
from drivers.profiles.standard import standard_names


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError) as error:
        meant = closest(name, zoneinfo.available_timezones()) or "Europe/Rome"
        raise ValueError(f'must be a time zone\'s name, such as "{meant}"') from error
    return name


class Site(Table):
    name: Text
    timezone: Annotated[str, AfterValidator(_known_zone)]
    currency: Text

    @property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.timezone)


class Steam(Table):
    """What turns a rating in heat into steam, and steam into fuel, as the file is loaded."""

    pressure_bar: Bar | None = None
    feedwater_c: float | None = Field(default=None, ge=1, le=300)


class UnitNames(Table):
    """The units that people are shown."""

    steam: SteamUnit | None = None
    gas: GasUnit | None = None
    pressure: PressureUnit | None = None


class Header(Table):
    link: Link
    steam_min_kg_s: Flow = 0.0
    steam_max_kg_s: Annotated[Flow, Field(gt=0), above("steam_min_kg_s", or_equal=True)] = math.inf
    gas_min_kg_s: Flow = 0.0
    gas_max_kg_s: Annotated[Flow, Field(gt=0), above("gas_min_kg_s", or_equal=True)] = math.inf


class Pressure(Table):
    """Where this table is present the boilers share a header, and we hold its pressure."""

    setpoint_bar: Bar
    high_pct: float = Field(default=8.0, ge=1, le=50)
    low_pct: float = Field(default=10.0, ge=1, le=50)
    response_s: float = Field(default=60.0, ge=10, le=1800)
    headroom_pct: float = Field(default=3.0, ge=0, le=100)
    header_m3: float = Field(default=10.0, ge=0.1, le=1e4)

    @property
    def high_bar(self) -> float:
        return self.setpoint_bar * (1 + self.high_pct / 100)

    @property
    def low_bar(self) -> float:
        return self.setpoint_bar * (1 - self.low_pct / 100)

    @property
    def pipes_kg_bar(self) -> float:
        """The steam that the header stores for each bar, to within 10% from 2 to 50 bar."""
        return 0.5 * self.header_m3


class Schedule(Table):
    step_min: float = Field(default=10.0, ge=1, le=24 * 60)
    horizon_steps: int = Field(default=11, ge=1, le=10_000)
    shortfall_cost_per_t: Money = 100_000.0
    risk_cost_per_t: Money | None = None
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


class LeadLag(Table):
    """The thresholds of staging on measured load. The defaults are ASHRAE Guideline 36's."""

    drop_below_pct: float = Field(default=80.0, ge=10, le=100)
    """Of the capacity that would remain."""
    add_above_pct: Annotated[float, above("drop_below_pct")] = Field(
        default=90.0, ge=10, le=100, validate_default=True
    )
    """Of the capacity that is staged."""
    wait_min: float = Field(default=10.0, ge=0, le=240)
    """Counted anew from each change, so it also holds each stage."""


class Retention(Table):
    full_days: float = Field(default=7.0, ge=0, le=36_500)
    keep_days: float = Field(default=400.0, ge=1, le=36_500)
    backups: int = Field(default=2, ge=0, le=1000)


class Plant(Table):
    format: Literal[1] = 1
    site: Site = Field(alias="plant")
    fuel: Gas
    oil: Oil | None = None
    electricity: Electricity | None = None
    carbon: Carbon = Carbon()
    steam: Steam = Steam()
    units: UnitNames = UnitNames()
    header: Header
    pressure: Pressure | None = None
    calendar: Calendar | None = None
    rules: Rules = Rules()
    schedule: Schedule = Schedule()
    tracking: Tracking = Tracking()
    lead_lag: LeadLag = LeadLag()
    drift: DriftLimits = DriftLimits()
    history: Retention = Retention()
    accounts: Accounts = Accounts()
    settings: Bounds = Bounds()
    console: Console | None = None
    scada: Scada | None = None
    webhook: Webhook | None = None
    boilers: tuple[Boiler, ...] = Field(alias="boiler", strict=False, min_length=1)
    outages: tuple[Outage, ...] = Field(alias="outage", strict=False, default=())

    @property
    def links(self) -> dict[str, Link]:
        return {name: self._link(name) for name in (HEADER, *(b.name for b in self.boilers))}

    def points(self, device: str) -> frozenset[str]:
        """The names of the standard points that a device has, be they read or derived."""
        own = [point.name for point in self._link(device).points(device)]
        return frozenset(standard_names(device, own))

    def _link(self, device: str) -> Link:
        if device == HEADER:
            uses = frozenset(() if self.other_load_max_kw is None else [OTHER_LOAD])
            return self.header.link.in_plant(uses, Ratings(self.capacity_kg_s))
        boiler = next(boiler for boiler in self.boilers if boiler.name == device)
        ratings = Ratings(
            boiler.steam_max_kg_s,
            gas_kg_m3=self.fuel.density_kg_m3,
            oil_kg_m3=self.oil.density_kg_m3 if self.oil else 1.0,
            **{fuel.meter: boiler.fired_on(fuel).full_fire_per_s for fuel in boiler.fuels},
        )
        return boiler.link.in_plant(self.uses(boiler), ratings)

    @property
    def other_load_max_kw(self) -> float | None:
        """None unless the boilers share their cap on power with a metered rest of the site."""
        return self.electricity.other_load_max_kw if self.electricity else None

    @property
    def profile_paths(self) -> tuple[Path, ...]:
        """The profiles' files, but for the shipped examples."""
        paths = (Path(link.profile.source) for link in self.links.values() if link.profile)
        return tuple(dict.fromkeys(path for path in paths if path.is_absolute()))

    @property
    def capacity_kg_s(self) -> float:
        return min(self.header.steam_max_kg_s, sum(b.steam_max_kg_s for b in self.boilers))

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        """Those that any boiler can take."""
        return tuple(fuel for fuel in Fuel if any(fuel in b.fuels for b in self.boilers))

    def fired_on(self, fuels: Mapping[str, Fuel]) -> Self:
        """With its dual-fuel burners on these, by their names."""
        if all(fuels.get(boiler.name, boiler.fuel) is boiler.fuel for boiler in self.boilers):
            return self
        boilers = tuple(b.fired_on(fuels.get(b.name, b.fuel)) for b in self.boilers)
        return self.model_copy(update={"boilers": boilers})

    def with_excesses(self, excesses: Mapping[str, Excess]) -> Self:
        """With these on the named boilers' fuel curves, within the bounds of `[drift]`."""
        if not excesses:
            return self
        boilers = (
            excesses[b.name].within(self.drift, b.fuel_curve).laid_on(b)
            if b.name in excesses
            else b
            for b in self.boilers
        )
        return self.model_copy(update={"boilers": tuple(boilers)})

    def supply_per_s(self, fuel: Fuel) -> float:
        """The most that the boilers may take of a fuel, before any other load on it."""
        if fuel is Fuel.GAS:
            return self.header.gas_max_kg_s
        if fuel is Fuel.OIL:
            return self.oil.max_kg_s if self.oil else math.inf
        return self.electricity.max_kw if self.electricity else math.inf

    def co2_kg(self, fuel: Fuel) -> float:
        """For each kg of a fuel, or each kJ of electricity."""
        if fuel is Fuel.ELECTRICITY:
            return self.electricity.co2_kg_per_mwh / KJ_PER_MWH if self.electricity else 0.0
        burnt = self.fuel if fuel is Fuel.GAS else self.oil
        return burnt.co2_factor if burnt else 0.0

    def priced(self, gas_per_m3: float, electricity_per_mwh: float) -> Prices:
        """With carbon added to these. Electricity has its fee in it already."""
        oil_per_kg = self.oil.price_per_kg if self.oil else 0.0
        bare = gas_per_m3 / self.fuel.density_kg_m3, oil_per_kg, electricity_per_mwh / KJ_PER_MWH
        per_co2_kg = self.carbon.price_per_t / 1000
        return Prices(*(p + per_co2_kg * self.co2_kg(f) for f, p in zip(Fuel, bare, strict=True)))

    @property
    def prices(self) -> Prices:
        """The file's standing ones. `Tariff` has those of a time."""
        power = self.electricity
        per_mwh = power.price_per_mwh + power.fee_per_mwh if power else 0.0
        return self.priced(self.fuel.price_per_m3, per_mwh)

    def style_of(self, boiler: Boiler) -> CommandStyle:
        return STYLES[boiler.command or ("firing-rate" if self.pressure else "steam")]

    def uses(self, boiler: Boiler) -> frozenset[str]:
        """Those of the optional points that its keys call for."""
        names = [self.style_of(boiler).point, STANDBY if boiler.has_standby else None]
        on_a_header = ON_A_HEADER if self.pressure else ()
        return fuel_points(boiler.fuels).union(filter(None, names), on_a_header)

    @property
    def buyer(self) -> Buyer:
        usual_per_mwh = self.electricity.price_per_mwh if self.electricity else None
        return Buyer(self.site.zone, self.site.currency, usual_per_mwh)

    def own_control(self, boiler: Boiler) -> OwnControl:
        assert self.pressure, "only a header whose pressure we hold has boilers that take one"
        return OwnControl.of(boiler, self.pressure.setpoint_bar)

    def outages_of(self, boiler: Boiler, during: Span) -> list[Span]:
        """Those that recur are given only for this time."""
        own = (outage for outage in self.outages if outage.boiler == boiler.name)
        return [span for outage in own for span in outage.spans(self.site.zone, during)]

    def closures(self, during: Span) -> list[Span]:
        return self.calendar.closures(self.site.zone, during) if self.calendar else []

    def wanted(self, demand: Series) -> Series:
        """Without what the site draws idly while it is closed, as its boilers are then off."""
        if self.calendar is None:
            return demand
        closures = self.closures(Span(demand.start_s, demand.end_s))
        return demand.with_value(0.0, closures, self.calendar.idle_below_kg_s(self.capacity_kg_s))

    def local_time(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(round(time_s, 3), self.site.zone)
