"""Running recorded scans through the core again, and comparing its commands."""

import json
import math
import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from controller.history.database import POINTS
from controller.history.records import PLAN_AS_JSON, SERIES_AS_JSON
from controller.plant.schema import Plant, Span
from controller.schedule.problem import Plan
from controller.supervisor.core import Core, Inputs
from controller.supervisor.guard import Command
from controller.supervisor.memory import Memory
from drivers.points import Quality, Reading

_SAME_KG_S = 1e-6


class Difference(NamedTuple):
    boiler: str
    recorded: Command | None
    replayed: Command | None


def stored_plant(text: str) -> Plant:
    return Plant.model_validate(json.loads(text), strict=False)


def replayable(connection: sqlite3.Connection, period: Span) -> dict[int, int]:
    """The segments that reach into a period, and how many scans of each must be run."""
    rows = connection.execute(
        "SELECT segment, count(*) FROM scans JOIN segments ON segments.id = segment "
        "WHERE NOT thinned AND scans.time_s < ? GROUP BY segment HAVING max(scans.time_s) >= ?",
        (period.end_s, period.start_s),
    )
    return dict(rows.fetchall())


def replay(
    connection: sqlite3.Connection, segment: int, until_s: float
) -> Iterator[tuple[float, list[Difference]]]:
    """Each scan's time and differences, from the segment's beginning."""
    plant_text, forecast, memory = connection.execute(
        "SELECT plant, forecast, memory FROM segments WHERE id = ?", [segment]
    ).fetchone()
    plant = stored_plant(plant_text)
    core = Core(
        plant, forecast and SERIES_AS_JSON.validate_json(forecast), Memory.from_json(memory)
    )
    recorded: dict[str, Command | None] = {}
    for scan, inputs in _scans(connection, segment, until_s):
        changes = "SELECT boiler, run, steam_setpoint_kg_s FROM commands WHERE scan = ?"
        for name, run, setpoint_kg_s in connection.execute(changes, [scan]):
            recorded[name] = None if run is None else Command(bool(run), setpoint_kg_s)
        replayed = core.step(inputs).commands
        pairs = (
            Difference(b.name, recorded.get(b.name), replayed.get(b.name)) for b in plant.boilers
        )
        yield inputs.time_s, [pair for pair in pairs if not _same(pair.recorded, pair.replayed)]


def _scans(
    connection: sqlite3.Connection, segment: int, until_s: float
) -> Iterator[tuple[int, Inputs]]:
    @lru_cache(maxsize=1)  # The core tells a new plan by its identity.
    def plan_of(plan_id: int) -> Plan:
        (text,) = connection.execute("SELECT plan FROM plans WHERE id = ?", [plan_id]).fetchone()
        return PLAN_AS_JSON.validate_json(text)

    rows = connection.execute(
        f"SELECT id, time_s, plan, troubles, commanding, device, read_s, {', '.join(POINTS)} "
        "FROM scans JOIN readings ON scan = id WHERE segment = ? AND time_s < ? ORDER BY id",
        (segment, until_s),
    )
    for (scan, time_s, plan, troubles, commanding), devices in groupby(rows, lambda row: row[:5]):
        snapshot = {
            device: {
                point: Reading(None, read_s, Quality.BAD)
                if value is None
                else Reading(float(value), read_s)
                for point, value in zip(POINTS, values, strict=True)
            }
            for device, read_s, *values in (row[5:] for row in devices)
        }
        causes = json.loads(troubles or "{}")
        yield scan, Inputs(time_s, snapshot, plan and plan_of(plan), causes, bool(commanding))


def _same(recorded: Command | None, replayed: Command | None) -> bool:
    if recorded is None or replayed is None:
        return recorded is replayed
    return recorded.run == replayed.run and math.isclose(
        recorded.steam_setpoint_kg_s, replayed.steam_setpoint_kg_s, abs_tol=_SAME_KG_S
    )
