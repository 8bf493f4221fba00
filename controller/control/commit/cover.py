"""The demand that a plan should cover in each of its steps.

It is the forecast file corrected by the meter. Without a file it is what has been learnt, with the
spread of its errors or, before anything has been learnt, the recent peak plus a fixed reserve.
While the calendar has the site closed it is nothing.
"""

import math
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import NamedTuple

from controller.control.state.demand_trend import LASTING_S, DemandTrend
from controller.control.state.production import Production
from controller.plant.risk import KNOWN, LIKELY, Spread
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series

_SURPRISE_OF_DEMAND = 0.02
_SURPRISE_OF_CAPACITY = 0.002
_PEAK_DEADBAND = 0.25  # Of the fixed reserve, which noise may use up before it starts a boiler.


class Allowed(NamedTuple):
    """What a plan has allowed for."""

    unforeseen_kg_s: float = 0.0
    """The demand beyond the forecast file's."""
    change_kg_s: float = 0.0
    """How that was to change by the plan's first step, by what had been learnt."""
    peak_kg_s: float = 0.0
    """The recent peak that the fixed reserve was added to."""


class Need(NamedTuple):
    """Of one step."""

    demand_kg_s: float
    """To be covered at the price of a shortfall."""
    spread: Spread = KNOWN
    """To be covered as far as that pays, at the price of the risk."""


class Cover(NamedTuple):
    plant: Plant
    trend: DemandTrend
    now_s: float
    present_kg_s: float
    of_step: Callable[[Series, float, float], float] = Series.peak
    """With no store of steam, a plan for a step's mean would fall short at its peak."""
    production: Production = Production()

    def needs(self, spans: Iterable[Span], allowed: Allowed) -> list[Need]:
        """For steps of any length, at the highest demand within each."""
        return self._steps(spans, lambda step: self._own(step, allowed.peak_kg_s))

    def allowing(self, start_s: float, last: Allowed) -> Allowed:
        """For a plan that begins at this time."""
        trend, recent = self.trend, self.trend.recent()
        peak_kg_s = max([self.present_kg_s, *(sample.measured_kg_s for sample in trend.samples)])
        if abs(peak_kg_s - last.peak_kg_s) <= _PEAK_DEADBAND * self._fixed_reserve * peak_kg_s:
            peak_kg_s = last.peak_kg_s
        on_file = trend.forecast_at(self.now_s) is not None
        return Allowed(
            fmean(sample.unforeseen_kg_s for sample in recent) if recent else 0.0,
            0.0 if on_file else trend.learnt_change_kg_s(self.now_s, start_s),
            peak_kg_s,
        )

    def expected(self, spans: Iterable[Span]) -> list[float]:
        """Without any reserve."""
        recent, prediction, present_kg_s = (
            self.trend.recent(),
            self.trend.prediction,
            self.present_kg_s,
        )
        mean_kg_s = fmean(sample.measured_kg_s for sample in recent) if recent else present_kg_s
        level_kg_s = max(mean_kg_s, (1 - _SURPRISE_OF_DEMAND) * present_kg_s)

        def own(step: Span) -> Need:
            if prediction is None:
                return Need(max(level_kg_s, self._at_opening_kg_s(step)))
            return Need(prediction.ahead_kg_s(self.now_s, level_kg_s, *step))

        return [need.demand_kg_s for need in self._steps(spans, own)]

    def foreseen_kg_s(self, ahead_s: float) -> float:
        """By the forecast file, or 0 where it has nothing for that time."""
        kg_s, _ = self._on_file(Span(self.now_s, self.now_s + ahead_s))
        return 0.0 if math.isnan(kg_s) else kg_s + self.trend.bias_kg_s()

    def is_closed(self, step: Span) -> bool:
        """For all that is left of a step."""
        return self.production.is_closed(max(step.start_s, self.now_s), step.end_s)

    def is_surprised(self, allowed: Allowed) -> bool:
        """Whether demand has stayed on one side of what the last plan allowed for."""
        recent = self.trend.recent()
        if not recent or recent[-1].time_s - recent[0].time_s < LASTING_S:
            return False
        threshold_kg_s = max(
            _SURPRISE_OF_DEMAND * recent[-1].measured_kg_s,
            _SURPRISE_OF_CAPACITY * self.plant.capacity_kg_s,
        )
        errors = [sample.unforeseen_kg_s - allowed.unforeseen_kg_s for sample in recent]
        lowest_kg_s, highest_kg_s = sorted([0.0, allowed.change_kg_s])
        return (
            min(errors) > highest_kg_s + threshold_kg_s
            or max(errors) < lowest_kg_s - threshold_kg_s
        )

    @property
    def _fixed_reserve(self) -> float:
        return self.plant.schedule.reserve_without_forecast_pct / 100

    def _steps(self, spans: Iterable[Span], without_file: Callable[[Span], Need]) -> list[Need]:
        bias_kg_s = self.trend.bias_kg_s()

        def need(step: Span) -> Need:
            if self.is_closed(step):
                return Need(0.0)
            own = without_file(step)
            foreseen_kg_s, whole = self._on_file(step)
            if math.isnan(foreseen_kg_s):
                return own
            # A forecast that is too high never makes us plan for less than we would without one.
            own_kg_s = max(own.demand_kg_s, own.spread.level_kg_s(LIKELY))
            kg_s = max(foreseen_kg_s + bias_kg_s, min(foreseen_kg_s, own_kg_s))
            return Need(kg_s) if whole else Need(max(kg_s, own.demand_kg_s), own.spread)

        return list(map(need, spans))

    def _on_file(self, step: Span) -> tuple[float, bool]:
        """The file's demand for a step, or NaN, and whether it speaks for the whole step.

        Until the file ends, its last value holds beyond that end, unless we have learnt better.
        """
        forecast = self.trend.forecast
        if forecast is None or self.now_s >= forecast.end_s:
            return math.nan, False
        start_s = max(step.start_s, forecast.start_s)
        end_s = min(step.end_s, forecast.end_s) if self.trend.prediction else step.end_s
        if start_s >= end_s:
            return math.nan, False
        values = map(forecast.at, [start_s, *forecast.changes(start_s, end_s)])
        whole = Span(start_s, end_s) == step and not any(map(math.isnan, values))
        return self.of_step(forecast, start_s, end_s), whole

    def _at_opening_kg_s(self, step: Span) -> float:
        opening = self.production.opening
        return self.production.busy_kg_s if opening and opening.overlaps(*step) else 0.0

    def _own(self, step: Span, peak_kg_s: float) -> Need:
        """What to cover without a file, and always enough to keep one boiler on line."""
        plant, prediction = self.plant, self.trend.prediction
        fixed_kg_s = peak_kg_s * self._fixed_reserve
        pilot_kg_s = min(boiler.steam_max_kg_s for boiler in plant.boilers) / 10
        if prediction is None:
            opening_kg_s = self._at_opening_kg_s(step) * (1 + self._fixed_reserve)
            opening_kg_s = min(opening_kg_s, plant.capacity_kg_s)
            return Need(max(peak_kg_s + fixed_kg_s, pilot_kg_s, opening_kg_s))
        expected_kg_s = prediction.ahead_kg_s(self.now_s, self.present_kg_s, *step)
        # A few days' errors say little of rare ones, so the fixed reserve fades out slowly.
        reserve_kg_s = (1 - prediction.trust) * fixed_kg_s
        # A reserve beyond the whole plant could only raise an alarm that nobody can answer.
        cover_kg_s = min(expected_kg_s + reserve_kg_s, plant.capacity_kg_s)
        spread = prediction.errors(*step).moved(expected_kg_s).within(plant.capacity_kg_s)
        return Need(max(cover_kg_s, expected_kg_s, pilot_kg_s), spread)
