"""The alarms that operators have before them. One leaves when it has cleared and been seen."""

import threading
from pathlib import Path

import structlog
from pydantic import TypeAdapter

from controller.control.alarm_table import ALARMS, Severity
from controller.control.notices import Notice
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

    def note(self, notice: Notice, plant: Plant, now_s: float) -> list[AlarmStatus]:
        """The alarms that this notice has cleared and raised. A new cause does both."""
        if not notice.alarm:
            return []
        now, cause, changed = plant.local_time(now_s), notice.cause or "", []
        if (old := self._alarms.get((notice.alarm, notice.boiler))) and not old.cleared:
            if notice.raises and cause == old.cause:  # Raised anew after a restart.
                return [old]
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
