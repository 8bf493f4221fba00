"""One boiler's states, and the moves between them from one step to the next.

A start that an outage would cut short is left out, and so is standby for a boiler that never cools,
unless a negative price pays for them. They could else only help to meet a lower gas limit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from controller.schedule.problem import Unit
from drivers.points import Mode


class State(NamedTuple):
    mode: Mode
    left: int
    """How many more steps the mode must last. Standby and off share theirs."""
    warmth: int
    """A start is cold once this has counted down to 0."""


Moves = dict[int, list[tuple[int, float]]]
"""For each state, those that lead to it, with any price on the move. States go by their place."""


class StateGraph:
    """Exact, or else coarse: with fewer states, and no schedule dearer than it truly is.

    A coarse graph counts warmth in a few `periods` of several steps, in the boiler's favour. Its
    cold start is as quick as a warm one, and pays for the further steps at once. That would be
    no favour to a boiler that is paid for starting, so its graph is always exact.
    """

    def __init__(
        self,
        unit: Unit,
        has_standby: bool,
        periods: int | None = None,
        start_price: float = 0.0,
        standby_price: float = 0.0,
    ) -> None:
        """The prices are the least of one step in that mode. With 0 `periods` it never cools."""
        periods = None if start_price < 0 else periods
        cools = unit.start_steps(cold=True) > unit.start_steps(cold=False) and periods != 0
        after = unit.cooling.after if unit.cooling and cools else 0
        self._unit, self._has_standby = unit, has_standby and (cools or standby_price < 0)
        self._starts_in_vain = start_price < 0 and any(unit.out)
        self._period = math.ceil(after / periods) if after and periods else 1
        self._warm = after and math.ceil((after - 1) / self._period) + 1
        self._cold_start = unit.start_steps(cold=periods is None)
        unpaid_steps = unit.start_steps(cold=after > 0) - self._cold_start
        self._cold_price = unpaid_steps * start_price
        lasting = [State(Mode.OFF, 0, 0), State(Mode.ON, 0, 0)]
        lasting += [State(Mode.STANDBY, 0, 0)] * self._has_standby
        self.states = [state for state in lasting if unit.mode in (None, state.mode)]
        self.firsts = range(len(self.states))
        self._moves: dict[tuple[bool, bool], Moves] = defaultdict(lambda: defaultdict(list))

    def explore(self, most: int) -> bool:
        """Find the states that follow from the first, unless there are more than `most`."""
        places = {state: place for place, state in enumerate(self.states)}
        kinds = [(out, tick) for out in {*self._unit.out} for tick in {True, self._period == 1}]
        for place, state in enumerate(self.states):  # The list grows meanwhile.
            for kind in kinds:
                for after, price in self._after(state, *kind):
                    if places.setdefault(after, len(places)) == len(self.states):
                        self.states.append(after)
                    self._moves[kind][places[after]].append((place, price))
            if len(places) > most:
                return False
        return True

    def kind(self, step: int) -> tuple[bool, bool]:
        """Steps of one kind have the same moves: whether it is out, and whether a period ends."""
        return self._unit.out[step], step % self._period == 0

    def moves(self, kind: tuple[bool, bool]) -> Moves:
        return self._moves[kind]

    def _after(self, state: State, out: bool, tick: bool) -> Iterator[tuple[State, float]]:
        (mode, left, warmth), (rest, warm_start, _) = state, self._unit.dwell
        cooler = max(0, warmth - tick)
        if mode.fired and not out:
            on_line = State(Mode.ON, 0, 0) if mode is Mode.ON else self._starting(0)
            yield State(mode, left - 1, cooler) if left else on_line, 0.0
        if mode is Mode.STARTING and out and self._starts_in_vain:
            yield State(Mode.OFF, rest - 1, cooler), 0.0
        if mode is Mode.STARTING or (mode is Mode.ON and left and not out):
            return
        warmth = warmth if mode is Mode.OFF else self._warm
        resting = rest - 1 if mode is Mode.ON else max(0, left - 1)
        yield State(Mode.OFF, resting, max(0, warmth - tick)), 0.0
        if self._has_standby and mode is not Mode.OFF and not out:
            yield State(Mode.STANDBY, resting, 0), 0.0
        if not (mode is Mode.ON or left or out):
            steps, price = (warm_start, 0.0) if warmth else (self._cold_start, self._cold_price)
            yield self._starting(steps, max(0, warmth - tick)), price

    def _starting(self, steps: int, warmth: int = 0) -> State:
        """In the first step of a start so long. It has this warmth left, should it be cut short."""
        if steps:
            return State(Mode.STARTING, steps - 1, warmth * self._starts_in_vain)
        return State(Mode.ON, self._unit.dwell.on - 1, 0)
