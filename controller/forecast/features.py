"""What is known, as a slot ends, of how demand will change from there."""

import numpy as np

from controller.forecast.patterns import Patterns
from controller.forecast.slots import DAY, HOUR, Indices, Slots, running_mean, running_peak, take
from controller.plant.models import Array

_LAGS = (0, 1, 3, HOUR, 2 * HOUR)
_SPANS = (3 * HOUR, 6 * HOUR, DAY)
_PEAK_SPAN = 6 * HOUR
_SWING_SPANS = (HOUR, 3 * HOUR, DAY)
_SLIGHT = 0.05  # Of a pattern's peak: two levels well below this count as alike.


class Features:
    """Each is a difference in kg/s, so a lasting shift of demand's level misleads none for long."""

    def __init__(self, slots: Slots, patterns: Patterns) -> None:
        means_kg_s, places = slots.means_kg_s, np.arange(len(slots.means_kg_s))
        self.latest_kg_s = slots.closing_kg_s
        self.peak_kg_s = running_peak(means_kg_s, _PEAK_SPAN)
        moves_kg_s = np.abs(np.diff(means_kg_s, prepend=np.nan))
        self.swings_kg_s = np.stack([running_mean(moves_kg_s, span) for span in _SWING_SPANS], 1)
        self._first, self._time_of_day = slots.first, patterns.time_of_day
        before = [take(means_kg_s, places - lag) for lag in _LAGS]
        before += [running_mean(means_kg_s, span) for span in _SPANS]
        self._recent = [kg_s - self.latest_kg_s for kg_s in before]

        self._shift = slots.first - patterns.first
        self._patterns: list[tuple[Array, Array, Array]] = []
        level_kg_s = running_mean(means_kg_s, DAY)
        for pattern_kg_s in (patterns.daily_kg_s, patterns.weekly_kg_s):
            usual_kg_s = take(pattern_kg_s, places + self._shift)
            usual_level_kg_s = running_mean(usual_kg_s, DAY)
            # A plant that has drawn less than usual for a day will swing less, or not at all.
            slight_kg_s = _SLIGHT * np.nanmax(pattern_kg_s, initial=1e-6)
            part = np.minimum(1.0, (level_kg_s + slight_kg_s) / (usual_level_kg_s + slight_kg_s))
            self._recent.append(part * (usual_kg_s - usual_level_kg_s))
            self._patterns.append((pattern_kg_s, usual_kg_s, part))

    def time_of_day(self, places: Indices) -> Indices:
        return self._time_of_day(self._first + places)

    def rows(self, places: Indices, leads: Indices) -> Array:
        """A row for each place and the lead beside it. An unknown feature is 0, or no change."""
        usual_changes = [
            part[places] * (take(pattern_kg_s, places + self._shift + leads) - usual_kg_s[places])
            for pattern_kg_s, usual_kg_s, part in self._patterns
        ]
        columns = [*(feature[places] for feature in self._recent), *usual_changes]
        return np.asarray(np.nan_to_num(np.stack(columns, axis=1)))
