"""The calendar's work on the history: thinning, pruning and backing up."""

import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from controller.history import database, rollup
from controller.history.writer import History
from controller.plant.schema import Retention
from controller.recurring import recurring
from drivers.clock import Clock
from drivers.units import DAY_S

_FIRST_AFTER_S = 300.0
_EVERY_S = 3600.0
_BATCH = 2000  # Rows to a transaction, so that the writer never waits long.
_TURN_S = 0.15  # SQLite has no queue for its lock: one who waits looks for it every 0.1 s.
_LOOK_EVERY = 10_000  # Of SQLite's instructions, for the service's end.


class Upkeep:
    def __init__(self, history: History, clock: Clock, retention: Callable[[], Retention]) -> None:
        self.failure = ""
        self._history, self._clock, self._retention = history, clock, retention
        self._ending = threading.Event()

    @contextmanager
    def scheduled(self) -> Iterator[None]:
        """At the end a run is broken off, or the service would have to wait for a whole backup."""
        with recurring(self.run, _FIRST_AFTER_S, _EVERY_S, partial(setattr, self, "failure")):
            try:
                yield
            finally:
                self._ending.set()

    def run(self) -> None:
        folder, retention, now_s = self._history.folder, self._retention(), self._clock.now_s()
        try:
            with closing(database.open_for_writing(folder)) as connection:
                connection.set_progress_handler(self._ending.is_set, _LOOK_EVERY)
                _thin(connection, now_s - retention.full_days * DAY_S)
                _prune(connection, now_s - retention.keep_days * DAY_S)
                _prune_trends(connection, now_s, retention.keep_days * DAY_S)
                _back_up(connection, folder / "backups", now_s, retention.backups)
            self.failure = ""
        except (sqlite3.Error, OSError) as error:
            self.failure = str(error)
            if database.is_damage(error):
                self._history.damage_found.set()


def _thin(connection: sqlite3.Connection, before_s: float) -> None:
    """Leave one scan a minute in each segment that has ended by then."""
    ended = (
        "thinned < 2 AND id < (SELECT max(id) FROM segments) AND NOT EXISTS "
        "(SELECT 1 FROM scans WHERE segment = segments.id AND time_s >= ?) AND time_s < ?"
    )
    mark = "UPDATE segments SET thinned = ?, forecast = NULL WHERE id = ?"
    for (segment,) in connection.execute(
        f"SELECT id FROM segments WHERE {ended}", [before_s] * 2
    ).fetchall():
        with connection:
            connection.execute(mark, [1, segment])
        _delete(connection, "scans", "segment = ? AND NOT kept", segment)
        with connection:
            connection.execute(mark, [2, segment])
    _delete(connection, "predictions", "time_s < ?", before_s - DAY_S)  # Only a replay needs them.


def _prune(connection: sqlite3.Connection, before_s: float) -> None:
    with connection:
        connection.execute(
            "UPDATE segments SET thinned = 1 WHERE time_s < ? AND NOT thinned", [before_s]
        )
    for table in ("scans", "commands", "alarms", "edits", "actions"):
        _delete(connection, table, "time_s < ?", before_s)
    _delete(connection, "plans", "time_s < ?", before_s - DAY_S)
    with connection:
        connection.execute("DELETE FROM segments WHERE id < (SELECT min(segment) FROM scans)")


def _prune_trends(connection: sqlite3.Connection, now_s: float, keep_s: float) -> None:
    with connection:
        connection.executemany(
            "DELETE FROM trends WHERE step_s = ? AND time_s < ?",
            [(step_s, now_s - min(kept_s, keep_s)) for step_s, kept_s in rollup.KEPT_S.items()],
        )


def _delete(connection: sqlite3.Connection, table: str, condition: str, value: float) -> None:
    some = f"SELECT rowid FROM {table} WHERE {condition} LIMIT {_BATCH}"
    while True:
        with connection:
            cursor = connection.execute(f"DELETE FROM {table} WHERE rowid IN ({some})", [value])
        if cursor.rowcount < _BATCH:
            return
        time.sleep(_TURN_S)


def _back_up(connection: sqlite3.Connection, folder: Path, now_s: float, keep: int) -> None:
    """One a day. `VACUUM INTO` reads every row, so a damaged history replaces no good backup."""
    path = folder / f"history-{datetime.fromtimestamp(now_s, UTC):%Y-%m-%d}.db"
    if keep == 0 or path.exists():
        return
    folder.mkdir(exist_ok=True)
    unfinished = folder / "unfinished"
    unfinished.unlink(missing_ok=True)
    if shutil.disk_usage(folder).free < 2 * (folder.parent / database.FILE_NAME).stat().st_size:
        raise OSError("a backup would leave too little room on the disk")
    try:
        connection.execute("VACUUM INTO ?", [str(unfinished)])
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    for old in sorted(set(folder.glob("history-*.db")) - {path}, reverse=True)[keep - 1 :]:
        old.unlink()
