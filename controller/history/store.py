"""The history's one writing connection, and what it spools, commits and deletes when."""

import math
from collections.abc import Sequence
from pathlib import Path

from controller.history import database, retention
from controller.history.accounts.keeper import Keeper
from controller.history.records import Record, Rows, Scan
from controller.history.spool import Spool

_COMMIT_EVERY_S = 1800.0
_MOST_SPOOLED_ROWS = 10_000  # Each reader has to go through them.
_MEMORY_EVERY_S = 60.0


class Store:
    """Scans wait in the spool. Every other record is rare, and is committed at once."""

    def __init__(self, folder: Path) -> None:
        self.connection = database.open_for_writing(folder)
        try:
            self._spool = Spool(self.connection, folder / database.FILE_NAME)
            self._accounts = Keeper(self.connection)
        except BaseException:
            self.connection.close()
            raise
        self._rows = Rows(self.connection)
        self._unsaved: Scan | None = None
        """The newest scan, unless its memory is written."""
        self._memory_s = -math.inf
        self._period_s: float | None = None
        """When the old rows were last deleted."""
        self._more_to_delete = False

    def write(self, records: Sequence[Record]) -> None:
        """When it returns, they outlast a kill."""
        self._accounts.note(self._rows.write(records))
        self._accounts.catch_up()
        scans = [record for record in records if isinstance(record, Scan)]
        if scans:
            self._note(scans)
        if len(scans) < len(records):
            self.commit()
        else:
            self._spool.append()

    def commit(self) -> None:
        self._write_memory()
        self._spool.commit()

    def close(self) -> None:
        """What is not committed stays in the spool."""
        self.connection.close()

    def _note(self, scans: Sequence[Scan]) -> None:
        newest = self._unsaved = scans[-1]
        now_s = newest.inputs.time_s
        noticed = any(scan.decision.notices for scan in scans)  # No other scan sets a timer.
        if noticed or abs(now_s - self._memory_s) >= _MEMORY_EVERY_S:
            self._write_memory()
        if self._period_s is None:
            self._period_s = now_s
        full = self._spool.rows >= _MOST_SPOOLED_ROWS
        if abs(now_s - self._period_s) >= _COMMIT_EVERY_S or full or self._more_to_delete:
            self.commit()
            self._period_s = now_s
            now_s = retention.proven_time_s(self.connection, now_s, newest.plant.tracking.scan_s)
            # No scan is deleted before the accounts have it.
            self._more_to_delete = not self._accounts.is_behind and retention.delete_some(
                self.connection, newest.plant.history, now_s
            )

    def _write_memory(self) -> None:
        """And the accounts with it, as neither is worth the flash at each scan."""
        if self._unsaved:
            self._accounts.write()
            self._rows.write_memory(self._unsaved.memory)
            self._memory_s, self._unsaved = self._unsaved.inputs.time_s, None
