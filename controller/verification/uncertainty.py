"""The adjusted baseline, and how far it may be from what the plant would really have taken."""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from controller.plant.models import Array
from controller.verification.baseline import BLOCKS, Baseline
from controller.verification.periods import Period

CONFIDENCE = 0.95

# At loads that the baseline lacks, the fuel for a further kg of steam may be so far from the mean.
# Above them another boiler may start, and below them the plant may be unable to turn down.
_DOUBT_ABOVE, _DOUBT_BELOW = 0.25, 0.5


class Adjustment:
    """`worth` has a row for each reporting interval: what a unit of each fuel counts for in it."""

    def __init__(self, baseline: Baseline, reporting: Period) -> None:
        self._baseline, self._reporting = baseline, reporting
        self.fuel = baseline.fuel(reporting)
        self._refitted = baseline.refitted_fuel(reporting)
        self._finer = Baseline(baseline.period, evenly=True).fuel(reporting)
        self._misses = baseline.misses()
        seen, asked = (
            np.column_stack([driver.place(period) for driver in baseline.drivers])
            for period in (baseline.period, reporting)
        )
        distinct, firsts = np.unique(seen, axis=0, return_index=True)
        self._likest = firsts[KDTree(distinct).query(asked)[1]]
        self._doubtful_kg = _doubtful_kg(baseline.period, reporting)

    def total(self, worth: Array) -> float:
        return float((self.fuel * worth).sum())

    def margin(self, worth: Array) -> float:
        """Half of the interval at `CONFIDENCE`."""
        scatter, persistence = self._scatter(worth), self.persistence(worth)
        # The refits are few, and may agree by chance. They never undercut the textbook's formula.
        textbook = (
            scatter * persistence * self._reporting.metered_s / self._baseline.period.metered_s
        )
        refits = (self._refitted * worth).sum(axis=(1, 2))
        of_the_fit = max((BLOCKS - 1) * float(refits.var()), textbook)
        of_the_knots = (float((self._finer * worth).sum()) - self.total(worth)) ** 2
        unseen = float(self._doubtful_kg @ (np.abs(worth) @ self._baseline.per_steam))
        t = float(stdtrit(BLOCKS - 1, (1 + CONFIDENCE) / 2))
        return math.hypot(t * math.sqrt(of_the_fit + scatter * persistence + of_the_knots), unseen)

    def persistence(self, worth: Array) -> float:
        """How many points count as one, since a miss lasts: by its neighbour, or by its block."""
        misses = self._misses @ worth.mean(axis=0)
        if not (squares := float(misses @ misses)):
            return 1.0
        sums = np.bincount(self._baseline.blocks, misses).astype(float)
        by_blocks = BLOCKS / (BLOCKS - 1) * float(sums @ sums) / squares * _lasting(sums)
        return min(max(_lasting(misses), by_blocks), len(misses))

    def _scatter(self, worth: Array) -> float:
        """The variance of the period's total, if each interval missed as the baseline's did, alone.

        Some loads scatter more than others, so the intervals most like these have a say.
        """
        lengths_s = self._reporting.length_s
        scaled = self._misses / np.sqrt(self._baseline.period.length_s)[:, None]
        of_all = np.einsum("ri,ij,rj->r", worth, scaled.T @ scaled / len(scaled), worth)
        of_the_likest = (scaled[self._likest] * worth).sum(axis=1) ** 2
        return max(float(of_all @ lengths_s), float(of_the_likest @ lengths_s), 0.0)


def _lasting(series: Array) -> float:
    """How many values count as one, by the correlation of each with the next."""
    rho = max(0.0, float(series[1:] @ series[:-1]) / (float(series @ series) or 1.0))
    return (1 + rho) / (1 - rho)


def _doubtful_kg(baseline: Period, reporting: Period) -> Array:
    """A part of each interval's steam beyond the baseline's range, or within a hole in it."""
    seen, asked = np.unique(baseline.steam_kg_s), reporting.steam_kg_s
    nearest = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, asked)]
    usual_gap = np.ptp(seen) / len(seen)
    unseen_kg = np.maximum(np.abs(asked - nearest) - usual_gap, 0) * reporting.length_s
    return np.asarray(unseen_kg * np.where(asked < seen[0], _DOUBT_BELOW, _DOUBT_ABOVE))
