"""The history's one writing connection, and what it spools, commits and deletes when."""

import math
from collections.abc import Sequence
from pathlib import Path

from controller.history import database, retention
from controller.history.records import Record, Rows, Scan
from controller.history.spool import Spool
from drivers.units import DAY_S

_COMMIT_EVERY_S = 1800.0
_MOST_SPOOLED_ROWS = 10_000  # Each reader has to go through them.
_MEMORY_EVERY_S = 60.0


class Store:
    """Scans wait in the spool. Every other record is rare, and is committed at once."""

    def __init__(self, folder: Path) -> None:
        self.connection = database.open_for_writing(folder)
        try:
            self._spool = Spool(self.connection, folder / database.FILE_NAME)
            newest = "SELECT time_s FROM scans ORDER BY id DESC LIMIT 1"
            self._scanned_s: float = (self.connection.execute(newest).fetchone() or [math.inf])[0]
        except BaseException:
            self.connection.close()
            raise
        self._rows = Rows(self.connection)
        self._unsaved: Scan | None = None
        """The newest scan, unless its memory is written."""
        self._memory_s = self._leapt_s = -math.inf
        self._period_s: float | None = None
        """When the old rows were last deleted."""
        self._more_to_delete = False

    def write(self, records: Sequence[Record]) -> None:
        """When it returns, they outlast a kill."""
        scans = [record for record in records if isinstance(record, Scan)]
        self._rows.write(records)
        for scan in scans:
            self._note(scan)
        if scans and self._period_is_over():
            self.commit()
            self._delete_some(scans[-1])
        elif len(scans) < len(records):
            self.commit()
        else:
            # A timer is set only in a scan that gives notice of something.
            noticed = any(scan.decision.notices for scan in scans)
            if noticed or abs(self._scanned_s - self._memory_s) >= _MEMORY_EVERY_S:
                self._write_memory()
            self._spool.append()

    def commit(self) -> None:
        self._write_memory()
        self._spool.commit()

    def close(self) -> None:
        """What is not committed stays in the spool."""
        self.connection.close()

    def _note(self, scan: Scan) -> None:
        time_s = scan.inputs.time_s
        if time_s - self._scanned_s > DAY_S:
            self._leapt_s = time_s
        if self._period_s is None:
            self._period_s = time_s
        self._unsaved, self._scanned_s = scan, time_s

    def _period_is_over(self) -> bool:
        lasted_s = abs(self._scanned_s - (self._period_s or 0.0))
        full = self._spool.rows >= _MOST_SPOOLED_ROWS
        return lasted_s >= _COMMIT_EVERY_S or full or self._more_to_delete

    def _delete_some(self, newest: Scan) -> None:
        """A clock that has leapt ahead may be wrong, so for a day it makes nothing old."""
        now_s = self._period_s = self._scanned_s
        self._more_to_delete = not 0 <= now_s - self._leapt_s < DAY_S and retention.delete_some(
            self.connection, newest.plant.history, now_s
        )

    def _write_memory(self) -> None:
        if self._unsaved:
            self._rows.write_memory(self._unsaved.memory)
            self._unsaved, self._memory_s = None, self._scanned_s
