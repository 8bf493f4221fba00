"""The records of the history, and how each becomes rows."""

import json
import sqlite3
from typing import NamedTuple

from pydantic import TypeAdapter

from controller.history.database import POINTS
from controller.plant.schema import Plant
from controller.schedule.problem import Plan
from controller.series.series import Series
from controller.supervisor.alarms import ROWS
from controller.supervisor.annunciator import Event
from controller.supervisor.core import Inputs
from controller.supervisor.guard import Command
from controller.supervisor.memory import Memory
from drivers.points import Quality

PLAN_AS_JSON = TypeAdapter(Plan)
SERIES_AS_JSON = TypeAdapter(Series)
_KEPT_EVERY_S = 60.0
_WORST_FIRST = (Quality.NO_ANSWER, Quality.BAD, Quality.GOOD)
_INSERT_READING = f"INSERT INTO readings VALUES ({', '.join('?' * (4 + len(POINTS)))})"


class Segment(NamedTuple):
    time_s: float
    plant: Plant
    forecast: Series | None
    memory: Memory


class Scan(NamedTuple):
    inputs: Inputs
    commands: dict[str, Command]
    memory: Memory


class Alarm(NamedTuple):
    time_s: float
    event: Event


class Edit(NamedTuple):
    time_s: float
    file: str
    change: str


Record = Segment | Scan | Alarm | Edit


class Rows:
    """Writes records through one connection. Scans count only once it has had their segment."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._segment: int | None = None
        self._boilers: list[str] = []
        self._plan: Plan | None = None
        self._plan_id: int | None = None
        self._commands: dict[str, tuple[Command | None, bool]] = {}
        self._minute: float | None = None

    def write(self, records: list[Record]) -> None:
        """All of them in one transaction."""
        with self.connection:
            for record in records:
                if isinstance(record, Segment):
                    self._write_segment(record)
                elif isinstance(record, Alarm):
                    self._write_alarm(record)
                elif isinstance(record, Edit):
                    self.connection.execute("INSERT INTO edits VALUES (?, ?, ?)", record)
                elif self._segment is not None:
                    self._write_scan(record)
            if scans := [record for record in records if isinstance(record, Scan)]:
                memory = scans[-1].memory.to_json().decode()
                self.connection.execute("REPLACE INTO state VALUES (1, ?)", [memory])

    def _write_segment(self, segment: Segment) -> None:
        self._segment = self.connection.execute(
            "INSERT INTO segments (time_s, plant, forecast, memory) VALUES (?, ?, ?, ?)",
            (
                segment.time_s,
                segment.plant.model_dump_json(by_alias=True, exclude_defaults=True),
                segment.forecast and SERIES_AS_JSON.dump_json(segment.forecast).decode(),
                segment.memory.to_json().decode(),
            ),
        ).lastrowid
        self._boilers, self._commands = [boiler.name for boiler in segment.plant.boilers], {}

    def _write_alarm(self, alarm: Alarm) -> None:
        event = alarm.event
        row = ROWS[str(event.alarm)]
        state = "cleared" if event.level == "info" else "raised"
        self.connection.execute(
            "INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?)",
            (alarm.time_s, row.key, event.boiler, state, row.severity.value, row.text, event.cause),
        )

    def _write_scan(self, scan: Scan) -> None:
        time_s, snapshot, plan, troubles, commanding = scan.inputs
        kept, self._minute = self._minute != time_s // _KEPT_EVERY_S, time_s // _KEPT_EVERY_S
        scan_id = self.connection.execute(
            "INSERT INTO scans VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            (
                self._segment,
                time_s,
                plan and self._id_of(plan, time_s),
                json.dumps(dict(troubles)) if troubles else None,
                commanding,
                kept,
            ),
        ).lastrowid
        for device, readings in snapshot.items():
            quality = min(
                (reading.quality for reading in readings.values()), key=_WORST_FIRST.index
            )
            values = (readings[point].value if point in readings else None for point in POINTS)
            row = (scan_id, device, readings["alive"].time_s, quality.value, *values)
            self.connection.execute(_INSERT_READING, row)
        for boiler in self._boilers:
            command = scan.commands.get(boiler)
            if self._commands.get(boiler) != (command, commanding):
                self._commands[boiler] = command, commanding
                self.connection.execute(
                    "INSERT INTO commands VALUES (?, ?, ?, ?, ?, ?)",
                    (scan_id, time_s, boiler, *(command or (None, None)), commanding),
                )

    def _id_of(self, plan: Plan, time_s: float) -> int | None:
        if plan is not self._plan:
            row = (time_s, json.dumps(self._boilers), PLAN_AS_JSON.dump_json(plan).decode())
            cursor = self.connection.execute("INSERT INTO plans VALUES (NULL, ?, ?, ?)", row)
            self._plan, self._plan_id = plan, cursor.lastrowid
        return self._plan_id
