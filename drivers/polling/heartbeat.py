"""Feeding a device's watchdog in the way that its profile names, and ceasing to."""

import math
from collections.abc import Mapping

from drivers.clock import Clock, wall_s
from drivers.encoding import Point
from drivers.link import Link
from drivers.points import HEARTBEAT, TAKE_OVER, repeated_for_a_watchdog
from drivers.profiles.schema import Watchdog

_QUIET = 1.25  # In the watchdog's timeouts.


def reads_back(point: Point, watchdog: Watchdog) -> bool:
    """A device counts a constant heartbeat down, or clears it. A neighbour moves a shared one."""
    return point.name != HEARTBEAT or not (watchdog.fed_by == "constant" or point.shared)


class Pulse:
    """The values of one heartbeat point, which the boilers on a unit may share.

    It moves once in a round, when each of them has had a command read back. So taking over puts
    none of them under a stale command. A round also ends when a boiler comes a second time, unless
    one that takes a firing rate is still missing, as that one's fire must not stand still.
    """

    def __init__(self, point: Point, links: Mapping[str, Link]) -> None:
        self._point, self._watchdog = point, next(iter(links.values())).watchdog
        self._all = set(links)
        self._vital = {name for name, link in links.items() if "firing_setpoint_pct" in link.uses}
        self._confirmed: set[str] = set()
        # Starting anywhere, a restarted supervisor hardly repeats the value it left behind.
        self._count = round(1000 * wall_s())

    def beat(self, name: str) -> dict[Point, float]:
        again = name in self._confirmed
        self._confirmed.add(name)
        if not self._confirmed >= (self._vital if again else self._all):
            return {}
        self._confirmed.clear()
        return {self._point: self._next()}

    def forget(self, name: str) -> None:
        self._confirmed.discard(name)

    def _next(self) -> int:
        fed_by, value = self._watchdog.fed_by, self._watchdog.value
        if fed_by == "constant":
            assert value is not None
            return value
        if fed_by == "toggle":
            self._count = (self._count + 1) % 2
        else:  # Never 0, which is what a restarted controller holds.
            self._count = self._count % (value or int(min(self._point.largest_field, 0xFFFF))) + 1
        return self._count


def pulses_of(links: Mapping[str, Link]) -> dict[str, Pulse]:
    """For each device that has a heartbeat point."""
    feeders: dict[tuple[object, Point], dict[str, Link]] = {}
    for name, link in links.items():
        for point in (point for point in link.points(name) if point.name == HEARTBEAT):
            feeders.setdefault((link.module if point.shared else name, point), {})[name] = link
    pulses: dict[str, Pulse] = {}
    for (_, point), group in feeders.items():
        pulses |= dict.fromkeys(group, Pulse(point, group))
    return pulses


class Heartbeat:
    def __init__(self, name: str, link: Link, pulse: Pulse | None, clock: Clock) -> None:
        self._name, self._watchdog, self._pulse, self._clock = name, link.watchdog, pulse, clock
        self._take_over = next((p for p in link.points(name) if p.name == TAKE_OVER), None)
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
            fields = {point: command[point] for point in repeated_for_a_watchdog(command)}
        if self._pulse:
            fields |= self._pulse.beat(self._name)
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

    def note_loss(self) -> None:
        """Its last command no longer counts toward a shared heartbeat."""
        if self._pulse:
            self._pulse.forget(self._name)

    def release(self) -> None:
        self.note_loss()
        if self._watchdog.fed_by == "any-request" and self._in_control:
            self._in_control = False
            self._quiet_until_s = self._clock.now_s() + _QUIET * self._watchdog.timeout_s
