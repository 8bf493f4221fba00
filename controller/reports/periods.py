"""Sorting entries into shifts, days or months, by the time zone and the shifts of their time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from controller.history.accounts.entries import Entry
from controller.plant.accounts import By
from controller.plant.table import Span


@dataclass
class Period:
    name: str | None
    """None for a run of them that has no entry."""
    start_s: float
    end_s: float
    entries: list[Entry] = field(default_factory=list)


def periods_of(entries: Sequence[Entry], span: Span, by: By) -> list[Period]:
    """They fill the span, whose entries come oldest first.

    Those with no entry are run together, so a day with a wild clock brings no decades of them.
    """
    periods: list[Period] = []
    calendar = None
    for entry in entries:
        start_s, last = entry.span.start_s, periods[-1] if periods else None
        if last is None or start_s >= last.end_s or entry.terms.periods != calendar:
            calendar = entry.terms.periods
            name, whole = calendar.at(start_s, by)
            _begin(periods, name, max(whole.start_s, span.start_s), start_s, span)
            periods[-1].end_s = min(whole.end_s, span.end_s)
        periods[-1].entries.append(entry)
    if (reached_s := periods[-1].end_s if periods else span.start_s) < span.end_s:
        periods.append(Period(None, reached_s, span.end_s))
    return periods


def _begin(periods: list[Period], name: str, due_s: float, entry_s: float, span: Span) -> None:
    """Where the calendar was changed, the old period ends and the new begins with that."""
    if periods and periods[-1].name == name:
        return
    if periods:
        periods[-1].end_s = min(periods[-1].end_s, entry_s)
    reached_s = periods[-1].end_s if periods else span.start_s
    if reached_s < due_s:
        periods.append(Period(None, reached_s, due_s))
    periods.append(Period(name, max(reached_s, due_s), entry_s))
