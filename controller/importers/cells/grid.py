"""A file's cells as text, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from controller.importers.cells.dates import looks_like_a_date
from controller.importers.report import Report
from controller.text import decode, encoding_of

MOST_MB = 100
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
HEAD_ROWS = 300

_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)[",;]*$', re.IGNORECASE | re.MULTILINE)
_HEAD_CHARACTERS = 1_000_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows that are not blank. A workbook's have a `sheet`, and a text file's a `separator`."""

    rows: list[Row]
    separator: str = ""
    sheet: str = ""


def text_grid(data: bytes, report: Report, has_a_table: Callable[[list[Row]], object]) -> Grid:
    """It reads past the first rows only if they show a table, so that a wrong file fails soon."""
    encoding = report.file.encoding or encoding_of(data)
    text = decode(data, report.file.path, encoding)
    if encoding == "cp1252" and not report.file.encoding:
        report.note("took the text as Windows-1252 (--encoding)")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:_HEAD_CHARACTERS])
    lines = text.count("\n")
    check_size(lines, lines + text.count(separator), report)
    rows = _rows(text, separator, report)
    head = list(islice(rows, HEAD_ROWS))
    return Grid([*head, *rows] if has_a_table(head) else head, separator)


def check_size(rows: int, cells: int, report: Report) -> None:
    for count, most, things in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise report.refusal(
                f"has {count:,} {things}, and the limit is {most:,}; export a shorter period, "
                "or fewer columns"
            )


def _separator(head: str) -> str:
    """The one that sets most dates apart, or else most cells. A comma may be a decimal mark."""
    lines = list(islice(filter(str.strip, head.split("\n")), HEAD_ROWS))

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in lines if separator in line]
        return sum(any(looks_like_a_date(c.strip('" ')) for c in row) for row in rows), len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    dated, split = max(scores.values())
    # A title or a remark may have one too, so near enough is as good.
    return next(s for s, (d, n) in scores.items() if d >= 0.8 * dated and n >= 0.5 * split)


def _rows(text: str, separator: str, report: Report) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator):
                raise report.refusal('a quotation mark (") is not closed', line)
            if any(cells := [cell.strip() for cell in row]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "has a cell that is too long, or a quotation mark that is not closed"
        raise report.refusal(cause, line) from error


def _swallows_rows(row: list[str], separator: str) -> bool:
    """A name or a remark may run over several lines, but those are not dated rows."""
    lines = (line for cell in row for line in cell.split("\n")[1:] if separator in line)
    return any(looks_like_a_date(part.strip()) for line in lines for part in line.split(separator))
