"""A file's cells as text, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.importers.cells.dates import looks_like_a_date, parse_clock, split_moment
from controller.importers.report import Report
from controller.text import decode, encoding_of

MOST_MB = 100
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
HEAD_ROWS = 300

_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)[",;]*$', re.IGNORECASE | re.MULTILINE)
_PIECE = 1_000_000
_LONG_ASCII = re.compile(rb"([\0-\x7f]{200})[\0-\x7f]+")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows that are not blank. A workbook's have a `sheet`, and a text file's a `separator`.

    The `head` shows the layout. The `rest` is read as it is needed, and only once.
    """

    head: list[Row]
    rest: Iterator[Row]
    separator: str = ""
    sheet: str = ""

    @classmethod
    def of(cls, rows: Iterable[Row], separator: str = "", sheet: str = "") -> "Grid":
        rest = iter(rows)
        return cls(list(islice(rest, HEAD_ROWS)), rest, separator, sheet)


def text_grid(data: bytes, report: Report) -> Grid:
    # Long runs of ASCII tell nothing of the encoding, and trying them would take memory.
    encoding = report.file.encoding or encoding_of(_LONG_ASCII.sub(rb"\1", data))
    if encoding == "cp1252" and not report.file.encoding:
        report.note("took the text as Windows-1252 (--encoding)")
    pieces = _pieces(data, report.file.path, encoding)
    first = next(pieces, "")
    if declared := _DECLARED.match(first):
        separator, first = declared[1], first[declared.end() :]
    else:
        separator = _separator(first)
    counts = [
        (p.count("\n"), p.count(separator)) for p in _pieces(data, report.file.path, encoding)
    ]
    check_size(sum(lines for lines, _ in counts), sum(map(sum, counts)), report)
    lines = chain.from_iterable(map(io.StringIO, chain([first], pieces)))
    return Grid.of(_rows(lines, separator, report), separator)


def check_size(rows: int, cells: int, report: Report) -> None:
    """The header and the totals may come on top of the most rows."""
    for count, most, things in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most + HEAD_ROWS:
            raise report.refusal(
                f"has {count:,} {things}, and the limit is {most:,}; export a shorter period, "
                "or fewer columns"
            )


def _pieces(data: bytes, path: Path, encoding: str) -> Iterator[str]:
    """The text, some whole lines at a time, since all of it may take four times its file's size."""
    try:
        with io.TextIOWrapper(io.BytesIO(data), encoding) as text:
            while piece := text.read(_PIECE) + text.readline():
                yield decode(piece.encode(), path, "utf-8")
    except (LookupError, UnicodeError) as error:
        decode(data, path, encoding)  # This names the fault.
        raise InputError(f"{path}: is not in {encoding}; save it as UTF-8") from error


def _separator(head: str) -> str:
    """The one that sets most dates apart, or else most cells. A comma may be a decimal mark."""
    lines = list(islice(filter(str.strip, head.split("\n")), HEAD_ROWS))

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in lines if separator in line]
        return sum(any(_is_a_time(c.strip('" ')) for c in row) for row in rows), len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    dated, split = max(scores.values())
    # A title or a remark may have one too, so near enough is as good.
    return next(s for s, (d, n) in scores.items() if d >= 0.8 * dated and n >= 0.5 * split)


def _is_a_time(cell: str) -> bool:
    """And no more than that, as it would be if a later cell like `BZN|NL` were split instead."""
    parts = None if cell.isdigit() else split_moment(cell)
    return bool(parts and parse_clock(parts[1]))


def _rows(lines: Iterable[str], separator: str, report: Report) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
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
