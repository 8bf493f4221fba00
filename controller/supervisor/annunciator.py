"""Raising and clearing alarms, with delays against chatter."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from controller.plant.schema import Plant
from controller.supervisor.alarms import ROWS, Severity
from controller.supervisor.guard import INSTANT_S
from controller.supervisor.memory import AlarmMemory

CLEAR_AFTER_S = 10.0
CALLED_TO_START, CALLED_TO_STOP = "called to start", "called to stop"
LOW_PRESSURE, HIGH_PRESSURE = "low pressure", "high pressure"
"""The causes of calls that no plan has made."""


class Event(NamedTuple):
    """Something that people should know of, once."""

    level: Literal["info", "warning", "error"]
    text: str
    boiler: str | None = None
    alarm: str | None = None
    """The key of the alarm that it raises or, at the level of info, clears."""
    cause: str | None = None

    @property
    def raises(self) -> bool:
        return self.alarm is not None and self.level != "info"

    def details(self, plant: Plant, now_s: float) -> dict[str, str]:
        details = {"boiler": self.boiler, "alarm": self.alarm, "cause": self.cause}
        plant_time = plant.local_time(now_s).isoformat(timespec="seconds")
        return {key: value for key, value in details.items() if value} | {"plant_time": plant_time}


class Annunciator:
    def __init__(self, memory: Iterable[AlarmMemory]) -> None:
        self.alarms = {(alarm.key, alarm.boiler): alarm for alarm in memory}

    def update(self, holding: Mapping[tuple[str, str | None], object], now_s: float) -> list[Event]:
        """Take the conditions that hold, by key and boiler, and give the alarms that change."""
        for key, boiler in holding.keys() - self.alarms.keys():
            self.alarms[key, boiler] = AlarmMemory(key, boiler, holds=True, since_s=now_s)
        events = []
        for subject, alarm in sorted(self.alarms.items(), key=str):
            if alarm.holds != (subject in holding):
                alarm.holds, alarm.since_s = not alarm.holds, now_s
            row, lasted_s = ROWS[alarm.key], now_s - alarm.since_s + INSTANT_S
            cause = found if isinstance(found := holding.get(subject), str) else ""
            if (
                alarm.holds
                and lasted_s >= row.delay_s
                and not (alarm.raised and cause == alarm.cause)
            ):
                alarm.raised, alarm.cause = True, cause
                level: Literal["warning", "error"] = (
                    "error" if row.severity is Severity.HIGH else "warning"
                )
                events.append(Event(level, row.text, alarm.boiler, alarm.key, cause))
            elif not alarm.holds and (lasted_s >= CLEAR_AFTER_S or not alarm.raised):
                del self.alarms[subject]
                if alarm.raised:
                    events.append(Event("info", "alarm cleared", alarm.boiler, alarm.key))
        return events
