"""Reading five years of hours, as a historian and a spreadsheet save them, and a vast history."""

import csv
import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from time import process_time
from zoneinfo import ZoneInfo

import openpyxl  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from controller.importers.read import read_history
from drivers.clock import Clock, wall_s
from tests.processes import plant_on_free_ports, running, wait_until

_ZONE = ZoneInfo("Europe/Berlin")
_HOURS = 43_824
_FIRST_S = datetime(2020, 1, 1, tzinfo=_ZONE).timestamp()
_HISTORY_ROWS = 2_000_000


def measure() -> Iterator[Finding]:
    yield from _five_years()
    yield from _vast_history()


def _five_years() -> Iterator[Finding]:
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


def _vast_history() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as name:
        plant, history = plant_on_free_ports(Path(name)), Path(name, "history.csv")
        with history.open("w", encoding="utf-8-sig") as file:
            file.writelines(_history_lines())
        _, _, bare_mb = _start(plant)
        wall_time_s, peak_mb, then_mb = _start(plant, "--history", history)
    yield Figure("`run` with a history of two million rows: peak RSS", peak_mb, "MB", at_most=400)
    yield Figure("  RSS after reading, beyond that with no history", then_mb - bare_mb, "MB")
    yield Figure("  time until it takes over", wall_time_s, "s")
    yield (
        "History: a synthetic row for each second up to now, in six columns, with local times and "
        "the newest first. Memory is that of the service's own process."
    )


def _history_lines() -> Iterable[str]:
    yield "Zeit;Dampf [t/h];Druck [bar];Gas [m³/h];Temperatur [°C];Status\n"
    now_s = int(Clock().now_s())
    for age_s in range(_HISTORY_ROWS):
        load = 2 + math.sin(age_s / 9000) + math.sin(age_s) / 10
        values = f"{3.6 * load:.3f};{8 + load:.2f};{250 * load:.1f};{175 + load:.1f}"
        time, status = (
            datetime.fromtimestamp(now_s - age_s, _ZONE),
            "Good" if age_s % 999 else "Bad",
        )
        yield f"{time:%d.%m.%Y %H:%M:%S};{values.replace('.', ',')};{status}\n"


def _start(plant: Path, *options: object) -> tuple[float, float, float]:
    """The seconds that `run` takes to start, and its memory at the peak and then, in MB."""
    log, began_s = plant.with_name(f"run-{len(options)}.log"), wall_s()
    with running(log, "run", plant, *options) as service:
        wait_until(lambda: "taking over" in log.read_text() or service.poll() is not None, 900)
        took_s, status = wall_s() - began_s, Path(f"/proc/{service.pid}/status").read_text()
    kb = dict(re.findall(r"(Vm\w+):\s+(\d+) kB", status))
    return took_s, int(kb["VmHWM"]) * 1024 / 1e6, int(kb["VmRSS"]) * 1024 / 1e6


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
