"""The market as a supervisor knows it: each day's prices come at 13:00 on the day before."""

from bisect import bisect_left
from dataclasses import replace
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

from controller.market import Market
from controller.series import Series
from controller.study.case import Case
from controller.study.scenario import LOST_PRICES, WRONG_PRICES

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


def told(case: Case, now_s: float) -> tuple[Market, float]:
    """The market that a study's supervisor has, with the scenario's faults, and until when."""
    plant, zone = case.plant, case.plant.site.zone
    lost, wrong = (case.scenario.spans(k, plant, case.start_s) for k in (LOST_PRICES, WRONG_PRICES))
    heard_s = now_s
    for span in sorted((span for span, _ in lost), reverse=True):
        if span.holds(heard_s):
            heard_s = span.start_s - 1
    market = Publication.at(max(heard_s, case.start_s), zone).of(case.market)
    for span, event in wrong:
        if span.holds(now_s) and (power := market.electricity_per_mwh):
            values = [event.told_per_mwh(value) for value in power.values]
            market = market._replace(electricity_per_mwh=replace(power, values=values))
    edges_s = (edge_s for span, _ in (*lost, *wrong) for edge_s in span if edge_s > now_s)
    return market, min([Publication.at(now_s, zone).next_s, *edges_s])


def _until(series: Series, end_s: float) -> Series | None:
    if not (rows := bisect_left(series.times_s, end_s)):
        return None
    return Series(series.times_s[:rows], series.values[:rows], min(series.end_s, end_s))
