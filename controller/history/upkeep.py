"""The calendar's work on the history: thinning, pruning and backing up."""

import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from apscheduler.schedulers.background import BackgroundScheduler

from controller.history import database
from controller.history.writer import History
from controller.plant.schema import Retention
from drivers.clock import Clock

_DAY_S = 86_400.0
_BATCH = 2000  # Scans to a transaction, so that the writer never waits long.
_FIRST_AFTER = timedelta(minutes=5)


class Upkeep:
    def __init__(self, history: History, clock: Clock, retention: Callable[[], Retention]) -> None:
        self.failure = ""
        self._history, self._clock, self._retention = history, clock, retention

    @contextmanager
    def scheduled(self) -> Iterator[None]:
        """Hourly in UTC, which has no summer time. A run that is late is made, and made once."""
        calendar = BackgroundScheduler(timezone=UTC)
        first = datetime.fromtimestamp(Clock().now_s(), UTC) + _FIRST_AFTER
        calendar.add_job(
            self.run,
            "interval",
            hours=1,
            next_run_time=first,
            coalesce=True,
            misfire_grace_time=None,
        )
        calendar.start()
        try:
            yield
        finally:
            calendar.shutdown(wait=False)

    def run(self) -> None:
        folder, retention, now_s = self._history.folder, self._retention(), self._clock.now_s()
        try:
            with closing(database.open_for_writing(folder)) as connection:
                _thin(connection, now_s - retention.full_days * _DAY_S)
                _prune(connection, now_s - retention.keep_days * _DAY_S)
                _back_up(connection, folder / "backups", now_s, retention.backups)
            self.failure = ""
        except (sqlite3.Error, OSError) as error:
            self.failure = str(error)
            if database.is_damage(error):
                self._history.damage_found.set()


def _thin(connection: sqlite3.Connection, before_s: float) -> None:
    """Leave one scan a minute in each segment that has ended by then."""
    ended = (
        "NOT thinned AND id < (SELECT max(id) FROM segments) AND NOT EXISTS "
        "(SELECT 1 FROM scans WHERE segment = segments.id AND time_s >= ?) AND time_s < ?"
    )
    for (segment,) in connection.execute(
        f"SELECT id FROM segments WHERE {ended}", [before_s] * 2
    ).fetchall():
        with connection:
            connection.execute(
                "UPDATE segments SET thinned = 1, forecast = NULL WHERE id = ?", [segment]
            )
        _delete_scans(connection, "segment = ? AND NOT kept", segment)


def _prune(connection: sqlite3.Connection, before_s: float) -> None:
    with connection:
        connection.execute("UPDATE segments SET thinned = 1 WHERE time_s < ?", [before_s])
    _delete_scans(connection, "time_s < ?", before_s)
    with connection:
        for table in ("commands", "alarms", "edits"):
            connection.execute(f"DELETE FROM {table} WHERE time_s < ?", [before_s])
        connection.execute("DELETE FROM plans WHERE time_s < ?", [before_s - _DAY_S])
        connection.execute("DELETE FROM segments WHERE id < (SELECT min(segment) FROM scans)")


def _delete_scans(connection: sqlite3.Connection, condition: str, value: float) -> None:
    some = f"DELETE FROM scans WHERE id IN (SELECT id FROM scans WHERE {condition} LIMIT {_BATCH})"
    deleted = _BATCH
    while deleted == _BATCH:
        with connection:
            deleted = connection.execute(some, [value]).rowcount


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
