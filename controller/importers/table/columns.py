"""A file's dated rows, as named columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from controller.importers.cells.flags import code_of, look_like_qualities, speak_of_readings
from controller.importers.cells.measures import measure_in
from controller.importers.cells.numbers import is_number
from controller.importers.cells.packed import Cells
from controller.importers.report import Report, listed, quoted

STARTS = re.compile(r"\b(start\w*|begin\w*|from|von|début)\b")
ENDS = re.compile(r"\b(end|ending|ende|until|bis|fin)\b|^to\b|\bto\b(?! \w)")
UNITS = re.compile(r"\b((eng)?units?( of measure\w*| abbreviation)?|uom|einheit|unité|unidad)$")
STATUS = re.compile(r"\b(\w*status(code)?|sts|statut|estado|stato|état)\b")
QUALITY = re.compile(
    rf"{STATUS.pattern}|\b(\w*qualit\w*|calidad|qualidade|kwaliteit|kvalitet|qual|qc|flags?"
    r"|(in|is)?valid\w*|(un)?gültig\w*|\w*integrity|intégrité|güte|reliability"
    r"|questionable|substituted)\b|\b(is)?(good|ok|bad)$|^error$"
)

_MOST_FLAGS = 12
_MACHINE = re.compile(
    r"(boiler|burner|brenner|kessel|pump|valve|flame|\b(b ?\d+\b|run\w*|operat|betrieb))"
    r"(?!.*(steam|dampf|gas|flow|meter|\bf[iqt]+[ -]?\d))"  # As in `Boiler 1 steam status`.
)
_DRYNESS_PCT = range(80, 101)


@dataclass(frozen=True)
class Column:
    """`above` and `below` hold what the header's other rows say of it.

    Of a file with a row for each tag, it holds the rows of one `tag`. Its `name` then bears that,
    and `heading` is the name in the file.
    """

    number: int
    name: str
    cells: Cells = field(repr=False, compare=False)
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()
    tag: str = ""
    heading: str = ""

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.number}"

    @property
    def words(self) -> str:
        """Its name, in a form where `\\b` finds the words of `SteamFlow_B1`."""
        return words_of(self.name)

    @property
    def own_words(self) -> str:
        """The same without the tag."""
        return words_of(self.heading or self.name)

    @property
    def sample(self) -> list[str]:
        return self.cells.sample

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.sample))

    @cached_property
    def holds_labels(self) -> bool:
        """Words or whole numbers, under no unit."""
        cells = set(self.sample)
        return not measure_in(self.heading or self.name) and not any(
            is_number(cell) and code_of(cell) is None and cell[-1].isdigit() for cell in cells
        )

    @cached_property
    def holds_qualities(self) -> bool:
        """By its name or by its cells. `Steam quality` in percent does not."""
        words = self.own_words
        if not self.holds_labels or "%" in words:
            return False
        if "steam quality" in words and all(code_of(c) in _DRYNESS_PCT for c in self.sample):
            return False
        flags = self.cells.few_distinct(_MOST_FLAGS) or set()
        if speak_of_readings(flags or set(self.sample)):
            return True
        if _MACHINE.search(words) and (STATUS.search(words) or not QUALITY.search(words)):
            return False  # A burner's fault is no fault of the meter.
        return (
            bool(QUALITY.search(words))
            or any(text.casefold() == "quality" for text in (*self.above, *self.below))
            or look_like_qualities(flags)
        )

    @property
    def holds_values(self) -> bool:
        return self.has_numbers and not self.holds_qualities

    @property
    def goes_by_number(self) -> bool:
        """Where the tags are numbers, a number means a tag."""
        return not self.tag.isdigit()


@dataclass(frozen=True)
class DatedTable:
    """`clock` holds the time of day, where `time` has the date alone.

    A file with a row for each tag has the name of its `key`, and a table for each of its `tags`.
    """

    time: Column
    clock: Column | None
    columns: list[Column]
    lines: NDArray[np.int32]
    titles: list[str]
    separator: str
    other_times: tuple[Column, ...] = ()
    """The other columns of dates, such as the intervals' ends."""
    key: str = ""
    tags: Mapping[str, "DatedTable"] = field(default_factory=dict)

    def of(self, column: Column) -> "DatedTable":
        """The table whose rows are that column's."""
        return self.tags.get(column.tag, self)

    def beside(self, column: Column, name: re.Pattern[str]) -> Column | None:
        """The column, such as one of units, that goes with a column of values."""
        following = self.columns[self.columns.index(column) + 1 :]
        for other in following[:2]:
            if name.search(other.own_words):
                return other
            if other.holds_values:
                break
        named = [c for c in self.columns if c != column and name.search(c.own_words)]
        alone = not any(c.holds_values for c in self.columns if c != column and c not in named)
        return named[0] if named and (alone or (column.tag and len(named) == 1)) else None


def words_of(name: str) -> str:
    return " ".join(re.sub(r"_|(?<=[a-z]{2})(?=[A-Z0-9])", " ", name).casefold().split())


def columns_named(wanted: str, columns: list[Column]) -> list[Column]:
    """By their name, their number, their tag, or a part of their name."""
    key = wanted.strip().casefold()
    return (
        [c for c in columns if c.name.casefold() == key]
        or [c for c in columns if str(c.number) == key and c.goes_by_number]
        or [c for c in columns if key in (text.casefold() for text in (*c.above, *c.below))]
        or [c for c in columns if c.tag and key in (c.tag.casefold(), c.heading.casefold())]
        or [c for c in columns if re.sub(r"\s*[(\[].*", "", c.name).casefold() == key]
        or [c for c in columns if key in c.name.casefold() and not key.isdigit()]
    )


def column_named(wanted: str, columns: list[Column], option: str, report: Report) -> Column:
    """Of a tag's columns, or a value's and its quality's, the name means that of the values."""
    found = columns_named(wanted, columns)
    found = [c for c in found if c.holds_values] or found
    if len(found) == 1:
        return found[0]
    if found:
        needed = "number" if found[0].goes_by_number else "whole name"
        cause = f"{quoted(wanted)} fits {numbered(found)}; give the {needed}"
    else:
        shown = [c for c in columns if c.holds_values or not c.tag] or columns
        cause = f"no column of values is named {quoted(wanted)}; there are {numbered(shown)}"
    raise report.refusal(f"{option}: {cause}")


def says_none(option: str) -> bool:
    return option.strip().casefold() == "none"


def numbered(columns: list[Column]) -> str:
    shown = (f"{c} ({c.number})" if c.name and c.goes_by_number else str(c) for c in columns)
    return listed(shown) or "none"
