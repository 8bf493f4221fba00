"""The records of the history, and how each becomes rows."""

import json
import sqlite3
from collections.abc import Iterable
from importlib import metadata
from typing import NamedTuple

from pydantic import TypeAdapter

from controller.control.alarm_table import ALARMS
from controller.control.cycle import Decision
from controller.control.inputs import Inputs
from controller.control.memory import Memory
from controller.control.notices import Notice
from controller.control.orders import Override
from controller.control.state.plant import PlantState
from controller.forecast.prediction import Prediction
from controller.history.commands import StoredCommand, stored_commands
from controller.history.readings import write_readings
from controller.history.rollup import Rollup
from controller.history.sample import sample
from controller.history.stored_memory import memory_as_json
from controller.market import Market
from controller.plant.file.stored import plant_as_json
from controller.plant.schema import Plant
from controller.schedule.problem import Plan
from controller.series import Series

RELEASE = metadata.version("boilerhouse")
PLAN_AS_JSON = TypeAdapter(Plan)
PREDICTION_AS_JSON = TypeAdapter(Prediction)
SERIES_AS_JSON = TypeAdapter(Series)
MARKET_AS_JSON = TypeAdapter(Market)
OVERRIDES_AS_JSON = TypeAdapter(tuple[Override, ...])
SEGMENT_S = 6 * 3600.0
"""A replay begins at most this long before the period that is asked for."""
KEPT_EVERY_S = 60.0
LATE_S = 30.0  # A scan that is later than this leaves a gap in the trends.
_NO_COMMAND = (None,) * len(StoredCommand._fields)
_INSERT_COMMAND = (
    f"INSERT INTO commands (scan, time_s, boiler, sent, {', '.join(StoredCommand._fields)}) "
    "VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
)


class Segment(NamedTuple):
    time_s: float
    plant: Plant
    forecast: Series | None
    memory: Memory
    orders: tuple[Override, ...] = ()
    market: Market = Market()


class Scan(NamedTuple):
    inputs: Inputs
    decision: Decision
    memory: Memory
    """As the scan has left it."""

    @property
    def state(self) -> PlantState:
        return self.decision.state

    @property
    def plant(self) -> Plant:
        return self.decision.state.setup.plant


class AlarmChange(NamedTuple):
    time_s: float
    notice: Notice


class Edit(NamedTuple):
    time_s: float
    file: str
    change: str


class Act(NamedTuple):
    time_s: float
    user: str | None
    action: str
    boiler: str | None
    text: str
    note: str = ""


Record = Segment | Scan | AlarmChange | Edit | Act


class Rows:
    """Inserts records, and commits none. Scans count only once it has had their segment."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._rollup = Rollup(connection)
        self._orders: tuple[Override, ...] = ()
        self._segment: int | None = None
        self._boilers: list[str] = []
        self._plan: Plan | None = None
        self._plan_id: int | None = None
        self._prediction: Prediction | None = None
        self._prediction_id: int | None = None
        self._commands: dict[str, tuple[StoredCommand | None, bool]] = {}
        self._minute: float | None = None

    def write(self, records: Iterable[Record]) -> list[tuple[int, Scan]]:
        """Gives the scans that count, each with its row."""
        scans = []
        for record in records:
            if isinstance(record, Segment):
                self._write_segment(record)
            elif isinstance(record, AlarmChange):
                self._write_alarm(record)
            elif isinstance(record, Edit):
                self.connection.execute("INSERT INTO edits VALUES (?, ?, ?)", record)
            elif isinstance(record, Act):
                self.connection.execute("INSERT INTO actions VALUES (?, ?, ?, ?, ?, ?)", record)
            elif self._segment is not None:
                scans.append((self._write_scan(record), record))
                self._roll_up(record)
        return scans

    def write_memory(self, memory: Memory) -> None:
        self.connection.execute("REPLACE INTO state VALUES (1, ?)", [memory_as_json(memory)])

    def _write_segment(self, segment: Segment) -> None:
        self._segment = self.connection.execute(
            "INSERT INTO segments (time_s, plant, forecast, memory, overrides, release, market) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            (
                segment.time_s,
                plant_as_json(segment.plant),
                segment.forecast and SERIES_AS_JSON.dump_json(segment.forecast).decode(),
                memory_as_json(segment.memory),
                OVERRIDES_AS_JSON.dump_json(segment.orders).decode(),
                RELEASE,
                MARKET_AS_JSON.dump_json(segment.market).decode() if any(segment.market) else None,
            ),
        ).lastrowid
        self._orders = segment.orders
        self._boilers, self._commands = [boiler.name for boiler in segment.plant.boilers], {}

    def _write_alarm(self, alarm: AlarmChange) -> None:
        notice = alarm.notice
        row = ALARMS[str(notice.alarm)]
        if notice.amends:
            self.connection.execute(
                "UPDATE alarms SET cause = ? WHERE state = 'raised' AND rowid = "
                "(SELECT rowid FROM alarms WHERE alarm = ? AND boiler IS ? ORDER BY rowid DESC)",
                (notice.cause, row.key, notice.boiler),
            )
            return
        state = "cleared" if notice.level == "info" else "raised"
        self.connection.execute(
            "INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?)",
            (
                alarm.time_s,
                row.key,
                notice.boiler,
                state,
                row.severity.value,
                row.text,
                notice.cause,
            ),
        )

    def _write_scan(self, scan: Scan) -> int:
        time_s, snapshot, plan, troubles, commanding, prediction, orders, _ = scan.inputs
        new_orders, self._orders = orders != self._orders, orders
        kept, self._minute = self._minute != time_s // KEPT_EVERY_S, time_s // KEPT_EVERY_S
        scan_id = self.connection.execute(
            "INSERT INTO scans VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                self._segment,
                time_s,
                plan and self._id_of_plan(plan, time_s),
                prediction and self._id_of_prediction(prediction, time_s),
                json.dumps(dict(troubles)) if troubles else None,
                commanding,
                kept,
                scan.state.demand.measured_kg_s,
                OVERRIDES_AS_JSON.dump_json(orders).decode() if new_orders else None,
            ),
        ).lastrowid
        assert scan_id is not None
        write_readings(self.connection, scan_id, snapshot)
        self._write_commands(scan_id, scan)
        return scan_id

    def _write_commands(self, scan_id: int, scan: Scan) -> None:
        time_s, sent = scan.inputs.time_s, scan.state.commanding
        for boiler, command in stored_commands(scan.decision).items():
            if self._commands.get(boiler) != (command, sent):
                self._commands[boiler] = command, sent
                row = (scan_id, time_s, boiler, sent, *(command or _NO_COMMAND))
                self.connection.execute(_INSERT_COMMAND, row)

    def _roll_up(self, scan: Scan) -> None:
        lasts_s = scan.plant.tracking.scan_s + LATE_S
        self._rollup.add(scan.inputs.time_s, self._boilers, sample(scan.state), lasts_s)

    def _id_of_prediction(self, prediction: Prediction, time_s: float) -> int | None:
        if prediction is not self._prediction:
            row = (time_s, PREDICTION_AS_JSON.dump_json(prediction).decode())
            cursor = self.connection.execute("INSERT INTO predictions VALUES (NULL, ?, ?)", row)
            self._prediction, self._prediction_id = prediction, cursor.lastrowid
        return self._prediction_id

    def _id_of_plan(self, plan: Plan, time_s: float) -> int | None:
        if plan is not self._plan:
            row = (
                time_s,
                json.dumps(self._boilers),
                PLAN_AS_JSON.dump_json(plan).decode(),
            )
            cursor = self.connection.execute("INSERT INTO plans VALUES (NULL, ?, ?, ?)", row)
            self._plan, self._plan_id = plan, cursor.lastrowid
        return self._plan_id
