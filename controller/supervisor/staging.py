"""Lead/lag staging on measured load, with the default thresholds of ASHRAE Guideline 36."""

import math
from collections.abc import Sequence

from controller.plant.schema import Plant
from controller.schedule.problem import Step
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.station import Station
from drivers.points import Mode

_ADD_ABOVE = 0.9  # Of the capacity that is staged.
_DROP_BELOW = 0.8  # Of the capacity that would remain.
_WAIT_S = 600.0  # Counted anew from each change, so it also holds each stage.


class Staging:
    """Boilers are taken in order of their cost per tonne at full load.

    Taking over from a plan, those that are firing come first, and all of them stay for now.
    """

    def __init__(self, plant: Plant, found: Sequence[Station] = ()) -> None:
        self._plant = plant
        firing = {i for i, station in enumerate(found) if station.available and station.guard.run}
        ranks = [
            (i not in firing, plant.full_load_cost_per_t(b)) for i, b in enumerate(plant.boilers)
        ]
        self._order = sorted(range(len(ranks)), key=ranks.__getitem__)
        self._stage, self._begun = len(firing), False
        self._urge, self._urge_since_s = 0, -math.inf

    def step(self, now_s: float, demand_kg_s: float, stations: Sequence[Station]) -> Step:
        available = [index for index in self._order if self._available(stations[index], now_s)]
        held_kg_s = sum(s.watch.output_kg_s for s in stations if not s.in_hand)
        load_kg_s = demand_kg_s - held_kg_s
        sizes_kg_s = [self._plant.boilers[index].steam_max_kg_s for index in available]
        if not self._begun:
            self._stage, self._begun = max(self._stage, _first_stage(load_kg_s, sizes_kg_s)), True
        urge = _urge(load_kg_s, sizes_kg_s, self._stage)
        if urge != self._urge:
            self._urge, self._urge_since_s = urge, now_s
        if urge and now_s - self._urge_since_s >= _WAIT_S - INSTANT_S:
            self._stage, self._urge_since_s = self._stage + urge, now_s
        return self._as_step(now_s, demand_kg_s, available[: self._stage])

    def opening(self, now_s: float, demand_kg_s: float, stations: Sequence[Station]) -> Step:
        """The stage that would have come about by now, before any boiler has been read."""
        available = [index for index in self._order if not self._out_soon(stations[index], now_s)]
        sizes_kg_s = [self._plant.boilers[index].steam_max_kg_s for index in available]
        return self._as_step(now_s, demand_kg_s, available[: _first_stage(demand_kg_s, sizes_kg_s)])

    def _available(self, station: Station, now_s: float) -> bool:
        return station.available and not self._out_soon(station, now_s)

    def _out_soon(self, station: Station, now_s: float) -> bool:
        """An operator would call the replacement in time for a booked outage."""
        if not station.guard.outages:
            return False
        start_s = 60 * max(boiler.startup_min for boiler in self._plant.boilers)
        return station.guard.out_within(start_s + self._plant.schedule.step_s, now_s)

    def _as_step(self, now_s: float, demand_kg_s: float, staged: Sequence[int]) -> Step:
        modes = tuple(Mode.ON if i in staged else Mode.OFF for i in range(len(self._order)))
        return Step(now_s, demand_kg_s, 0.0, modes, (0.0,) * len(modes))


def _first_stage(load_kg_s: float, sizes_kg_s: Sequence[float]) -> int:
    stage = 1
    while _urge(load_kg_s, sizes_kg_s, stage) > 0:
        stage += 1
    return stage


def _urge(load_kg_s: float, sizes_kg_s: Sequence[float], stage: int) -> int:
    """1 where the load calls for another boiler, and −1 where it calls for one fewer."""
    if stage < len(sizes_kg_s) and load_kg_s > _ADD_ABOVE * sum(sizes_kg_s[:stage]):
        return 1
    return -1 if stage > 1 and load_kg_s < _DROP_BELOW * sum(sizes_kg_s[: stage - 1]) else 0
