"""The messages that wait, and the thread that keeps them in the state folder."""

import math
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import structlog
from pydantic import NonNegativeInt

from controller.control.alarm_table import Severity
from controller.operations.schema import AlarmStatus, Shown
from controller.stored import StoredFile
from drivers.clock import wall_s
from drivers.connection import cause_of

FORMAT = 1
RANKS = {severity.value: rank for rank, severity in enumerate(Severity)}

_MOST_WAITING = 500
# A change is written at once. But a long queue behind an alarm that chatters would wear out a
# flash card, so writes that have used up what was saved for them are slowed to the daily rate.
_BYTES_PER_S = 20e6 / 86_400
_SAVED_UP_S = 43_200.0
_BYTES_OF_ANY_WRITE = 16_384  # The file system's own blocks.
_SAVE_AGAIN_S = 10.0
_CLOSING_S = 3.0

log = structlog.get_logger()


class _Content(Shown):
    waiting: tuple[AlarmStatus, ...]
    dropped: NonNegativeInt
    """Since the last message that was delivered."""
    announced: tuple[int, ...]
    """The standing alarms that were delivered or wait. We are told of each again at a restart."""


_EMPTY = _Content(waiting=(), dropped=0, announced=())


@dataclass(eq=False)
class Entry:
    alarm: AlarmStatus
    refusals: int = 0


class Outbox:
    """Any thread may call it, and none waits for the disk. Without a folder it keeps nothing."""

    def __init__(self, state: Path | None) -> None:
        self.damage = self.unsaved = ""
        """Causes for the alarm: that the file could not be read, and that it cannot be written."""
        self._file = state and StoredFile(state / "webhook.json", FORMAT)
        self._saved = self._load(self._file) if self._file else _EMPTY
        self._entries = [Entry(alarm) for alarm in self._saved.waiting]
        self._dropped, self._announced = self._saved.dropped, set(self._saved.announced)
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="outbox", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(_CLOSING_S)
        if self._file and self._content() == self._saved:
            if self._entries:
                log.info(
                    "alarms wait for the webhook until the next start", count=len(self._entries)
                )
        elif lost := len(self._entries) + self._dropped:
            log.warning("alarms never reached the webhook", count=lost)

    @property
    def entries(self) -> tuple[Entry, ...]:
        with self._changed:
            return tuple(self._entries)

    def add(self, alarm: AlarmStatus) -> None:
        with self._changed:
            if alarm.cleared:
                self._announced.discard(alarm.id)
            elif alarm.id in self._announced:
                return
            else:  # The oldest go, as we are not told of each end: `least_severity` may change.
                self._announced = {*sorted(self._announced)[1 - _MOST_WAITING :], alarm.id}
            self._entries.append(Entry(alarm))
            if len(self._entries) > _MOST_WAITING:
                # The oldest of the least severe, but not the first, which may be on its way.
                self._drop(max(self._entries[1:], key=lambda entry: RANKS[entry.alarm.severity]))
            self._changed.notify()

    def lost_before(self, entry: Entry) -> int:
        """What its message is to count: those that were dropped, and any that it overtakes."""
        with self._changed:
            return self._dropped + len(self._ahead_of(entry))

    def delivered(self, entry: Entry, counted: int) -> None:
        with self._changed:
            for overtaken in self._ahead_of(entry):
                self._drop(overtaken)
            if entry in self._entries:  # A full queue may have dropped it on its way.
                self._entries.remove(entry)
            self._dropped, self.damage = max(self._dropped - counted, 0), ""
            self._changed.notify()

    def clear(self) -> None:
        with self._changed:
            if self._entries:
                log.warning("alarms never reached the webhook", count=len(self._entries))
            self._entries, self._dropped, self._announced, self.damage = [], 0, set(), ""
            self._changed.notify()

    def _ahead_of(self, entry: Entry) -> list[Entry]:
        return self._entries[: self._entries.index(entry)] if entry in self._entries else []

    def _drop(self, entry: Entry) -> None:
        alarm = entry.alarm
        self._entries.remove(entry)
        self._announced.discard(alarm.id)
        self._dropped += 1
        log.warning("a message to the webhook is dropped", about=alarm.key, boiler=alarm.boiler)

    def _content(self) -> _Content:
        with self._changed:
            waiting = tuple(entry.alarm for entry in self._entries)
            announced = tuple(sorted(self._announced))
            return _Content(waiting=waiting, dropped=self._dropped, announced=announced)

    def _keep_saving(self) -> None:
        paid_until_s, closing = -math.inf, False
        while self._file and not closing:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._closing.is_set() or self._content() != self._saved
                )
            closing = self._closing.is_set()
            size = self._save(self._file)
            paid_until_s = max(paid_until_s, wall_s() - _SAVED_UP_S) + size / _BYTES_PER_S
            self._closing.wait(_SAVE_AGAIN_S if self.unsaved else paid_until_s - wall_s())

    def _save(self, file: StoredFile) -> int:
        """The bytes that it cost."""
        if (content := self._content()) == self._saved:
            return 0
        try:
            file.save(content.model_dump(mode="json"))
            self._saved, self.unsaved = content, ""
            return file.path.stat().st_size + _BYTES_OF_ANY_WRITE
        except (OSError, ValueError) as error:
            if not self.unsaved:
                log.warning("the webhook's messages could not be stored", cause=cause_of(error))
            self.unsaved = f"a restart would lose what waits: {cause_of(error)}"
            return 0

    def _load(self, file: StoredFile) -> _Content:
        try:
            return _EMPTY if (content := file.load()) is None else _Content.model_validate(content)
        except (OSError, ValueError) as error:
            fault = cause_of(error) if isinstance(error, OSError) else "it is damaged"
        self.damage = f"any messages that waited in {file.path.name} are lost: {fault}"
        with suppress(OSError):  # Then the alarm names no copy.
            kept = file.path.replace(file.path.with_name("damaged-webhook.json"))
            self.damage += f"; it is kept as {kept.name}"
        log.warning("the webhook's messages could not be read", cause=self.damage)
        return _EMPTY
