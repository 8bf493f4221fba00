"""One boiler's cheapest modes over a plan, by dynamic programming in a time linear in its steps."""

from collections.abc import Sequence
from itertools import accumulate

from controller.schedule.problem import Unit
from drivers.points import Mode


def cheapest_modes(
    unit: Unit, start: Sequence[int], starting: Sequence[int], on: Sequence[int]
) -> list[Mode]:
    """The legal modes whose prices add up to the least, where being off is free.

    For each step there is a price on beginning a start, on being `starting`, and on being `on`.
    They are whole numbers, so that sums stay exact however far their sizes differ.
    """
    count, (rest, startup, run) = len(unit.out), unit.dwell
    starting_sum, on_sum = [0, *accumulate(starting)], [0, *accumulate(on)]
    next_out = [count] * (count + 1)
    # The least price from each step onward, for a boiler that may leave its mode in that step.
    from_off, from_on = [0] * (count + 1), [0] * (count + 1)

    def ends(t: int, startup: int, run: int) -> tuple[int, int]:
        """Of a start and of the on-time that it binds to, which an outage cuts short."""
        return min(t + startup, next_out[t]), min(t + startup + run, next_out[t])

    def firing(t: int, startup: int, run: int) -> int:
        ready, free = ends(t, startup, run)
        return starting_sum[ready] - starting_sum[t] + on_sum[free] - on_sum[ready] + from_on[free]

    for t in reversed(range(count)):
        from_off[t], from_on[t] = from_off[t + 1], from_off[min(t + rest, count)]
        next_out[t] = t if unit.out[t] else next_out[t + 1]
        if not unit.out[t]:
            from_on[t] = min(from_on[t], on[t] + from_on[t + 1])
            from_off[t] = min(from_off[t], start[t] + firing(t, startup, run))

    def stretch(t: int, startup: int, run: int) -> list[Mode]:
        """From a start to the end of the rest that follows its best stop."""
        ready, free = ends(t, startup, run)
        while free < count and from_on[free] < from_off[min(free + rest, count)]:
            free += 1
        return [Mode.STARTING] * (ready - t) + [Mode.ON] * (free - ready) + [Mode.OFF] * rest

    if unit.mode is Mode.STARTING:
        modes = stretch(0, unit.hold_steps, run)
    elif unit.mode is Mode.ON or (unit.mode is None and from_on[0] < from_off[0]):
        modes = stretch(0, 0, unit.hold_steps)
    else:
        modes = [Mode.OFF] * unit.hold_steps
    while (t := len(modes)) < count:
        modes += stretch(t, startup, run) if from_off[t] < from_off[t + 1] else [Mode.OFF]
    return modes[:count]
