"""Writing the history from a thread of its own, so that no disk can stall or stop the scan."""

import queue
import sqlite3
import threading
from pathlib import Path
from typing import Self

import structlog

from controller.control.memory import Memory
from controller.history import database
from controller.history.records import Act, AlarmChange, Edit, Record, Scan, Segment
from controller.history.store import Store
from controller.history.stored_memory import memory_from_json

_WRITE_EVERY_S = 1.0
_RETRY_AFTER_S = 3.0
_MOST_WAITING = 5000
_MOST_HELD_BACK = 1000
_CLOSING_S = 10.0

log = structlog.get_logger()


class History:
    """Its thread alone writes the database.

    After a failure the scans are lost, while the other records wait for the disk's return.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.memory: Memory | None = None
        """What the last service on this folder left."""
        self.wants_segment = False
        """A replay cannot cross a gap, so after one the core must begin a new segment."""
        self.damage_found = threading.Event()
        self._failure = self._damaged = ""
        self._overflowed = False
        self._store: Store | None = None
        self._queue: queue.Queue[Record] = queue.Queue(_MOST_WAITING)
        self._closing, self._urgent = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)

    def __enter__(self) -> Self:
        try:
            self._store = Store(self.folder)
            self.memory = _last_memory(self._store.connection)
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._urgent.set()
        self._thread.join(_CLOSING_S)

    @property
    def troubles(self) -> dict[str, str]:
        failure = "the disk does not keep up" if self._overflowed else self._failure
        if not self._thread.is_alive():
            failure = "its writer has ended unexpectedly"
        return {"history": failure, "history_damaged": self._damaged}

    def record(self, record: Record) -> None:
        if isinstance(record, Segment):
            self.wants_segment = False
        try:
            self._queue.put_nowait(record)
        except queue.Full:
            self._overflowed = True
        if not isinstance(record, Scan) or record.decision.notices:
            self._urgent.set()

    def _run(self) -> None:
        held_back: list[Record] = []
        closing = False
        while not closing:
            if self._failure:
                self._closing.wait(_RETRY_AFTER_S)
            else:
                self._urgent.wait(_WRITE_EVERY_S)
            self._urgent.clear()
            closing = self._closing.is_set()
            records = held_back + [self._queue.get() for _ in range(self._queue.qsize())]
            try:
                self._write(records, closing)
                held_back = []
            except (sqlite3.Error, OSError, ValueError) as error:
                held_back = _worth_waiting(records)
                self._fail(error)
            self._damaged = ", ".join(sorted(p.name for p in self.folder.glob("damaged-*.db")))
        self._close()

    def _write(self, records: list[Record], closing: bool) -> None:
        if self.damage_found.is_set():
            self.damage_found.clear()
            self._close()
            database.set_aside(self.folder)
        if self._overflowed:
            self._overflowed = False
            self._close()
            records = _worth_waiting(records)
        if self._store is None or not (self.folder / database.FILE_NAME).exists():
            self._close()
            self._store, self.wants_segment = Store(self.folder), True
        self._store.write(records)
        if closing:
            self._store.commit()
        if any(isinstance(record, Segment) for record in records):
            self._failure = ""

    def _fail(self, error: Exception) -> None:
        self._close()
        if database.is_damage(error):
            log.warning("the history is damaged, and is set aside", cause=str(error)[:200])
            self.damage_found.set()
        else:
            self._failure = str(error)

    def _close(self) -> None:
        if self._store:
            self._store.close()
            self._store = None


def _last_memory(connection: sqlite3.Connection) -> Memory | None:
    """One that cannot be read costs the timers and counters, and nothing else of the history."""
    row = connection.execute("SELECT CAST(memory AS BLOB) FROM state").fetchone()
    try:
        return memory_from_json(row[0]) if row else None
    except ValueError as error:
        log.warning(
            "the stored timers and counters are lost, and begin anew", cause=str(error)[:200]
        )
        return None


def _worth_waiting(records: list[Record]) -> list[Record]:
    kept: list[Record] = [
        record for record in records if isinstance(record, AlarmChange | Edit | Act)
    ]
    return kept[-_MOST_HELD_BACK:]
