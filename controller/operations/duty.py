"""What a boiler is doing at a moment, really or in a model, and what that costs."""

from typing import NamedTuple

from controller.control.inputs import Setup
from controller.plant.boiler import Boiler
from controller.plant.cost import Rates, fuel_per_s
from controller.plant.supplies import Prices
from drivers.points import Mode


class Duty(NamedTuple):
    boiler: Boiler
    mode: Mode | None
    steam_kg_s: float = 0.0
    cold: bool = False

    def cost_per_s(self, setup: Setup, prices: Prices) -> float:
        """By its fuel curve as that is learnt."""
        on, starting = self.mode is Mode.ON, self.mode is Mode.STARTING
        return float(Rates.of(prices, self.boiler).cost(self._fuel_per_s(setup), on, starting))

    def _fuel_per_s(self, setup: Setup) -> float:
        """Below low fire a burner on a header cycles, and burns nothing while it is out."""
        boiler, mode, steam_kg_s, cold = self
        if excess := setup.excesses.get(boiler.name):
            boiler = excess.laid_on(boiler)
        if mode is Mode.STANDBY and cold:  # It is being heated, as in a start.
            return boiler.starting_per_s
        cycles = mode is Mode.ON and not setup.plant.style_of(boiler).meters_out_steam
        if cycles and steam_kg_s <= 0:
            return 0.0
        if cycles and steam_kg_s < boiler.steam_min_kg_s:
            return boiler.low_fire_per_s * steam_kg_s / boiler.steam_min_kg_s
        return fuel_per_s(boiler, mode, steam_kg_s)
