"""The steam header: what is drawn from it, and what the boilers must give it."""

import math
from collections.abc import Sequence

from controller.plant.schema import Plant
from controller.supervisor.memory import Memory
from controller.supervisor.pressure import PressureControl
from controller.supervisor.station import Station
from controller.supervisor.watch import flow, live_values
from drivers.points import HEADER, Snapshot

_NO_DEMAND = 0.02  # Of capacity.


class Header:
    """`control` is None where the boilers take a steam set-point, and hold their own pressure."""

    def __init__(self, plant: Plant, memory: Memory, pi_master: bool) -> None:
        self._plant, self._pulse = plant, memory.header
        self._has_meter = "demand_kg_s" in plant.points(HEADER)
        self.control: PressureControl | None = None
        if plant.pressure:
            self.control = PressureControl(plant.pressure, memory.pressure, pi_master)
        self.metered_kg_s: float | None = None
        self.pressure_bar: float | None = None

    @property
    def meter_fails(self) -> bool:
        return self._has_meter and self.metered_kg_s is None

    @property
    def pressure_lost(self) -> bool:
        return self.control is not None and self.control.lost

    @property
    def pressure_high(self) -> bool:
        return self.control is not None and self.control.high

    @property
    def may_cut_out(self) -> bool:
        return self.control is not None and self.control.near_high

    def read(
        self, snapshot: Snapshot, stations: Sequence[Station], last_kg_s: float | None, now_s: float
    ) -> None:
        """`last_kg_s` is the demand as it was last measured."""
        values = live_values(snapshot[HEADER], self._pulse, now_s)
        capacity_kg_s = self._plant.capacity_kg_s
        idle = last_kg_s is not None and last_kg_s < _NO_DEMAND * capacity_kg_s
        self.metered_kg_s = flow(values.get("demand_kg_s"), capacity_kg_s, idle)
        self.pressure_bar = values.get("pressure_bar")
        if self.control:
            gauges = (s.watch.gauge_bar(snapshot[s.boiler.name], now_s) for s in stations)
            self.control.read(self.pressure_bar, [bar for bar in gauges if bar is not None], now_s)
            self.pressure_bar = self.control.reading_bar

    def measure_demand(self, stations: Sequence[Station], now_s: float) -> float | None:
        """By the meter or, failing that, by the boilers' firing and the pressure's slope."""
        if not self.control:
            return self.metered_kg_s
        self.control.observe(stations, self.metered_kg_s, now_s)
        return self.control.demand_kg_s(self.metered_kg_s)

    def target_kg_s(self, demand_kg_s: float, stations: Sequence[Station], ours: bool) -> float:
        """The total to share out. `ours` says that the last scan's commands were written."""
        if not self.control:
            return demand_kg_s
        if not ours:
            self.control.integrate(sum(station.supply_kg_s for station in stations), math.inf)
        firing_kg_s = self.control.firing_kg_s(stations)
        return demand_kg_s if firing_kg_s is None else firing_kg_s

    def note_commands(self, stations: Sequence[Station], elapsed_s: float) -> None:
        if self.control:
            self.control.integrate(sum(station.supply_kg_s for station in stations), elapsed_s)


def balance(demand_kg_s: float | None, stations: Sequence[Station]) -> float:
    """The demand, which is what the boilers give now if it is unknown.

    If it is known, boilers that have never been heard are taken to give what no other explains.
    """
    watches = [station.watch for station in stations]
    supply_kg_s = sum(watch.output_kg_s for watch in watches)
    if demand_kg_s is None:
        return supply_kg_s
    unheard = [watch for watch in watches if watch.unaccounted]
    for watch in unheard:
        share_kg_s = max(0.0, demand_kg_s - supply_kg_s) / len(unheard)
        watch.steam_kg_s = min(share_kg_s, watch.boiler.steam_max_kg_s)
    return demand_kg_s
