"""The prices at any time: the market's where they are known, and otherwise the plant file's.

Where the market's electricity is not known, the estimate is the median of the same time on the
seven days before. A day that is not known counts with the plant file's price, so that price takes
over four days after the last known one. The market's last price of gas holds for good.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import timedelta
from statistics import median
from typing import NamedTuple

from controller.market import Market
from controller.plant.calendar import spans_of
from controller.plant.schema import Plant
from controller.plant.supplies import Prices, TimeOfUse
from controller.plant.table import Span
from controller.series import Series
from drivers.units import DAY_S

ESTIMATED_FROM_DAYS = 7
_QUARTER_S = 900.0
_DAYS_KEPT = 32


class Quote(NamedTuple):
    """The prices of a time in which none changes."""

    prices: Prices
    electricity_per_mwh: float
    """Without its fee."""
    estimated: bool = False
    """Whether that stands in for a price of the market that is not known."""


class _Day(NamedTuple):
    times_s: list[float]
    quotes: list[Quote]


class Tariff:
    def __init__(self, plant: Plant, market: Market | None = None) -> None:
        self._plant, power = plant, plant.electricity
        self._power_market, self._gas_market = market or Market()
        if power is None:
            self._power_market = None
        self.is_flat = not (self._power_market or self._gas_market or (power and power.periods))
        """Whether the prices are the same at all times."""
        self._standing = Quote(plant.prices, power.price_per_mwh if power else 0.0)
        self._days: dict[float, _Day] = {}

    def quote(self, time_s: float) -> Quote:
        if self.is_flat:
            return self._standing
        times_s, quotes = self._day(time_s // DAY_S)
        return quotes[bisect_right(times_s, time_s) - 1]

    def at(self, time_s: float) -> Prices:
        return self.quote(time_s).prices

    def mean(self, start_s: float, end_s: float) -> Quote:
        """It is estimated if any part of it is."""
        if not (changes_s := self.changes(start_s, end_s)):
            return self.quote(start_s)
        parts = [
            ((until_s - from_s) / (end_s - start_s), self.quote(from_s))
            for from_s, until_s in zip([start_s, *changes_s], [*changes_s, end_s], strict=True)
        ]
        columns = zip(*((*q.prices, q.electricity_per_mwh) for _, q in parts), strict=True)
        *prices, per_mwh = (_weighted([part for part, _ in parts], column) for column in columns)
        return Quote(Prices(*prices), per_mwh, any(quote.estimated for _, quote in parts))

    def over(self, start_s: float, end_s: float) -> Prices:
        return self.mean(start_s, end_s).prices

    def stand_ins(self, time_s: float) -> str:
        """In words, what is used for each price that the market gives, but not for this time."""
        found, gas = [], self._gas_market
        if self.quote(time_s).estimated:
            found.append(
                f"electricity is at its median over the last {ESTIMATED_FROM_DAYS} days at this "
                "time of day, with the plant file's price for a day that is not known"
            )
        if gas and time_s < gas.start_s:
            found.append("gas is at the plant file's price")
        elif gas and time_s >= gas.end_s:
            found.append("gas is at its last known price")
        return "; ".join(found)

    def changes(self, start_s: float, end_s: float) -> list[float]:
        """The times strictly between these at which a price may change."""
        if self.is_flat:
            return []
        days = (self._day(day) for day in range(int(start_s // DAY_S), int(end_s // DAY_S) + 1))
        return [
            time_s
            for times_s, _ in days
            for time_s in times_s[bisect_right(times_s, start_s) : bisect_left(times_s, end_s)]
        ]

    def _day(self, number: float) -> _Day:
        """Each is written out when it is first asked for. Any thread may ask."""
        if (day := self._days.get(number)) is None:
            day = self._written_out(Span(number * DAY_S, (number + 1) * DAY_S))
            self._days = {number: day} | (self._days if len(self._days) < _DAYS_KEPT else {})
        return day

    def _written_out(self, during: Span) -> _Day:
        plant, day = self._plant, _Day([], [])
        power, zone = plant.electricity, plant.site.zone
        periods = [(p, spans_of(p.hours, zone, during)) for p in (power.periods if power else ())]
        edges_s = {edge_s for _, spans in periods for span in spans for edge_s in span}
        edges_s |= {during.start_s + n * _QUARTER_S for n in range(round(DAY_S / _QUARTER_S))}
        for series in filter(None, (self._power_market, self._gas_market)):
            edges_s |= {series.start_s, *series.changes(*during), series.end_s}
        for time_s in sorted(filter(during.holds, edges_s)):
            month = plant.local_time(time_s).month
            in_force = [
                period
                for period, spans in periods
                if month in period.months and any(span.holds(time_s) for span in spans)
            ]
            if (quote := self._quote(time_s, in_force)) not in day.quotes[-1:]:
                day.times_s.append(time_s)
                day.quotes.append(quote)
        return day

    def _quote(self, time_s: float, periods: list[TimeOfUse]) -> Quote:
        """Of the periods in force, the last in the file has the say."""
        power, market = self._plant.electricity, self._power_market
        per_mwh, fee_per_mwh = (power.price_per_mwh, power.fee_per_mwh) if power else (0.0, 0.0)
        for period in periods:
            per_mwh = per_mwh if period.price_per_mwh is None else period.price_per_mwh
            fee_per_mwh = fee_per_mwh if period.fee_per_mwh is None else period.fee_per_mwh
        estimated = market is not None and not market.covers(time_s)
        if market and estimated:
            per_mwh = median(self._days_before(market, time_s, per_mwh))
        elif market:
            per_mwh = market.at(time_s)
        prices = self._plant.priced(self._gas_per_m3(time_s), per_mwh + fee_per_mwh)
        return Quote(prices, per_mwh, estimated)

    def _days_before(self, market: Series, time_s: float, otherwise: float) -> Iterator[float]:
        """At the same time on the plant's clock."""
        moment = self._plant.local_time(time_s)
        for days in range(1, ESTIMATED_FROM_DAYS + 1):
            then_s = (moment - timedelta(days)).timestamp()
            yield market.at(then_s) if market.covers(then_s) else otherwise

    def _gas_per_m3(self, time_s: float) -> float:
        market = self._gas_market
        rows = range(bisect_right(market.times_s, time_s) if market else 0)
        known = (market.values[row] for row in reversed(rows) if market)
        return next((p for p in known if not math.isnan(p)), self._plant.fuel.price_per_m3)


def _weighted(weights: list[float], values: tuple[float, ...]) -> float:
    """A price that stays the same is not touched by rounding."""
    first = values[0]
    return first + sum(w * (value - first) for w, value in zip(weights, values, strict=True))
