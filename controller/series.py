"""A demand that changes in steps."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar


@dataclass(frozen=True)
class Series:
    """Each value holds from its time until the next, and the last until `end_s`.

    Before and after that the nearest value holds; `covers` tells whether it is a real one.
    NaN marks a gap, which `mean` and `peak` leave out. They are NaN where there is nothing else.
    """

    times_s: Sequence[float]
    values: list[float]
    end_s: float

    # Else a stored gap becomes null, which cannot be read back.
    __pydantic_config__: ClassVar = {"ser_json_inf_nan": "strings"}

    @property
    def start_s(self) -> float:
        return self.times_s[0]

    def covers(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s and not math.isnan(self.at(time_s))

    def at(self, time_s: float) -> float:
        return self.values[self._row(time_s)]

    def peak(self, start_s: float, end_s: float) -> float:
        values = (self.values[row] for row in self._rows(start_s, end_s))
        return max((value for value in values if not math.isnan(value)), default=math.nan)

    def mean(self, start_s: float, end_s: float) -> float:
        known = [
            (value, after_s - before_s)
            for before_s, after_s in pairwise([start_s, *self.changes(start_s, end_s), end_s])
            if not math.isnan(value := self.at(before_s))
        ]
        known_s = sum(held_s for _, held_s in known)
        return sum(value * (held_s / known_s) for value, held_s in known) if known else math.nan

    def changes(self, start_s: float, end_s: float) -> list[float]:
        """The times strictly between these at which a new value begins."""
        return [self.times_s[row] for row in self._rows(start_s, end_s)[1:]]

    def with_value(
        self, value: float, spans: Sequence[tuple[float, float]], up_to: float = math.inf
    ) -> "Series":
        """Within these spans, each of its values `up_to` so much is replaced."""
        if not spans:
            return self
        edges_s = (
            edge_s for span in spans for edge_s in span if self.start_s < edge_s < self.end_s
        )
        times_s = sorted({*self.times_s, *edges_s})
        values = [self.at(time_s) for time_s in times_s]
        for start_s, end_s in spans:
            for row in range(bisect_left(times_s, start_s), bisect_left(times_s, end_s)):
                values[row] = value if values[row] <= up_to else values[row]
        return Series(times_s, values, self.end_s)

    def _row(self, time_s: float) -> int:
        return max(0, bisect_right(self.times_s, time_s) - 1)

    def _rows(self, start_s: float, end_s: float) -> range:
        return range(self._row(start_s), max(1, bisect_left(self.times_s, end_s)))
