"""What it costs to run a boiler: its fuel, and its time on line or starting."""

from typing import Any, NamedTuple

from controller.plant.boiler import Boiler
from controller.plant.schema import Plant
from drivers.points import Mode


class Rates(NamedTuple):
    """One boiler's prices, in the plant's currency."""

    fuel_per_kg: float
    running_per_s: float
    starting_per_s: float

    @classmethod
    def of(cls, plant: Plant, boiler: Boiler) -> "Rates":
        running_per_h, starting_per_h = boiler.running_cost_per_h, boiler.starting_cost_per_h
        return cls(plant.fuel.price_per_kg, running_per_h / 3600, starting_per_h / 3600)

    def cost(self, gas_kg: Any, on_s: Any = 0.0, starting_s: Any = 0.0) -> Any:
        """It is linear, so it takes numbers, arrays and the MIP's expressions alike."""
        return (
            self.fuel_per_kg * gas_kg + self.running_per_s * on_s + self.starting_per_s * starting_s
        )


def gas_kg_s(boiler: Boiler, mode: Mode | None, steam_kg_s: float) -> float:
    """What it should burn in a mode."""
    if mode is Mode.ON:
        return max(0.0, boiler.fuel_curve.gas_kg_s(steam_kg_s))
    if mode is Mode.STANDBY:
        return boiler.standby_gas_kg_s or 0.0
    return boiler.gas_starting_kg_s if mode is Mode.STARTING else 0.0


def cost_per_s(plant: Plant, boiler: Boiler, mode: Mode | None, steam_kg_s: float = 0.0) -> float:
    gas = gas_kg_s(boiler, mode, steam_kg_s)
    return float(Rates.of(plant, boiler).cost(gas, mode is Mode.ON, mode is Mode.STARTING))


def full_load_cost_per_t(plant: Plant, boiler: Boiler) -> float:
    per_s: float = Rates.of(plant, boiler).cost(boiler.gas_at_max_kg_s, 1.0)
    return 1000 * per_s / boiler.steam_max_kg_s


def least_cost_per_kg(plant: Plant, boiler: Boiler) -> float:
    """At its best load, which is at a corner of its fuel curve."""
    rates, corners = Rates.of(plant, boiler), boiler.fuel_curve.corners
    return float(min(rates.cost(gas, 1.0) / steam for steam, gas in corners if steam))
