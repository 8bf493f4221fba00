"""The sheets of an xlsx workbook, as grids."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from controller.importers.cells.grid import Grid, Row, check_size
from controller.importers.cells.numbers import Stored
from controller.importers.report import Report, listed, quoted

MOST_UNPACKED_MB = 400

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_CHUNK = 1 << 22
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def sheet_grids(data: bytes, report: Report) -> list[Grid]:
    """The sheet that the user named, or else every visible one."""
    if data.startswith(_OLD_OFFICE):
        raise report.refusal("is an old or a locked Office file; save it as plain xlsx or CSV")
    report.line_word = "row"
    try:
        _check_archive(data, report)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            return [_grid(book, name) for name in _sheet_names(book, report)]
    except _DAMAGE as error:
        raise report.refusal(f"is a damaged workbook: {quoted(str(error))}") from error


def _check_archive(data: bytes, report: Report) -> None:
    """A small file can unpack to a vast one, and one stray cell can span a vast sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise report.refusal("is an archive or a document, but no xlsx workbook")
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_MB * 1e6:
            raise report.refusal(f"unpacks to more than the limit of {MOST_UNPACKED_MB} MB")
        cells = 0
        for part in archive.infolist():
            with archive.open(part) as content:  # This also finds a size that is not as stated.
                rows, columns = _extent(content)
            cells += rows * columns
            check_size(rows, cells, report)


def _extent(content: IO[bytes]) -> tuple[int, int]:
    rows, columns, tail = 0, 0, b""
    while chunk := content.read(_CHUNK):
        if places := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = map(set, zip(*places, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *map(_column_number, letters))
        tail = chunk[-200:]
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_names(book: CalamineWorkbook, report: Report) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if (wanted := report.file.sheet) is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if named := [s.name for s in sheets if s.name.strip().casefold() == wanted.strip().casefold()]:
        return named[:1]
    names = listed(quoted(sheet.name) for sheet in sheets)
    raise report.refusal(f"--sheet: none is named {quoted(wanted)}; there are {names}")


def _grid(book: CalamineWorkbook, name: str) -> Grid:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = (Row(line, list(map(_text, row))) for line, row in enumerate(values, 1))
    return Grid.of((row for row in rows if any(row.cells)), sheet=name)


def _text(value: object) -> str:
    if isinstance(value, float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.year < date.max.year:
        # A column that was filled by adding fractions of a day drifts off the second.
        rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return (rounded if abs((rounded - value).total_seconds()) < 0.05 else value).isoformat()
    return str(value).strip()
