"""Lead/lag staging on measured load, with the default thresholds of ASHRAE Guideline 36."""

import math
from collections.abc import Sequence

from controller.plant.schema import Plant
from controller.schedule.problem import Step
from controller.supervisor.guard import INSTANT_S, Guard
from drivers.points import Mode

_ADD_ABOVE = 0.9  # Of the capacity that is staged.
_DROP_BELOW = 0.8  # Of the capacity that would remain.
_WAIT_S = 600.0  # Counted anew from each change, so it also holds each stage.


class Staging:
    """Boilers are taken in order of their cost per tonne at full load."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        costs = [plant.full_load_cost_per_t(boiler) for boiler in plant.boilers]
        self._order = sorted(range(len(costs)), key=costs.__getitem__)
        self._stage: int | None = None
        self._urge, self._urge_since_s = 0, -math.inf

    def step(self, now_s: float, demand_kg_s: float, guards: Sequence[Guard]) -> Step:
        available = [index for index in self._order if self._available(guards[index], now_s)]
        held_kg_s = sum(g.watch.output_kg_s for g in guards if not g.watch.in_hand)
        load_kg_s = demand_kg_s - held_kg_s
        sizes_kg_s = [self._plant.boilers[index].steam_max_kg_s for index in available]
        if self._stage is None:
            self._stage = _first_stage(load_kg_s, sizes_kg_s)
        urge = _urge(load_kg_s, sizes_kg_s, self._stage)
        if urge != self._urge:
            self._urge, self._urge_since_s = urge, now_s
        if urge and now_s - self._urge_since_s >= _WAIT_S - INSTANT_S:
            self._stage, self._urge_since_s = self._stage + urge, now_s
        return self._as_step(now_s, demand_kg_s, available[: self._stage])

    def opening(self, now_s: float, demand_kg_s: float, guards: Sequence[Guard]) -> Step:
        """The stage that would have come about by now, before any boiler has been read."""
        available = [index for index in self._order if not self._out_soon(guards[index], now_s)]
        sizes_kg_s = [self._plant.boilers[index].steam_max_kg_s for index in available]
        return self._as_step(now_s, demand_kg_s, available[: _first_stage(demand_kg_s, sizes_kg_s)])

    def _available(self, guard: Guard, now_s: float) -> bool:
        return guard.watch.in_hand and not self._out_soon(guard, now_s)

    def _out_soon(self, guard: Guard, now_s: float) -> bool:
        """An operator would call the replacement in time for a booked outage."""
        if not guard.outages:
            return False
        start_s = 60 * max(boiler.startup_min for boiler in self._plant.boilers)
        return guard.out_within(start_s + self._plant.schedule.step_s, now_s)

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
