"""A column's cells as numbers, with NaN where there is no reading."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SPELT = re.compile(r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*((?:[^\W\d]|[%°]).*)?")
_GROUPED = {
    ".": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:(?:,\d\d)*[,' ]\d{3})+|\d*)(?:\.\d*)?([eE].*)?"),
    ",": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:[.' ]\d{3})+|\d*)(?:,\d*)?([eE].*)?"),
}
_NO_READING = re.compile(
    r"""[\W_]*|\#.*|\[-?\d+\].*|-?1\.\#.*|[-+]?inf(inity)?|n[./]?[ade]\.?|nan\w*|null|nil|none\w*
    |.*\b(bad\w*|err\w*|fail\w*|fault|fehler|invalid|missing|timeout|offline|unknown|uncertain\w*
    |questionable|shutdown|no\ (data|value|sample|result)|not\ connect\w*|comm|scan\ off|intf\ shut
    |pt\ created|configure|(over|under|out\ of)\ ?(range|flow|serv\w*))\b.*""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST = 100
_TYPOGRAPHY = str.maketrans("−\u2019", "-'")


class Stored(str):
    """A number that a workbook holds as one, so that there is no decimal mark to doubt."""

    __slots__ = ()


class Number(NamedTuple):
    """A cell's value with a decimal point, and with a decimal comma; NaN where it cannot be."""

    with_point: float
    with_comma: float
    unit: str = ""


def parse_number(cell: str) -> Number | None:
    if isinstance(cell, Stored):
        return Number(float(cell), float(cell))
    if len(cell) > _LONGEST:
        return None
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
        return Number(float(cell), math.nan if "." in cell else float(cell))
    match = _SPELT.fullmatch(unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY))
    if not match:
        return None
    point, comma = (_value(match[1].strip(), mark) for mark in ".,")
    return None if math.isnan(point) and math.isnan(comma) else Number(point, comma, match[2] or "")


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def says_no_reading(cell: str) -> bool:
    """Whether it is empty, or what historians and spreadsheets write in place of a value."""
    return _NO_READING.fullmatch(cell[:_LONGEST]) is not None


def marks_shown(with_point: Array, with_comma: Array) -> set[str]:
    """The decimal marks that some of these cannot do without."""
    point, comma = ~np.isnan(with_point), ~np.isnan(with_comma)
    shown = {"point": point & ~comma, "comma": comma & ~point}
    return {mark for mark, rows in shown.items() if rows.any()}


def slips(unread: Iterable[str]) -> Counter[str]:
    """Those that are neither a known word for a missing value nor a word that keeps coming."""
    return Counter(
        {
            cell: count
            for cell, count in Counter(unread).items()
            if not says_no_reading(cell) and (count == 1 or re.search(r"\d", cell))
        }
    )


def _value(text: str, mark: str) -> float:
    if not _GROUPED[mark].fullmatch(text):
        return math.nan
    return float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(mark, "."))
