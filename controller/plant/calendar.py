"""When the site wants steam, and when a boiler is out: the `[calendar]` and `[[outage]]` tables.

All of it goes by the plant's own clock, so a shift begins at 06:00 in summer and winter alike.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.plant.table import Flow, Minutes, Moment, Period, Span, Table

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MIN, _WEEK_MIN = 24 * 60, 7 * 24 * 60
_CLOCK, _TO = r"(\d{1,2}):(\d\d)", r"\s*(?:-|–|\bto\b)\s*"
_DAILY = re.compile(rf"([a-z][-–a-z, ]*?)(?:\s+{_CLOCK}{_TO}{_CLOCK})?")
_THROUGH = re.compile(rf"([a-z]+)\s+{_CLOCK}{_TO}([a-z]+)\s+{_CLOCK}")
_LIKE_HOURS = 'must look like "Mon-Fri 06:00-22:00", "Sat, Sun" or "Mon 05:00 to Fri 22:00"'
_IDLE = 0.05  # Of the plant's capacity.


class Shift(NamedTuple):
    """In minutes from Monday's midnight. It may end in the next week."""

    start_min: int
    end_min: int


def shifts_of(hours: str) -> list[Shift]:
    """Hours that end no later than they begin run into the next day."""
    if match := _THROUGH.fullmatch(hours.strip().lower()):
        start_min = _DAY_MIN * _day(match[1]) + _minutes(match[2], match[3])
        end_min = _DAY_MIN * _day(match[4]) + _minutes(match[5], match[6])
        return [Shift(start_min, end_min + _WEEK_MIN * (end_min <= start_min))]
    if not (match := _DAILY.fullmatch(hours.strip().lower())):
        raise ValueError(_LIKE_HOURS)
    start_min, end_min = 0, _DAY_MIN
    if match[2]:
        start_min, end_min = _minutes(match[2], match[3]), _minutes(match[4], match[5])
    end_min += _DAY_MIN * (end_min <= start_min)
    return [Shift(_DAY_MIN * day + start_min, _DAY_MIN * day + end_min) for day in _days(match[1])]


def _days(text: str) -> Iterator[int]:
    for part in text.split(","):
        first, *others = map(_day, re.split(_TO, part.strip(), maxsplit=1))
        count = (others[0] - first) % 7 + 1 if others else 1
        yield from ((first + later) % 7 for later in range(count))


def _day(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(name) >= 3 and day.startswith(name):
            return number
    raise ValueError(f"{_LIKE_HOURS}, with the days in English")


def _minutes(hour: str, minute: str) -> int:
    if int(minute) > 59 or (minutes := 60 * int(hour) + int(minute)) > _DAY_MIN:
        raise ValueError("must have times from 00:00 to 24:00")
    return minutes


def _readable(hours: str) -> str:
    shifts_of(hours)
    return hours


def _as_a_list(entries: Any) -> Any:
    return [entries] if isinstance(entries, str | date) else entries


def _as_days(holiday: Any) -> Any:
    if isinstance(holiday, dict | Holiday):
        return holiday
    if type(holiday) is not date:
        raise ValueError("must be a date without quotes, as 2026-12-25, or have from and to")
    return {"from": holiday, "to": holiday}


class Holiday(Table):
    """Whole days, the last one included."""

    first: date = Field(alias="from")
    last: date = Field(alias="to")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"ends on {self.last}, before it begins on {self.first}")
        if not 1970 < self.first.year <= self.last.year < 9999:
            raise ValueError("must be before the year 9999, and after 1970")
        return self


Hours = Annotated[
    tuple[Annotated[str, AfterValidator(_readable)], ...],
    BeforeValidator(_as_a_list),
    Field(strict=False, min_length=1),
]


def spans_of(hours: Hours, zone: tzinfo, during: Span) -> list[Span]:
    """In order, for this time and at least a week either side of it."""
    first, last = (datetime.fromtimestamp(time_s, zone).date() for time_s in during)
    monday = datetime.combine(first, time()) - timedelta(first.weekday() + 14)
    mondays = [monday + timedelta(weeks=n) for n in range((last - first).days // 7 + 5)]
    shifts = [shift for each in hours for shift in shifts_of(each)]
    return _merged(
        _span(zone, *(monday + timedelta(minutes=m) for m in shift))
        for monday in mondays
        for shift in shifts
    )


class Calendar(Table):
    hours: Hours = ("Mon-Sun",)
    holidays: Annotated[
        tuple[Annotated[Holiday, BeforeValidator(_as_days)], ...],
        BeforeValidator(_as_a_list),
        Field(strict=False),
    ] = ()
    ready_min: Minutes = 10.0
    idle_kg_s: Flow | None = None

    def idle_below_kg_s(self, capacity_kg_s: float) -> float:
        """What a closed site may draw, for its traps and leaks, and still want no steam."""
        return _IDLE * capacity_kg_s if self.idle_kg_s is None else self.idle_kg_s

    def closures(self, zone: tzinfo, during: Span) -> list[Span]:
        """In order. One that goes on beyond a week either side of this time is cut off there."""
        working = spans_of(self.hours, zone, during)
        between = (Span(a.end_s, b.start_s) for a, b in pairwise(working))
        holidays = (
            _span(zone, datetime.combine(h.first, time()), datetime.combine(h.last, time.max))
            for h in self.holidays
        )
        return [span for span in _merged([*between, *holidays]) if span.overlaps(*during)]


class Outage(Period):
    boiler: str
    every_days: int | None = Field(default=None, ge=1, le=3660)
    until: Moment | None = None

    @model_validator(mode="after")
    def _can_recur(self) -> Self:
        start, end = (moment.replace(tzinfo=None) for moment in (self.start, self.end))
        if self.every_days and end - start >= timedelta(self.every_days):
            raise ValueError("lasts as long as its every_days, so the boiler would never be back")
        if self.until and not self.every_days:
            raise ValueError("until needs every_days")
        if self.until and self.until.replace(tzinfo=None) < start:
            raise ValueError("until must be later than from")
        return self

    def spans(self, zone: tzinfo, during: Span) -> list[Span]:
        """Each that overlaps this time. One that does not recur is given whenever it is."""
        if not self.every_days:
            return [self.span(zone)]
        every, first = timedelta(self.every_days), self.span(zone)
        start, end = (_on_the_clock(moment, zone) for moment in (self.start, self.end))
        every_s = every.total_seconds()
        numbers = range(
            max(0, int((during.start_s - first.end_s) // every_s)),
            int((during.end_s - first.start_s) // every_s) + 2,
        )
        last = _on_the_clock(self.until, zone).date() if self.until else date.max
        periods = ((start + n * every, end + n * every) for n in numbers)
        spans = (
            Period.model_validate({"from": a, "to": b}).span(zone)
            for a, b in periods
            if a.date() <= last
        )
        return [span for span in spans if span.overlaps(*during)]


def _on_the_clock(moment: datetime, zone: tzinfo) -> datetime:
    return moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo else moment


def _span(zone: tzinfo, start: datetime, end: datetime) -> Span:
    """In whole seconds, and the longer where summer time repeats or skips an end."""
    return Span(*map(round, Period.model_validate({"from": start, "to": end}).span(zone)))


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start_s <= merged[-1].end_s:
            merged[-1] = Span(merged[-1].start_s, max(merged[-1].end_s, span.end_s))
        else:
            merged.append(span)
    return merged
