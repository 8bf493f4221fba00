"""Thinning and pruning, a little at a time.

The writer does this at the start of a transaction. The scans that follow then fill the pages that
it has freed, and each page is written once instead of twice.
"""

import sqlite3

from controller.history import rollup
from controller.history.records import SEGMENT_S
from controller.plant.schema import Retention
from drivers.units import DAY_S

_BATCH = 3000  # Rows of a table at a time, so that no scan waits long to be written.
_PRUNE_BY_S = 6 * 3600.0  # Few rows are old enough, and they lie in many tables.


def proven_time_s(connection: sqlite3.Connection, now_s: float, scan_s: float) -> float:
    """A clock that has leapt ahead may be wrong, so it makes nothing old until it has run a day."""
    (day_before_s,) = connection.execute(
        "SELECT coalesce("
        "(SELECT time_s FROM scans WHERE id <= (SELECT max(id) FROM scans) - ? ORDER BY id DESC), "
        "(SELECT time_s FROM scans ORDER BY id), ?)",
        [round(DAY_S / scan_s), now_s],
    ).fetchone()
    return min(now_s, float(day_before_s) + DAY_S)


def delete_some(connection: sqlite3.Connection, retention: Retention, now_s: float) -> bool:
    """Whether more is due. It commits nothing."""
    rounded_s, keep_s = now_s - now_s % _PRUNE_BY_S, retention.keep_days * DAY_S
    counts = [
        *_thin(connection, now_s - retention.full_days * DAY_S),
        *_prune(connection, rounded_s - keep_s),
    ]
    connection.executemany(
        "DELETE FROM trends WHERE step_s = ? AND time_s < ?",
        [(step_s, rounded_s - min(kept_s, keep_s)) for step_s, kept_s in rollup.KEPT_S.items()],
    )
    return _BATCH in counts


def _thin(connection: sqlite3.Connection, before_s: float) -> list[int]:
    """Leave one scan a minute in each segment that has ended by then.

    A replay needs its segment whole, so thinning keeps a segment's length behind.
    """
    connection.execute(
        "UPDATE segments SET thinned = 1, forecast = NULL, market = NULL "
        "WHERE time_s < :before AND NOT thinned AND id < (SELECT max(id) FROM segments) "
        "AND NOT EXISTS (SELECT 1 FROM scans WHERE segment = segments.id AND time_s >= :before)",
        {"before": before_s},
    )
    begun = "segment IN (SELECT id FROM segments WHERE thinned = 1)"
    scans = _delete(connection, "scans", before_s - SEGMENT_S, f"{begun} AND NOT kept")
    connection.execute(
        "UPDATE segments SET thinned = 2, forecast = NULL, market = NULL WHERE thinned = 1 "
        "AND NOT EXISTS (SELECT 1 FROM scans WHERE segment = segments.id AND NOT kept)"
    )
    return [scans, _delete(connection, "predictions", before_s - DAY_S)]  # A replay's alone.


def _prune(connection: sqlite3.Connection, before_s: float) -> list[int]:
    connection.execute(
        "UPDATE segments SET thinned = 1 WHERE time_s < ? AND NOT thinned", [before_s]
    )
    tables = ("scans", "commands", "alarms", "edits", "actions")
    counts = [_delete(connection, table, before_s) for table in tables]
    connection.execute("DELETE FROM segments WHERE id < (SELECT min(segment) FROM scans)")
    return [*counts, _delete(connection, "plans", before_s - DAY_S)]


def _delete(connection: sqlite3.Connection, table: str, before_s: float, also: str = "1") -> int:
    some = f"SELECT rowid FROM {table} WHERE time_s < ? AND {also} LIMIT {_BATCH}"
    return connection.execute(f"DELETE FROM {table} WHERE rowid IN ({some})", [before_s]).rowcount
