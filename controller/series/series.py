"""A demand that changes in steps."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Series:
    """Each value holds from its time until the next, and the last until `end_s`.

    Before and after that the nearest value holds; `covers` tells whether it is a real one.
    """

    times_s: Sequence[float]
    values: Sequence[float]
    end_s: float

    @property
    def start_s(self) -> float:
        return self.times_s[0]

    def covers(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def at(self, time_s: float) -> float:
        return self.values[self._row(time_s)]

    def peak(self, start_s: float, end_s: float) -> float:
        return max(self.values[row] for row in self._rows(start_s, end_s))

    def mean(self, start_s: float, end_s: float) -> float:
        return sum(
            self.at(before_s) * ((after_s - before_s) / (end_s - start_s))
            for before_s, after_s in pairwise([start_s, *self.changes(start_s, end_s), end_s])
        )

    def changes(self, start_s: float, end_s: float) -> list[float]:
        """The times strictly between these at which a new value begins."""
        return [self.times_s[row] for row in self._rows(start_s, end_s)[1:]]

    def _row(self, time_s: float) -> int:
        return max(0, bisect_right(self.times_s, time_s) - 1)

    def _rows(self, start_s: float, end_s: float) -> range:
        return range(self._row(start_s), max(1, bisect_left(self.times_s, end_s)))
