"""Noticing that the system's clock has been set, as a time source does after a power cut."""

from collections.abc import Sequence

from controller.recurring import Job
from drivers.clock import Clock, wall_s

_TOLERANCE_S = 5.0
_ALARM_FROM_S = 60.0
_SETTLING_S = 5.0  # Time sources that disagree may set it more than once.
_CALENDAR_AFTER_S = 10.0


class SystemClock:
    """Holds it against plant time, which runs on the monotonic clock."""

    def __init__(self, plant_clock: Clock, calendar: Sequence[Job] = ()) -> None:
        self._plant_clock, self._calendar = plant_clock, calendar
        self._ahead_s, self._since_s = 0.0, wall_s()

    @property
    def trouble(self) -> str:
        if abs(self._ahead_s) < _ALARM_FROM_S:
            return ""
        return f"it is {self._ahead_s / 60:+.0f} min from the plant time that control runs on"

    def follow(self) -> float:
        """Step plant time to the system's clock if that has settled, and say by how much."""
        ahead_s = Clock().now_s() - self._plant_clock.now_s()
        if abs(ahead_s - self._ahead_s) >= _TOLERANCE_S:
            self._ahead_s, self._since_s = ahead_s, wall_s()
        if abs(ahead_s) < _TOLERANCE_S or wall_s() - self._since_s < _SETTLING_S:
            return 0.0
        self._plant_clock.start_s += ahead_s
        self._ahead_s = 0.0
        for job in self._calendar:  # Its last run was for the wrong time, too.
            job.run_after(_CALENDAR_AFTER_S)
        return ahead_s
