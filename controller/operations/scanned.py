"""What operations are told of each scan, and the words that it uses for quantities."""

import math
from typing import NamedTuple

from controller.operations.schema import ShownUnit, Units
from controller.plant.northbound import Console
from controller.plant.schema import Plant
from controller.series import Series
from controller.supervisor.core import Core
from controller.supervisor.decision import Decision, Inputs
from controller.supervisor.memory import Memory
from controller.supervisor.overrides import Override
from drivers.units import MASS_FLOWS, PRESSURES, VOLUME_FLOWS, Unit


class Scanned(NamedTuple):
    """The core is the live one, so it tells of this scan only until the next."""

    plant: Plant
    forecast: Series | None
    overrides: tuple[Override, ...]
    core: Core
    memory: Memory
    inputs: Inputs
    decision: Decision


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
