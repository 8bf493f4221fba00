"""A log's changes in words."""

from datetime import datetime, tzinfo

from controller.identify.changes import Timeline
from controller.identify.log import Log
from controller.identify.search import SMALLEST
from controller.identify.shifts import Change
from controller.importers.report import duration

_EXACT_S = 600.0  # A step that is placed so well needs no limits.


def moment(time_s: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M %Z}"


def stamp(time_s: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time_s, zone).isoformat(timespec="seconds")


def change_lines(timeline: Timeline, log: Log, zone: tzinfo) -> list[str]:
    lines, before = [], None
    for change in timeline.changes:
        undoes = _undoes(before, change)
        lines.append(
            f"Change:   {100 * abs(change.size):.1f}% ± {max(0.1, 100 * change.error):.1f} "
            f"{'more' if change.size > 0 else 'less'} {log.word} for the same steam, "
            f"{_when(change, zone)}.{undoes}"
        )
        before = None if undoes else change
    return lines + [
        f"Meters:   from {moment(period.from_s, zone)} to {moment(period.to_s, zone)} the "
        f"{log.word} is further from the usual than fouling explains. Check both meters."
        for period in timeline.periods
        if not period.is_believed
    ]


def _when(change: Change, zone: tzinfo) -> str:
    at, first, last = (moment(s, zone) for s in (change.at_s, change.from_s, change.to_s))
    if change.kind == "drift":
        return f"in a drift from about {first} to {last}"
    if change.to_s - change.from_s <= _EXACT_S:
        return f"in a step at {at}"
    if change.to_s == change.at_s:
        return f"in a step between {first} and {last}"
    return f"in a step at about {at} (between {first} and {last})"


def _undoes(before: Change | None, change: Change) -> str:
    if not before or "drift" in (before.kind, change.kind):
        return ""
    if abs((1 + before.size) * (1 + change.size) - 1) > SMALLEST / 2:
        return ""
    return f" That undoes the step of {duration(change.at_s - before.at_s)} earlier."
