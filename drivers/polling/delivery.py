"""A device's commands: the newest is written, read back, and then followed by a heartbeat."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence

import structlog

from drivers.clock import wall_s
from drivers.connection import PLC_CYCLE_S, Connection, LinkError
from drivers.encoding import Point
from drivers.link import Link
from drivers.points import HEARTBEAT, STANDBY, TAKE_OVER
from drivers.polling.channel import Channel
from drivers.polling.health import Health
from drivers.polling.heartbeat import Heartbeat, reads_back

_GRACE = 5  # In timeouts: how long a command stands once the next one is due.

Fields = Mapping[Point, float]

_log = structlog.get_logger()


class Delivery:
    """A command waits for the line for as long as the supervisor keeps giving it, or a newer one.

    Its values are read back before its heartbeat is written, and the heartbeat by the next poll,
    which so decides whether the command counts. Only the holder of the channel's turn may write.
    """

    def __init__(self, name: str, link: Link, channel: Channel, heartbeat: Heartbeat) -> None:
        self._name, self._link, self._channel, self._heartbeat = name, link, channel, heartbeat
        self._points = {point.name: point for point in link.points(name) if point.command}
        self._health = Health(name, link, "device refuses writes", "device accepts writes")
        self._waiting: dict[Point, float] | None = None
        self._expires_s = -math.inf
        self._expiry: asyncio.TimerHandle | None = None
        self._unconfirmed: Fields | None = None
        self._held: dict[Point, float | None] = {}
        """The raw numbers that the device was last read to hold."""
        self._fresh_until_s = -math.inf
        self._unshown: Fields = {}
        """The last write, if it did not read back."""
        self._found_late = False
        self._may_be_gone = False
        """A write has met silence. Further ones must not keep back the poll that will tell."""

    @property
    def waits(self) -> bool:
        return self._waiting is not None

    @property
    def accepts(self) -> bool:
        return not self._health.failing

    def fields_of(self, values: Mapping[str, float]) -> dict[Point, float]:
        if not self._points:
            raise ValueError(f"{self._name} takes no commands")
        fields = {}
        for name, value in values.items():
            if name in (HEARTBEAT, TAKE_OVER):
                raise ValueError(f"{self._name}.{name} is written by the bus, after each command")
            if name not in self._points:
                raise ValueError(f"{self._name}.{name} is not a command point")
            if (field := self._points[name].field_for(value)) is None:
                raise ValueError(f"{self._name}.{name} cannot be {value}")
            fields[self._points[name]] = field
        return fields

    def holds(self, fields: Fields) -> bool:
        read = all(point.agrees(field, self._held.get(point)) for point, field in fields.items())
        return read and not self._changes(fields)

    def queue(self, fields: dict[Point, float], next_in_s: float) -> None:
        self._waiting = self._take() | fields
        life_s = next_in_s + _GRACE * self._link.timeout_s
        self._expires_s = wall_s() + life_s
        self._expiry = asyncio.get_running_loop().call_later(life_s, self._expire)

    def withdraw(self) -> None:
        """A command that is already being written gets no heartbeat."""
        self._take()
        self._expires_s = -math.inf

    def note_poll(self, raws: Mapping[Point, float | None], asked_s: float) -> None:
        self._held, self._may_be_gone = dict(raws), False
        self._fresh_until_s = wall_s() + self._link.timeout_s
        self._judge_beat(asked_s)
        if self._unshown and not (self._found_late or self._changes(self._unshown)):
            self._found_late = True
            cause = "a write that seemed lost has shown after all; give its profile a read_back_s"
            _log.warning("device reads back late", device=self._name, cause=cause)

    def note_loss(self) -> None:
        self._held, self._unconfirmed = {}, None
        self.withdraw()
        # A write that failed as the link did says nothing of the device once it is back.
        self._health.forget()

    async def write_ahead(self) -> bool:
        """Write what has changed just before a poll, which then serves as its read-back.

        Like `deliver`, it returns False if it has met silence.
        """
        if self._waiting and self._may_write and self._changes(self._waiting):
            return await self._attempt(self._write_ahead)
        return True

    async def deliver(self) -> bool:
        if self.waits and self._may_write:
            return await self._attempt(self._deliver)
        self._take()
        return True

    @property
    def _stands(self) -> bool:
        return wall_s() < self._expires_s

    @property
    def _may_write(self) -> bool:
        may_be_gone = self._may_be_gone or self._channel.has_gone_silent(self._link)
        return self._stands and not (may_be_gone or self._health.wait_s or self._heartbeat.quiet)

    def _take(self) -> dict[Point, float]:
        fields, self._waiting = self._waiting or {}, None
        if self._expiry:
            self._expiry.cancel()
        return fields

    def _expire(self) -> None:
        """It is no refusal: the device has not been asked."""
        self.withdraw()
        cause = "it expired while it waited for the line"
        _log.info("command dropped", device=self._name, cause=cause)

    async def _attempt(self, work: Callable[[Connection], Awaitable[None]]) -> bool:
        """Its failure shows as `accepts`. Whether the device is lost is for a poll to find."""
        try:
            async with self._channel.use(self._link) as connection:
                await work(connection)
        except LinkError as error:
            self._take()
            self._unconfirmed, self._may_be_gone = None, error.silent
            self._health.fail(str(error))
            return not error.silent
        return True

    def _judge_beat(self, asked_s: float) -> None:
        beat, self._unconfirmed = self._unconfirmed, None
        if beat is not None and (mismatches := self._mismatches(self._changes(beat))):
            self._health.fail(mismatches)
        elif beat is not None:
            self._health.succeed()

    async def _write_ahead(self, connection: Connection) -> None:
        await self._write_changes(connection, self._waiting or {})

    async def _deliver(self, connection: Connection) -> None:
        # Only now, as a newer command may have come, or the supervisor may have let go.
        fields = self._take()
        written = await self._write_changes(connection, fields)
        known = not fields or (not written and wall_s() < self._fresh_until_s)
        if (known or await self._confirm(connection, fields, written)) and self._stands:
            await self._beat(connection, fields)

    async def _beat(self, connection: Connection, fields: Fields) -> None:
        if beat := self._heartbeat.beat(fields):
            await self._write(connection, beat)
        watchdog = self._link.watchdog
        self._unconfirmed = {p: field for p, field in beat.items() if reads_back(p, watchdog)}

    async def _write(self, connection: Connection, fields: Fields) -> None:
        self._unshown = {}
        for part in _make_before_break(fields):
            await connection.write(self._link, part)

    def _changes(self, fields: Fields) -> dict[Point, float]:
        return {p: field for p, field in fields.items() if not p.agrees(field, self._held.get(p))}

    async def _write_changes(self, connection: Connection, fields: Fields) -> Fields:
        if changes := self._changes(fields):
            self._held |= dict.fromkeys(changes)
            await self._write(connection, changes)
        return changes

    async def _read_back(self, connection: Connection, points: Sequence[Point]) -> None:
        self._held |= zip(points, await connection.read(self._link, points), strict=True)
        self._fresh_until_s = wall_s() + self._link.timeout_s

    async def _confirm(self, connection: Connection, fields: Fields, written: Fields) -> bool:
        """False where the command would have to be written again, but is no longer the newest."""
        await self._read_back(connection, list(fields))
        if self._changes(fields).keys() - written.keys():  # It has lost what it was known to hold.
            if self.waits or not self._stands:
                return False
            await self._write_changes(connection, fields)
            await self._read_back(connection, list(fields))
        if self._changes(fields):
            await asyncio.sleep(PLC_CYCLE_S)
            await self._read_back(connection, list(fields))
            self._unshown = self._changes(fields)
            if self._unshown:
                raise LinkError(self._mismatches(self._unshown))
        return True

    def _mismatches(self, unshown: Fields) -> str:
        causes = []
        for point, field in unshown.items():
            found = "no value" if (read := point.field(self._held[point])) is None else f"{read:g}"
            causes.append(f"wrote {field:g} to {point.name}, but it reads back as {found}")
        return "; ".join(causes)


def _make_before_break(fields: Fields) -> Iterator[Fields]:
    """Between running and standby, a boiler is never told to do neither."""
    calls = {p: p.value(p.placed(f, 0)) for p, f in fields.items() if p.name in ("run", STANDBY)}
    ending = [point for point, called in calls.items() if not called]
    if len(ending) == 1 < len(calls):
        yield {point: field for point, field in fields.items() if point not in ending}
        yield {point: fields[point] for point in ending}
    else:
        yield fields
