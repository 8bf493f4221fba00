"""What the learner expects of demand, as plain data. The history stores it as JSON."""

import math
from dataclasses import dataclass

from controller.forecast.slots import HOUR, SLOT_S
from controller.plant.risk import Spread

LATER_SLOTS = HOUR // 2
_FADES = 6 * HOUR  # The last hours' swings say nothing of a time so much further ahead.


@dataclass(frozen=True)
class Prediction:
    """Values for the slots from `made_s`. Before and after those, the nearest holds.

    An error is a slot's highest minute less its expected mean, at each of a spread's chances. The
    first releases stored a reserve instead, which no replay needs, and so theirs have no errors.
    """

    made_s: float
    expected_kg_s: tuple[float, ...]
    """Each slot's mean demand."""
    later_kg_s: tuple[float, ...] = ()
    """The same after those, for `LATER_SLOTS` at a time."""
    errors_kg_s: tuple[tuple[float, ...], ...] = ()
    """For each of the first slots, as long as they widen."""
    usual_errors_kg_s: tuple[float, ...] = ()
    """What the last of those fade into."""
    scales: tuple[float, ...] = (1.0,)
    """On the usual errors, for each hour."""
    trust: float = 1.0
    """From 0 to 1, as the errors that are known grow to a week's."""

    @property
    def end_s(self) -> float:
        return self.made_s + SLOT_S * (len(self.expected_kg_s) + LATER_SLOTS * len(self.later_kg_s))

    def at(self, time_s: float) -> float:
        return self._expected_kg_s(self._slot(time_s))

    def ahead_kg_s(self, now_s: float, present_kg_s: float, start_s: float, end_s: float) -> float:
        """The highest demand expected between two times.

        Demand that is higher now than was foreseen counts at once, less any foreseen fall. It may
        be a foreseen rise come early, so that is not added to it. Demand that is lower counts from
        the next prediction, so that no boiler stops for a dip.
        """
        foreseen_kg_s = max(map(self._expected_kg_s, self._slots(start_s, end_s)))
        fall_kg_s = max(0.0, self.at(now_s) - foreseen_kg_s)
        return max(foreseen_kg_s, present_kg_s - fall_kg_s)

    def errors(self, start_s: float, end_s: float) -> Spread:
        """The spread of demand about `ahead_kg_s`: that of the last slot between two times."""
        slot, near = max(0, self._slots(start_s, end_s)[-1]), self.errors_kg_s
        if slot < len(near):
            return Spread(near[slot])
        scale = _nearest(self.scales, slot // HOUR)
        usual_kg_s = tuple(scale * kg_s for kg_s in self.usual_errors_kg_s)
        if not (near and usual_kg_s):
            return Spread(near[-1] if near else usual_kg_s)
        faded = min(1.0, (slot + 1 - len(near)) / _FADES)
        pairs = zip(near[-1], usual_kg_s, strict=True)
        return Spread(tuple(last + faded * (usual - last) for last, usual in pairs))

    def _expected_kg_s(self, slot: int) -> float:
        beyond = slot - len(self.expected_kg_s)
        if beyond >= 0 and self.later_kg_s:
            return _nearest(self.later_kg_s, beyond // LATER_SLOTS)
        return _nearest(self.expected_kg_s, slot)

    def _slots(self, start_s: float, end_s: float) -> range:
        first = self._slot(start_s)
        return range(first, max(first + 1, math.ceil((end_s - self.made_s) / SLOT_S - 1e-6)))

    def _slot(self, time_s: float) -> int:
        return math.floor((time_s - self.made_s) / SLOT_S + 1e-6)


def _nearest(values: tuple[float, ...], slot: int) -> float:
    return values[min(max(slot, 0), len(values) - 1)]
