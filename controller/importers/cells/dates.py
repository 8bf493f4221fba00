"""Dates and times of day, as people and programs spell them."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from drivers.units import DAY_S

YEARS = range(1971, 2200)
ORDERS = ("day-first", "month-first", "year-first")

_MONTH_NAMES = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_MONTHS = {start: n for n, starts in enumerate(_MONTH_NAMES, 1) for start in starts.split()}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]*"
_DATE = rf"""(?:[^\W\d]{{2,10}}\.?,?\s+)??  # The day of the week.
    (?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d?
    |\d{{4}}[-/.\ ]{_MONTH}[-/.\ ]\d\d?
    |(?:\d\d?(?:st|nd|rd|th)?|{_MONTH})[-/.\ ]+(?:\d\d?(?:st|nd|rd|th)?|{_MONTH})[-/.,\ ]+
        (?:\d{{4}}|(?<!\ )\d\d|\d\d(?!:))  # In "Jan 15 06:30" the hour is no year.
    |\d\d?{_MONTH}(?:\d{{4}}|\d\d)
    |(?:19|20)\d\d[01]\d[0-3]\d)"""
_MOMENT = re.compile(rf"{_DATE}(?:(?:[T_:]|\.?,?\s+(?:-\s+)?)(?P<clock>\d.*))?", re.I | re.X)
_YEAR_LAST = re.compile(  # As C and Java write it: Thu Jan 15 18:30:00 CET 2026.
    rf"(?:[a-z]{{3}} )?(?P<day>{_MONTH} +\d\d?) (?P<clock>\d\d:[\d:]+(?: \S+)?) (?P<year>\d{{4}})",
    re.I,
)
_CLOCK = re.compile(
    r"""(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d)(?:[.,](?P<part>\d+))?)?)?
    (?:\s*(?P<half>[ap])\.?\s?m\.?|\s*(?:uhr|h))?
    \s*\(?(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+][\d:]{1,5})?\)?""",
    re.I | re.X,
)
_END_DATE = r"\d{1,4}[./-]\d\d?[./-]\d{1,4}[\sT]+"
_INTERVAL = re.compile(  # A dash with no spaces and no date after it begins an offset.
    rf"(.*?\d:\d\d.*?)(?:\s+[-–]\s+|[-–](?={_END_DATE}))((?:{_END_DATE})?\d\d?:\d\d[\w :.+()-]*)"
)
_OFFSET = re.compile(r"([-+])(\d\d?)(?::?([0-5]\d))?")
_PARTS = re.compile(rf"\d+|{_MONTH}", re.I)
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_OF_1970 = 25_569
_FIRST_DAY, _LAST_DAY = 3653, 47_482  # 1980 to 2100: a bare number outside them is no date.
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)((?:\d\d){0,3})")
_COUNT = re.compile(r"\d+([.,]\d+)?([eE]\+?\d\d?)?")


class TimeOfDay(NamedTuple):
    """A time of day, with the offset or the zone's short name that it was written with."""

    seconds: float
    offset_s: int | None = None
    zone: str = ""


def looks_like_a_date(cell: str) -> bool:
    """Bare digits may be anything, so they count only where the column's name says so."""
    return not cell.isdigit() and split_moment(cell) is not None


def split_moment(cell: str) -> tuple[str, str] | None:
    """The date, and the time of day if there is one."""
    if match := _MOMENT.fullmatch(cell):
        return match["date"], match["clock"] or "0"
    match = _YEAR_LAST.fullmatch(cell)
    return (f"{match['day']} {match['year']}", match["clock"]) if match else None


def counted_moment(cell: str) -> tuple[int, TimeOfDay] | None:
    """A date in figures alone: 202601050600, a spreadsheet's serial day, or Unix time.

    That counts seconds, or their thousandths, millionths or billionths, which its size tells apart.
    """
    if match := _COMPACT.fullmatch(cell):
        day, clock = day_number(match[1], "year-first"), parse_clock(match[2] or "0")
        if day is not None and clock:
            return day, clock
    if not _COUNT.fullmatch(cell):
        return None
    count = float(cell.replace(",", "."))
    if _FIRST_DAY <= count - _SERIAL_OF_1970 < _LAST_DAY:
        day, seconds = divmod(round((count - _SERIAL_OF_1970) * DAY_S), DAY_S)
        return day, TimeOfDay(seconds)
    for per_s in (1, 1e3, 1e6, 1e9):
        if _FIRST_DAY <= count / per_s / DAY_S < _LAST_DAY:
            days, rest_s = divmod(count / per_s, DAY_S)
            return int(days), TimeOfDay(round(rest_s, 6), offset_s=0)
    return None


def interval_end(cell: str) -> str:
    """What follows the dash in `01/06/2025 00:00 - 01/06/2025 00:15`, or nothing."""
    return interval[2] if (interval := _INTERVAL.fullmatch(cell)) else ""


def parse_clock(text: str) -> TimeOfDay | None:
    """Of an interval, it is the start."""
    interval = _INTERVAL.fullmatch(text)
    if not (match := _CLOCK.fullmatch(interval[1] if interval else text)):
        return None
    hours, minutes, seconds = (int(match[part] or 0) for part in "hms")
    if match["half"] and hours <= 12:
        hours = hours % 12 + 12 * (match["half"] in "pP")
    total_s = 3600 * hours + 60 * minutes + seconds + float(f"0.{match['part'] or 0}")
    offset_s = parse_offset(match["offset"]) if match["offset"] else None
    if max(minutes, seconds) > 59 or total_s > DAY_S or (match["offset"] and offset_s is None):
        return None
    return TimeOfDay(total_s, offset_s, (match["zone"] or "").upper())


def parse_offset(text: str) -> int | None:
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))


def day_number(text: str, order: str) -> int | None:
    """Days since 1970. The `order` counts only where the date itself leaves it open."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else _PARTS.findall(text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "year-first"
    elif not parts[0].isdigit():
        order = "month-first"
    elif not parts[1].isdigit() and (order == "month-first" or len(parts[2]) == 4):
        order = "day-first"
    places = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}[order]
    year, month, day = (_number(parts[place]) for place in places)
    if len(parts[places[0]]) <= 2:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if year in YEARS else None
    except ValueError:
        return None


def spelt_out(day: int) -> str:
    moment = date.fromordinal(day + _EPOCH)
    return f"{moment.day} {moment:%b %Y}"


def all_in_figures(dates: Iterable[str]) -> str | None:
    """The first date whose own spelling does not tell the day from the month."""
    return next((text for text in dates if re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text)), None)


def _number(part: str) -> int:
    name = part.lower()
    return int(part) if part.isdigit() else _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)
