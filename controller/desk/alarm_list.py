"""The alarms that operators have before them. One leaves when it has cleared and been seen."""

from controller.desk.orders import UnknownError
from controller.desk.status import AlarmStatus
from controller.plant.schema import Plant
from controller.supervisor.alarms import ROWS, Severity
from controller.supervisor.annunciator import Event

_RANKS = {severity.value: rank for rank, severity in enumerate(Severity)}


class AlarmList:
    """Numbers begin at `first_id`, so that a page from before a restart can match none of them."""

    def __init__(self, first_id: int) -> None:
        self._alarms: dict[tuple[str, str | None], AlarmStatus] = {}
        self._next_id = first_id

    def __call__(self) -> tuple[AlarmStatus, ...]:
        def urgency(alarm: AlarmStatus) -> tuple[bool, int, int]:
            return alarm.cleared is not None, _RANKS[alarm.severity], -alarm.id

        return tuple(sorted(self._alarms.values(), key=urgency))

    def note(self, event: Event, plant: Plant, now_s: float) -> AlarmStatus | None:
        """The alarm that this event has raised or cleared."""
        if not event.alarm:
            return None
        subject, now = (event.alarm, event.boiler), plant.local_time(now_s)
        if not event.raises:
            old = self._alarms.get(subject)
            return old and self._keep(old.model_copy(update={"cleared": now}))
        row = ROWS[event.alarm]
        self._next_id += 1
        alarm = AlarmStatus(
            id=self._next_id,
            key=row.key,
            boiler=event.boiler,
            severity=row.severity.value,
            text=row.text,
            cause=event.cause or "",
            reaction=row.reaction.value,
            raised=now,
            cleared=None,
            acknowledged_by=None,
        )
        return self._keep(alarm)

    def acknowledge(self, alarm_id: int, user: str) -> AlarmStatus | None:
        """None if someone has done so already."""
        alarm = next((alarm for alarm in self._alarms.values() if alarm.id == alarm_id), None)
        if alarm is None:
            raise UnknownError("That alarm is no longer listed.")
        if alarm.acknowledged_by is not None:
            return None
        return self._keep(alarm.model_copy(update={"acknowledged_by": user}))

    def _keep(self, alarm: AlarmStatus) -> AlarmStatus:
        self._alarms[alarm.key, alarm.boiler] = alarm
        if alarm.cleared and alarm.acknowledged_by is not None:
            del self._alarms[alarm.key, alarm.boiler]
        return alarm
