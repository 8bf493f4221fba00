"""Watching for a sagging header, and putting the plant to the backstop as it needs to know it."""

from collections.abc import Iterator, Sequence

from controller.control.commit.backstop import Sag, Spare, needed
from controller.control.estimate.state import SAGGING
from controller.plant.schema import Plant
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.memory import Memory
from controller.supervisor.pressure import PressureControl
from controller.supervisor.station import Station
from controller.tracking.tracker import Tracker
from drivers.points import Mode

_PATIENCE_S = 20.0
_AT_ITS_CEILING = 0.97


class Backstop:
    def __init__(
        self,
        plant: Plant,
        control: PressureControl,
        stations: Sequence[Station],
        tracker: Tracker,
        memory: Memory,
    ) -> None:
        self._plant, self._control, self._stations = plant, control, stations
        self._tracker, self._memory = tracker, memory

    def calls(self, demand_kg_s: float, now_s: float) -> list[Station]:
        """The boilers that low pressure calls for. Only an empty header needs `demand_kg_s`."""
        memory, sag = self._memory, self._sag(demand_kg_s if self._control.empty else 0.0)
        if sag is None or memory.short_since_s is None:
            memory.short_since_s = now_s if sag else None
            return []
        if now_s - memory.short_since_s < _PATIENCE_S - INSTANT_S:
            return []
        names = {boiler.name for boiler in needed(sag, self._spares(now_s))}
        return [station for station in self._stations if station.boiler.name in names]

    def _sag(self, least_draw_kg_s: float) -> Sag | None:
        """None unless the pressure is below its band, and the boilers on line can do no more."""
        control, limits = self._control, self._plant.header
        bar, setpoint_bar = control.reading_bar, control.band.setpoint_bar
        if bar is None or (missing_bar := (1 - SAGGING) * setpoint_bar - bar) <= 0:
            return None
        capacity_kg_s = gas_kg_s = 0.0
        for station, ceiling_kg_s in zip(self._stations, self._tracker.ceiling_kg_s, strict=True):
            if not (supply_kg_s := station.supply_kg_s):
                continue
            staying = station.in_hand and station.guard.run and not station.drains
            if staying and supply_kg_s < _AT_ITS_CEILING * ceiling_kg_s:
                return None
            capacity_kg_s += supply_kg_s
            gas_kg_s += station.boiler.gas_kg_s(supply_kg_s)
        return Sag(
            missing_bar,
            setpoint_bar,
            control.storage_kg_bar(self._stations),
            max(control.wanted_kg_s, least_draw_kg_s),
            capacity_kg_s,
            limits.steam_max_kg_s,
            limits.gas_max_kg_s - gas_kg_s,
        )

    def _spares(self, now_s: float) -> Iterator[Spare]:
        for station in self._stations:
            boiler, watch, guard = station.boiler, station.watch, station.guard
            if not station.counted_on or station.held_off or (watch.mode is Mode.ON and guard.run):
                continue
            since_s = max(watch.since_s, guard.run_changed_s)
            if guard.run:
                ready_in_s = max(0.0, since_s + 60 * boiler.startup_min - now_s)
            else:
                rest_s = max(0.0, since_s + 60 * boiler.min_off_min - now_s)
                ready_in_s = rest_s + 60 * boiler.startup_min
            if not guard.out_within(ready_in_s + self._plant.schedule.step_s, now_s):
                yield Spare(boiler, ready_in_s, station.balance.ceiling_kg_s)
