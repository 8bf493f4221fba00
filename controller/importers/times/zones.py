"""From a file's own clock to Unix time, across the changes of summer time."""

import math
import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache

import numpy as np

from controller.errors import InputError
from controller.importers.cells.dates import TimeOfDay, parse_offset
from controller.importers.cells.numbers import Array, is_number
from controller.importers.report import Report, quoted
from controller.importers.table.columns import DatedTable
from controller.importers.times.moments import moments_of
from controller.text import closest
from drivers.units import DAY_S

OTHER_CLOCK = "give its clock with --timezone, like America/Chicago, or UTC+1 without summer time"

_EPOCH = datetime.fromtimestamp(0, UTC)
_FIXED = re.compile(r"(?:UTC|GMT|Z|(?=[-+]))\s*([-+][\d:]+)?", re.IGNORECASE)
_REGIONS = "Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
_IN_TEXT = re.compile(rf"\b(?:{_REGIONS})/[\w/+-]+|(?<![a-zA-Z])(?i:UTC|GMT)\b(?: ?[-+][\d:]+)?")
_STATED = re.compile(r"\b(?:time ?zone|zeitzone|tz|times?(?: are)? in)\b\W*(.+)", re.IGNORECASE)
# CST, IST and BST each have several meanings, so they count only in a zone that uses them.
_SHORT_NAMES_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_SHORT_NAMES_H |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6}
_SHORT_NAMES_H |= {"PST": -8, "PDT": -7}
_SHORT_NAME = re.compile(
    r"\b(?:[ECMPA][SD]T|[WCE]ES?T|MES?Z|[BIJ]ST|AE[SD]T)\b|(?<=_)(?i:[ecmp][sd]t|ces?t)$"
)


def unix_times_s(table: DatedTable, default: tzinfo | None, report: Report) -> Array:
    """Of each row, in the file's order. It is NaN for an empty row in an hour that is skipped.

    With no `default`, the zone is of no account, and goes unmentioned.
    """
    days, clocks = moments_of(table, report)
    local = any(clock.offset_s is None for clock in set(clocks))
    stated = _stated_zone(table, report) if local else None
    if local and default and not stated:
        _check_short_names(table, default, days[0], report)
    zone = stated or default or UTC
    local_s = DAY_S * np.array(days, dtype=float) + [clock.seconds for clock in clocks]
    offset_of = {clock: _offset_s(clock, zone, days[0], report) for clock in set(clocks)}
    times_s: Array = local_s - [offset_of[clock] for clock in clocks]
    rows = np.flatnonzero(np.isnan(times_s))
    if len(rows) and default and not stated and table.time.name.casefold() != "time":
        report.note(f"took the times to be in {zone} (--timezone)")
    if np.sign(np.diff(local_s)).sum() < 0:
        rows = rows[::-1]
    times_s[rows] = local_s[rows] - _offsets_s(local_s[rows], zone, report)
    for row in np.flatnonzero(np.isnan(times_s)):
        if any(is_number(column.cells[row]) for column in table.columns):
            moment = f"{_EPOCH + timedelta(seconds=local_s[row]):%Y-%m-%d %H:%M}"
            cause = f"{moment} is skipped by summer time in {zone}; {OTHER_CLOCK}"
            raise report.refusal(cause, table.lines[row])
    return times_s


def zone_named(name: str) -> tzinfo | None:
    if fixed := _FIXED.fullmatch(name.strip()):
        offset_s = parse_offset(fixed[1] or "+0")
        return None if offset_s is None else timezone(timedelta(seconds=offset_s))
    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def _stated_zone(table: DatedTable, report: Report) -> tzinfo | None:
    """By the option, by the time column's name, or by a line above the table."""
    if (name := report.file.timezone) is not None:
        if zone := zone_named(name):
            return zone
        meant = closest(name, zoneinfo.available_timezones()) or "Europe/Rome"
        raise report.refusal(f"--timezone: {quoted(name)} is no zone's name, like {meant} or UTC+1")
    names = [match[0] for text in _headings(table) if (match := _IN_TEXT.search(text))]
    for match in filter(None, map(_STATED.search, table.titles)):
        region = _IN_TEXT.search(match[1])
        if region and "/" not in region[0] and not zone_named(match[1].strip("() ")):
            # Windows calls a zone by its winter offset and its cities.
            raise report.refusal(f"names its zone as {quoted(match[1])}; {OTHER_CLOCK}")
        names += [region[0]] if region else []
    if zone := next(filter(None, map(zone_named, names)), None):
        report.note(f"took the times to be in {zone}, as the header says (--timezone)")
    return zone


def _check_short_names(table: DatedTable, zone: tzinfo, day: int, report: Report) -> None:
    """Above a column, EST does not say whether summer time is kept. It only rules a zone out."""
    own_s = _short_names_s(zone, day)
    titles = (match[1] for match in filter(None, map(_STATED.search, table.titles)))
    for match in filter(None, map(_SHORT_NAME.search, [*_headings(table), *titles])):
        name = match[0].upper()
        if name not in own_s and 3600 * _SHORT_NAMES_H.get(name, math.nan) not in own_s.values():
            raise _foreign(name, zone, report)


def _headings(table: DatedTable) -> list[str]:
    return [text for c in (table.time, table.clock) if c for text in (c.name, *c.below)]


def _short_names_s(zone: tzinfo, day: int) -> dict[str | None, float]:
    """The zone's names through a year, each with its offset nearest that day."""
    moments = (datetime.fromtimestamp((day + later) * DAY_S, zone) for later in (273, 182, 91, 0))
    return {m.tzname(): (m.utcoffset() or timedelta()).total_seconds() for m in moments}


def _foreign(name: str, zone: tzinfo, report: Report) -> InputError:
    return report.refusal(f"has times in {name}, which {zone} does not use; {OTHER_CLOCK}")


def _offset_s(clock: TimeOfDay, zone: tzinfo, day: int, report: Report) -> float:
    """The offset that is written beside a time, or NaN."""
    if clock.offset_s is not None or not clock.zone:
        return math.nan if clock.offset_s is None else clock.offset_s
    if clock.zone in (own_s := _short_names_s(zone, day)):
        return own_s[clock.zone]
    if clock.zone in _SHORT_NAMES_H:
        return 3600.0 * _SHORT_NAMES_H[clock.zone]
    if report.file.timezone:
        return math.nan
    raise _foreign(clock.zone, zone, report)


def _offsets_s(local_s: Array, zone: tzinfo, report: Report) -> Array:
    """For local times, the oldest first. It is NaN in the hour that spring skips."""

    @cache
    def offset_s(seconds: float, fold: int = 0) -> float:
        moment = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=fold)
        return (moment.utcoffset() or timedelta()).total_seconds()

    offsets_s: list[float] = []
    repeated: dict[float, list[tuple[float, bool]]] = {}
    seen: set[float] = set()
    for seconds in local_s.tolist():
        midnight_s = seconds // DAY_S * DAY_S
        first_s = second_s = offset_s(midnight_s - DAY_S)
        if first_s != offset_s(midnight_s + 2 * DAY_S):
            first_s, second_s = offset_s(seconds), offset_s(seconds, 1)
        if first_s > second_s:
            # The second pass shows in a time seen before, or in a step back and all that follows.
            hour = repeated.setdefault(midnight_s, [])
            stepped_back = bool(hour) and (seconds < hour[-1][0] or hour[-1][1])
            hour.append((seconds, stepped_back))
            offsets_s.append(second_s if stepped_back or seconds in seen else first_s)
            seen.add(seconds)
        else:
            offsets_s.append(first_s if first_s == second_s else math.nan)
    for hour in repeated.values():
        if len(dict(hour)) == len(hour) and not hour[-1][1] and local_s[-1] > hour[-1][0]:
            day = f"{_EPOCH + timedelta(seconds=hour[0][0]):%Y-%m-%d}"
            report.note(
                f"does not repeat an hour on {day}, as {zone} does; is that its zone? (--timezone)"
            )
            break
    return np.array(offsets_s)
