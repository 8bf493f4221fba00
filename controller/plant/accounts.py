"""The `[accounts]` table, and the shifts, days and months of the plant's own clock."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from controller.plant.table import Span, Table, Text

By = Literal["shift", "day", "month"]


def _time_of_day(value: Any) -> str:
    text = value.isoformat() if isinstance(value, time) else value
    clock = isinstance(text, str) and re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text, re.A)
    if not clock:
        raise ValueError('must be a time from 00:00 to 23:59, like "06:00"')
    return f"{int(clock[1]):02}:{clock[2]}"


class Shift(Table):
    """It lasts until the next begins."""

    name: Text
    start: Annotated[str, BeforeValidator(_time_of_day)] = Field(alias="from")


def _distinct(shifts: tuple[Shift, ...]) -> tuple[Shift, ...]:
    for what, values in ("name", [s.name for s in shifts]), ("time", [s.start for s in shifts]):
        if twice := [value for value in values if values.count(value) > 1]:
            raise ValueError(f"must each have a {what} of its own, but two have {twice[0]!r}")
    return shifts


_THREE_SHIFTS = tuple(
    Shift.model_validate({"name": name, "from": start})
    for name, start in (("Early", "06:00"), ("Late", "14:00"), ("Night", "22:00"))
)


class Accounts(Table):
    shifts: Annotated[tuple[Shift, ...], AfterValidator(_distinct)] = Field(
        strict=False, min_length=1, max_length=24, default=_THREE_SHIFTS
    )


class NamedSpan(NamedTuple):
    name: str
    """As 2026-01, 2026-01-05, or 2026-01-05 Night for the shift that began on that day."""
    span: Span


class Periods(NamedTuple):
    """Where summer time changes, a day and one of its shifts are an hour shorter or longer."""

    timezone: str
    shifts: tuple[tuple[str, str], ...]
    """The time of day at which each begins, and its name."""

    def at(self, time_s: float, by: By) -> NamedSpan:
        day = datetime.fromtimestamp(time_s, ZoneInfo(self.timezone)).date()
        return next(period for period in _around(self, day, by) if period.span.holds(time_s))


@lru_cache(maxsize=16)
def _around(periods: Periods, day: date, by: By) -> list[NamedSpan]:
    """Those that begin on this day or in its month, and either side of that."""
    if by == "month":
        months = [(day.replace(day=15) + timedelta(30 * n)).replace(day=1) for n in range(-1, 3)]
        starts = [(month, "00:00", f"{month:%Y-%m}") for month in months]
    else:
        days = [day + timedelta(n) for n in range(-2, 3)]
        daily = periods.shifts if by == "shift" else [("00:00", "")]
        starts = [(day, at, f"{day} {name}".rstrip()) for day in days for at, name in daily]
    zone = ZoneInfo(periods.timezone)
    edges = sorted(
        (datetime.combine(day, time.fromisoformat(at), zone).timestamp(), name)
        for day, at, name in starts
    )
    return [NamedSpan(name, Span(from_s, to_s)) for (from_s, name), (to_s, _) in pairwise(edges)]
