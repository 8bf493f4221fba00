"""One time, as an option or a request gives it."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo

from controller.importers.cells.dates import YEARS

# `fromisoformat` alone would read 06.30 as 06:00:00.3, and a date's offset as its time of day.
_TIME = re.compile(
    r"""\d{4}-?(\d\d-?\d\d|W\d\d-?\d)
    ([T\s]\d\d(:?\d\d(:?\d\d([.,]\d+)?)?)?
    (\s?(Z|[+-]\d\d(:?\d\d){0,2}))?)?""",
    re.VERBOSE | re.IGNORECASE,
)


def parse_time(text: str, zone: tzinfo) -> float:
    """Unix seconds of an ISO 8601 time. Of the hour that autumn repeats, it is the first."""
    moment = None
    if _TIME.fullmatch(text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
    if moment is None:
        raise ValueError(f"{text!r} is not an ISO 8601 time, like 2026-01-05T06:00:00")
    if moment.year not in YEARS:
        raise ValueError(f"{text} is outside the years {YEARS[0]} to {YEARS[-1]}")
    first_s, second_s = (
        moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp() for fold in (0, 1)
    )
    if second_s < first_s:
        raise ValueError(f"{text} is skipped by summer time in {zone}; give the time an offset")
    return first_s
