"""What the learner expects of demand, as plain data. The history stores it as JSON."""

import math
from dataclasses import dataclass

from controller.forecast.slots import SLOT_S


@dataclass(frozen=True)
class Prediction:
    """A value for each slot from `made_s`. Before and after those, the nearest holds."""

    made_s: float
    expected_kg_s: tuple[float, ...]
    """Each slot's mean demand."""
    reserve_kg_s: tuple[float, ...]
    """The margin to keep over that, for the slot's peak and the forecast's error."""
    trust: float = 1.0
    """From 0 to 1, as the errors that size the reserve grow to a week's."""

    @property
    def end_s(self) -> float:
        return self.made_s + SLOT_S * len(self.expected_kg_s)

    def at(self, time_s: float) -> float:
        return _nearest(self.expected_kg_s, self._slot(time_s))

    def ahead_kg_s(
        self, now_s: float, present_kg_s: float, start_s: float, end_s: float
    ) -> tuple[float, float]:
        """The highest demand expected between two times, and the reserve to keep over it.

        Demand that is higher now than was foreseen counts at once, less any foreseen fall. It may
        be a foreseen rise come early, so that is not added to it. Demand that is lower counts from
        the next prediction, so that no boiler stops for a dip.
        """
        first = self._slot(start_s)
        last = max(first, math.ceil((end_s - self.made_s) / SLOT_S - 1e-6) - 1)
        foreseen_kg_s = max(_nearest(self.expected_kg_s, slot) for slot in range(first, last + 1))
        fall_kg_s = max(0.0, self.at(now_s) - foreseen_kg_s)
        return max(foreseen_kg_s, present_kg_s - fall_kg_s), _nearest(self.reserve_kg_s, last)

    def _slot(self, time_s: float) -> int:
        return math.floor((time_s - self.made_s) / SLOT_S + 1e-6)


def _nearest(values: tuple[float, ...], slot: int) -> float:
    return values[min(max(slot, 0), len(values) - 1)]
