"""The history as the console and the API show it. These names are public interface.

Both functions read the disk, so call them in a thread. A history that cannot be read raises
`InputError`.
"""

import math
import sqlite3
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.history import database, rollup
from controller.plant.table import Span

_DECIMALS = 5
_EVENTS = (
    "SELECT time_s, 'alarm', state, boiler, text, coalesce(cause, ''), alarm, severity, NULL, "
    "rowid FROM alarms WHERE {0} UNION ALL "
    "SELECT time_s, 'action', action, boiler, text, note, NULL, NULL, user, "
    "rowid FROM actions WHERE {0} UNION ALL "
    "SELECT time_s, 'edit', file, NULL, change, '', NULL, NULL, NULL, "
    "rowid FROM edits WHERE {0} ORDER BY 1 DESC"
)

Column = tuple[float | None, ...]


class Recorded(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class BoilerTrend(Recorded):
    name: str
    steam_kg_s: Column
    """By its meter, or by its firing. Null while it was silent, or no part of the plant."""


class Trends(Recorded):
    """Means over equal intervals. Where nothing is known a value is null, and never zero."""

    step_s: float
    time_s: tuple[float, ...]
    """The start of each interval, in Unix seconds of plant time."""
    demand_kg_s: Column
    supply_kg_s: Column
    """Null while a boiler that may be steaming is not read."""
    gas_kg_s: Column
    """A boiler without a gas meter counts by its fuel curve."""
    pressure_bar: Column
    """The header's, absolute."""
    pressure_min_bar: Column
    """With `pressure_max_bar`, the extreme of any scan in the interval."""
    pressure_max_bar: Column
    boilers: tuple[BoilerTrend, ...]
    """Each that the plant had at any time in the period."""


class Event(Recorded):
    time_s: float
    """Unix seconds of plant time."""
    kind: Literal["alarm", "action", "edit"]
    what: str
    """An alarm's `raised` or `cleared`, an action such as `placed`, or the file of an edit."""
    boiler: str | None
    text: str
    note: str
    """An alarm's cause, or an operator's note."""
    alarm: str | None
    """Its key."""
    severity: Literal["high", "medium", "low"] | None
    user: str | None


def trends(folder: Path, span: Span, points: int) -> Trends:
    """At most `points` intervals (or 2) that cover a finite span.

    They begin on multiples of their length, so that a trend does not shimmer as its span moves on.
    """
    wanted_s = (span.end_s - span.start_s) / max(1, points - 1)
    with database.reading(folder, spooled=("trends", "rosters")) as connection:
        fine_s = _source_s(connection, span.start_s, wanted_s)
        step_s = fine_s * max(1, math.ceil(wanted_s / fine_s))
        start_s = int(span.start_s // step_s) * step_s
        count = max(0, math.ceil((span.end_s - start_s) / step_s))
        boilers, values = rollup.summarise(connection, fine_s, start_s, step_s, count)
    columns = [
        tuple(None if math.isnan(value) else value for value in column)
        for column in values.T.round(_DECIMALS).tolist()
    ]
    steams = zip(boilers, columns[len(rollup.TOTALS) :], strict=True)
    return Trends(
        step_s=step_s,
        time_s=tuple(range(start_s, start_s + count * step_s, step_s)),
        boilers=tuple(BoilerTrend(name=name, steam_kg_s=steam) for name, steam in steams),
        **dict(zip(rollup.TOTALS, columns, strict=False)),
    )


def events(folder: Path, before_s: float | None, limit: int) -> list[Event]:
    """Newest first. The last one's `time_s` is the `before_s` of the next page.

    So that no page splits a moment, those at the same time as the last are given beyond `limit`.
    """
    before_s = math.inf if before_s is None else before_s
    with database.reading(folder, spooled=()) as connection:  # Each event is committed at once.
        page = connection.execute(
            _EVENTS.format("time_s < :before") + " LIMIT :limit",
            {"before": before_s, "limit": max(0, limit)},
        ).fetchall()
        rows = connection.execute(
            _EVENTS.format("time_s < :before AND time_s >= :oldest") + ", 2, 10 DESC",
            {"before": before_s, "oldest": page[-1][0] if page else math.inf},
        ).fetchall()
    return [Event(**dict(zip(Event.model_fields, row, strict=False))) for row in rows]


def _source_s(connection: sqlite3.Connection, start_s: float, wanted_s: float) -> int:
    """The coarsest step that is fine enough, among those whose rows reach back far enough."""
    query = "SELECT coalesce((SELECT time_s FROM trends WHERE step_s = ? ORDER BY 1 LIMIT 1), 0)"
    oldest_s = {step: connection.execute(query, [step]).fetchone()[0] for step in rollup.KEPT_S}
    coarsest_s = max(oldest_s)
    needed_s = max(start_s, oldest_s[coarsest_s] + coarsest_s)
    whole = [step_s for step_s, since_s in oldest_s.items() if since_s <= needed_s]
    return max((step_s for step_s in whole if step_s <= wanted_s), default=min(whole))
