"""Settings in words, and in the plant's units."""

import math
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import lru_cache

from controller.operations.schema import ShownUnit
from controller.operations.units import plant_units, units_of
from controller.plant.file.bounds import Range, number_meant
from controller.plant.file.overlay import Value
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.plant.settings import Kind, Setting
from drivers.units import PRESSURES

_DIGITS = 5
_PRESSURE_DIGITS = 4  # A whole number of bar absolute is never one in gauge.
HELP = {
    "gas_price_per_m3": "What plans and costs take gas to cost.",
    "oil_price_per_m3": "What plans and costs take oil to cost.",
    "electricity_price_per_mwh": "Without its fee, for the times that no other price covers.",
    "electricity_fee_per_mwh": "Grid fees and taxes, on top of any price.",
    "carbon_price_per_t": "For each tonne of CO₂, from every fuel.",
    "setpoint_bar": "The header moves to it by 1% a minute, and its alarm limits move with it.",
    "reserve_kg_s": "The boilers on line can make this much more than the demand.",
    "cover_trip": "The boilers on line can meet the demand without the largest of them.",
    "headroom_pct": "Spare capacity on line to restore the pressure with, in percent of demand.",
    "reserve_without_forecast_pct": "Spare capacity while demand is neither forecast nor learnt.",
    "risk_cost_per_t": "What steam lost to an unforeseen rise costs. More keeps more on line.",
    "must_run": "They run whenever their outages and minimum times allow.",
    "keep_warm": "They are in standby whenever they do not run.",
    "warm_spare": "At least one boiler is in standby, unless all are running.",
    "starts_per_day": "Of each boiler, in any 24 hours.",
    "hours_apart": "The most by which a boiler's running hours may pass those of the least used.",
    "hours": "Outside them the site is closed. The boilers stop once it draws no steam.",
    "holidays": "On these days the site is closed. The boilers stop once it draws no steam.",
    "ready_min": "The header is at pressure so long before the site opens.",
    "idle_kg_s": "A closed site that draws less than this wants no steam.",
}


@lru_cache(maxsize=64)  # Each listing asks several times, on the scan's loop.
def unit_of(plant: Plant, setting: Setting) -> ShownUnit:
    """Fuel is priced by the amount that its flow is shown in."""
    shown = units_of(plant)
    as_shown = plant.units.model_copy(update={"steam": shown.steam.name, "gas": shown.gas.name})
    amounts = plant_units(plant.model_copy(update={"units": as_shown}))

    def plain(name: str, factor: float = 1.0) -> ShownUnit:
        return ShownUnit(name=name, factor=factor, offset=0, decimals=2)

    def price(amount: ShownUnit, kg_in_ours: float) -> ShownUnit:
        return plain(f"{shown.currency}/{amount.name}", kg_in_ours / amount.factor)

    key = setting.key
    if key == "gas_price_per_m3":
        by_mass = shown.gas.name.startswith("kg")  # Which is the default, and on nobody's bill.
        per_m3 = plain(f"{shown.currency}/m³")
        return per_m3 if by_mass else price(amounts.gas_amount, plant.fuel.density_kg_m3)
    if key == "oil_price_per_m3" and plant.oil:
        return price(amounts.amount(Fuel.OIL), plant.oil.density_kg_m3)
    by_ending = {
        "risk_cost_per_t": price(amounts.steam_amount, 1000.0),
        "_per_t": plain(f"{shown.currency}/t"),
        "_per_mwh": plain(f"{shown.currency}/MWh"),
        "_bar": shown.pressure,
        "_kg_s": shown.steam,
        "_pct": plain("%"),
        "_min": plain("min"),
        "_apart": plain("h"),
    }
    return next((unit for end, unit in by_ending.items() if key.endswith(end)), plain(""))


def in_words(plant: Plant, setting: Setting, value: Value) -> str:
    if setting.kind is Kind.SWITCH:
        return "on" if value else "off"
    if setting.kind is Kind.DAYS:
        return ", ".join(_days(each["from"], each["to"]) for each in value) or "none"
    if setting.kind is not Kind.NUMBER:
        return ("; " if setting.kind is Kind.HOURS else ", ").join(value) or "none"
    number, unit = number_meant(plant, setting, value), unit_of(plant, setting)
    if math.isinf(number):
        return "no limit"
    text = _with_unit(_figure(unit, number), unit)
    return f"automatic ({text})" if value is None else text


def as_logged(plant: Plant, setting: Setting, value: Value) -> str:
    """Without the figure of an automatic value, which moves with other settings."""
    text = in_words(plant, setting, value)
    return text.partition(" (")[0] if value is None else text


def change_in_words(plant: Plant, setting: Setting, before: Value, after: Value) -> str:
    """Of a list of days, which may be long, only those that differ."""
    if setting.kind is Kind.DAYS:
        sides = {"add": (after, before), "remove": (before, after)}
        parts = [
            f"{verb} {in_words(plant, setting, days)}"
            for verb, (these, those) in sides.items()
            if (days := [each for each in these if each not in those])
        ]
        return f"{setting.label}: {', and '.join(parts) or 'the same days, listed anew'}"
    was, new = (as_logged(plant, setting, value) for value in (before, after))
    return f"{setting.label} from {was} to {new}"


def range_in_words(plant: Plant, setting: Setting, room: Range) -> str:
    """Rounded inwards, so that each end can be typed as it is shown."""
    unit = unit_of(plant, setting)
    least = _figure(unit, room.least, ROUND_CEILING)
    if math.isinf(room.most):
        return f"{_with_unit(least, unit)} or more"
    return f"{least} to {_with_unit(_figure(unit, room.most, ROUND_FLOOR), unit)}"


def _figure(unit: ShownUnit, number: float, rounding: str | None = None) -> str:
    shown = f"{(number - unit.offset) / unit.factor:.10g}"
    digits = _PRESSURE_DIGITS if unit.name in PRESSURES else _DIGITS
    return f"{float(Context(digits, rounding).create_decimal(shown)):z,.12g}"


def _with_unit(figure: str, unit: ShownUnit) -> str:
    return f"{figure}{' ' * (unit.name not in ('', '%'))}{unit.name}"


def _days(first: str, last: str) -> str:
    days = map(date.fromisoformat, dict.fromkeys((first, last)))
    return " to ".join(f"{day.day} {day:%b %Y}" for day in days)
