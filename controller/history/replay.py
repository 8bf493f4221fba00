"""Running recorded scans through the core again, and comparing its commands."""

import json
import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from controller.control.cycle import Cycle
from controller.control.inputs import Inputs, Setup
from controller.control.orders import Override
from controller.forecast.prediction import Prediction
from controller.history.commands import StoredCommand, are_the_same, selected, stored_commands
from controller.history.database import since_version
from controller.history.readings import ALL_POINTS, StoredReadings
from controller.history.records import (
    MARKET_AS_JSON,
    OVERRIDES_AS_JSON,
    PLAN_AS_JSON,
    PREDICTION_AS_JSON,
    SERIES_AS_JSON,
)
from controller.history.stored_memory import memory_from_json
from controller.market import Market
from controller.plant.file.stored import plant_from_json
from controller.plant.table import Span
from controller.schedule.problem import Plan
from drivers.points import Quality, Reading

_FIRST_RELEASE = "0.1.0"


class Difference(NamedTuple):
    boiler: str
    recorded: StoredCommand | None
    replayed: StoredCommand | None


def replayable(connection: sqlite3.Connection, period: Span) -> dict[int, int]:
    """The segments that reach into a period, and how many scans of each must be run."""
    rows = connection.execute(
        "SELECT segment, count(*) FROM scans "
        "WHERE segment IN (SELECT id FROM segments WHERE NOT thinned) AND time_s < ? "
        "GROUP BY segment HAVING max(time_s) >= ?",
        (period.end_s, period.start_s),
    )
    return dict(rows.fetchall())


class UnreadableSegmentError(Exception):
    """What its cycle set out from cannot be read."""


def release_of(connection: sqlite3.Connection, segment: int) -> str:
    """The version of Boilerhouse that recorded it."""
    query = f"SELECT {since_version(connection, 2, 'release')} FROM segments WHERE id = ?"
    return str(connection.execute(query, [segment]).fetchone()[0] or _FIRST_RELEASE)


def replay(
    connection: sqlite3.Connection, segment: int, until_s: float
) -> Iterator[tuple[float, list[Difference]]]:
    """Each scan's time and differences, from the segment's beginning."""
    cycle, orders = _beginning(connection, segment)
    recorded: dict[str, StoredCommand | None] = {}
    columns = ", ".join(selected(connection, column) for column in StoredCommand._fields)
    changes = f"SELECT boiler, {columns} FROM commands WHERE scan = ?"
    for scan, inputs in _scans(connection, segment, orders, until_s):
        for name, run, *rest in connection.execute(changes, [scan]):
            recorded[name] = None if run is None else StoredCommand(bool(run), *rest)
        differences = [
            Difference(name, recorded.get(name), replayed)
            for name, replayed in stored_commands(cycle.step(inputs)).items()
            if not are_the_same(recorded.get(name), replayed)
        ]
        yield inputs.time_s, differences


def _beginning(connection: sqlite3.Connection, segment: int) -> tuple[Cycle, tuple[Override, ...]]:
    plant, forecast, memory, orders, market = connection.execute(
        "SELECT plant, forecast, CAST(memory AS BLOB), overrides, "
        f"{since_version(connection, 5, 'market')} FROM segments WHERE id = ?",
        [segment],
    ).fetchone()
    try:
        setup = Setup(
            plant_from_json(plant),
            forecast and SERIES_AS_JSON.validate_json(forecast),
            market=MARKET_AS_JSON.validate_json(market) if market else Market(),
        )
        return Cycle(setup, memory_from_json(memory)), OVERRIDES_AS_JSON.validate_json(orders)
    except ValueError as error:
        raise UnreadableSegmentError from error


def _scans(
    connection: sqlite3.Connection, segment: int, orders: tuple[Override, ...], until_s: float
) -> Iterator[tuple[int, Inputs]]:
    @lru_cache(maxsize=1)
    def plan_of(plan_id: int) -> Plan:
        (text,) = connection.execute("SELECT plan FROM plans WHERE id = ?", [plan_id]).fetchone()
        return PLAN_AS_JSON.validate_json(text)

    @lru_cache(maxsize=1)
    def prediction_of(prediction_id: int) -> Prediction:
        query = "SELECT prediction FROM predictions WHERE id = ?"
        return PREDICTION_AS_JSON.validate_json(
            *connection.execute(query, [prediction_id]).fetchone()
        )

    rows = connection.execute(
        "SELECT id, time_s, plan, prediction, troubles, commanding, "
        f"{since_version(connection, 2, 'orders')} "
        "FROM scans WHERE segment = ? AND time_s < ? ORDER BY id",
        (segment, until_s),
    )
    readings = StoredReadings(connection)
    for scan_id, time_s, plan, prediction, troubles, commanding, new_orders in rows:
        orders = OVERRIDES_AS_JSON.validate_json(new_orders) if new_orders else orders
        snapshot = {
            device: {
                point: Reading(None, read_s, Quality.BAD)
                if value is None
                else Reading(float(value), read_s)
                for point, value in zip(ALL_POINTS, values, strict=True)
            }
            for device, read_s, _, values in readings.of(scan_id)
        }
        plan, prediction = plan and plan_of(plan), prediction and prediction_of(prediction)
        causes = json.loads(troubles or "{}")
        yield scan_id, Inputs(time_s, snapshot, plan, causes, bool(commanding), prediction, orders)
