"""The daily backup of the history, the users, the orders and the settings.

A year's history is several hundred megabytes, of which a day changes a twentieth. So the backup
that is to be dropped becomes the new one, and only the rows that differ are written.
"""

import json
import os
import re
import shutil
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import structlog

from controller.history import database
from controller.history.spool import tables_of
from controller.history.writer import History
from controller.plant.schema import Retention
from controller.recurring import Job, recurring
from controller.stored import save_whole
from drivers.clock import Clock

FOLDER_NAME = "backups"
_FIRST_AFTER_S = 300.0
_EVERY_S = 3600.0
_LOOK_EVERY = 10_000  # Of SQLite's instructions, for the service's end.
_SCHEMA = "SELECT sql FROM {}.sqlite_master WHERE sql NOT NULL AND name NOT LIKE 'sqlite%'"

log = structlog.get_logger()


class Backups:
    """It only reads the history. `retention` gives the newest at each call."""

    def __init__(self, history: History, clock: Clock, retention: Callable[[], Retention]) -> None:
        self.failure = ""
        self._history, self._clock, self._retention = history, clock, retention
        self._live = history.folder / database.FILE_NAME
        self._folder = history.folder / FOLDER_NAME
        self._ending = threading.Event()

    @contextmanager
    def scheduled(self) -> Iterator[Job]:
        """At the end a run is broken off, or the service would have to wait for a whole backup."""
        failed = partial(setattr, self, "failure")
        with recurring(self.run, _FIRST_AFTER_S, _EVERY_S, failed) as job:
            try:
                yield job
            finally:
                self._ending.set()

    def run(self) -> None:
        today = f"{datetime.fromtimestamp(self._clock.now_s(), UTC):%Y-%m-%d}"
        kept = self._retention().backups
        steps: list[Callable[[str, int], None]] = [
            *(partial(self._copy, name) for name in ("users", "orders", "settings")),
            self._back_up_the_history,
        ]
        failures = []
        for step in steps if kept else ():
            try:
                self._folder.mkdir(exist_ok=True)
                step(today, kept)
            except (sqlite3.Error, OSError) as error:
                failures.append(str(error))
        self.failure = "; ".join(dict.fromkeys(failures))

    def _copy(self, name: str, today: str, kept: int) -> None:
        """The day's copy follows the file, so that a user who is added is safe within the hour."""
        source, copy = self._history.folder / f"{name}.json", self._folder / f"{name}-{today}.json"
        if not source.exists():
            return
        content = source.read_bytes()
        try:
            json.loads(content)
        except ValueError:
            raise OSError(
                f"{source.name} is damaged, so its backups are left as they are"
            ) from None
        if not copy.exists() or copy.read_bytes() != content:
            save_whole(copy, content, private=True)
        for old in _before(copy, today)[kept - 1 :]:
            old.unlink()

    def _back_up_the_history(self, today: str, kept: int) -> None:
        path, unfinished = self._folder / f"history-{today}.db", self._folder / "unfinished"
        if path.exists():
            return
        self._check_the_history()
        earlier = _before(path, today)
        # The newest is never touched, and nor is one that someone has linked to keep it.
        spare = [old for old in earlier[max(1, kept - 1) :] if old.stat().st_nlink == 1]
        try:
            if not (spare and self._reuse(spare[0], unfinished)):
                self._make_anew(unfinished)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        for old in earlier[kept - 1 :]:
            old.unlink(missing_ok=True)

    def _check_the_history(self) -> None:
        """Every page is read, so a damaged history replaces no good backup."""
        try:
            with self._connected(database.for_reading(self._live)) as connection:
                _check(connection)
        except sqlite3.Error as error:
            if database.is_damage(error):
                self._history.damage_found.set()
            raise

    def _reuse(self, old: Path, unfinished: Path) -> bool:
        old.replace(unfinished)
        try:
            self._bring_up_to_date(unfinished)
        except sqlite3.Error as error:
            if not database.is_damage(error):
                raise
            log.info("a backup cannot be reused", file=old.name, cause=str(error)[:200])
            return False
        return True

    def _make_anew(self, unfinished: Path) -> None:
        unfinished.unlink(missing_ok=True)
        if shutil.disk_usage(self._folder).free < 2 * self._live.stat().st_size:
            raise OSError("a backup would leave too little room on the disk")
        self._bring_up_to_date(unfinished)

    def _bring_up_to_date(self, copy: Path) -> None:
        with self._connected(copy.resolve().as_uri()) as connection:
            connection.execute("PRAGMA journal_mode = OFF")  # It has no name until it is whole.
            database.spare_the_flash(connection)
            connection.execute("ATTACH ? AS live", [database.for_reading(self._live)])
            connection.execute("BEGIN")
            _mirror(connection)
            connection.commit()
            _check(connection)
        with copy.open("rb") as file:
            os.fsync(file.fileno())

    @contextmanager
    def _connected(self, uri: str) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            connection.set_progress_handler(self._ending.is_set, _LOOK_EVERY)
            yield connection


def _before(newest: Path, today: str) -> list[Path]:
    """The others of its kind, newest first. One dated ahead had a wrong clock, and comes last."""
    kind = re.escape(newest.name).replace(re.escape(today), r"\d{4}-\d\d-\d\d")
    others = [p for p in newest.parent.iterdir() if p != newest and re.fullmatch(kind, p.name)]
    return sorted(others, key=lambda path: (path < newest, path), reverse=True)


def _mirror(connection: sqlite3.Connection) -> None:
    """Make `main` the same as `live`. Rows go before others come, which then fill their pages."""
    schema = [sql for (sql,) in connection.execute(_SCHEMA.format("live"))]
    if found := [sql for (sql,) in connection.execute(_SCHEMA.format("main"))]:
        if found != schema:
            raise database.DamageError("its tables are of another version")
    else:
        for statement in schema:
            connection.execute(statement)
    (version,) = connection.execute("PRAGMA live.user_version").fetchone()
    connection.execute(f"PRAGMA main.user_version = {version}")
    tables = [
        (f'"{name}"', [f'"{column}"' for column in columns] + ([] if key else ["rowid"]))
        for name, columns, key in tables_of(connection)
    ]
    for table, columns in tables:
        same = " AND ".join(f"new.{column} IS {table}.{column}" for column in columns)
        connection.execute(
            f"DELETE FROM main.{table} "
            f"WHERE NOT EXISTS (SELECT 1 FROM live.{table} AS new WHERE {same})"
        )
    for table, columns in tables:
        listed = ", ".join(columns)
        connection.execute(
            f"INSERT OR IGNORE INTO main.{table} ({listed}) SELECT {listed} FROM live.{table}"
        )


def _check(connection: sqlite3.Connection) -> None:
    (verdict,) = connection.execute("PRAGMA main.quick_check(1)").fetchone()
    if verdict != "ok":
        raise database.DamageError(" ".join(verdict.split()))
