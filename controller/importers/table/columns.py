"""A file's dated rows, as named columns."""

import re
from dataclasses import dataclass, field

from controller.importers.cells.numbers import is_number
from controller.importers.report import Report, listed, quoted

STARTS = re.compile(r"\b(start\w*|begin\w*|from|von|début)\b")
ENDS = re.compile(r"\b(end|ending|to|until|bis)\b")

_SAMPLE = 500


@dataclass(frozen=True)
class Column:
    """`above` and `below` hold what the header's other rows say of it."""

    number: int
    name: str
    cells: list[str] = field(repr=False, compare=False)
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.number}"

    @property
    def words(self) -> str:
        """Its name, in a form where `\\b` finds the words of `SteamFlow_B1`."""
        return words_of(self.name)

    @property
    def sample(self) -> list[str]:
        """Some of its filled cells, from end to end."""
        filled = list(filter(None, self.cells))
        return filled[:: len(filled) // _SAMPLE + 1]

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.sample))


@dataclass(frozen=True)
class DatedTable:
    """`clock` holds the time of day, where `time` has the date alone."""

    time: Column
    clock: Column | None
    columns: list[Column]
    lines: list[int]
    titles: list[str]
    separator: str

    def beside(self, column: Column, name: re.Pattern[str]) -> Column | None:
        """The column, such as one of qualities, that goes with a column of values."""
        following = self.columns[self.columns.index(column) + 1 :]
        for other in following[:2]:
            if name.search(other.words):
                return other
            if other.has_numbers:
                break
        alone = not any(c.has_numbers for c in self.columns if c != column)
        return next((c for c in self.columns if alone and name.search(c.words)), None)


def words_of(name: str) -> str:
    return " ".join(re.sub(r"_|(?<=[a-z]{2})(?=[A-Z0-9])", " ", name).casefold().split())


def column_named(wanted: str, columns: list[Column], option: str, report: Report) -> Column:
    """By its name, by its number, or by a part of its name."""
    key = wanted.strip().casefold()
    found = (
        [c for c in columns if c.name.casefold() == key]
        or [c for c in columns if str(c.number) == key]
        or [c for c in columns if key in (text.casefold() for text in (*c.above, *c.below))]
        or [c for c in columns if re.sub(r"\s*[(\[].*", "", c.name).casefold() == key]
        or [c for c in columns if key in c.name.casefold() and not key.isdigit()]
    )
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"{quoted(wanted)} fits {numbered(found)}; give the number"
    else:
        cause = f"no column of values is named {quoted(wanted)}; there are {numbered(columns)}"
    raise report.refusal(f"{option}: {cause}")


def numbered(columns: list[Column]) -> str:
    return listed(f"{c} ({c.number})" if c.name else str(c) for c in columns) or "none"
