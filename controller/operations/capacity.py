"""The most steam that a set of boilers could give the header."""

from collections.abc import Iterable, Sequence

from controller.plant.schema import Plant
from controller.supervisor.station import Station
from drivers.points import Mode


def capacity_kg_s(plant: Plant, stations: Sequence[Station], modes: Iterable[Mode | None]) -> float:
    """A boiler that is out of hand gives what it gives. Scarce gas goes to the thriftiest first.

    One that is left to its own controller while we advise can still follow the load.
    """
    steam_kg_s, spare_gas_kg_s, free = 0.0, plant.header.gas_max_kg_s, []
    for station, mode in zip(stations, modes, strict=True):
        boiler = station.boiler
        if mode is Mode.STARTING:
            spare_gas_kg_s -= boiler.gas_starting_kg_s
        elif mode is Mode.ON:
            per_fire = station.balance.per_fire
            load_kg_s = per_fire * boiler.steam_min_kg_s if station.in_hand else station.firm_kg_s
            steam_kg_s += load_kg_s
            spare_gas_kg_s -= boiler.gas_kg_s(load_kg_s / per_fire) if load_kg_s else 0.0
            if station.in_hand:
                free.append(
                    (boiler.gas_per_steam / per_fire, station.balance.ceiling_kg_s - load_kg_s)
                )
    for gas_per_steam, range_kg_s in sorted(free):
        more_kg_s = min(range_kg_s, max(0.0, spare_gas_kg_s) / gas_per_steam)
        steam_kg_s += more_kg_s
        spare_gas_kg_s -= more_kg_s * gas_per_steam
    return min(plant.header.steam_max_kg_s, steam_kg_s)
