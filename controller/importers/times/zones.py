"""From a file's own clock to Unix time, across the changes of summer time."""

import math
import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import compress

import numpy as np

from controller.errors import InputError
from controller.importers.cells.dates import parse_offset
from controller.importers.cells.numbers import Array, is_number
from controller.importers.cells.packed import Mask, coded
from controller.importers.report import Report, quoted
from controller.importers.table.columns import Column, DatedTable
from controller.importers.times.moments import moments_of
from controller.text import closest
from drivers.units import DAY_S

OTHER_CLOCK = "give its clock with --timezone, like America/Chicago, or UTC+1 without summer time"

_EPOCH = datetime.fromtimestamp(0, UTC)
_FIXED = re.compile(r"(?:UTC|GMT|Z|(?=[-+]))\s*([-+][\d:]+)?", re.IGNORECASE)
_REGIONS = "Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
_IN_TEXT = re.compile(
    rf"\b(?:{_REGIONS})/[\w/+-]+|(?:(?<![a-zA-Z])(?i:UTC|GMT)|(?<=[a-z])UTC)\b(?: ?[-+][\d:]+)?"
)
_STATED = re.compile(r"\b(?:time ?zone|zeitzone|tz|times?(?: are)? in)\b\W*(.+)", re.IGNORECASE)
# CST, IST and BST each have several meanings, so they count only in a zone that uses them.
_SHORT_NAMES_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_SHORT_NAMES_H |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6}
_SHORT_NAMES_H |= {"PST": -8, "PDT": -7}
_SHORT_NAME = re.compile(
    r"\b(?:[ECMPA][SD]T|[WCE]ES?T|MES?Z|[BIJ]ST|AE[SD]T)\b|(?<=_)(?i:[ecmp][sd]t|ces?t)$"
)
_OF_ZONES = re.compile(
    r"(\w+ )?(time ?zone|zeitzone|tijdzone|fuseau( horaire)?|zona horaria|tz)"
    r"( (name|id|cd|code|offset))?|(utc|gmt) ?offset"
)
_MAYBE_OF_ZONES = re.compile(r"\b(zone|offset)\b")
_SAME_NAMES = {"MEZ": "CET", "MESZ": "CEST"}
_MOST_ZONES = 8


def unix_times_s(table: DatedTable, default: tzinfo | None, report: Report) -> tuple[Array, bool]:
    """Of each row, in the file's order, and whether any is on a local clock.

    It is NaN for an empty row in an hour that is skipped. With no `default`, the zone is of no
    account, and goes unmentioned.
    """
    moments = moments_of(table, report)
    day = int(moments.days[0])
    local = any(offset_s is None for offset_s, _ in moments.zones)
    stated = _stated_zone(table, report) if local else None
    column = _zone_column(table) if local and default and not stated else None
    if default and column:
        stated = _zone_of_all_rows(column, default, day, report)
        column = None if stated else column
    elif local and default and not stated:
        _check_short_names(table, default, day, report)
    zone = stated or default or UTC
    written_s = np.array([_offset_s(*written, zone, day, report) for written in moments.zones])
    local_s = float(DAY_S) * moments.days + moments.seconds
    offsets_s = written_s[moments.zone_of]
    if len(written_s) > 1 and _are_ends(offsets_s, moments.seconds):
        cause = "may be an interval or a time with an offset; write an interval as 06:00 - 07:00"
        raise report.refusal(f"{quoted(table.time.cells[0])} {cause}", table.lines[0])
    del moments
    if column:
        beside_s = _offsets_in(column, table, zone, day, report)
        offsets_s = np.where(np.isnan(offsets_s), beside_s, offsets_s)
    unplaced = np.isnan(offsets_s)
    if unplaced.any():
        if default and not stated and table.time.name.casefold() != "time":
            report.note(f"took the times to be in {zone} (--timezone)")
        order = slice(None, None, -1 if is_newest_first(local_s) else 1)
        offsets_s[unplaced] = _offsets_s(local_s[unplaced][order], zone, report)[order]
        _check_skipped(np.isnan(offsets_s), local_s, table, zone, report)
    return local_s - offsets_s, bool(unplaced.any())


def _are_ends(offsets_s: Array, seconds: Array) -> bool:
    """In `00:00-01:00` and `01:00-02:00`, what looks like an offset keeps step with the time."""
    ahead_s = -offsets_s - seconds
    return bool(np.ptp(offsets_s) > 0 and np.ptp(ahead_s) == 0 and 0 < ahead_s[0] <= 3600)


def is_newest_first(times_s: Array) -> bool:
    return bool((times_s[1:] < times_s[:-1]).sum() > (times_s[1:] > times_s[:-1]).sum())


def _check_skipped(
    skipped: Mask, local_s: Array, table: DatedTable, zone: tzinfo, report: Report
) -> None:
    rows = np.flatnonzero(skipped)
    for column in (c for c in table.columns if len(rows) and c.holds_values):
        for row, cell in zip(rows, compress(column.cells, skipped), strict=True):
            if is_number(cell):
                moment = f"{_EPOCH + timedelta(seconds=local_s[row]):%Y-%m-%d %H:%M}"
                cause = f"{moment} is skipped by summer time in {zone}; {OTHER_CLOCK}"
                raise report.refusal(cause, table.lines[row])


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


def _zone_column(table: DatedTable) -> Column | None:
    """By its name or by its cells. A market's `Zone` and a meter's `Offset` are none."""
    for column in table.columns:
        if not (cells := set(column.sample)) or all(c.casefold() == "local" for c in cells):
            continue
        if _OF_ZONES.fullmatch(column.own_words):
            # TZ may also be a tag, of a temperature.
            if not column.has_numbers or not re.fullmatch(r"(\w+ )?tz", column.own_words):
                return column
        elif _MAYBE_OF_ZONES.search(column.own_words) and all(
            re.fullmatch(r"[-+]\d\d:\d\d", c) or (_SHORT_NAME.fullmatch(c) and c != "WEST")
            for c in cells
        ):
            return column
        if len(cells) <= _MOST_ZONES and all(
            _IN_TEXT.fullmatch(c) and zone_named(c) for c in cells
        ):
            return column
    return None


def _zone_of_all_rows(column: Column, default: tzinfo, day: int, report: Report) -> tzinfo | None:
    """Unless they differ. CET in every row, as above a column, may or may not keep summer time."""
    if not (cells := column.cells.few_distinct(1)):
        return None
    name = cells.pop()
    zone: tzinfo | None
    if _SHORT_NAME.fullmatch(short := name.upper()):
        if _SAME_NAMES.get(short, short) not in _short_names_s(default, day):
            raise _foreign(short, default, report)
        zone = default
    elif not (zone := _zone_in_cell(name)):
        unknown = f"{quoted(name)} in {column} is no zone that is known"
        report.note(f"{unknown}; took the times to be in {default} (--timezone)")
        return default
    report.note(f"took the times to be in {zone}, as {column} says {quoted(name)} (--timezone)")
    return zone


def _offsets_in(column: Column, table: DatedTable, zone: tzinfo, day: int, report: Report) -> Array:
    """Of each row, from a column that changes between offsets or short names."""
    names, name_of = coded(column.cells)
    offsets_s = []
    for place, name in enumerate(names):
        if _SHORT_NAME.fullmatch(name.upper()):
            offsets_s.append(_offset_s(None, name.upper(), zone, day, report))
        elif isinstance(fixed := _zone_in_cell(name), timezone):
            offsets_s.append(fixed.utcoffset(None).total_seconds())
        else:
            cause = f"{column} changes, and {quoted(name)} is no offset like +01:00"
            raise report.refusal(
                f"{cause}; {OTHER_CLOCK}", table.lines[np.argmax(name_of == place)]
            )
    report.note(f"took each time's offset from {column} (--timezone)")
    return np.array(offsets_s)[name_of]


def _zone_in_cell(cell: str) -> tzinfo | None:
    """A spreadsheet drops the plus of an offset in hours."""
    return zone_named(f"+{cell}" if cell[:1].isdigit() else cell)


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


def _offset_s(offset_s: int | None, name: str, zone: tzinfo, day: int, report: Report) -> float:
    """The offset that is written beside a time, or NaN."""
    if offset_s is not None or not name:
        return math.nan if offset_s is None else offset_s
    if name in (own_s := _short_names_s(zone, day)):
        return own_s[name]
    if name in _SHORT_NAMES_H:
        return 3600.0 * _SHORT_NAMES_H[name]
    if report.file.timezone:
        return math.nan
    raise _foreign(name, zone, report)


def _offsets_s(local_s: Array, zone: tzinfo, report: Report) -> Array:
    """For local times, the oldest first. It is NaN in the hour that spring skips."""

    def offset_s(seconds: float, fold: int = 0) -> float:
        moment = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=fold)
        return (moment.utcoffset() or timedelta()).total_seconds()

    days = (local_s // DAY_S).astype(np.int32)
    first_day = int(days.min())
    usual_s, changing = np.zeros(days.max() - first_day + 1), []
    for day in (first_day + np.flatnonzero(np.bincount(days - first_day))).tolist():
        usual_s[day - first_day] = offset_s((day - 1) * DAY_S)
        if usual_s[day - first_day] != offset_s((day + 2) * DAY_S):
            changing.append(day)
    offsets_s, unrepeated = usual_s[days - first_day], []
    for day in changing:
        rows = np.flatnonzero(days == day)
        minutes, minute_of = np.unique(local_s[rows] // 60, return_inverse=True)
        first_s, second_s = (
            np.array([offset_s(60 * minute, fold) for minute in minutes.tolist()])[minute_of]
            for fold in (0, 1)
        )
        offsets_s[rows] = np.where(first_s < second_s, math.nan, first_s)
        if len(hour := rows[first_s > second_s]):
            again = _second_pass(local_s[hour])
            offsets_s[hour[again]] = second_s[first_s > second_s][again]
            if not again.any() and local_s[-1] > local_s[hour[-1]]:
                unrepeated.append(f"{_EPOCH + timedelta(days=day):%Y-%m-%d}")
    if unrepeated:
        cause = f"does not repeat an hour on {unrepeated[0]}, as {zone} does"
        report.note(f"{cause}; is that its zone? (--timezone)")
    return offsets_s


def _second_pass(hour_s: Array) -> Mask:
    """Of the hour that autumn repeats: a time seen before, or a step back and all that follows."""
    again = np.ones(len(hour_s), dtype=bool)
    again[np.unique(hour_s, return_index=True)[1]] = False
    return again | np.logical_or.accumulate(np.diff(hour_s, prepend=-math.inf) < 0)
