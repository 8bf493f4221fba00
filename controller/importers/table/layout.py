"""From a file to its table: past titles, units, totals and whatever else surrounds the rows."""

import re
from itertools import pairwise

from controller.importers.cells.grid import HEAD_ROWS, MOST_MB, Grid, Row, check_size, text_grid
from controller.importers.cells.numbers import is_number
from controller.importers.cells.workbook import is_workbook, sheet_grids
from controller.importers.report import MOST_ODD_ROWS, Report, listed, quoted
from controller.importers.table.anchor import Anchor, find_anchor, has_number, time_columns
from controller.importers.table.columns import Column, DatedTable
from controller.importers.table.reshape import spread_by_tag, with_whole_dates
from controller.text import read_bytes

_SUMMARY = re.compile(r"#|\W*(\w+ )?(\w*total|sum|gesamt|average|avg|mean|min|max)", re.IGNORECASE)
_REMARKS = re.compile(r"note|remark|comment|bemerkung", re.IGNORECASE)
_EXAMPLE = "2026-01-05 06:00"


def read_table(report: Report) -> DatedTable:
    grid, anchor = _anchored_grid(report)
    header = grid.rows[: anchor.first]
    names = header[anchor.names] if anchor.names is not None else Row(0, [])
    body = grid.rows[anchor.first :]
    if grid.separator == "," and names.cells:
        _check_widths(body, names, report)
    head = _columns(body[:HEAD_ROWS], header, names, report)
    time, clock = time_columns(head, [head[index] for index in sorted(anchor.dated)], report)
    rows, skipped = _dated_rows(body, time, clock, anchor, report)
    titles = [row for row in header if row.line < names.line or not names.cells]
    unread = [row for row in header if row.line > names.line and any(map(is_number, row.cells))]
    if lines := sorted({row.line for row in titles + unread + skipped}):
        report.note(f"skipped {report.some(lines, report.line_word)} with no dated reading")
    columns = _columns(rows, header, names, report, len(head))
    times = [columns[c.number - 1] for c in (time, clock) if c]
    table = DatedTable(
        times[0],
        times[1] if clock else None,
        [c for c in columns if c not in times and c.number - 1 not in anchor.dated],
        [row.line for row in rows],
        [" ".join(filter(None, row.cells)) for row in titles],
        grid.separator,
    )
    return spread_by_tag(table, report)


def _anchored_grid(report: Report) -> tuple[Grid, Anchor]:
    data = read_bytes(report.file.path, MOST_MB)
    if is_workbook(data):
        grids = sheet_grids(data, report)
    else:
        grids = [text_grid(data, report, lambda head: find_anchor(with_whole_dates(head), report))]
    grids = [grid._replace(rows=with_whole_dates(grid.rows)) for grid in grids]
    if not any(grid.rows for grid in grids):
        raise report.refusal("is empty")
    found = [(grid, anchor) for grid in grids if (anchor := find_anchor(grid.rows, report))]
    # A cover sheet often has a date somewhere, but no readings.
    found = [pair for pair in found if _has_readings(*pair)] or found
    if not found:
        raise _no_table(max(grids, key=lambda grid: len(grid.rows)), report)
    if len(found) > 1:
        sheets = listed(quoted(grid.sheet) for grid, _ in found)
        raise report.refusal(f"has dated rows in the sheets {sheets}; choose with --sheet")
    if len(grids) > 1:
        report.note(f"read the sheet {quoted(found[0][0].sheet)} (--sheet)")
    return found[0]


def _has_readings(grid: Grid, anchor: Anchor) -> bool:
    return any(
        has_number(row, anchor.dated[0])
        for row in grid.rows[anchor.first :][:HEAD_ROWS]
        if anchor.is_date(row.cell(anchor.dated[0]))
    )


def _no_table(grid: Grid, report: Report) -> Exception:
    if len(grid.rows) == 1:
        return report.refusal("has no rows of a time and a value")
    row = grid.rows[:HEAD_ROWS][-1] if len(grid.rows) > 5 else grid.rows[1]
    return report.refusal(
        f"{quoted((grid.separator or ', ').join(row.cells))} is not a date and a value, like "
        f"{_EXAMPLE},1.25; commas, semicolons or tabs must part the cells",
        row.line,
    )


def _check_widths(body: list[Row], names: Row, report: Report) -> None:
    """A decimal comma splits a value in two, and a cell too many is the only sign of it."""
    named = max(index for index, name in enumerate(names.cells) if name) + 1
    padded = len({len(row.cells) for row in body}) == 1 and not _REMARKS.match(
        names.cell(named - 1)
    )
    for line, cells in body:
        if not any(cells[named:]) and (padded or len(cells) <= len(names.cells)):
            continue
        if any(a.lstrip("-").isdigit() and b.isdigit() for a, b in pairwise(cells[: named + 1])):
            cause = f"has more than the header's {named} cells; write 1.25, not 1,25"
            raise report.refusal(cause, line)


def _columns(
    rows: list[Row], header: list[Row], names: Row, report: Report, width: int = 0
) -> list[Column]:
    width = width or max(len(row.cells) for row in (names, *rows))
    check_size(len(rows), len(rows) * width, report)

    def said(index: int, above: bool) -> tuple[str, ...]:
        others = [row for row in header if row != names and (row.line < names.line) == above]
        return tuple(row.cell(index) for row in others if row.cell(index) and names.cells)

    return [
        Column(
            index + 1,
            " ".join(names.cell(index).lstrip("#'").split()),
            [row.cell(index) for row in rows],
            said(index, above=True),
            said(index, above=False),
        )
        for index in range(width)
    ]


def _dated_rows(
    body: list[Row], time: Column, clock: Column | None, anchor: Anchor, report: Report
) -> tuple[list[Row], list[Row]]:
    """The rows that have a date, and the others."""
    index = time.number - 1
    dated: list[Row] = []
    others: list[Row] = []
    for row in body:
        if dated and clock and not row.cell(index) and row.cell(clock.number - 1)[:1].isdigit():
            # A report gives the date on each day's first row alone.
            row.cells.extend([""] * (index + 1 - len(row.cells)))
            row.cells[index] = dated[-1].cells[index]
        (dated if anchor.is_date(row.cell(index)) else others).append(row)
    lost = [row for row in others if _is_a_lost_reading(row, index, dated[-1].line)]
    if len(lost) > MOST_ODD_ROWS * len(body):
        cause = f"{quoted(lost[0].cell(index))} is not a time, like {_EXAMPLE}"
        raise report.refusal(cause, lost[0].line)
    return dated, others


def _is_a_lost_reading(row: Row, time: int, last_line: int) -> bool:
    """As against a total, a remark or a repeated header."""
    values = [cell for index, cell in enumerate(row.cells) if index != time]
    return (
        any(map(is_number, values))
        and not any(map(_SUMMARY.match, row.cells))
        and (row.line < last_line or row.cell(time)[:1].isdigit())
    )
