"""Tables of other shapes, brought to one row for each time and one column for its date."""

import dataclasses
import re
from collections.abc import Iterable
from itertools import chain, pairwise, repeat

import numpy as np

from controller.importers.cells.dates import parse_clock
from controller.importers.cells.grid import Grid, Row, check_size
from controller.importers.cells.packed import Cells
from controller.importers.report import Report
from controller.importers.table.columns import Column, DatedTable
from drivers.units import DAY_S

_DATE = (
    ("year", "yr", "jahr", "année", "anno", "año"),
    ("month", "monat", "mois", "mese", "mes"),
    ("day", "tag", "jour", "giorno", "día"),
)
_TIME = (("hour", "hr", "stunde", "heure", "ora", "hora"), ("minute", "min", "minuto"))
_PART_OF_A_DAY = re.compile(
    r"(?:(?:he?|hr|hour) ?)?(?P<clock>\d\d?(?::\d\d){0,2}(?: ?[ap]m)?)"
    r"[ab]?(?P<end> ?[-–] ?\d[\d:]*)?",  # The hour that autumn repeats may be 3A and 3B.
    re.IGNORECASE,
)
_FEWEST_PARTS, _FEWEST_HOURS = 3, 23


def with_whole_dates(grid: Grid) -> Grid:
    """Put together a date that stands in columns of year, month and day.

    The parts' other cells are emptied, so that each column keeps its number.
    """
    first = next((index for index, row in enumerate(grid.head) if _places(row, _DATE)), None)
    if first is None:
        return grid
    names = grid.head[first]
    date, time = _places(names, _DATE), _places(names, _TIME)

    def joined(row: Row) -> Row:
        _join(row, date, "-", "Date" * (row is names))
        _join(row, time, ":", "Time" * (row is names))
        return row

    head = [*grid.head[:first], *map(joined, grid.head[first:])]
    return grid._replace(head=head, rest=map(joined, grid.rest))


def _places(names: Row, parts: tuple[tuple[str, ...], ...]) -> list[int]:
    """Of every part, or else of none."""
    places = {name.casefold(): index for index, name in enumerate(names.cells)}
    found = [places[word] for words in parts for word in words if word in places]
    return found if len(found) == len(parts) else []


def _join(row: Row, places: list[int], mark: str, name: str) -> None:
    parts = [row.cell(place) for place in places]
    if parts and all(parts):
        for place in places:
            row.cells[place] = ""
        row.cells[min(places)] = name or mark.join(part.zfill(2) for part in parts)


def with_a_row_for_each_time(table: DatedTable, report: Report) -> DatedTable:
    """Unfold a table with a row for each day and a column for each time of day.

    Any other table is returned as it is.
    """
    parts = [column for column in table.columns if _PART_OF_A_DAY.fullmatch(column.name)]
    if table.clock or not (clocks := _times_of_day([part.name for part in parts])):
        return table
    if any(re.search(r"[1-9]\d?:\d\d|:[0-5][1-9]|:[1-5]0", cell) for cell in table.time.sample):
        return table
    days = len(table.lines)
    check_size(days * len(parts), 0, report)
    report.note(f"took each row as a day, from {parts[0]} to {parts[-1]}")

    def repeated(column: Column) -> Column:
        cells = chain.from_iterable(repeat(cell, len(parts)) for cell in column.cells)
        return dataclasses.replace(column, cells=Cells(cells))

    def unfolded(name: str, rows: Iterable[Iterable[str]]) -> Column:
        return dataclasses.replace(parts[0], name=name, cells=Cells(chain.from_iterable(rows)))

    # Numbers after the day's last part are its total or its mean.
    others = [c for c in table.columns if c.number < parts[0].number or not c.holds_values]
    values = unfolded("Value", zip(*(part.cells for part in parts), strict=True))
    return dataclasses.replace(
        table,
        time=repeated(table.time),
        clock=dataclasses.replace(unfolded(clocks[0], repeat(clocks[1], days)), above=(), below=()),
        columns=[*(repeated(c) for c in others if c not in parts), values],
        lines=np.repeat(table.lines, len(parts)),
        other_times=(),
    )


def _times_of_day(names: list[str]) -> tuple[str, list[str]] | None:
    """A heading that says which end of its interval each of these times is, and the times."""
    matches = list(filter(None, map(_PART_OF_A_DAY.fullmatch, names)))
    texts = [match["clock"] for match in matches]
    seconds = [clock.seconds for clock in map(parse_clock, texts) if clock]
    fewest = _FEWEST_HOURS if all(map(str.isdigit, texts)) else _FEWEST_PARTS
    if len(seconds) < max(fewest, len(texts)):
        return None
    if sum(after <= before for before, after in pairwise(seconds[:-1])) > 1:  # Autumn has one.
        return None
    if matches[0]["end"]:
        return "Start", texts
    if seconds[0] and seconds[-1] % DAY_S == 0:
        return "Ending", [*texts[:-1], "24" if texts[-1].isdigit() else "24:00"]
    return "Time", texts
