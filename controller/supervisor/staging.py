"""Lead/lag staging on measured load, with the default thresholds of ASHRAE Guideline 36."""

from collections.abc import Sequence

from controller.control.commit import margin
from controller.plant.schema import Plant
from controller.schedule.problem import Step
from controller.supervisor import wear
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.memory import StagingMemory
from controller.supervisor.station import Station
from drivers.points import Mode

_ADD_ABOVE = 0.9  # Of the capacity that is staged.
_DROP_BELOW = 0.8  # Of the capacity that would remain.
_WAIT_S = 600.0  # Counted anew from each change, so it also holds each stage.


def taking_over(plant: Plant, found: Sequence[Station]) -> StagingMemory:
    """From a plan: the boilers that are firing come first, and all of them stay for now."""
    firing = [s.boiler for s in found if _takes_part(s) and s.guard.run]
    firing.sort(key=plant.full_load_cost_per_t)
    return StagingMemory([boiler.name for boiler in firing], stage=len(firing))


def _takes_part(station: Station) -> bool:
    """One that steams on behind a bad link keeps its place, or the next would be called for it."""
    return station.counted_on or station.steams_beyond_reach


class Staging:
    """Boilers are taken in order of their cost per tonne at full load, as far as rules allow."""

    def __init__(self, plant: Plant, memory: StagingMemory) -> None:
        self._plant, self._memory = plant, memory
        places = {name: place for place, name in enumerate(memory.order)}
        ranks = [
            (places.get(b.name, len(places)), plant.full_load_cost_per_t(b)) for b in plant.boilers
        ]
        self._order = sorted(range(len(ranks)), key=ranks.__getitem__)

    def step(self, now_s: float, demand_kg_s: float, stations: Sequence[Station]) -> Step:
        memory, order = self._memory, [i for i in self._order if _takes_part(stations[i])]
        others = (s for i, s in enumerate(stations) if not (s.in_hand or i in order))
        load_kg_s = demand_kg_s - sum(station.balance.making_kg_s for station in others)
        queue, least = self._queue(order, stations, now_s, load_kg_s)
        boilers = [stations[index] for index in queue]
        if not memory.begun:
            memory.stage = max(memory.stage, self._first_stage(load_kg_s, boilers))
        memory.stage, memory.begun = max(memory.stage, least), True
        urge = max(self._urge_at(memory.stage, load_kg_s, boilers), least - memory.stage)
        if urge != memory.urge:
            memory.urge, memory.urge_since_s = urge, now_s
        if urge and now_s - memory.urge_since_s >= _WAIT_S - INSTANT_S:
            memory.stage, memory.urge_since_s = memory.stage + urge, now_s
        return self._as_step(now_s, demand_kg_s, queue[: memory.stage])

    def opening(self, now_s: float, demand_kg_s: float, stations: Sequence[Station]) -> Step:
        """The stage that would have come about by now, before any boiler has been read."""
        queue, least = self._queue(self._order, stations, now_s, demand_kg_s)
        stage = max(least, self._first_stage(demand_kg_s, [stations[i] for i in queue]))
        return self._as_step(now_s, demand_kg_s, queue[:stage])

    def _queue(
        self, order: Sequence[int], stations: Sequence[Station], now_s: float, load_kg_s: float
    ) -> tuple[list[int], int]:
        """The boilers in the order of their call, and how many of them run whatever the load."""
        plant, kept = self._plant, wear.kept(self._plant, stations, now_s, load_kg_s)
        usable = [i for i in order if not self._out_soon(stations[i], now_s)]
        bound = {i for i in usable if stations[i].must_run or stations[i] in kept}

        def rank(index: int) -> tuple[bool, bool, int]:
            station = stations[index]
            spent = not station.guard.run and now_s < wear.next_start_s(plant, station)
            return index not in bound, spent, wear.turn(plant, wear.on_h(plant, station))

        return sorted(usable, key=rank), len(bound)

    def _out_soon(self, station: Station, now_s: float) -> bool:
        """An operator would call the replacement in time for a booked outage."""
        if station.held_off or not station.guard.outages:
            return station.held_off
        start_s = 60 * max(boiler.startup_min for boiler in self._plant.boilers)
        return station.guard.out_within(start_s + self._plant.schedule.step_s, now_s)

    def _as_step(self, now_s: float, demand_kg_s: float, staged: Sequence[int]) -> Step:
        modes = tuple(Mode.ON if i in staged else Mode.OFF for i in range(len(self._order)))
        return Step(now_s, demand_kg_s, 0.0, modes, (0.0,) * len(modes))

    def _first_stage(self, load_kg_s: float, queue: Sequence[Station]) -> int:
        stage = 1
        while self._urge_at(stage, load_kg_s, queue) > 0:
            stage += 1
        return stage

    def _urge_at(self, stage: int, load_kg_s: float, queue: Sequence[Station]) -> int:
        """1 where the load calls for another boiler, and −1 where it calls for one fewer."""
        if stage < len(queue) and load_kg_s > self._carries_kg_s(queue[:stage]):
            return 1
        fewer_kg_s = _DROP_BELOW / _ADD_ABOVE * self._carries_kg_s(queue[: stage - 1])
        return -1 if stage > 1 and load_kg_s < fewer_kg_s else 0

    def _carries_kg_s(self, staged: Sequence[Station]) -> float:
        """The most load for these boilers. The usual margin counts toward a reserve."""
        plant = self._plant
        sizes_kg_s = [station.balance.ceiling_kg_s for station in staged]
        headroom = plant.pressure.headroom_pct / 100 if plant.pressure else 0.0
        firm_kg_s = (s.balance.ceiling_kg_s if s.counted_on else s.firm_kg_s for s in staged)
        return min(
            (1 + margin.noise(plant)) * sum(firm_kg_s),
            sum(sizes_kg_s) * min(_ADD_ABOVE, 1 / (1 + headroom)),
            sum(sizes_kg_s) - plant.rules.spare_kg_s(sizes_kg_s),
        )
