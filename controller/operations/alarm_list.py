"""The alarms that operators have before them. One leaves when it has cleared and been seen.

The list decides what is news, for the history, the log and the webhook too. The core announces an
alarm again after a restart, after a time without readings, and with each new wording of its cause.
"""

import math
import threading
from collections.abc import Iterator
from pathlib import Path

import structlog
from pydantic import TypeAdapter

from controller.control.alarm_table import ALARMS, Severity, gist
from controller.control.notices import Notice
from controller.control.times import INSTANT_S
from controller.history.recall import Recalled
from controller.history.records import AlarmChange
from controller.operations.orders import UnknownError
from controller.operations.schema import AlarmStatus
from controller.plant.schema import Plant
from controller.stored import StoredFile

FORMAT = 1
_RANKS = {severity.value: rank for rank, severity in enumerate(Severity)}
_AS_JSON = TypeAdapter(tuple[AlarmStatus, ...])

log = structlog.get_logger()


class AlarmList:
    """New numbers begin at `first_id`, so that none is one that an earlier run has used."""

    def __init__(self, first_id: int, state: Path | None = None) -> None:
        self._file = state and StoredFile(state / "alarms.json", FORMAT)
        self._saved, self._saving = self._load(), threading.Lock()
        self._alarms = {(a.key, a.boiler): a for a in self._saved if a.key in ALARMS}
        self._next_id = max([first_id, *(alarm.id for alarm in self._saved)])

    def __call__(self) -> tuple[AlarmStatus, ...]:
        def urgency(alarm: AlarmStatus) -> tuple[bool, int, int]:
            return alarm.cleared is not None, _RANKS[alarm.severity], -alarm.id

        return tuple(sorted(self._alarms.values(), key=urgency))

    def news(self, notice: Notice) -> Notice | None:
        """The notice as people are to have it, or None if they know it already."""
        old = self._alarms.get((str(notice.alarm), notice.boiler))
        if not (notice.raises and old and not old.cleared):
            return notice
        if gist(notice.cause or "") in ("", gist(old.cause)):
            return None
        if gist(old.cause):
            return notice
        return notice._replace(text="the cause of an alarm is known", amends=True)

    def note(self, notice: Notice, plant: Plant, now_s: float) -> list[AlarmStatus]:
        """The alarms that this news has cleared and raised. A new cause does both."""
        if not notice.alarm:
            return []
        now, cause, changed = plant.local_time(now_s), notice.cause or "", []
        if (old := self._alarms.get((notice.alarm, notice.boiler))) and not old.cleared:
            if notice.amends:
                return [self._keep(old.model_copy(update={"cause": cause}))]
            changed.append(self._keep(old.model_copy(update={"cleared": now})))
        if not notice.raises:
            return changed
        row = ALARMS[notice.alarm]
        self._next_id += 1
        alarm = AlarmStatus(
            id=self._next_id,
            key=row.key,
            boiler=notice.boiler,
            severity=row.severity.value,
            text=row.text,
            cause=cause,
            reaction=row.meanwhile,
            raised=now,
            cleared=None,
            acknowledged_by=None,
        )
        return [*changed, self._keep(alarm)]

    def missed(self, past: Recalled) -> Iterator[AlarmChange]:
        """What the history has and the list lacks, as after a kill between their two writes."""
        stood = {(alarm.key, alarm.boiler) for alarm in past.memory.alarms if alarm.raised}
        for change in past.alarms or ():
            subject = str(change.notice.alarm), change.notice.boiler
            if listed := self._alarms.get(subject):
                later = change.time_s > (listed.cleared or listed.raised).timestamp() + INSTANT_S
            else:
                later = subject in stood or change.time_s > past.memory.estimate.time_s
            if later and (notice := self.news(change.notice)):
                yield change._replace(notice=notice)

    def unrecorded(self, past: Recalled) -> Iterator[AlarmChange]:
        """What the list has and the history lacks."""
        if past.alarms is None:
            return
        recorded_s = {(c.notice.alarm, c.notice.boiler): c.time_s for c in past.alarms}
        for subject, alarm in self._alarms.items():
            last_s = recorded_s.get(subject, -math.inf)
            if abs((alarm.cleared or alarm.raised).timestamp() - last_s) <= INSTANT_S:
                continue
            raised = Notice("error", alarm.text, alarm.boiler, alarm.key, alarm.cause)
            cleared = Notice("info", alarm.text, alarm.boiler, alarm.key)
            for time, notice in (alarm.raised, raised), (alarm.cleared, cleared):
                if time and time.timestamp() > last_s + INSTANT_S:
                    yield AlarmChange(time.timestamp(), notice)

    def acknowledge(self, alarm_id: int, user: str) -> AlarmStatus | None:
        """None if someone has done so already."""
        alarm = next((alarm for alarm in self._alarms.values() if alarm.id == alarm_id), None)
        if alarm is None:
            raise UnknownError("That alarm is no longer listed.")
        if alarm.acknowledged_by is not None:
            return None
        return self._keep(alarm.model_copy(update={"acknowledged_by": user}))

    def save(self) -> None:
        """Any thread may call it. It writes only after a change, and tries each change once."""
        with self._saving:
            if not self._file or (alarms := tuple(self._alarms.values())) == self._saved:
                return
            self._saved = alarms
            try:
                self._file.save({"alarms": _AS_JSON.dump_python(alarms, mode="json")})
            except OSError as error:
                log.warning("the list of alarms could not be stored", cause=error.strerror)

    def _load(self) -> tuple[AlarmStatus, ...]:
        try:
            if self._file and (content := self._file.load()):
                return _AS_JSON.validate_python(content.get("alarms"))
        except (OSError, ValueError) as error:
            log.warning("the list of alarms is lost, and is begun anew", cause=str(error)[:200])
        return ()

    def _keep(self, alarm: AlarmStatus) -> AlarmStatus:
        self._alarms[alarm.key, alarm.boiler] = alarm
        if alarm.cleared and alarm.acknowledged_by is not None:
            del self._alarms[alarm.key, alarm.boiler]
        return alarm
