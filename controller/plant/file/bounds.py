"""How far operators may take each setting, and the bounds that make no sense.

A bound goes by the file's values alone, so no series of changes can creep beyond it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controller.errors import InputError
from controller.plant.calendar import Calendar
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.faults import Fault
from controller.plant.file.overlay import Value, overlaid, settings_of, value_in
from controller.plant.risk import risk_cost_per_t, steam_cost_per_t
from controller.plant.schema import Plant
from controller.plant.settings import SETTINGS, Kind, Setting

_FACTOR = 4.0  # Room for a market's swings, but not for a slip of the decimal point.
_CARBON_OVER_STEAM = 10.0  # For a tonne of each. It gives a scale in any currency.
_SHORTFALL_OVER_STEAM = 5.0  # A start and a low load make a tonne far dearer than at full load.
_ROUNDING = 1e-9


class Range(NamedTuple):
    least: float
    most: float

    def holds(self, number: float) -> bool:
        """A bound that has been through another unit is still within."""
        near = any(math.isclose(number, end, rel_tol=_ROUNDING) for end in self)
        return near or self.least <= number <= self.most


def range_of(plant: Plant, setting: Setting) -> Range | None:
    """`plant` is the file's. None for a setting that is no number."""
    if setting.kind is not Kind.NUMBER:
        return None
    on_file = number_meant(plant, setting, value_in(plant, setting))
    usual, (least, most) = _usual(plant, setting, on_file), plant.settings.of(setting)
    return Range(
        min(usual.least, on_file, math.inf if most is None else most) if least is None else least,
        max(usual.most, on_file, -math.inf if least is None else least) if most is None else most,
    )


def is_locked(plant: Plant, setting: Setting) -> bool:
    """By its name, or as its bounds leave it no room."""
    room = range_of(plant, setting)
    fixed = room is not None and room.least == room.most == value_in(plant, setting)
    return fixed or plant.settings.locks(setting)


def number_meant(plant: Plant, setting: Setting, value: Value) -> float:
    """Without a value, it is worked out from the plant, or else there is no limit."""
    if value is not None:
        return float(value)
    if setting.key == "risk_cost_per_t":
        automatic = plant.schedule.model_copy(update={"risk_cost_per_t": None})
        return risk_cost_per_t(plant.model_copy(update={"schedule": automatic}))
    if setting.key == "idle_kg_s":
        return Calendar().idle_below_kg_s(plant.capacity_kg_s)
    return math.inf


def in_force(plant: Plant, values: Mapping[str, Value]) -> Plant:
    """As `overlaid`, but it also refuses prices at which plans would rather go without steam."""
    result, shortfall_per_t = overlaid(plant, values), plant.schedule.shortfall_cost_per_t
    for boiler in (b.fired_on(fuel) for b in plant.boilers for fuel in b.fuels):
        on_file, cost_per_t = (full_load_cost_per_t(p.prices, boiler) for p in (plant, result))
        if cost_per_t > max(on_file, shortfall_per_t / _SHORTFALL_OVER_STEAM):
            raise InputError(
                f"schedule.shortfall_cost_per_t must be {_SHORTFALL_OVER_STEAM:g} times the "
                f"{cost_per_t:,.0f} a tonne that {boiler.name}'s steam would cost, or plans may "
                "leave demand unserved"
            )
    return result


def bound_faults(plant: Plant) -> Iterator[Fault]:
    for setting in SETTINGS.values():
        for end, bound in zip(("min", "max"), plant.settings.of(setting), strict=True):
            if bound is not None and (cause := _senseless(plant, setting, end, bound)):
                yield Fault(("settings", f"{end}_{setting.key}"), cause)


def _senseless(plant: Plant, setting: Setting, end: str, bound: float) -> str:
    if setting not in settings_of(plant):
        return f"has no use, as this plant has no {setting.label.lower()}"
    on_file = value_in(plant, setting)
    allowed = Range(bound, math.inf) if end == "min" else Range(-math.inf, bound)
    if on_file is not None and not allowed.holds(on_file):
        side, place = "above" if end == "min" else "below", f"{setting.table}.{setting.field}"
        return f"must not be {side} the file's own {place} ({on_file:g})"
    if setting.key.endswith("_kg_s") and bound > plant.capacity_kg_s:
        return f"is above all the boilers together ({plant.capacity_kg_s:g})"
    try:
        in_force(plant, {setting.key: bound})
    except InputError as error:
        return f"the plant could not run at it ({'; '.join(str(error).splitlines())})"
    return ""


def _usual(plant: Plant, setting: Setting, on_file: float) -> Range:
    """Where `[settings]` gives no bound."""
    power = plant.electricity
    per_mwh = _FACTOR * max(abs(power.price_per_mwh), power.fee_per_mwh) if power else 0.0
    carbon_per_t = max(_FACTOR * on_file, _CARBON_OVER_STEAM * steam_cost_per_t(plant))
    return {
        "electricity_price_per_mwh": Range(on_file / _FACTOR if on_file > 0 else -per_mwh, per_mwh),
        "electricity_fee_per_mwh": Range(0.0, per_mwh),
        "carbon_price_per_t": Range(0.0, carbon_per_t),
        "setpoint_bar": Range(on_file, on_file),
        "reserve_kg_s": Range(0.0, plant.capacity_kg_s / 2),
        "headroom_pct": Range(0.0, 25.0),
        "reserve_without_forecast_pct": Range(0.0, 100.0),
        "starts_per_day": Range(1, math.inf),
        "hours_apart": Range(4.0, math.inf),
        "ready_min": Range(0.0, 240.0),
        "idle_kg_s": Range(0.0, plant.capacity_kg_s / 10),
    }.get(setting.key, Range(on_file / _FACTOR, on_file * _FACTOR))
