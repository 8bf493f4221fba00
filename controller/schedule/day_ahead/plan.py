"""What the day plan is asked, and what it answers. Plain data."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import fmean

from controller.plant.table import Span
from controller.schedule.problem import Problem, Step

REACH_S = 36 * 3600.0
_LENGTHS_S = ((6 * 3600.0, 1800.0), (REACH_S, 3600.0))  # Up to each time ahead.
_QUICKEST_FADE_S = 2 * 3600.0  # Any quicker, and rounding would decide the last steps.


def day_spans(start_s: float, least_s: float) -> list[Span]:
    """Half hours and then hours, which end on the clock as prices do. None is below `least_s`."""
    edges_s = [start_s]
    for until_s, length_s in _LENGTHS_S:
        length_s = max(length_s, least_s)
        while edges_s[-1] < start_s + until_s:
            edges_s.append(length_s * math.ceil(edges_s[-1] / length_s + 1 / 3))
    return [Span(*ends) for ends in pairwise(edges_s)]


@dataclass(frozen=True)
class DayProblem:
    problem: Problem
    """Its steps are these spans, but its units' times count in the plant's own short steps."""
    spans: tuple[Span, ...]
    keeps_a_spare: bool = False
    """Whether one boiler is to be in standby, for as long as any that could be is off."""
    foreseen_until_s: float = math.inf
    """After this, its demand is only the last that is known."""

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """On each step's costs. All the time that is not foreseen counts for `end_value_h`.

        They fade at a steady rate, so that a swap which does not pay now is not planned for later.
        """
        fade_s = max(3600 * self.problem.plant.schedule.end_value_h, _QUICKEST_FADE_S)
        beyond_s = (max(0.0, fmean(span) - self.foreseen_until_s) for span in self.spans)
        return tuple(math.exp(-time_s / fade_s) for time_s in beyond_s)


@dataclass(frozen=True)
class DayPlan:
    boilers: tuple[str, ...]
    steps: tuple[Step, ...]
    """Each lasts until the next. A start that takes under half a step is not shown."""
    end_s: float

    def after(self, time_s: float) -> tuple[Step, ...]:
        """Its steps from this time on. The first is cut to begin then."""
        if not self.steps[0].time_s <= time_s < self.end_s:
            return ()
        first = bisect_right(self.steps, time_s, key=lambda step: step.time_s) - 1
        return replace(self.steps[first], time_s=time_s), *self.steps[first + 1 :]

    def next_fired_s(self, name: str, from_s: float) -> float | None:
        """When it next has a boiler starting or on line."""
        index = self.boilers.index(name)
        return next((step.time_s for step in self.after(from_s) if step.modes[index].fired), None)
