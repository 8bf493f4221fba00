"""The rules on starts and running hours, for a loop that sees only a short way ahead."""

import math
from collections.abc import Sequence

from controller.control.state.boiler import BoilerState
from controller.control.times import NEVER_S
from controller.plant.schema import Plant
from drivers.units import DAY_S


def on_h(plant: Plant, boiler: BoilerState) -> float:
    return plant.rules.hours_before.get(boiler.name, 0.0) + boiler.record.on_s / 3600


def turn(plant: Plant, hours: float) -> int:
    """Hours count in whole turns, or two boilers would swap as soon as one passed the other."""
    apart_h = plant.rules.hours_apart
    return math.floor(hours / (apart_h / 2)) if apart_h else 0


def next_start_s(plant: Plant, boiler: BoilerState) -> float:
    """From when the cap allows it another start."""
    cap = plant.rules.starts_per_day
    starts_s = boiler.record.starts_s
    return starts_s[-cap] + DAY_S if cap and len(starts_s) >= cap else NEVER_S


def kept(
    plant: Plant, boilers: Sequence[BoilerState], now_s: float, demand_kg_s: float
) -> list[BoilerState]:
    """Firing boilers with no start left. They stay, in case they are needed before they have one.

    Only as many stay as demand can take at low fire.
    """
    staying: list[BoilerState] = []
    room_kg_s = demand_kg_s - sum(b.spec.steam_min_kg_s for b in boilers if b.must_run)
    for boiler in boilers:
        free = boiler.counted_on and not (boiler.must_run or boiler.held_off)
        spent = free and boiler.command.run and now_s < next_start_s(plant, boiler)
        if spent and boiler.spec.steam_min_kg_s <= room_kg_s:
            staying.append(boiler)
            room_kg_s -= boiler.spec.steam_min_kg_s
    return staying
