"""The market as a supervisor knows it: each day's prices come at 13:00 on the day before."""

from bisect import bisect_left
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

from controller.market import Market
from controller.series import Series

PUBLISHED_AT = time(13)
"""On the plant's clock. Europe's day-ahead auction has its results by then."""


class Publication(NamedTuple):
    known_until_s: float
    """The end of the last day that has been published."""
    next_s: float
    """When the day after that will be."""

    @classmethod
    def at(cls, time_s: float, zone: tzinfo) -> "Publication":
        now = datetime.fromtimestamp(time_s, zone)
        last_day = now.date() + timedelta(days=now.time() >= PUBLISHED_AT)
        return cls(
            datetime.combine(last_day + timedelta(days=1), time(), zone).timestamp(),
            datetime.combine(last_day, PUBLISHED_AT, zone).timestamp(),
        )

    def of(self, market: Market) -> Market:
        """What it holds of the true prices, with all of their past."""
        return Market(*(series and _until(series, self.known_until_s) for series in market))


def _until(series: Series, end_s: float) -> Series | None:
    if not (rows := bisect_left(series.times_s, end_s)):
        return None
    return Series(series.times_s[:rows], series.values[:rows], min(series.end_s, end_s))
