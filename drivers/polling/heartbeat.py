"""Feeding a device's watchdog in the way that its profile names, and ceasing to."""

import math
from collections.abc import Mapping

from drivers.clock import Clock, wall_s
from drivers.encoding import Point
from drivers.points import HEARTBEAT, SETPOINTS, TAKE_OVER
from drivers.profiles.schema import Watchdog

_QUIET = 1.25  # In the watchdog's timeouts.


def reads_back(point: Point, watchdog: Watchdog) -> bool:
    """A device counts a constant heartbeat down, or clears it."""
    return point.name != HEARTBEAT or watchdog.fed_by != "constant"


class Heartbeat:
    def __init__(self, watchdog: Watchdog, commands: Mapping[str, Point], clock: Clock) -> None:
        self._watchdog, self._clock = watchdog, clock
        self._point, self._take_over = commands.get(HEARTBEAT), commands.get(TAKE_OVER)
        # Starting anywhere, a restarted supervisor hardly repeats the value it left behind.
        self._count = round(1000 * wall_s())
        self._in_control = False
        self._beat_s = clock.now_s()
        self._quiet_until_s = -math.inf

    @property
    def quiet(self) -> bool:
        """Whether even polls must wait, so that the watchdog can run out."""
        return self._clock.now_s() < self._quiet_until_s

    def beat(self, command: Mapping[Point, float]) -> dict[Point, float]:
        """The fields to write once a command has read back."""
        fields: dict[Point, float] = {}
        if self._watchdog.fed_by == "setpoint":
            fields = {point: field for point, field in command.items() if point.name in SETPOINTS}
        if self._point:
            fields[self._point] = self._next(self._point)
        if self._take_over and not self._in_control:
            field = self._take_over.field_for(1.0)
            assert field is not None
            fields[self._take_over] = field
        self._in_control, self._beat_s = True, self._clock.now_s()
        return fields

    def may_poll(self) -> bool:
        """A supervisor that polls but no longer commands must not keep control."""
        if self._in_control and self._clock.now_s() - self._beat_s > self._watchdog.timeout_s:
            self.release()
        return not self.quiet

    def note_poll(self, raws: Mapping[str, float | None]) -> None:
        if self._take_over and not self.quiet:
            self._in_control = self._take_over.value(raws[TAKE_OVER]) == 1

    def release(self) -> None:
        if self._watchdog.fed_by == "any-request" and self._in_control:
            self._in_control = False
            self._quiet_until_s = self._clock.now_s() + _QUIET * self._watchdog.timeout_s

    def _next(self, point: Point) -> int:
        fed_by, value = self._watchdog.fed_by, self._watchdog.value
        if fed_by == "constant":
            assert value is not None
            return value
        if fed_by == "toggle":
            self._count = (self._count + 1) % 2
        else:  # Never 0, which is what a restarted controller holds.
            self._count = self._count % (value or int(min(point.largest_field, 0xFFFF))) + 1
        return self._count
