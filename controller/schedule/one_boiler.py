"""One boiler's cheapest modes over a plan, by dynamic programming from its last step back."""

import math
from collections.abc import Sequence
from itertools import accumulate

from controller.schedule.problem import Unit
from drivers.points import Mode

Prices = Sequence[int]
"""One for each step. They are whole numbers, so that sums stay exact however their sizes differ."""


def cheapest_modes(
    unit: Unit, start: Prices, starting: Prices, on: Prices, standby: Prices | None = None
) -> list[Mode]:
    """The legal modes whose prices add up to the least, where being off is free.

    There is a price on beginning a start, and on each other mode that the boiler has. A boiler
    that cools begins no start that an outage would cut short.
    """
    return _Onward(unit, start, starting, on, standby).modes()


class _Onward:
    """The least price from each step onward, for a boiler that is free to leave its state then.

    One that never cools counts as always cold, with a cold start as short as any other.
    """

    def __init__(
        self, unit: Unit, start: Prices, starting: Prices, on: Prices, standby: Prices | None
    ) -> None:
        self._unit, self._start, self._has_standby = unit, start, standby is not None
        self._count = count = len(unit.out)
        self._warm_for = unit.cooling.after if unit.cooling else 0
        self._starting_sum, self._on_sum = [0, *accumulate(starting)], [0, *accumulate(on)]
        self._standby_sum = [0, *accumulate(standby or [0] * count)]
        self._next_out = [count] * (count + 1)
        self._on, self._standby, self._cold = (list[float]([0] * (count + 1)) for _ in range(3))
        self._warm_start = [math.inf] * count
        for t in reversed(range(count)):
            self._next_out[t] = t if unit.out[t] else self._next_out[t + 1]
            self._cold[t] = min(self._cold[t + 1], self._started(t, cold=True))
            if unit.cooling:
                self._warm_start[t] = self._started(t, cold=False)
            self._standby[t] = self._off(t, t + self._warm_for)
            if standby and not unit.out[t]:
                self._standby[t] = min(self._standby[t], standby[t] + self._standby[t + 1])
            self._on[t] = self._stopped(t, t + unit.dwell.off)[0]
            if not unit.out[t]:
                self._on[t] = min(self._on[t], on[t] + self._on[t + 1])

    def _ends(self, t: int, startup: int, run: int) -> tuple[int, int]:
        """Of a start and of the on-time that it binds to, which an outage cuts short."""
        return min(t + startup, self._next_out[t]), min(t + startup + run, self._next_out[t])

    def _started(self, t: int, cold: bool) -> float:
        unit = self._unit
        ready, free = self._ends(t, unit.start_steps(cold), unit.dwell.on)
        if unit.out[t] or (unit.cooling and ready == free < self._count):
            return math.inf
        starting = self._starting_sum[ready] - self._starting_sum[t]
        return self._start[t] + starting + self._on_sum[free] - self._on_sum[ready] + self._on[free]

    def _off(self, rested: int, cold_from: int) -> float:
        """For a boiler that may start from the step `rested` on."""
        cold = self._cold[min(max(rested, cold_from), self._count)]
        return min([cold, *self._warm_start[rested:cold_from]])

    def _stopped(self, t: int, rested: int) -> tuple[float, int]:
        """With the step at which it leaves standby, or else `rested`."""
        rested, paid = min(rested, self._count), self._standby_sum
        options = []
        for end in range(t, (min(rested, self._next_out[t]) if self._has_standby else t) + 1):
            rest = self._standby[end] if end == rested else self._off(rested, end + self._warm_for)
            options.append((paid[end] - paid[t] + rest, end))
        return min(options)

    def modes(self) -> list[Mode]:
        unit, modes = self._unit, list[Mode]()
        mode, rested, cold_from = unit.mode, unit.hold_steps, unit.first_cold_step
        if mode is None:
            firsts = {Mode.OFF: self._cold[0], Mode.ON: self._on[0]}
            firsts |= {Mode.STANDBY: self._standby[0]} if self._has_standby else {}
            mode = min(firsts, key=firsts.__getitem__)
        if mode is Mode.STANDBY:
            cold_from = self._stand_by(modes, rested)
        elif mode.fired:
            bound = (rested, unit.dwell.on) if mode is Mode.STARTING else (0, rested)
            rested, warm_to = self._fire(modes, *bound)
            cold_from = cold_from if unit.start_is_cut_short else warm_to
        while (t := len(modes)) < self._count:
            cold_from = cold_from if unit.cooling else 0
            if t >= rested and self._off(t, cold_from) < self._off(t + 1, cold_from):
                startup = unit.start_steps(cold=t >= cold_from)
                rested, cold_from = self._fire(modes, startup, unit.dwell.on)
            else:
                modes.append(Mode.OFF)
        return modes

    def _fire(self, modes: list[Mode], startup: int, run: int) -> tuple[int, int]:
        """Add a start, its on-time and any standby. Returns when it is rested, and when cold."""
        t, rest = len(modes), self._unit.dwell.off
        ready, free = self._ends(t, startup, run)
        while free < self._count and self._on[free] < self._stopped(free, free + rest)[0]:
            free += 1
        modes += [Mode.STARTING] * (ready - t) + [Mode.ON] * (free - ready)
        return free + rest, self._stand_by(modes, free + rest)

    def _stand_by(self, modes: list[Mode], rested: int) -> int:
        """Add as much standby as pays. Returns the step from which it is then cold."""
        end = self._stopped(len(modes), rested)[1]
        while rested <= end < self._count:
            if self._standby[end] == self._off(end, end + self._warm_for):
                break
            end += 1
        modes += [Mode.STANDBY] * (end - len(modes))
        return end + self._warm_for
