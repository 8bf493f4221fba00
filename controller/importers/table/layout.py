"""From a file to its table: past titles, units, totals and whatever else surrounds the rows."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from controller.importers.cells.dates import counted_moment
from controller.importers.cells.grid import MOST_MB, Grid, Row, check_size, text_grid
from controller.importers.cells.numbers import is_number
from controller.importers.cells.packed import Cells, batches
from controller.importers.cells.workbook import is_workbook, sheet_grids
from controller.importers.report import MOST_ODD_ROWS, Report, listed, quoted
from controller.importers.table.anchor import Anchor, find_anchor, has_number, time_columns
from controller.importers.table.columns import Column, DatedTable
from controller.importers.table.reshape import with_a_row_for_each_time, with_whole_dates
from controller.importers.table.tags import spread_by_tag
from controller.text import read_bytes

_SUMMARY = re.compile(r"#|\W*(\w+ )?(\w*total|sum|gesamt|average|avg|mean|min|max)", re.IGNORECASE)
_REMARKS = re.compile(r"note|remark|comment|bemerkung", re.IGNORECASE)
_EXAMPLE = "2026-01-05 06:00"
_CELLS_AT_ONCE = 50_000


def read_table(report: Report, *, shared_times: bool = False) -> DatedTable:
    """With `shared_times`, a column names tags only if it tells apart the rows of one time."""
    grid, anchor = _anchored_grid(report)
    header, first_rows = grid.head[: anchor.first], grid.head[anchor.first :]
    names = header[anchor.names] if anchor.names is not None else Row(0, [])
    body: Iterable[Row] = chain(first_rows, grid.rest)
    if grid.separator == "," and names.cells:
        body = _of_checked_width(body, first_rows, names, report)
    width = max(len(row.cells) for row in (names, *first_rows))
    head = _columns(_packed(first_rows, width, report)[0], header, names)
    time, clock = time_columns(head, [head[index] for index in sorted(anchor.dated)], report)
    skipped: list[Row] = []
    cells, lines = _packed(_dated_rows(body, time, clock, anchor, skipped), width, report)
    _check_skipped(skipped, time, lines, report)
    titles = [row for row in header if row.line < names.line or not names.cells]
    unread = [row for row in header if row.line > names.line and any(map(is_number, row.cells))]
    if unused := sorted({row.line for row in titles + unread + skipped}):
        report.note(f"skipped {report.some(unused, report.line_word)} with no dated reading")
    columns = _columns(cells, header, names)
    times = [columns[c.number - 1] for c in (time, clock) if c]
    table = DatedTable(
        times[0],
        times[1] if clock else None,
        [c for c in columns if c not in times and c.number - 1 not in anchor.dated],
        lines,
        [" ".join(filter(None, row.cells)) for row in titles],
        grid.separator,
        tuple(columns[index] for index in sorted(anchor.dated) if columns[index] not in times),
    )
    return spread_by_tag(with_a_row_for_each_time(table, report), shared_times, report)


def _anchored_grid(report: Report) -> tuple[Grid, Anchor]:
    file = report.file
    data = read_bytes(file.path, MOST_MB) if file.content is None else file.content
    grids = sheet_grids(data, report) if is_workbook(data) else [text_grid(data, report)]
    grids = list(map(with_whole_dates, grids))
    if not any(grid.head for grid in grids):
        raise report.refusal("is empty")
    found = [(grid, anchor) for grid in grids if (anchor := find_anchor(grid.head, report))]
    # A cover sheet often has a date somewhere, but no readings.
    found = [pair for pair in found if _has_readings(*pair)] or found
    if not found:
        raise _no_table(max(grids, key=lambda grid: len(grid.head)), report)
    if len(found) > 1:
        sheets = listed(quoted(grid.sheet) for grid, _ in found)
        raise report.refusal(f"has dated rows in the sheets {sheets}; choose with --sheet")
    if len(grids) > 1:
        report.note(f"read the sheet {quoted(found[0][0].sheet)} (--sheet)")
    return found[0]


def _has_readings(grid: Grid, anchor: Anchor) -> bool:
    return any(
        has_number(row, anchor.dated[0])
        for row in grid.head[anchor.first :]
        if anchor.is_date(row.cell(anchor.dated[0]))
    )


def _no_table(grid: Grid, report: Report) -> Exception:
    if len(grid.head) == 1:
        return report.refusal("has no rows of a time and a value")
    row = grid.head[-1] if len(grid.head) > 5 else grid.head[1]
    counts = [number for number, cell in enumerate(row.cells, 1) if counted_moment(cell)]
    if counts and len(row.cells) > 1:
        return report.refusal(
            f"has no column that is clearly one of times; if {quoted(row.cell(counts[0] - 1))} "
            f"is a time, give --time-column {counts[0]}",
            row.line,
        )
    return report.refusal(
        f"{quoted((grid.separator or ', ').join(row.cells))} is not a date and a value, like "
        f"{_EXAMPLE},1.25; commas, semicolons or tabs must part the cells",
        row.line,
    )


def _of_checked_width(
    body: Iterable[Row], first_rows: list[Row], names: Row, report: Report
) -> Iterator[Row]:
    """A decimal comma splits a value in two, and a cell too many is the only sign of it."""
    named = max(index for index, name in enumerate(names.cells) if name) + 1
    widths = {len(row.cells) for row in first_rows}
    padded = len(widths) == 1 and not _REMARKS.match(names.cell(named - 1))
    most = max(len(names.cells), max(widths) * padded)
    for row in body:
        if any(row.cells[named:]) or len(row.cells) > most:
            pairs = pairwise(row.cells[: named + 1])
            if any(a.lstrip("-").isdigit() and b.isdigit() for a, b in pairs):
                cause = f"has more than the header's {named} cells; write 1.25, not 1,25"
                raise report.refusal(cause, row.line)
        yield row


def _packed(
    rows: Iterable[Row], width: int, report: Report
) -> tuple[list[Cells], NDArray[np.int32]]:
    """Each column's cells, and each row's line."""
    columns, lines = [Cells() for _ in range(width)], [np.empty(0, np.int32)]
    for batch in batches(rows, _CELLS_AT_ONCE // width + 1):
        padded = (row.cells + [""] * (width - len(row.cells)) for row in batch)
        for column, cells in zip(columns, zip(*padded, strict=False), strict=False):
            column.extend(list(cells))
        lines.append(np.array([row.line for row in batch], np.int32))
        check_size(len(columns[0]), len(columns[0]) * width, report)
    return columns, np.concatenate(lines)


def _columns(cells: list[Cells], header: list[Row], names: Row) -> list[Column]:
    def said(index: int, above: bool) -> tuple[str, ...]:
        others = [row for row in header if row != names and (row.line < names.line) == above]
        return tuple(row.cell(index) for row in others if row.cell(index) and names.cells)

    return [
        Column(
            index + 1,
            " ".join(names.cell(index).lstrip("#'").split()),
            own,
            said(index, above=True),
            said(index, above=False),
        )
        for index, own in enumerate(cells)
    ]


def _dated_rows(
    body: Iterable[Row], time: Column, clock: Column | None, anchor: Anchor, others: list[Row]
) -> Iterator[Row]:
    """The rows that have a date. The rest are added to `others`."""
    index, date = time.number - 1, ""
    for row in body:
        if date and clock and not row.cell(index) and row.cell(clock.number - 1)[:1].isdigit():
            # A report gives the date on each day's first row alone.
            row.cells.extend([""] * (index + 1 - len(row.cells)))
            row.cells[index] = date
        if anchor.is_date(row.cell(index)):
            date = row.cells[index]
            yield row
        else:
            others.append(row)


def _check_skipped(
    skipped: list[Row], time: Column, lines: NDArray[np.int32], report: Report
) -> None:
    lost = [row for row in skipped if _is_a_lost_reading(row, time.number - 1, lines[-1])]
    if len(lost) > MOST_ODD_ROWS * (len(lines) + len(skipped)):
        cause = f"{quoted(lost[0].cell(time.number - 1))} is not a time, like {_EXAMPLE}"
        raise report.refusal(cause, lost[0].line)


def _is_a_lost_reading(row: Row, time: int, last_line: int) -> bool:
    """As against a total, a remark or a repeated header."""
    values = [cell for index, cell in enumerate(row.cells) if index != time]
    return (
        any(map(is_number, values))
        and not any(map(_SUMMARY.match, row.cells))
        and (row.line < last_line or row.cell(time)[:1].isdigit())
    )
