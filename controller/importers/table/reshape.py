"""Tables of other shapes, brought to one row for each time and one column for its date."""

import dataclasses
import re
from collections import Counter

from controller.importers.cells.grid import HEAD_ROWS, Row, check_size
from controller.importers.report import Report
from controller.importers.table.columns import Column, DatedTable

_DATE = (
    ("year", "yr", "jahr", "année", "anno", "año"),
    ("month", "monat", "mois", "mese", "mes"),
    ("day", "tag", "jour", "giorno", "día"),
)
_TIME = (("hour", "hr", "stunde", "heure", "ora", "hora"), ("minute", "min", "minuto"))
_VALUE = re.compile(r"(value|val|wert|messwert|valeur|valore?|reading)\b.*")
_TAG = re.compile(r"(tag|point|signal|variable|parameter|item|channel|sensor|) ?(name|id|)")
_DEVICE = re.compile(r"(device|boiler|meter|tag) ?(name|id|)")


def with_whole_dates(rows: list[Row]) -> list[Row]:
    """Put together a date that stands in columns of year, month and day.

    The parts' other cells are emptied, so that each column keeps its number.
    """
    for first, names in enumerate(rows[:HEAD_ROWS]):
        if date := _places(names, _DATE):
            body = [Row(row.line, [*row.cells]) for row in rows[first:]]
            _join(body, date, "Date", "-")
            _join(body, _places(names, _TIME), "Time", ":")
            return [*rows[:first], *body]
    return rows


def _places(names: Row, parts: tuple[tuple[str, ...], ...]) -> list[int]:
    """Of every part, or else of none."""
    places = {name.casefold(): index for index, name in enumerate(names.cells)}
    found = [places[word] for words in parts for word in words if word in places]
    return found if len(found) == len(parts) else []


def _join(body: list[Row], places: list[int], name: str, mark: str) -> None:
    for number, row in enumerate(body if places else ()):
        parts = [row.cell(place) for place in places]
        if all(parts):
            for place in places:
                row.cells[place] = ""
            row.cells[min(places)] = mark.join(part.zfill(2) for part in parts) if number else name


def spread_by_tag(table: DatedTable, report: Report) -> DatedTable:
    """Give each tag a column, where a historian's long form has a row for each tag and time.

    Any other table is returned as it is.
    """
    if not (tags := _tag_column(table)):
        return table
    clocks = table.clock.cells if table.clock else [""] * len(table.lines)
    seen: Counter[tuple[str, str, str]] = Counter()
    first_rows: dict[tuple[str, str, int], int] = {}
    rows_of: dict[str, dict[int, int]] = {}
    for row, (tag, *moment) in enumerate(zip(tags.cells, table.time.cells, clocks, strict=True)):
        date, clock = moment
        seen[tag, date, clock] += 1  # Autumn repeats an hour.
        first = first_rows.setdefault((date, clock, seen[tag, date, clock]), row)
        rows_of.setdefault(tag, {})[first] = row
    kept = list(first_rows.values())
    others = [column for column in table.columns if column != tags]
    check_size(len(kept), len(kept) * len(rows_of) * len(others), report)

    def thinned(column: Column) -> Column:
        return dataclasses.replace(column, cells=[column.cells[row] for row in kept])

    columns: list[Column] = []
    for tag, rows in rows_of.items():
        for column in others:
            cells = [column.cells[rows[row]] if row in rows else "" for row in kept]
            if _VALUE.fullmatch(column.words):
                name, below = tag, (column.name, *column.below)
            else:
                name, below = f"{tag}.{column.name}", column.below
            columns.append(Column(len(columns) + 1, name, cells, column.above, below))
    return dataclasses.replace(
        table,
        time=thinned(table.time),
        clock=thinned(table.clock) if table.clock else None,
        columns=columns,
        lines=[table.lines[row] for row in kept],
    )


def _tag_column(table: DatedTable) -> Column | None:
    has_values = any(_VALUE.fullmatch(column.words) for column in table.columns)
    for column in table.columns:
        if has_values and column.name and _TAG.fullmatch(column.words) and not column.has_numbers:
            return column
        if _DEVICE.fullmatch(column.words) and 1 < len(set(column.cells)) <= len(table.lines) / 2:
            return column
    return None
