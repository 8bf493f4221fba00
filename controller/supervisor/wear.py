"""The rules on starts and running hours, for a loop that sees only a short way ahead."""

import math
from collections.abc import Sequence

from controller.plant.schema import Plant
from controller.supervisor.memory import NEVER_S
from controller.supervisor.station import Station
from drivers.units import DAY_S


def on_h(plant: Plant, station: Station) -> float:
    return plant.rules.hours_before.get(station.boiler.name, 0.0) + station.on_s / 3600


def turn(plant: Plant, hours: float) -> int:
    """Hours count in whole turns, or two boilers would swap as soon as one passed the other."""
    apart_h = plant.rules.hours_apart
    return math.floor(hours / (apart_h / 2)) if apart_h else 0


def next_start_s(plant: Plant, station: Station) -> float:
    """From when the cap allows it another start."""
    cap = plant.rules.starts_per_day
    return station.starts_s[-cap] + DAY_S if cap and len(station.starts_s) >= cap else NEVER_S


def kept(
    plant: Plant, stations: Sequence[Station], now_s: float, demand_kg_s: float
) -> list[Station]:
    """Firing boilers with no start left. They stay, in case they are needed before they have one.

    Only as many stay as demand can take at low fire.
    """
    staying: list[Station] = []
    room_kg_s = demand_kg_s - sum(s.boiler.steam_min_kg_s for s in stations if s.must_run)
    for station in stations:
        free = station.counted_on and not (station.must_run or station.held_off)
        spent = free and station.guard.run and now_s < next_start_s(plant, station)
        if spent and station.boiler.steam_min_kg_s <= room_kg_s:
            staying.append(station)
            room_kg_s -= station.boiler.steam_min_kg_s
    return staying
