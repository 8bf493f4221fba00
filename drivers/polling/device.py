"""One device on the bus: its newest readings, whether it answers, and its turns on the line."""

import asyncio
import statistics
from collections import deque
from collections.abc import Mapping

from drivers.clock import Clock, wall_s
from drivers.connection import LinkError
from drivers.link import Link
from drivers.polling.channel import Channel
from drivers.polling.delivery import Delivery
from drivers.polling.health import Health
from drivers.polling.heartbeat import Heartbeat, reads_back
from drivers.profiles.standard import Translator

_LOOKS = (0.6, 0.6)  # In half-periods of an alive bit. One of the two must see it changed.
_TIMED_SCANS = 5


class Device:
    """It has one place in the queue for the line, and in its turn does all that is due by then.

    So neither polls nor commands can starve the other, and a slow line is no more than slow.
    """

    def __init__(self, name: str, link: Link, channel: Channel, clock: Clock) -> None:
        self._link, self._channel, self._clock = link, channel, clock
        points = link.points(name)
        commands = {point.name: point for point in points if point.command}
        self._heartbeat = Heartbeat(link.watchdog, commands, clock)
        self._delivery = Delivery(name, link, channel, self._heartbeat)
        self._polled = [point for point in points if reads_back(point, link.watchdog)]
        self._translator = Translator(name, self._polled, link.toggles_s is not None)
        self._reads = Health(name, link, "device lost", "device back")
        self._poll: asyncio.Future[None] | None = None
        """The one that has been asked for, until it has ended."""
        self._poll_is_late = self._poll_came_first = self._looking = False
        self._spent_s = 0.0
        self._scans_s = deque([0.0] * _TIMED_SCANS, maxlen=_TIMED_SCANS)
        self._show(None)

    @property
    def lost(self) -> bool:
        return self._reads.failing

    @property
    def scan_s(self) -> float:
        """The wall time that its requests of one scan usually take, without waiting for a turn."""
        return 0.0 if self.lost else statistics.median(self._scans_s)

    @property
    def needs_another_look(self) -> bool:
        """Polls that keep time with a toggling bit always find it the same."""
        return self._alive_is_still and not (self._looking or self._poll or self._poll_is_late)

    def ask_for_a_poll(self) -> asyncio.Future[None]:
        self._poll_is_late = self._poll is not None
        self._poll = self._poll or asyncio.get_running_loop().create_future()
        return self._poll

    def queue(self, values: Mapping[str, float], next_in_s: float) -> None:
        fields = self._delivery.fields_of(values)
        if not self.lost:  # Each write to a silent unit would cost its neighbours a timeout.
            self._delivery.queue(fields, next_in_s)
            self._poll_came_first = self._poll is not None

    def release(self) -> None:
        self._delivery.withdraw()
        if not self.lost:  # One lost poll must not cost the whole of a hand-back's silence.
            self._heartbeat.release()

    async def work(self) -> None:
        """Take turns until no poll and no command is left."""
        try:
            while self._poll or self._delivery.waits:
                await self._try_a_turn()
        finally:
            self._end_poll()

    async def look_again(self) -> None:
        assert self._link.toggles_s
        self._looking = True
        try:
            for part in _LOOKS:
                await self._clock.sleep_until(self._clock.now_s() + part * self._link.toggles_s)
                if not self._alive_is_still:
                    return
                async with self._channel.turn():
                    await self._look()
        except LinkError as error:
            self._lose(error)
        finally:
            self._looking = False

    @property
    def _alive_is_still(self) -> bool:
        still = self._link.toggles_s is not None and not self._translator.alive_moved
        return still and not (self.lost or self._heartbeat.quiet)

    async def _try_a_turn(self) -> None:
        try:
            if self.lost:
                await asyncio.sleep(self._reads.wait_s)
                async with self._channel.turn_to_retry():
                    await self._take_a_turn()
            else:
                await self._take_a_turn()
        except LinkError as error:
            self._lose(error)
            self._end_poll()

    async def _take_a_turn(self) -> None:
        async with self._channel.turn():
            began_s = wall_s()
            polled = await self._exchange()
            self._spent_s += wall_s() - began_s
        if polled:
            self._scans_s.append(self._spent_s)
            self._spent_s = 0.0

    async def _exchange(self) -> bool:
        """A poll and a command, in the order in which they came. Returns whether it polled."""
        if not (self._poll and self._poll_came_first):
            await self._delivery.deliver()
        if not self._poll:
            return False
        if self._heartbeat.may_poll():
            await self._delivery.write_ahead()
            await self._read()
        else:
            self._show(None)
        late = self._poll_is_late
        self._end_poll()
        await self._delivery.deliver()
        if late:
            await self._watch_alive()
        return True

    async def _read(self) -> None:
        async with self._channel.use(self._link) as connection:
            numbers = await connection.read(self._link, self._polled)
        raws = dict(zip(self._polled, numbers, strict=True))
        by_name = {point.name: raw for point, raw in raws.items()}
        self._delivery.note_poll(raws)
        self._heartbeat.note_poll(by_name)
        self._translator.note_alive(by_name.get("alive"))
        self._show(by_name)
        self._reads.succeed()

    async def _watch_alive(self) -> None:
        """On a line that is behind, a look would wait too long for a turn of its own."""
        due_s = self._clock.now_s()
        for part in (0.0, *_LOOKS):
            if not self._alive_is_still:
                return
            assert self._link.toggles_s
            due_s += min(part * self._link.toggles_s, self._link.timeout_s)
            await self._clock.sleep_until(due_s)
            await self._look()

    async def _look(self) -> None:
        if (alive := self._translator.alive) and self._alive_is_still:
            async with self._channel.use(self._link) as connection:
                self._translator.note_alive(*await connection.read(self._link, [alive]))

    def _end_poll(self) -> None:
        poll, self._poll, self._poll_came_first = self._poll, None, False
        if poll:
            poll.set_result(None)

    def _lose(self, error: LinkError) -> None:
        self._show(None)
        self._delivery.note_poll(None)
        self._reads.fail(str(error))

    def _show(self, raws: Mapping[str, float | None] | None) -> None:
        accepts = self._delivery.accepts
        self.readings = self._translator.readings(raws, accepts, self._clock.now_s())
