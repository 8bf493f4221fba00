"""The times in which the alarm `meter_drift` stood, and so a boiler's figures are in doubt."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.plant.schema import Plant
from controller.plant.table import Span


class Doubt(NamedTuple):
    boiler: str
    span: Span
    """It has no end while the alarm stands."""


def stored_doubts(connection: sqlite3.Connection) -> list[Doubt]:
    doubts, raised_s = [], dict[str, float]()
    for time_s, boiler, state in connection.execute(
        "SELECT time_s, boiler, state FROM alarms WHERE alarm = 'meter_drift' ORDER BY time_s"
    ):
        if state == "raised":
            raised_s.setdefault(boiler, time_s)
        elif boiler in raised_s:
            doubts.append(Doubt(boiler, Span(raised_s.pop(boiler), time_s)))
    return doubts + [Doubt(boiler, Span(from_s, math.inf)) for boiler, from_s in raised_s.items()]


def in_words(doubts: Sequence[Doubt], span: Span, plant: Plant) -> Iterator[str]:
    """A sentence for each boiler that was in doubt within this time."""
    within = [doubt for doubt in doubts if doubt.span.overlaps(*span)]
    for boiler in dict.fromkeys(doubt.boiler for doubt in within):
        own = [doubt.span for doubt in within if doubt.boiler == boiler]
        ends_s = max(own[0].start_s, span.start_s), min(own[-1].end_s, span.end_s)
        first, last = (f"{plant.local_time(time_s):%Y-%m-%d %H:%M}" for time_s in ends_s)
        when = f"from {first} to" if len(own) == 1 else f"{len(own)} times between {first} and"
        yield (
            f"A meter of {boiler} seemed to be off {when} {last} (the alarm meter_drift). That "
            "boiler's figures and the plant's are in doubt then, and for some time before."
        )
