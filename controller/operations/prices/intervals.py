"""Prices as intervals that remember who gave them, so that newer ones can be laid over older."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from controller.plant.table import Span
from controller.series import Series


class Price(NamedTuple):
    start_s: float
    end_s: float
    value: float
    user: str | None = None
    """Who posted it. None for the price file."""


Intervals = tuple[Price, ...]
"""Of one fuel, in order of time, and none overlapping another."""

_START, _END = attrgetter("start_s"), attrgetter("end_s")


def intervals_of(series: Series | None, user: str | None = None) -> Intervals:
    if series is None:
        return ()
    rows = zip(series.times_s, [*series.times_s[1:], series.end_s], series.values, strict=True)
    return tuple(Price(*row, user) for row in rows if not math.isnan(row[2]))


def series_of(prices: Intervals) -> Series | None:
    times_s, values = [], []
    for price, following in zip(prices, (*prices[1:], None), strict=False):
        times_s.append(price.start_s)
        values.append(price.value)
        if following and following.start_s > price.end_s:
            times_s.append(price.end_s)
            values.append(math.nan)
    return Series(times_s, values, prices[-1].end_s) if prices else None


def overlaid(older: Intervals, newer: Intervals) -> Intervals:
    return tuple(sorted((*uncovered(older, newer), *newer), key=_START))


def uncovered(older: Intervals, newer: Intervals) -> Iterator[Price]:
    """What is left of the older ones. A quarter hour may cut an hour in two."""
    for price in older:
        start_s = price.start_s
        for cover in newer[_reaching_into(newer, Span(start_s, price.end_s))]:
            if cover.start_s > start_s:
                yield price._replace(start_s=start_s, end_s=cover.start_s)
            start_s = cover.end_s
        if start_s < price.end_s:
            yield price._replace(start_s=start_s)


def around(prices: Intervals, span: Span) -> Intervals:
    """Those in a span, and the nearest on each side.

    An old price of gas still holds, and any old price shows that the prices have run out.
    """
    within = _reaching_into(prices, span)
    return prices[max(0, within.start - 1) : within.stop + 1]


def last_by(prices: Intervals, time_s: float) -> Price | None:
    """The last that has begun by then. It may have ended."""
    begun = bisect_right(prices, time_s, key=_START)
    return prices[begun - 1] if begun else None


def _reaching_into(prices: Intervals, span: Span) -> slice:
    first = bisect_right(prices, span.start_s, key=_END)
    return slice(first, bisect_left(prices, span.end_s, key=_START))
