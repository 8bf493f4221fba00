"""Reading a demand file: CSV with the columns `time,steam_kg_s`."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from pathlib import Path

from controller.errors import InputError
from controller.series.series import Series
from controller.text import read_text

_COLUMNS = ("time", "steam_kg_s")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# `fromisoformat` alone would read 06.30 as 06:00:00.3, and a date's offset as its time of day.
_TIME = re.compile(
    r"""\d{4}-?(\d\d-?\d\d|W\d\d-?\d)
    ([T\s]\d\d(:?\d\d(:?\d\d([.,]\d+)?)?)?
    (\s?(Z|[+-]\d\d(:?\d\d){0,2}))?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_MOST_KG_S = 1e4
_YEARS = range(1971, 2200)


def read_demand(path: Path, zone: tzinfo, lone_row_s: float) -> Series:
    """Times without an offset are in `zone`. A file of one row holds for `lone_row_s`."""
    times_s: list[float] = []
    values: list[float] = []
    for line, time_text, value_text in _rows(path):
        try:
            times_s.append(parse_time(time_text, zone, times_s[-1] if times_s else None))
            values.append(_parse_flow(value_text))
        except ValueError as error:
            raise InputError(f"{path}: line {line}: {error}") from error
    if not values:
        raise InputError(f"{path}: has no rows of {','.join(_COLUMNS)}")
    last_interval_s = times_s[-1] - times_s[-2] if len(times_s) > 1 else lone_row_s
    return Series(times_s, values, times_s[-1] + last_interval_s)


def parse_time(text: str, zone: tzinfo, after_s: float | None = None) -> float:
    """Unix seconds of an ISO 8601 time. `after_s` settles the hour that autumn repeats."""
    moment = None
    if _TIME.fullmatch(text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
    if moment is None:
        raise ValueError(f"{text!r} is not an ISO 8601 time, like 2026-01-05T06:00:00")
    if moment.year not in _YEARS:
        raise ValueError(f"{text} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    first_s, second_s = (
        moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp() for fold in (0, 1)
    )
    if second_s < first_s:
        raise ValueError(f"{text} is skipped by summer time in {zone}; give the time an offset")
    for time_s in (first_s, second_s):
        if after_s is None or time_s > after_s:
            return time_s
    raise ValueError(f"{text} is not later than the row before")


def _parse_flow(text: str) -> float:
    if not text:
        raise ValueError("steam_kg_s is empty")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"steam_kg_s must be a number, like 1.25, not {text!r}")
    if not 0 <= float(text) <= _MOST_KG_S:
        raise ValueError(f"steam_kg_s must be from 0 to {_MOST_KG_S:g}, not {text}")
    return float(text)


def _check_width(cells: list[str], header: list[str]) -> None:
    """A decimal comma splits a value in two, and a cell too many is the only sign of it."""
    named = max(index for index, name in enumerate(header) if name) + 1
    could_be_pushed_out = header[named - 1] not in _COLUMNS and len(cells) > len(header)
    if len(cells) < named:
        raise csv.Error(f"has only {len(cells)} of the header's {named} cells")
    if any(cells[named:]) or could_be_pushed_out:
        raise csv.Error(f"has more than the header's {named} cells; write 1.25, not 1,25")


def _rows(path: Path) -> Iterator[tuple[int, str, str]]:
    """The line number, time and value of each row that is not blank."""
    reader = csv.reader(io.StringIO(read_text(path, limit_mb=100)), strict=True)
    header: list[str] = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if not header:
                header = [cell.lower() for cell in cells]
                if any(header.count(column) != 1 for column in _COLUMNS):
                    found = ",".join(cells)[:80]
                    raise csv.Error(f"the header must be {','.join(_COLUMNS)}, not {found!r}")
                time_column, value_column = map(header.index, _COLUMNS)
            else:
                _check_width(cells, header)
                yield reader.line_num, cells[time_column], cells[value_column]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from error
