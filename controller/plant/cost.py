"""What it costs to run a boiler at given prices: its fuel, and its time on line or starting."""

from typing import Any, NamedTuple

from controller.plant.boiler import Boiler
from controller.plant.supplies import Prices
from drivers.points import Mode


class Rates(NamedTuple):
    """One boiler's prices, in the plant's currency."""

    fuel_price: float
    """Of a kg of its fuel, or of a kJ."""
    running_per_s: float
    starting_per_s: float

    @classmethod
    def of(cls, prices: Prices, boiler: Boiler) -> "Rates":
        running_per_h, starting_per_h = boiler.running_cost_per_h, boiler.starting_cost_per_h
        return cls(prices.of(boiler.fuel), running_per_h / 3600, starting_per_h / 3600)

    def cost(self, fuel: Any, on_s: Any = 0.0, starting_s: Any = 0.0) -> Any:
        """It is linear, so it takes numbers, arrays and the MIP's expressions alike."""
        return self.fuel_price * fuel + self.running_per_s * on_s + self.starting_per_s * starting_s


def fuel_per_s(boiler: Boiler, mode: Mode | None, steam_kg_s: float) -> float:
    """What it should take in a mode."""
    if mode is Mode.ON:
        return max(0.0, boiler.fuel_curve.fuel_per_s(steam_kg_s))
    if mode is Mode.STANDBY:
        return boiler.standby_per_s
    return boiler.starting_per_s if mode is Mode.STARTING else 0.0


def cost_per_s(prices: Prices, boiler: Boiler, mode: Mode | None, steam_kg_s: float = 0.0) -> float:
    fuel = fuel_per_s(boiler, mode, steam_kg_s)
    return float(Rates.of(prices, boiler).cost(fuel, mode is Mode.ON, mode is Mode.STARTING))


def full_load_cost_per_t(prices: Prices, boiler: Boiler) -> float:
    per_s: float = Rates.of(prices, boiler).cost(boiler.full_fire_per_s, 1.0)
    return 1000 * per_s / boiler.steam_max_kg_s


def least_cost_per_kg(prices: Prices, boiler: Boiler) -> float:
    """At its best load, which is at a corner of its fuel curve."""
    rates, corners = Rates.of(prices, boiler), boiler.fuel_curve.corners
    return float(min(rates.cost(fuel, 1.0) / steam for steam, fuel in corners if steam))
