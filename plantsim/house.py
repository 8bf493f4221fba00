"""The simulated boiler house: boilers, consumers and meters, seen through the point map."""

import random
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from drivers.points import HEADER, Mode
from plantsim.boiler import Boiler
from plantsim.faults import Fault, Kind, Timeline

_LOCKOUTS = (Kind.TRIP, Kind.FAILED_START)


class House:
    """`noise` is each meter's standard deviation, as a part of its reading."""

    def __init__(
        self,
        boilers: Mapping[str, Boiler],
        demand_kg_s: Callable[[float], float],
        start_s: float,
        noise: float = 0.0,
        seed: int = 0,
        faults: Sequence[Fault] = (),
    ) -> None:
        self.boilers = boilers
        self.time_s = start_s
        self._start_s = start_s
        self._demand_kg_s = demand_kg_s
        self._noise = self._usual_noise = noise
        self._random = random.Random(seed)
        self.faults = Timeline(faults)
        self._take_faults()

    @property
    def demand_kg_s(self) -> float:
        return self._demand_kg_s(self.time_s)

    @property
    def pressure_bar(self) -> float:
        """The header has no volume of its own: it shows the mean of the boilers on line."""
        on_line = [b.state.pressure_bar for b in self.boilers.values() if b.mode is Mode.ON]
        return fmean(on_line) if on_line else 1.013

    def advance_to(self, time_s: float) -> None:
        while self.time_s < time_s:
            until_s = min(time_s, self.faults.next_change_s)
            for boiler in self.boilers.values():
                boiler.advance(until_s - self.time_s)
            self.time_s = until_s
            self._take_faults()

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

    def _take_faults(self) -> None:
        faults = self.faults
        if self.time_s < faults.next_change_s:
            return
        begun, ended = faults.advance_to(self.time_s)
        self._noise = faults.amount(Kind.METER_NOISE, otherwise=self._usual_noise)
        for name, boiler in self.boilers.items():
            boiler.impair(faults.amount(Kind.FOULING, name), faults.amount(Kind.SLOW_START, name))
            boiler.fails_to_start = faults.has(Kind.FAILED_START, name)
        for fault in ended:
            if fault.kind in _LOCKOUTS and not faults.has(Kind.TRIP, fault.device):
                self.boilers[fault.device].reset()
        for fault in begun:
            if fault.kind is Kind.TRIP:
                self.boilers[fault.device].trip()

    def _metered(self, value: float) -> float:
        return value * self._random.gauss(1.0, self._noise) if self._noise else value
