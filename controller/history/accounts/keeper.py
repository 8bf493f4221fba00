"""The writer's side of the accounts."""

import math
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from controller.history.accounts import entries
from controller.history.accounts.ledger import Ledger
from controller.history.accounts.samples import Samples, sampled
from controller.history.accounts.stored_scans import StoredScans
from controller.history.database import has_version
from controller.history.records import Scan

_BATCH = 5000  # Readings of an older history at a time: some 20 ms, once a second.


class Progress(NamedTuple):
    """Which scans the stored entries hold. Those of all the others can be made from the scans."""

    old_scan: int = 0
    """Of the scans from before there were accounts, the last that they hold."""
    last_old_scan: int = 0
    scan: int = 0
    """The last that they hold of those since."""

    @classmethod
    def of(cls, connection: sqlite3.Connection) -> "Progress":
        if not has_version(connection, 6):
            return cls()
        query = "SELECT old_scan, last_old_scan, scan FROM accounted"
        return cls(*connection.execute(query).fetchone() or ())

    @property
    def backlog(self) -> tuple[int, float] | None:
        """With `tail`, the first and last scan to read. The first only says when the next began."""
        return (self.old_scan, self.last_old_scan) if self.old_scan < self.last_old_scan else None

    @property
    def tail(self) -> tuple[int, float]:
        return self.scan, math.inf


class _Book:
    """A ledger whose entries are stored as they grow."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._ledger = connection, Ledger()
        self._row: int | None = None

    def enter(self, batches: Iterable[Samples]) -> None:
        for samples in batches:
            for entry, grown in self._ledger.add(samples):
                self._row = entries.store(self._connection, entry, self._row if grown else None)


class Keeper:
    """It only inserts, so the spool has all that it writes. It commits nothing."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._progress = connection, Progress.of(connection)
        self._new, self._old = _Book(connection), _Book(connection)
        self._waiting: list[tuple[int, Scan]] = []
        self._resumed = False
        backlog = self._progress.backlog
        self._backlog: Iterator[tuple[int, list[Samples]]] = (
            StoredScans(connection, _BATCH).samples(*backlog) if backlog else iter(())
        )

    @property
    def is_behind(self) -> bool:
        return self._progress.backlog is not None

    def note(self, scans: Iterable[tuple[int, Scan]]) -> None:
        """Each with its row."""
        self._waiting += scans

    def write(self) -> None:
        """Enter the scans that were noted."""
        if not self._waiting:
            return
        (first, _), (last, _) = self._waiting[0], self._waiting[-1]
        if not self._resumed:  # A kill leaves up to a minute of scans that no entry holds.
            tail = StoredScans(self._connection, _BATCH).samples(self._progress.scan, first - 1)
            self._new.enter(samples for _, batch in tail for samples in batch)
        runs = groupby((scan for _, scan in self._waiting), lambda scan: id(scan.plant))
        self._new.enter(sampled([*run]) for _, run in runs)
        self._waiting, self._resumed = [], True
        self._advance(self._progress._replace(scan=last))

    def catch_up(self) -> None:
        """Enter a few more of the scans from before there were accounts."""
        if self.is_behind:
            last, batch = next(self._backlog, (self._progress.last_old_scan, []))
            self._old.enter(batch)
            self._advance(self._progress._replace(old_scan=last))

    def _advance(self, progress: Progress) -> None:
        self._connection.execute("REPLACE INTO accounted VALUES (1, ?, ?, ?)", progress)
        self._progress = progress
