"""The simulated boiler house: boilers, consumers and meters, seen through the point map."""

import random
from collections.abc import Callable, Mapping
from statistics import fmean

from drivers.points import HEADER, Mode
from plantsim.boiler import Boiler


class House:
    """`noise` is each meter's standard deviation, as a part of its reading."""

    def __init__(
        self,
        boilers: Mapping[str, Boiler],
        demand_kg_s: Callable[[float], float],
        start_s: float,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.boilers = boilers
        self.time_s = start_s
        self._start_s = start_s
        self._demand_kg_s = demand_kg_s
        self._noise = noise
        self._random = random.Random(seed)

    @property
    def demand_kg_s(self) -> float:
        return self._demand_kg_s(self.time_s)

    @property
    def pressure_bar(self) -> float:
        """The header has no volume of its own: it shows the mean of the boilers on line."""
        on_line = [b.state.pressure_bar for b in self.boilers.values() if b.mode is Mode.ON]
        return fmean(on_line) if on_line else 1.013

    def advance_to(self, time_s: float) -> None:
        if time_s > self.time_s:
            for boiler in self.boilers.values():
                boiler.advance(time_s - self.time_s)
            self.time_s = time_s

    def read(self, device: str) -> dict[str, float]:
        """Every point of a device that is not a command, as its meters show it."""
        seconds = int(self.time_s - self._start_s)
        if device == HEADER:
            return {
                "alive": seconds % 2**32,
                "demand_kg_s": self._metered(self.demand_kg_s),
                "pressure_bar": self._metered(self.pressure_bar),
            }
        boiler = self.boilers[device]
        return {
            "mode": boiler.mode,
            "remote": boiler.remote,
            "alive": seconds % 2**16,
            "fault_code": boiler.fault_code,
            "steam_kg_s": self._metered(boiler.steam_kg_s),
            "gas_kg_s": self._metered(boiler.gas_kg_s),
            "pressure_bar": self._metered(boiler.state.pressure_bar),
        }

    def _metered(self, value: float) -> float:
        return value * self._random.gauss(1.0, self._noise) if self._noise else value
