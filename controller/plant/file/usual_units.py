"""The units to show a plant in, going by those that its file is written in."""

from collections import Counter
from collections.abc import Iterable

from controller.plant.file.measures import (
    ABSOLUTE_PRESSURE,
    GAS_FLOW,
    GAS_PRICE,
    STEAM_FLOW,
    Measure,
)
from controller.plant.file.quantities import Basis, Quantity

_STEAM = {
    "kg/s": "kg/s",
    "kg/h": "kg/h kg/min",
    "t/h": "t/h t/d kWh/h MWh/h GJ/h kcal/h Gcal/h",
    "lb/h": "lb/h BHPh/h Btu/h kBtu/h MMBtu/h",
    "klb/h": "klb/h",
}
_GAS = {
    "kg/h": "kg t l",
    "m3/h": "m3 Nm3 Sm3",
    "ft3/h": "ft3 ccf Mcf",
    "kW": "kWh MWh MJ GJ",
    "therm/h": "therm",
    "MMBtu/h": "MMBtu kBtu Btu",
}


def usual_units(quantities: Iterable[tuple[Measure, Quantity]]) -> dict[str, str]:
    """By the keys of `[units]`. Gas is shown as it is billed, if the price has a unit."""
    votes: dict[str, Counter[str]] = {name: Counter() for name in ("steam", "gas", "pressure")}
    for measure, quantity in quantities:
        if not measure.takes(quantity):
            continue
        if measure is STEAM_FLOW:
            votes["steam"].update(_shown_as(_STEAM, {quantity.unit}))
        elif measure in (GAS_FLOW, GAS_PRICE):
            weight = 1000 if measure is GAS_PRICE else 1
            votes["gas"].update(dict.fromkeys(_shown_as(_GAS, quantity.names), weight))
        elif measure is ABSOLUTE_PRESSURE:
            votes["pressure"][quantity.of.name + "g" * (quantity.basis is Basis.GAUGE)] += 1
    return {name: count.most_common(1)[0][0] for name, count in votes.items() if count}


def _shown_as(units: dict[str, str], written: set[str]) -> list[str]:
    return [unit for unit, names in units.items() if written & set(names.split())]
