"""One device on the bus: its newest readings, its waiting command, and whether it answers."""

import asyncio
import math
from collections.abc import Mapping

import structlog

from drivers.channel import Channel
from drivers.clock import Clock, wall_s
from drivers.connection import Connection, LinkError
from drivers.link import Link
from drivers.points import HEARTBEAT, Point, points_of, readings_of

_FIRST_BACK_OFF_S = 0.1
_LONGEST_BACK_OFF_S = 2.0
_COMMAND_LIFE = 5  # In timeouts: room to wait for the line, and for a slow device's four answers.
_PLC_CYCLE_S = 0.1  # A PLC may show a written value only after its program's next cycle.

_log = structlog.get_logger()


class _Health:
    """Whether reads or writes fail, and when to try again. Logs only the changes."""

    def __init__(self, name: str, link: Link, failed: str, recovered: str) -> None:
        self._context = {"device": name, "endpoint": str(link.endpoint)}
        self._failed, self._recovered = failed, recovered
        self._back_off_s = self._retry_s = 0.0

    @property
    def failing(self) -> bool:
        return self._back_off_s > 0

    @property
    def wait_s(self) -> float:
        return max(0.0, self._retry_s - wall_s()) if self.failing else 0.0

    def fail(self, cause: str) -> None:
        if not self.failing:
            _log.warning(self._failed, **self._context, cause=cause)
        self._back_off_s = min(max(2 * self._back_off_s, _FIRST_BACK_OFF_S), _LONGEST_BACK_OFF_S)
        self._retry_s = wall_s() + self._back_off_s

    def succeed(self) -> None:
        if self.failing:
            _log.info(self._recovered, **self._context)
        self.forget()

    def forget(self) -> None:
        self._back_off_s = 0.0


class Device:
    """Polls and deliveries run one after the other, in the order in which they began.

    A command's values are read back before its heartbeat is written, and the heartbeat by the
    next poll, which so decides whether the command counts.
    """

    def __init__(self, name: str, link: Link, channel: Channel, clock: Clock) -> None:
        self._name, self._link, self._channel, self._clock = name, link, channel, clock
        self._points = points_of(name)
        self._commands = {point.name: point for point in self._points if point.command}
        self._reads = _Health(name, link, "device lost", "device back")
        self._writes = _Health(name, link, "device refuses writes", "device accepts writes")
        self._turn = asyncio.Lock()
        self._queued: dict[Point, float] | None = None
        self._expires_s = 0.0
        # Starting anywhere, a restarted supervisor hardly repeats the value it left behind.
        self._heartbeat = round(1000 * wall_s())
        self._heartbeat_unconfirmed = False
        self._held: Mapping[str, float | None] = {}
        self._held_until_s = -math.inf
        self._show(None)

    @property
    def lost(self) -> bool:
        return self._reads.failing

    async def poll(self) -> None:
        try:
            if self.lost:
                await asyncio.sleep(self._reads.wait_s)
                async with self._channel.turn_to_retry():
                    await self._read()
            else:
                await self._read()
        except LinkError as error:
            self._show(None)
            # A write that failed as the link did says nothing of the device once it is back.
            self._writes.forget()
            self._heartbeat_unconfirmed = False
            self._reads.fail(str(error))

    def queue(self, values: Mapping[str, float]) -> bool:
        """Returns whether `deliver` must be called, which it need not be if it already waits."""
        checked = self._checked(values)
        waiting = self._queued
        self._queued = (waiting or {}) | checked
        self._expires_s = wall_s() + _COMMAND_LIFE * self._link.timeout_s
        return waiting is None

    async def deliver(self) -> None:
        if self.lost:  # Each write to a silent unit would cost its neighbours a timeout.
            self._queued = None
            return
        async with self._turn:
            values, self._queued = self._queued or {}, None
            life_s = self._expires_s - wall_s()
            if self.lost or self._writes.wait_s or life_s <= 0:
                return
            try:
                async with asyncio.timeout(life_s):
                    await self._write(values)
            except TimeoutError:
                self._writes.fail("the command expired before it was delivered")
            except LinkError as error:
                self._writes.fail(str(error))

    async def _read(self) -> None:
        async with self._turn, self._channel.use(self._link) as connection:
            values = await connection.read(self._link, self._points)
        self._held = {point.name: value for point, value in zip(self._points, values, strict=True)}
        self._held_until_s = wall_s() + self._link.timeout_s
        if self._heartbeat_unconfirmed:
            self._confirm_heartbeat()
        self._show(self._held)
        self._reads.succeed()

    def _confirm_heartbeat(self) -> None:
        self._heartbeat_unconfirmed = False
        if self._held[HEARTBEAT] == self._heartbeat:
            self._writes.succeed()
        else:
            self._writes.fail(_mismatch(HEARTBEAT, self._heartbeat, self._held[HEARTBEAT]))

    async def _write(self, values: Mapping[Point, float]) -> None:
        held = self._held if wall_s() < self._held_until_s else {}
        changes = {p: v for p, v in values.items() if not p.kind.agrees(v, held.get(p.name))}
        self._held_until_s, self._heartbeat_unconfirmed = -math.inf, False
        async with self._channel.use(self._link) as connection:
            if changes:
                await connection.write(self._link, changes)
                await self._confirm(connection, values)
            # Never 0, which is what a restarted controller holds.
            self._heartbeat = self._heartbeat % 0xFFFF + 1
            await connection.write(self._link, {self._commands[HEARTBEAT]: self._heartbeat})
        self._heartbeat_unconfirmed = True

    async def _confirm(self, connection: Connection, values: Mapping[Point, float]) -> None:
        if await self._mismatches(connection, values):
            await asyncio.sleep(_PLC_CYCLE_S)
            if mismatches := await self._mismatches(connection, values):
                raise LinkError("; ".join(mismatches))

    async def _mismatches(self, connection: Connection, values: Mapping[Point, float]) -> list[str]:
        found = await connection.read(self._link, list(values))
        return [
            _mismatch(point.name, written, read)
            for (point, written), read in zip(values.items(), found, strict=True)
            if not point.kind.agrees(written, read)
        ]

    def _checked(self, values: Mapping[str, float]) -> dict[Point, float]:
        if not self._commands:
            raise ValueError(f"{self._name} takes no commands")
        for name, value in values.items():
            if name == HEARTBEAT:
                raise ValueError(f"{self._name}.{name} is written by the bus, after each command")
            if name not in self._commands:
                raise ValueError(f"{self._name}.{name} is not a command point")
            if not self._commands[name].kind.holds(value):
                raise ValueError(f"{self._name}.{name} cannot be {value}")
        return {self._commands[name]: value for name, value in values.items()}

    def _show(self, values: Mapping[str, float | None] | None) -> None:
        accepts = not self._writes.failing
        self.readings = readings_of(self._name, values, accepts, self._clock.now_s())


def _mismatch(point: str, written: float, read: float | None) -> str:
    found = "no value" if read is None else f"{read:g}"
    return f"wrote {written:g} to {point}, but it reads back as {found}"
