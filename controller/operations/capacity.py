"""The most steam that a set of boilers could give the header."""

from collections.abc import Iterable

import numpy as np

from controller.control.state.plant import PlantState
from controller.plant.fuel import Fuel
from controller.plant.merit_order import steam_from
from drivers.points import Mode


def capacity_kg_s(state: PlantState, modes: Iterable[Mode | None]) -> float:
    """A boiler that we cannot control gives what it gives. Scarce gas goes by the merit order.

    The ceiling of a boiler on another fuel is within its share of that supply already. One that is
    left to its own controller while we advise can still follow the load.
    """
    header, offers = state.setup.plant.header, []
    steam_kg_s, spare_gas_kg_s = 0.0, header.gas_max_kg_s
    for boiler, mode in zip(state.boilers, modes, strict=True):
        spec, per_fire = boiler.spec, boiler.balance.per_fire
        if spec.fuel is not Fuel.GAS:
            most_kg_s = boiler.balance.ceiling_kg_s if boiler.controllable else boiler.firm_kg_s
            steam_kg_s += most_kg_s if mode is Mode.ON else 0.0
        elif mode is Mode.STARTING:
            spare_gas_kg_s -= spec.starting_per_s
        elif mode is Mode.ON:
            load_kg_s = per_fire * spec.steam_min_kg_s if boiler.controllable else boiler.firm_kg_s
            steam_kg_s += load_kg_s
            spare_gas_kg_s -= spec.fuel_curve.fuel_per_s(load_kg_s / per_fire) if load_kg_s else 0.0
            if boiler.controllable:
                range_kg_s = boiler.balance.ceiling_kg_s - load_kg_s
                offers.append((spec.fuel_curve.line.slope / per_fire, range_kg_s))
    if offers:
        gas_per_steam, rooms_kg_s = np.array(sorted(offers)).T
        steam_kg_s += float(steam_from(spare_gas_kg_s, rooms_kg_s, gas_per_steam))
    return min(header.steam_max_kg_s, steam_kg_s)
