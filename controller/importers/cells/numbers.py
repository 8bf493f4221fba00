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
    r"""[\W_]*|\#.*|\[-?\d+\].*|-?1\.\#.*|[-+]?inf(inity)?|n[./]?[ad]\.?|nan\w*|null|nil|none\w*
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

    @property
    def in_doubt(self) -> bool:
        """Like 1,234."""
        return abs(self.with_point - self.with_comma) > 0

    def value(self, mark: str) -> float:
        wanted, other = self[:2] if mark == "point" else self[1::-1]
        return other if math.isnan(wanted) else wanted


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


def marks_shown(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks that some of these cannot do without."""
    return {
        "point" if math.isnan(number.with_comma) else "comma"
        for number in numbers
        if number and math.isnan(number.with_point + number.with_comma)
    }


def slips(unread: list[str]) -> list[str]:
    """Those that are neither a known word for a missing value nor a word that keeps coming."""
    counts = Counter(unread)
    known = {
        cell
        for cell, count in counts.items()
        if says_no_reading(cell) or (count > 1 and not re.search(r"\d", cell))
    }
    return [cell for cell in unread if cell not in known]


def _value(text: str, mark: str) -> float:
    if not _GROUPED[mark].fullmatch(text):
        return math.nan
    return float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(mark, "."))
