"""The demand that a preview assumes, and what each part of it is taken from."""

import math
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

from controller.control.orders import extra_kg_s
from controller.control.state.plant import PlantState
from controller.plant.table import Span
from controller.series import Series
from drivers.units import DAY_S

FILE = "the forecast file"
_LEARNT = "what has been learnt from past demand"
_CALENDAR = "the calendar"
_LAST_SHIFT = "the highest demand of the last period of production"
_PRESENT = "the present demand"
_MINUTE_S = 60.0
_FADES_S = 3600.0  # A guess sets out from the demand before it, and is itself after this long.
_KNOWS_THE_DAY = 2 / 7  # A prediction's trust after two days, when it has a daily pattern.
_WEEK = 7


class Stretch(NamedTuple):
    source: str
    start_s: float


class Assumed(NamedTuple):
    demand: Series
    """Without what operators have announced."""
    stretches: tuple[Stretch, ...]

    def within(self, span: Span) -> list[Stretch]:
        ends_s = [*(stretch.start_s for stretch in self.stretches[1:]), math.inf]
        return [
            Stretch(source, max(start_s, span.start_s))
            for (source, start_s), end_s in zip(self.stretches, ends_s, strict=True)
            if start_s < span.end_s and span.start_s < end_s
        ]


def assumed(state: PlantState, past: Series | None, span: Span, from_now: bool = True) -> Assumed:
    """The forecast file where it speaks, with its present bias. Elsewhere it is a guess."""
    sources = _Sources(state, past, span, from_now)
    times_s, stretches = [], []
    values: list[float] = []
    last_kg_s = sources.present_kg_s if from_now else None
    rows = ((time_s, *sources.at(time_s)) for time_s in _times_s(state, span))
    for source, group in groupby(rows, key=lambda row: row[1]):
        stretch = list(group)
        start_s, _, first_kg_s = stretch[0]
        stretches.append(Stretch(source, start_s))
        leaps = source == FILE or _CALENDAR in (s.source for s in stretches[-2:])
        offset_kg_s = 0.0 if leaps or last_kg_s is None else last_kg_s - first_kg_s
        for time_s, _, kg_s in stretch:
            last_kg_s = max(0.0, kg_s + offset_kg_s * max(0.0, 1 - (time_s - start_s) / _FADES_S))
            if not values or last_kg_s != values[-1]:
                times_s.append(time_s)
                values.append(last_kg_s)
    return Assumed(Series(times_s, values, span.end_s), tuple(stretches))


def _times_s(state: PlantState, span: Span) -> list[float]:
    minutes = range(math.floor(span.start_s / _MINUTE_S) + 1, math.ceil(span.end_s / _MINUTE_S))
    forecast = state.setup.forecast
    rows_s = forecast.changes(*span) if forecast else []
    return sorted({span.start_s, *rows_s, *(minute * _MINUTE_S for minute in minutes)})


class _Sources:
    def __init__(self, state: PlantState, past: Series | None, span: Span, from_now: bool) -> None:
        self._plant, self._past, now_s = state.setup.plant, past, state.time_s
        self._setup = state.setup
        self._forecast, self._prediction = state.setup.forecast, state.demand.trend.prediction
        begun_kg_s = extra_kg_s(state.orders, now_s, now_s)
        self.present_kg_s = state.demand.kg_s - min(state.arrived_kg_s, begun_kg_s)
        production = state.production
        self._busy_kg_s = production.busy_kg_s if production.shut_down else None
        self._closures = [
            closure
            for closure in self._plant.closures(span)
            if not (closure.holds(now_s) and production.overruled and not production.shut_down)
        ]
        bias_kg_s = state.demand.trend.bias_kg_s() if from_now else 0.0
        self._bias_kg_s = bias_kg_s and bias_kg_s - min(state.arrived_in_cover_kg_s, begun_kg_s)

    def at(self, time_s: float) -> tuple[str, float]:
        forecast, prediction = self._forecast, self._prediction
        if any(closure.holds(time_s) for closure in self._closures):
            return _CALENDAR, 0.0
        if forecast and forecast.covers(time_s):
            return FILE, forecast.at(time_s) + self._bias_kg_s
        if prediction and time_s >= prediction.end_s:
            prediction = None
        knows_the_day = prediction and prediction.trust >= _KNOWS_THE_DAY
        if not knows_the_day and (earlier := next(self._earlier_days(time_s), None)):
            return earlier
        if prediction:
            return _LEARNT, prediction.at(time_s)
        return (_LAST_SHIFT, self._busy_kg_s) if self._busy_kg_s else (_PRESENT, self.present_kg_s)

    def _earlier_days(self, time_s: float) -> Iterator[tuple[str, float]]:
        """The same time on the plant's clock: on the same weekday if known, or else any day."""
        local = self._plant.local_time(time_s)
        records = ((self._past, "what was measured"), (self._forecast, FILE))
        for every in (_WEEK, 1):
            for record, name in records:
                if record is None or time_s < record.start_s:
                    continue
                latest = max(1, math.ceil((time_s - record.end_s) / (every * DAY_S)))
                for back in range(max(1, latest - 1), latest + _WEEK // every + 1):
                    then = local - timedelta(days=every * back)
                    if record.covers(then.timestamp()) and not self._setup.is_closed(
                        then.timestamp()
                    ):
                        day = f"{then:%a} {then.day} {then:%b}"
                        year = f" {then.year}" * (then.year != local.year)
                        yield (
                            f"{name} for the same hours of {day}{year}",
                            record.at(then.timestamp()),
                        )
