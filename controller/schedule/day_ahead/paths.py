"""Every way in which one boiler can pass through steps of unequal length.

Its minimum times and starts end at the nearest edge between two steps. A start is paid for at its
true length, though a short one takes no step at all.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import cost_per_s
from controller.plant.models import Array
from controller.schedule.day_ahead.plan import DayProblem
from drivers.points import Mode

_Places = NDArray[np.intp]


class _State(NamedTuple):
    """As a step leaves it. A time that has passed is 0, so that like states are one."""

    mode: Mode
    free: int = 0
    """The step from which it may stop or start, or is on line."""
    cold: int = 0
    """From this step a start is cold. A start that an outage cuts short warms nothing."""
    may_stop: int = 0
    """While it starts: the step from which its minimum on-time is over."""


class Layer(NamedTuple):
    """The moves within one step, in the order of the states that they lead to."""

    sources: _Places
    prices: Array
    bounds: _Places
    """The moves into state n are those from `bounds[n]` up to `bounds[n + 1]`."""
    modes: NDArray[np.int8]
    """Of each state."""


class Paths:
    """Its prices are all that a boiler costs off line, and the penalties of its own rules."""

    def __init__(self, day: DayProblem, index: int, penalty_per_kg: float) -> None:
        problem = self._problem = day.problem
        self._unit, self._boiler = problem.units[index], problem.plant.boilers[index]
        self._step_s, self._spans = problem.plant.schedule.step_s, day.spans
        self._edges_s = [*(span.start_s for span in day.spans), day.spans[-1].end_s]
        self._penalty_per_s = penalty_per_kg * self._boiler.steam_max_kg_s
        self._keeps_warm = problem.keeps_warm(index)
        self.layers: list[Layer] = []
        states = [self._as_found()]
        for step, prices in enumerate(problem.step_prices):
            self._starting_per_s = cost_per_s(prices, self._boiler, Mode.STARTING)
            self._standby_per_s = cost_per_s(prices, self._boiler, Mode.STANDBY)
            states = self._add_layer(step, states, day.weights[step])
        self.most_states = max(len(layer.modes) for layer in self.layers)
        warm = np.isin(self.layers[-1].modes, (Mode.ON, Mode.STANDBY))
        self.end_prices: Array = np.where(warm, 0.0, day.weights[-1] * self._unit.warm_value)

    def _add_layer(self, step: int, before: list[_State], weight: float) -> list[_State]:
        into: dict[_State, list[tuple[int, float]]] = {}
        mode_prices = self._mode_prices(step)
        for source, state in enumerate(before):
            for (mode, free, cold, may_stop), price in self._moves(state, step):
                after = _State(mode, free * (free > step + 1), cold * (cold > step + 1), may_stop)
                into.setdefault(after, []).append((source, price + mode_prices[mode]))
        sources, prices = zip(*(move for moves in into.values() for move in moves), strict=True)
        bounds = np.cumsum([0, *map(len, into.values())])
        modes = np.array([state.mode for state in into], np.int8)
        self.layers.append(Layer(np.array(sources), weight * np.array(prices), bounds, modes))
        return list(into)

    def _as_found(self) -> _State:
        unit = self._unit
        assert unit.mode is not None, "a day plan sets out from the plant as it is"
        free = len(self._spans) if unit.is_immovable else self._edge(0, unit.hold_steps)
        cold = self._cold_from(0, unit.first_cold_step) if unit.cooling else 0
        if unit.mode is Mode.STARTING:
            return _State(unit.mode, free, cold, self._edge(0, unit.hold_steps + unit.dwell.on))
        return _State(unit.mode, free, cold * (unit.mode is Mode.OFF))

    def _moves(self, state: _State, step: int) -> Iterator[tuple[_State, float]]:
        unit, (mode, free, cold, may_stop) = self._unit, state
        out, held_off = unit.out[step], self._is_within(step, unit.held_off_steps)
        if mode is Mode.STARTING and not out:
            yield (state if step < free else _State(Mode.ON, may_stop)), 0.0
            return
        if mode is Mode.ON and not out:
            yield state, 0.0
            if step < free:
                return
        if mode.fired:
            free = self._edge(step, unit.dwell.off)
        if unit.cooling and mode in (Mode.ON, Mode.STANDBY):
            cold = self._cold_from(step, unit.cooling.after)
        stop_cost = unit.stop_cost * mode.fired
        yield _State(Mode.OFF, free, cold), stop_cost
        if out or held_off:
            return
        if self._boiler.has_standby and mode in (Mode.ON, Mode.STANDBY):
            yield _State(Mode.STANDBY, free), stop_cost
        if not mode.fired and step >= free:
            yield self._started(step, cold)

    def _started(self, step: int, cold: int) -> tuple[_State, float]:
        start_steps = self._unit.start_steps(cold=step >= cold)
        ready = self._edge(step, start_steps)
        may_stop = self._edge(step, start_steps * (ready > step) + self._unit.dwell.on)
        unspent_s = start_steps * self._step_s - (self._edges_s[ready] - self._edges_s[step])
        price = unspent_s * max(0.0, self._starting_per_s) * (ready < len(self._spans))
        if ready == step:
            return _State(Mode.ON, may_stop), price
        return _State(Mode.STARTING, ready, cold, may_stop), price

    def _mode_prices(self, step: int) -> dict[Mode, float]:
        unit, (start_s, end_s) = self._unit, self._spans[step]
        penalty = self._penalty_per_s * (end_s - start_s)
        is_open = step not in self._problem.closed_steps
        idle = penalty * (is_open and self._is_within(step, unit.must_run_steps))
        return {
            Mode.OFF: idle + penalty * self._keeps_warm,
            Mode.STANDBY: idle + self._standby_per_s * (end_s - start_s),
            Mode.STARTING: idle / 2 + self._starting_per_s * (end_s - start_s),
            Mode.ON: penalty * self._is_within(step, unit.held_off_steps),
        }

    def _is_within(self, step: int, short_steps: int) -> bool:
        return step < self._edge(0, short_steps)

    def _edge(self, step: int, short_steps: int) -> int:
        """The nearest to so many short steps after this step begins."""
        edges_s, time_s = self._edges_s, self._edges_s[step] + short_steps * self._step_s
        later = min(bisect_left(edges_s, time_s), len(edges_s) - 1)
        nearer_before = later > step and time_s - edges_s[later - 1] < edges_s[later] - time_s
        return later - nearer_before

    def _cold_from(self, step: int, short_steps: int) -> int:
        time_s = self._edges_s[step] + short_steps * self._step_s
        return min(bisect_left(self._edges_s, math.floor(time_s)), len(self._spans))
