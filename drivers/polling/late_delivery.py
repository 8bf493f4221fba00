"""Commands to a device that shows a written value only later, as one behind a cache does."""

from typing import NamedTuple

from drivers.clock import wall_s
from drivers.connection import PLC_CYCLE_S, Connection, LinkError
from drivers.encoding import Point
from drivers.link import Link
from drivers.polling.channel import Channel
from drivers.polling.delivery import Delivery, Fields
from drivers.polling.heartbeat import Heartbeat, reads_back
from drivers.profiles.schema import read_back_s


class _Write(NamedTuple):
    field: float
    due_s: float
    """A read that is asked for after this must show it, or a later one."""


class LateDelivery(Delivery):
    """It never holds the line to wait: the polls serve as the read-back.

    A newer value is written at once. A heartbeat follows while each point shows its value or one
    that we wrote just before, so a set-point that keeps moving does not keep it away.
    """

    def __init__(self, name: str, link: Link, channel: Channel, heartbeat: Heartbeat) -> None:
        super().__init__(name, link, channel, heartbeat)
        self._writes: dict[Point, list[_Write]] = {}
        """For each point, those that a read may yet show, with the oldest first."""

    def note_loss(self) -> None:
        super().note_loss()
        self._writes.clear()

    def _judge_beat(self, asked_s: float) -> None:
        if mismatches := self._mismatches(self._overdue(asked_s)):
            self._unconfirmed = None
            self._health.fail(mismatches)
        elif self._unconfirmed is not None and self._shows(self._unconfirmed):
            self._health.succeed()

    async def _deliver(self, connection: Connection) -> None:
        fields = self._take()
        if fields and wall_s() > self._fresh_until_s:
            asked_s = wall_s()
            await self._read_back(connection, list(fields))
            if mismatches := self._mismatches(self._overdue(asked_s, fields)):
                raise LinkError(mismatches)
        await self._write_changes(connection, fields)
        if self._shows(fields) and self._stands:
            await self._beat(connection, fields)

    async def _write_changes(self, connection: Connection, fields: Fields) -> Fields:
        if changes := self._changes(fields):
            await self._write(connection, changes)
        return changes

    async def _write(self, connection: Connection, fields: Fields) -> None:
        await super()._write(connection, fields)
        due_s = wall_s() + read_back_s(self._link.profile) + PLC_CYCLE_S
        for point, field in fields.items():
            if reads_back(point, self._link.watchdog):
                self._writes.setdefault(point, []).append(_Write(field, due_s))

    def _changes(self, fields: Fields) -> dict[Point, float]:
        """Against what the device will hold."""
        settled = {point: field for point, field in fields.items() if point not in self._writes}
        moving = {
            point: field
            for point, field in fields.items()
            if point in self._writes and field != self._writes[point][-1].field
        }
        return super()._changes(settled) | moving

    def _shows(self, fields: Fields) -> bool:
        return all(
            self._holds(point, field) or self._holds_a_write(point)
            for point, field in fields.items()
        )

    def _holds(self, point: Point, field: float) -> bool:
        return point.agrees(field, self._held.get(point))

    def _holds_a_write(self, point: Point) -> bool:
        return any(self._holds(point, write.field) for write in self._writes.get(point, ()))

    def _overdue(self, asked_s: float, read: Fields | None = None) -> Fields:
        """After a read, of these points or of all. Writes that it has settled are forgotten."""
        overdue = {}
        for point in self._writes.keys() & (read or self._held).keys():
            writes = self._writes[point]
            if due := sum(write.due_s <= asked_s for write in writes):
                del writes[: due - 1]
                if not self._holds_a_write(point):
                    overdue[point] = writes[0].field
                if point in overdue or len(writes) == 1:
                    del self._writes[point]
        return overdue
