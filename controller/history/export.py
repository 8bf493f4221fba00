"""The history's tables as CSV that is safe to open in a spreadsheet."""

import csv
import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from controller.errors import InputError
from controller.history.commands import selected
from controller.history.database import DamageError
from controller.history.readings import ALL_POINTS, StoredReadings
from controller.history.records import PLAN_AS_JSON
from controller.plant.file.stored import plant_from_json
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.text import spreadsheet_text
from drivers.points import Mode

_READING_COLUMNS = ["device", "quality", *ALL_POINTS]
_SOURCES = {
    "demand": ("scans", ["demand_kg_s"]),
    "readings": ("scans", ["id"]),
    "commands": (
        "commands",
        ["boiler", "run", "steam_setpoint_kg_s", "sent", "standby", "pressure_setpoint_bar"],
    ),
    "plans": ("plans", ["boilers", "plan"]),
    "alarms": ("alarms", ["alarm", "boiler", "state", "severity", "text", "cause"]),
    "edits": ("edits", ["file", "change"]),
    "actions": ("actions", ["user", "action", "boiler", "text", "note"]),
}
_PLAN_COLUMNS = ["step", "demand_kg_s", "shortfall_kg_s", "boiler", "mode", "steam_kg_s"]
_MODES = {mode.value: mode.label for mode in Mode}


def newest_plant(connection: sqlite3.Connection) -> Plant:
    row = connection.execute("SELECT plant FROM segments ORDER BY id DESC").fetchone()
    if row is None:
        raise InputError("the history is still empty")
    try:
        return plant_from_json(row[0])
    except ValueError as error:
        raise DamageError("its newest plant is damaged") from error


def export(connection: sqlite3.Connection, table: str, period: Span, file: TextIO) -> None:
    """A reading that was not good is an empty cell."""
    plant, (source, columns) = newest_plant(connection), _SOURCES[table]
    stored = [selected(connection, c) for c in columns] if table == "commands" else columns
    rows: Iterator[Sequence[Any]] = connection.execute(
        f"SELECT time_s, {', '.join(stored)} FROM {source} "
        "WHERE time_s >= ? AND time_s < ? ORDER BY time_s",
        period,
    )
    if table == "readings":
        rows, columns = _reading_rows(rows, connection), _READING_COLUMNS
    elif table == "plans":
        rows, columns = _plan_rows(rows, plant), _PLAN_COLUMNS
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *columns])
    for time_s, *values in rows:
        writer.writerow([_time(plant, time_s), *map(_cell, columns, values)])


def _reading_rows(
    scans: Iterator[Sequence[Any]], connection: sqlite3.Connection
) -> Iterator[Sequence[Any]]:
    readings = StoredReadings(connection)
    for time_s, scan in scans:
        yield from ((time_s, row.device, row.quality, *row.values) for row in readings.of(scan))


def _plan_rows(rows: Iterator[Sequence[Any]], plant: Plant) -> Iterator[Sequence[Any]]:
    for time_s, boilers, plan in rows:
        for step in PLAN_AS_JSON.validate_json(plan).steps:
            totals = (_time(plant, step.time_s), step.demand_kg_s, step.shortfall_kg_s)
            for boiler in zip(json.loads(boilers), step.modes, step.steam_kg_s, strict=True):
                yield (time_s, *totals, *boiler)


def _time(plant: Plant, time_s: float) -> str:
    return plant.local_time(time_s).isoformat(timespec="milliseconds")


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if column == "mode":
        return _MODES.get(value, value)
    return f"{value:.7g}" if isinstance(value, float) else value
