"""The demand so far, minute by minute: as it was observed, or else as earlier records have it."""

import math
import threading

import numpy as np

from controller.forecast.slots import SLOT_S, WEEK, Slots, mean_of
from controller.plant.models import Array
from controller.series import Series

KEPT = 6 * WEEK
_MINUTE_S = 60.0
_MINUTES = round(SLOT_S / _MINUTE_S)


class Past:
    """One thread may `observe` while others read."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # A ring, in which each place knows its minute. A step of the clock thus needs no care.
        self._minutes = np.full(KEPT * _MINUTES, np.iinfo(np.int64).min)
        self._sums_kg_s = np.zeros(len(self._minutes))
        self._counts = np.zeros(len(self._minutes), dtype=np.int32)
        self._records: tuple[tuple[Array, Array], ...] = ()

    def observe(self, time_s: float, demand_kg_s: float | None) -> None:
        """No record stands in for a minute without a reading, so none tells of a study's time."""
        minute = math.floor(time_s / _MINUTE_S)
        place = minute % len(self._minutes)
        with self._lock:
            if self._minutes[place] != minute:
                self._minutes[place], self._sums_kg_s[place], self._counts[place] = minute, 0.0, 0
            if demand_kg_s is not None:
                self._sums_kg_s[place] += demand_kg_s
                self._counts[place] += 1

    def add(self, record: Series) -> None:
        """Where it has values, it wins over those added before."""
        times_s = np.array([-math.inf, *record.times_s, record.end_s])
        self._records += ((times_s, np.array([math.nan, *record.values, math.nan])),)

    def slots(self, end: int, count: int, most_kg_s: float) -> Slots:
        """The `count` slots before slot `end`. A minute above `most_kg_s` is a meter's fault."""
        values = self._values_kg_s(end * _MINUTES, count * _MINUTES).reshape(count, _MINUTES)
        values = np.where(values <= most_kg_s, np.maximum(values, 0.0), math.nan)
        means_kg_s = mean_of(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))
        closing_kg_s = np.where(np.isnan(values[:, -1]), means_kg_s, values[:, -1])
        return Slots(end - count, means_kg_s, np.fmax.reduce(values, axis=1), closing_kg_s)

    def minutes(self, end_s: float, count: int) -> Series:
        """The last `count` minutes, with the one that is under way."""
        end = math.floor(end_s / _MINUTE_S) + 1
        times_s = (_MINUTE_S * np.arange(end - count, end)).tolist()
        return Series(times_s, self._values_kg_s(end, count).tolist(), _MINUTE_S * end)

    def _values_kg_s(self, end_minute: int, count: int) -> Array:
        minutes = np.arange(end_minute - count, end_minute)
        values = np.full(count, math.nan)
        for times_s, record in self._records:
            recorded = record[np.searchsorted(times_s, minutes * _MINUTE_S, side="right") - 1]
            values = np.where(np.isnan(recorded), values, recorded)
        places = minutes % len(self._minutes)
        with self._lock:
            observed = self._minutes[places] == minutes
            sums_kg_s, counts = self._sums_kg_s[places], self._counts[places]
        return np.where(observed, mean_of(sums_kg_s, counts), values)
