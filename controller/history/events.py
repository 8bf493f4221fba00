"""Alarms, actions and edits as the console and the API show them. These names are public interface.

Each event is committed at once, so none is looked for in the spool.
"""

import math
import sqlite3
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.history import database
from controller.plant.table import Span

_EVENTS = (
    "SELECT time_s, 'alarm', state, boiler, text, coalesce(cause, ''), alarm, severity, NULL, "
    "rowid FROM alarms WHERE {0} UNION ALL "
    "SELECT time_s, 'action', action, boiler, text, note, NULL, NULL, user, "
    "rowid FROM actions WHERE {0} UNION ALL "
    "SELECT time_s, 'edit', file, NULL, change, '', NULL, NULL, NULL, "
    "rowid FROM edits WHERE {0} ORDER BY 1 DESC"
)
_TIES = ", 2, 10 DESC"
_WITHIN = "time_s >= :start AND time_s < :end"
_MARKS = f"""
SELECT min(time_s), kind, count(*) FROM (
    SELECT time_s, severity AS kind FROM alarms WHERE {_WITHIN} AND state = 'raised'
    UNION ALL
    SELECT time_s, action FROM actions WHERE {_WITHIN} AND action IN ('start', 'stop')
    UNION ALL
    SELECT time_s, 'order' FROM actions
    WHERE {_WITHIN} AND action IN ('placed', 'replaced', 'ended', 'expired')
) GROUP BY CAST(time_s / :step AS INTEGER), kind ORDER BY 1, 2
"""
_COUNT = "SELECT " + " + ".join(
    f"(SELECT count(*) FROM {table} WHERE {_WITHIN})" for table in ("alarms", "actions", "edits")
)


class Recorded(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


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


class Mark(Recorded):
    """The events of one kind within one interval of a trend."""

    time_s: float
    """Of the first."""
    kind: Literal["high", "medium", "low", "order", "start", "stop"]
    """An alarm of that severity was raised, an order was given or ended, or a boiler moved."""
    count: int


class Happened(Recorded):
    marks: tuple[Mark, ...]
    """Oldest first. They count the events that are left out, too."""
    events: tuple[Event, ...]
    """The newest of the period, newest first."""
    left_out: int
    """How many older ones the period has."""


def events(folder: Path, before_s: float | None, limit: int) -> list[Event]:
    """Newest first. The last one's `time_s` is the `before_s` of the next page.

    So that no page splits a moment, those at the same time as the last are given beyond `limit`.
    It reads the disk, so call it in a thread.
    """
    end_s = math.inf if before_s is None else before_s
    with database.reading(folder, spooled=()) as connection:
        page = connection.execute(
            _EVENTS.format("time_s < :end") + " LIMIT :limit",
            {"end": end_s, "limit": max(0, limit)},
        ).fetchall()
        return _newest(connection, Span(page[-1][0], end_s)) if page else []


def happened(connection: sqlite3.Connection, span: Span, step_s: int, limit: int) -> Happened:
    """Its size is bounded by the intervals and by `limit`, however much has happened."""
    within = {"start": span.start_s, "end": span.end_s, "step": step_s}
    marks = connection.execute(_MARKS, within)
    listed = _newest(connection, span, limit)
    return Happened(
        marks=tuple(Mark(time_s=time_s, kind=kind, count=count) for time_s, kind, count in marks),
        events=tuple(listed),
        left_out=connection.execute(_COUNT, within).fetchone()[0] - len(listed),
    )


def _newest(connection: sqlite3.Connection, span: Span, limit: int = -1) -> list[Event]:
    rows = connection.execute(
        f"{_EVENTS.format(_WITHIN)}{_TIES} LIMIT :limit",
        {"start": span.start_s, "end": span.end_s, "limit": limit},
    )
    return [Event(**dict(zip(Event.model_fields, row, strict=False))) for row in rows]
