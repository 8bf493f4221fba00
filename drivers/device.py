"""One device on the bus: its newest readings, its waiting command, and whether it answers."""

import asyncio
import math
from collections.abc import Mapping

from drivers.channel import Channel
from drivers.clock import Clock, wall_s
from drivers.connection import Connection, LinkError
from drivers.encoding import Point
from drivers.health import Health
from drivers.heartbeat import Heartbeat, reads_back
from drivers.link import Link
from drivers.points import HEARTBEAT, TAKE_OVER
from drivers.standard import Translator

_COMMAND_LIFE = 5  # In timeouts: room to wait for the line, and for a slow device's four answers.
_PLC_CYCLE_S = 0.1  # A PLC may show a written value only after its program's next cycle.
_LOOKS = (0.6, 0.6)  # In half-periods of an alive bit. One of the two must see it changed.


class Device:
    """Polls and deliveries run one after the other, in the order in which they began.

    A command's values are read back before its heartbeat is written, and the heartbeat by the
    next poll, which so decides whether the command counts.
    """

    def __init__(self, name: str, link: Link, channel: Channel, clock: Clock) -> None:
        self._name, self._link, self._channel, self._clock = name, link, channel, clock
        points = link.points(name)
        self._commands = {point.name: point for point in points if point.command}
        self._heartbeat = Heartbeat(link.watchdog, self._commands, clock)
        self._polled = [point for point in points if reads_back(point, link.watchdog)]
        self._translator = Translator(name, self._polled, link.toggles_s is not None)
        self._reads = Health(name, link, "device lost", "device back")
        self._writes = Health(name, link, "device refuses writes", "device accepts writes")
        self._turn = asyncio.Lock()
        self._queued: dict[Point, float] | None = None
        self._expires_s = 0.0
        self._unconfirmed: Mapping[Point, float] | None = None
        self._held: Mapping[str, float | None] = {}
        self._held_until_s = -math.inf
        self._looking = False
        self._show(None)

    @property
    def lost(self) -> bool:
        return self._reads.failing

    @property
    def needs_another_look(self) -> bool:
        """Polls that keep time with a toggling bit always find it the same."""
        still = self._link.toggles_s is not None and not self._translator.alive_moved
        return still and not (self._looking or self.lost)

    async def poll(self) -> None:
        try:
            if self.lost:
                await asyncio.sleep(self._reads.wait_s)
                async with self._channel.turn_to_retry():
                    await self._read()
            else:
                await self._read()
        except LinkError as error:
            self._lose(error)

    async def look_again(self) -> None:
        alive, self._looking = self._translator.alive, True
        assert alive
        assert self._link.toggles_s
        try:
            for part in _LOOKS:
                await self._clock.sleep_until(self._clock.now_s() + part * self._link.toggles_s)
                if self._translator.alive_moved or self.lost or self._heartbeat.quiet:
                    return
                async with self._turn, self._channel.use(self._link) as connection:
                    self._translator.note_alive(*await connection.read(self._link, [alive]))
        except LinkError as error:
            self._lose(error)
        finally:
            self._looking = False

    def queue(self, values: Mapping[str, float]) -> bool:
        """Returns whether `deliver` must be called, which it need not be if it already waits."""
        checked = self._checked(values)
        waiting = self._queued
        self._queued = (waiting or {}) | checked
        self._expires_s = wall_s() + _COMMAND_LIFE * self._link.timeout_s
        return waiting is None

    def release(self) -> None:
        self._queued = None if self._queued is None else {}
        self._expires_s = -math.inf
        if not self.lost:  # One lost poll must not cost the whole of a hand-back's silence.
            self._heartbeat.release()

    async def deliver(self) -> None:
        if self.lost:  # Each write to a silent unit would cost its neighbours a timeout.
            self._queued = None
            return
        async with self._turn:
            fields, self._queued = self._queued or {}, None
            life_s = self._expires_s - wall_s()
            if self.lost or self._writes.wait_s or life_s <= 0 or self._heartbeat.quiet:
                return
            try:
                async with asyncio.timeout(life_s):
                    await self._write(fields)
            except TimeoutError:
                self._writes.fail("the command expired before it was delivered")
            except LinkError as error:
                self._writes.fail(str(error))

    async def _read(self) -> None:
        async with self._turn:
            if not self._heartbeat.may_poll():
                self._unconfirmed = None
                self._show(None)
                return
            async with self._channel.use(self._link) as connection:
                raws = await connection.read(self._link, self._polled)
        self._held = {point.name: raw for point, raw in zip(self._polled, raws, strict=True)}
        self._held_until_s = wall_s() + self._link.timeout_s
        self._confirm_heartbeat()
        self._heartbeat.note_poll(self._held)
        self._translator.note_alive(self._held.get("alive"))
        self._show(self._held)
        self._reads.succeed()

    def _lose(self, error: LinkError) -> None:
        self._show(None)
        # A write that failed as the link did says nothing of the device once it is back.
        self._writes.forget()
        self._unconfirmed = None
        self._reads.fail(str(error))

    def _confirm_heartbeat(self) -> None:
        fields, self._unconfirmed = self._unconfirmed, None
        if fields is None:
            return
        if mismatches := _mismatches(fields, [self._held[point.name] for point in fields]):
            self._writes.fail(mismatches)
        else:
            self._writes.succeed()

    async def _write(self, fields: Mapping[Point, float]) -> None:
        held = self._held if wall_s() < self._held_until_s else {}
        changes = {p: field for p, field in fields.items() if not p.agrees(field, held.get(p.name))}
        self._held_until_s, self._unconfirmed = -math.inf, None
        async with self._channel.use(self._link) as connection:
            if changes:
                await connection.write(self._link, changes)
                await self._confirm(connection, fields)
            if self._expires_s == -math.inf:  # Released meanwhile.
                return
            if beat := self._heartbeat.beat(fields):
                await connection.write(self._link, beat)
        self._unconfirmed = {p: field for p, field in beat.items() if p in self._polled}

    async def _confirm(self, connection: Connection, fields: Mapping[Point, float]) -> None:
        if _mismatches(fields, await connection.read(self._link, list(fields))):
            await asyncio.sleep(_PLC_CYCLE_S)
            if mismatches := _mismatches(fields, await connection.read(self._link, list(fields))):
                raise LinkError(mismatches)

    def _checked(self, values: Mapping[str, float]) -> dict[Point, float]:
        if not self._commands:
            raise ValueError(f"{self._name} takes no commands")
        fields = {}
        for name, value in values.items():
            if name in (HEARTBEAT, TAKE_OVER):
                raise ValueError(f"{self._name}.{name} is written by the bus, after each command")
            if name not in self._commands:
                raise ValueError(f"{self._name}.{name} is not a command point")
            if (field := self._commands[name].field_for(value)) is None:
                raise ValueError(f"{self._name}.{name} cannot be {value}")
            fields[self._commands[name]] = field
        return fields

    def _show(self, raws: Mapping[str, float | None] | None) -> None:
        accepts = not self._writes.failing
        self.readings = self._translator.readings(raws, accepts, self._clock.now_s())


def _mismatches(written: Mapping[Point, float], raws: list[float | None]) -> str:
    causes = []
    for (point, field), raw in zip(written.items(), raws, strict=True):
        if not point.agrees(field, raw):
            found = "no value" if (read := point.field(raw)) is None else f"{read:g}"
            causes.append(f"wrote {field:g} to {point.name}, but it reads back as {found}")
    return "; ".join(causes)
