"""Reading five years of hours, as a historian and as a spreadsheet save them."""

import csv
import math
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from time import process_time
from zoneinfo import ZoneInfo

import openpyxl  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from controller.importers.read import read_history

_ZONE = ZoneInfo("Europe/Berlin")
_HOURS = 43_824
_FIRST_S = datetime(2020, 1, 1, tzinfo=_ZONE).timestamp()


def measure() -> Iterator[Finding]:
    rows = [
        (datetime.fromtimestamp(_FIRST_S + 3600 * hour, _ZONE), 9000 + 3000 * math.sin(hour / 3.8))
        for hour in range(_HOURS)
    ]
    with tempfile.TemporaryDirectory() as folder:
        export, workbook = Path(folder, "export.csv"), Path(folder, "export.xlsx")
        _write_export(export, rows)
        _write_workbook(workbook, rows)
        export_s, workbook_s = _reading_s(export), _reading_s(workbook)
        began_s = process_time()
        with export.open(encoding="utf-16") as file:
            for time, _ in list(csv.reader(file, delimiter=";"))[1:]:
                datetime.strptime(time, "%d.%m.%Y %H:%M").replace(tzinfo=_ZONE).timestamp()
        bare_s = process_time() - began_s
    yield Figure("Reading five years of hours: CSV, CPU time", export_s, "s", at_most=2)
    yield Figure("  against csv and strptime, told the format", export_s / bare_s, "times")
    yield Figure("  xlsx, CPU time", workbook_s, "s", at_most=2)


def _write_export(path: Path, rows: list[tuple[datetime, float]]) -> None:
    """Synthetic values on a local clock, with decimal commas and the newest first."""
    lines = [f"{time:%d.%m.%Y %H:%M};{f'{kg_h:.2f}'.replace('.', ',')}" for time, kg_h in rows]
    path.write_text("\n".join(["Zeit;Dampf [kg/h]", *reversed(lines)]), encoding="utf-16")


def _write_workbook(path: Path, rows: list[tuple[datetime, float]]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Time", "Steam [kg/h]"])
    for time, kg_h in rows:
        sheet.append([time.replace(tzinfo=None), kg_h])
    book.save(path)


def _reading_s(path: Path) -> float:
    began_s = process_time()
    series = read_history(path, _ZONE, 600)
    took_s = process_time() - began_s
    if series.times_s != [_FIRST_S + 3600 * hour for hour in range(_HOURS)]:
        raise RuntimeError(f"{path.name} was misread")
    return took_s
