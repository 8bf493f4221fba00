"""The simulated boiler house: boilers, consumers and meters, seen through the point map."""

import math
import random
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from statistics import fmean
from types import MappingProxyType

from drivers.points import (
    ACCEPTS,
    HEADER,
    HEARTBEAT,
    MODE_FLAGS,
    ON_A_HEADER,
    ON_OIL,
    OTHER_LOAD,
    RUNNING,
    Fuel,
    Mode,
    Reading,
    Snapshot,
    fuel_points,
    points_of,
    readings_of,
)
from drivers.profiles.standard import mode_of
from plantsim.controllers.boiler import Boiler
from plantsim.controllers.interface import Interface
from plantsim.controllers.on_header import HeaderBoiler
from plantsim.faults import Fault, Kind, Timeline
from plantsim.physics.header import STEP_S, SteamHeader
from plantsim.physics.steam import ATMOSPHERE_BAR

_LOCKOUTS = (Kind.TRIP, Kind.FAILED_START)
_PRESSURE_NOISE = 0.1  # Of a flow meter's.


class House:
    """`noise` is each flow meter's standard deviation, as a part of its reading.

    With a `header` every boiler is a `HeaderBoiler`, and without one none is. `points` names
    those that a device's profile has, if they are not the standard map's. `other_load_kw` is what
    the rest of the site usually takes, if that is metered.
    """

    def __init__(
        self,
        boilers: Mapping[str, Boiler],
        demand_kg_s: Callable[[float], float],
        start_s: float,
        noise: float = 0.0,
        seed: int = 0,
        faults: Sequence[Fault] = (),
        header: SteamHeader | None = None,
        points: Mapping[str, Collection[str]] | None = None,
        other_load_kw: float | None = None,
    ) -> None:
        self._points = points or {}
        self.other_load_kw = self._usual_other_load_kw = other_load_kw
        self.boilers, self.header = boilers, header
        self._feeders = [b for b in boilers.values() if isinstance(b, HeaderBoiler)]
        self.time_s = start_s
        self._start_s = start_s
        self._demand_kg_s = demand_kg_s
        self._noise = self._usual_noise = noise
        self._random = random.Random(seed)
        self.interfaces = {n: Interface(partial(self._truth, n)) for n in (HEADER, *boilers)}
        self._accepts = dict.fromkeys(self.interfaces, True)
        self._uses = {name: self._optional_points(name) for name in self.interfaces}
        self.faults = Timeline(faults)
        self._take_faults()

    @property
    def demand_kg_s(self) -> float:
        return self._demand_kg_s(self.time_s)

    @property
    def pressure_bar(self) -> float:
        """The header's. Where it is not simulated, the mean of the boilers on line."""
        if self.header:
            return self.header.pressure_bar
        on_line = [b.state.pressure_bar for b in self.boilers.values() if b.mode is Mode.ON]
        return fmean(on_line) if on_line else ATMOSPHERE_BAR

    @property
    def delivered_kg(self) -> float:
        """The steam that has reached consumers so far, or has been offered to them."""
        if self.header:
            return self.header.drawn_kg
        return sum(boiler.totals.steam_kg for boiler in self.boilers.values())

    def advance_to(self, time_s: float) -> None:
        while self.time_s < time_s:
            until_s = min(time_s, self.faults.next_change_s)
            if self.header:
                until_s = min(until_s, self.time_s + STEP_S)
                on_line = (boiler for boiler in self._feeders if boiler.mode is Mode.ON)
                self.header.balance(on_line, self.demand_kg_s, until_s - self.time_s)
            for boiler in self.boilers.values():
                boiler.advance(until_s - self.time_s)
            self.time_s = until_s
            self._take_faults()

    def inject(self, fault: Fault) -> None:
        """One more fault, which may be in force already."""
        self.faults.add(fault)
        self._take_faults()

    def read(self, device: str) -> dict[str, float]:
        """Every point of a device that is not a command, as its meters show it."""
        values = self.interfaces[device].read()
        points = points_of(device, self._uses[device])
        return {point.name: values[point.name] for point in points if not point.command}

    def write(self, name: str, values: Mapping[str, float]) -> None:
        """Write points of a boiler, unless a fault keeps them from it."""
        if self._hears(name):
            # The heartbeat comes last, or a boiler in local control would obey its old commands.
            for point in sorted(values, key=lambda point: point == HEARTBEAT):
                self.boilers[name].write(point, values[point])

    def snapshot(self) -> Snapshot:
        """What `Fieldbus.read` would return now, but that floats keep their full precision."""
        snapshot = {}
        for name, interface in self.interfaces.items():
            values = None if interface.silent else interface.read()
            accepts, uses = self._accepts[name], self._uses[name]
            readings = readings_of(name, values, accepts, self.time_s, uses)
            if points := self._points.get(name):
                readings = _as_linked(readings, values, points)
            snapshot[name] = readings
        return MappingProxyType(snapshot)

    def command(self, name: str, values: Mapping[str, float]) -> None:
        """What `Fieldbus.command` does: the values, and then a new heartbeat."""
        heartbeat = self.boilers[name].commands[HEARTBEAT] % 0xFFFF + 1
        if points := self._points.get(name):
            values = {point: value for point, value in values.items() if point in points}
        self.write(name, {**values, HEARTBEAT: heartbeat})
        self._accepts[name] = self._hears(name) or self.interfaces[name].silent

    def _optional_points(self, device: str) -> frozenset[str]:
        if device == HEADER:
            return frozenset(() if self.other_load_kw is None else [OTHER_LOAD])
        boiler = self.boilers[device]
        return fuel_points(boiler.fuels).union(boiler.commands, ON_A_HEADER if self.header else ())

    def _hears(self, name: str) -> bool:
        interface = self.interfaces[name]
        return not (interface.silent or interface.refuses_writes or interface.loses_writes)

    def _truth(self, device: str) -> dict[str, float]:
        seconds = int(self.time_s - self._start_s)
        if device == HEADER:
            wanted_kg_s, other_kw = self.demand_kg_s, self.other_load_kw
            drawn_kg_s = self.header.drawn_kg_s(wanted_kg_s) if self.header else wanted_kg_s
            return {
                "alive": seconds % 2**32,
                "demand_kg_s": self._metered(drawn_kg_s),
                "pressure_bar": self._metered(self.pressure_bar, _PRESSURE_NOISE),
                **({} if other_kw is None else {OTHER_LOAD: self._metered(other_kw)}),
            }
        boiler, burner = self.boilers[device], {}
        if isinstance(boiler, HeaderBoiler):
            burner = {"firing_pct": boiler.firing_pct, "flame": boiler.flame}
        return {
            "mode": boiler.mode,
            "remote": boiler.remote,
            "alive": seconds % 2**16,
            "fault_code": boiler.fault_code,
            "steam_kg_s": self._metered(boiler.steam_kg_s),
            **{fuel.meter: self._metered(boiler.flow_of(fuel)) for fuel in boiler.fuels},
            ON_OIL: boiler.fuel is Fuel.OIL,
            "pressure_bar": self._metered(boiler.gauge_bar, _PRESSURE_NOISE),
            RUNNING: boiler.flame,
            **burner,
            **boiler.commands,
        }

    def _take_faults(self) -> None:
        faults = self.faults
        if self.time_s < faults.next_change_s:
            return
        begun, ended = faults.advance_to(self.time_s)
        self._noise = faults.amount(Kind.METER_NOISE, otherwise=self._usual_noise)
        steps = sorted(faults.in_force(Kind.OTHER_LOAD), key=lambda step: step.start_s)
        self.other_load_kw = steps[-1].amount if steps else self._usual_other_load_kw
        for name, boiler in self.boilers.items():
            boiler.change_fuel(boiler.fuels[-1 if faults.has(Kind.FUEL_CHANGE, name) else 0])
            boiler.impair(faults.amount(Kind.FOULING, name), faults.amount(Kind.SLOW_START, name))
            boiler.fails_to_start = faults.has(Kind.FAILED_START, name)
            boiler.stuck = faults.has(Kind.STUCK, name)
            boiler.remote = not faults.has(Kind.LOCAL, name)
        for fault in ended:
            if fault.kind in _LOCKOUTS and not faults.has(Kind.TRIP, fault.device):
                self.boilers[fault.device].reset()
        for fault in begun:
            if fault.kind is Kind.TRIP:
                self.boilers[fault.device].trip()
        for name, interface in self.interfaces.items():
            interface.set_faults(faults.of(name))

    def _metered(self, value: float, noisiness: float = 1.0) -> float:
        return value * self._random.gauss(1.0, noisiness * self._noise) if self._noise else value


def _as_linked(
    readings: Mapping[str, Reading], values: Mapping[str, float] | None, points: Collection[str]
) -> Mapping[str, Reading]:
    """What a driver makes of a device that has only these points, from the standard readings."""
    shown = {name: read for name, read in readings.items() if name in points or name == ACCEPTS}
    time_s = readings["alive"].time_s
    # An answer is then the sign of life, and the selector is taken to allow our commands.
    derived: dict[str, float | None] = {"alive": time_s // 1}
    if "mode" in readings:
        mode = readings["mode"].value
        told = {flag: None if mode is None else float(mode == m) for flag, m in MODE_FLAGS.items()}
        running = values[RUNNING] if values else math.nan
        told |= {"mode": mode, RUNNING: None if math.isnan(running) else float(bool(running))}
        told = {name: value for name, value in told.items() if name in points}
        derived |= {"remote": 1.0, "mode": mode_of(told)}
        if RUNNING in told:
            derived[RUNNING] = told[RUNNING]
    for name, value in derived.items():
        if name not in shown:
            shown[name] = readings["alive"] if values is None else Reading.of(value, time_s)
    return shown
