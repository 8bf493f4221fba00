"""The units in which a plant's quantities are shown."""

import math

from controller.operations.schema import ShownUnit, Units
from controller.plant.northbound import Console
from controller.plant.schema import Plant
from drivers.units import MASS_FLOWS, PRESSURES, VOLUME_FLOWS, Unit


def units_of(plant: Plant) -> Units:
    """With decimals for three digits of the smallest boiler's full load."""
    choice = plant.console or Console()
    density_kg_m3 = plant.fuel.density_kg_m3
    gas = MASS_FLOWS | {name: Unit(u.factor * density_kg_m3) for name, u in VOLUME_FLOWS.items()}
    smallest = min(plant.boilers, key=lambda boiler: boiler.steam_max_kg_s)
    return Units(
        steam=_shown(choice.steam_unit, MASS_FLOWS, smallest.steam_max_kg_s),
        gas=_shown(choice.gas_unit, gas, smallest.gas_at_max_kg_s),
        pressure=_shown(choice.pressure_unit, PRESSURES, 9.0),
        currency=plant.site.currency,
    )


def _shown(name: str, units: dict[str, Unit], typical: float) -> ShownUnit:
    factor, offset = units[name]
    decimals = max(0, 2 - max(-1, math.floor(math.log10(typical / factor))))
    return ShownUnit(name=name, factor=factor, offset=offset, decimals=decimals)
