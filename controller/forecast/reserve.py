"""The margin to keep over a forecast, from how far demand has passed earlier ones."""

from typing import NamedTuple

import numpy as np

from controller.forecast.slots import DAY
from controller.plant.models import Array

_COVERED = 0.95
_HEADROOM_CUTS = (0.5, 0.85)


class Reserve(NamedTuple):
    """Demand is likelier to leap when it has lately been higher: after a dip, or between batches.

    So the errors are put in classes by headroom, which is the recent peak less the forecast.
    """

    cuts_kg_s: Array
    sizes_kg_s: Array

    @classmethod
    def of(cls, errors_kg_s: Array, expected_kg_s: Array, peaks_kg_s: Array) -> "Reserve":
        headrooms_kg_s = np.maximum(0.0, peaks_kg_s - expected_kg_s)
        cuts_kg_s = np.quantile(headrooms_kg_s, _HEADROOM_CUTS)
        classes = np.searchsorted(cuts_kg_s, headrooms_kg_s)
        groups = [errors_kg_s[classes == index] for index in range(len(cuts_kg_s) + 1)]
        sizes = [np.quantile(g if len(g) >= DAY else errors_kg_s, _COVERED) for g in groups]
        return cls(cuts_kg_s, np.maximum(0.0, sizes))

    def over(self, expected_kg_s: float, peak_kg_s: float) -> float:
        return float(self.sizes_kg_s[np.searchsorted(self.cuts_kg_s, peak_kg_s - expected_kg_s)])
