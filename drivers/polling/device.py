"""One device on the bus: its newest readings, whether it answers, and its turns on the line."""

import asyncio
import math
import statistics
from collections import deque
from collections.abc import Mapping

from drivers.clock import Clock, wall_s
from drivers.connection import LinkError
from drivers.link import Link
from drivers.points import Reading
from drivers.polling.channel import Channel
from drivers.polling.delivery import Delivery
from drivers.polling.health import Health
from drivers.polling.heartbeat import Heartbeat, Pulse, reads_back
from drivers.polling.late_delivery import LateDelivery
from drivers.profiles.schema import read_back_s
from drivers.profiles.standard import Translator

_LOOKS = (0.6, 0.6)  # In half-periods of an alive bit. One of the two must see it changed.
_TIMED_SCANS = 5


class Device:
    """It has one place in the queue for the line, and in its turn does all that is due by then.

    So neither polls nor commands can starve the other, and a slow line is no more than slow.
    """

    def __init__(
        self, name: str, link: Link, channel: Channel, pulse: Pulse | None, clock: Clock
    ) -> None:
        self._link, self._channel, self._clock = link, channel, clock
        points = link.points(name)
        self._heartbeat = Heartbeat(name, link, pulse, clock)
        delivery = LateDelivery if read_back_s(link.profile) else Delivery
        self._delivery = delivery(name, link, channel, self._heartbeat)
        self._polled = [point for point in points if reads_back(point, link.watchdog)]
        self._translator = Translator(name, self._polled, link.toggles_s is not None)
        self._reads = Health(name, link, "device lost", "device back")
        self._poll: asyncio.Future[None] | None = None
        """The one that has been asked for, until it has ended."""
        self._poll_asked_s = -math.inf
        self._poll_is_late = self._poll_came_first = self._looking = False
        self._spent_s = 0.0
        self._scans_s = deque([0.0] * _TIMED_SCANS, maxlen=_TIMED_SCANS)
        self._show(None)

    @property
    def readings(self) -> Mapping[str, Reading]:
        """The newest, unless the whole link seems to have gone since."""
        if self._channel.seems_down:
            self._show(None)
        return self._readings

    @property
    def lost(self) -> bool:
        return self._reads.failing

    @property
    def is_held_up(self) -> bool:
        """Whether a neighbour's silence may be why it has not answered yet."""
        return self._channel.may_be_held_up and not (self.lost or self._channel.seems_down)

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
        if self._poll is None:
            self._poll, self._poll_asked_s = asyncio.get_running_loop().create_future(), wall_s()
        return self._poll

    def queue(self, values: Mapping[str, float], next_in_s: float) -> None:
        fields = self._delivery.fields_of(values)
        if not self.lost:  # Each write to a silent unit would cost its neighbours a timeout.
            self._delivery.queue(fields, next_in_s)
            self._poll_came_first = self._poll is not None

    def holds(self, values: Mapping[str, float]) -> bool:
        return self._delivery.holds(self._delivery.fields_of(values))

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
                async with self._channel.lost.turn_to_retry(self._link):
                    await self._take_a_turn()
            else:
                await self._take_a_turn()
        except LinkError as error:
            self._lose(error)
            self._end_poll()

    async def _take_a_turn(self) -> None:
        async with self._channel.turn():
            if self._poll:
                self._channel.check_presence(self._link, self._poll_asked_s)
            began_s, held_up = wall_s(), self._channel.may_be_held_up
            polled = await self._exchange()
            # A wait behind a dead neighbour says nothing of how fast the link is.
            self._spent_s += math.nan if held_up else wall_s() - began_s
        if not self.lost:
            self._channel.lost.note_served(self._link)
        if polled:
            if not math.isnan(self._spent_s):
                self._scans_s.append(self._spent_s)
            self._spent_s = 0.0

    async def _exchange(self) -> bool:
        """A poll and a command, in the order in which they came. Returns whether it polled.

        A write that meets silence ends the turn, or the others would sit out the poll's too.
        """
        if not (self._poll and self._poll_came_first) and not await self._delivery.deliver():
            return False
        if not self._poll:
            return False
        if self._heartbeat.may_poll():
            if not await self._delivery.write_ahead():
                return False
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
            asked_s = wall_s()
            numbers = await connection.read(self._link, self._polled)
        raws = dict(zip(self._polled, numbers, strict=True))
        by_name = {point.name: raw for point, raw in raws.items()}
        self._delivery.note_poll(raws, asked_s)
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
        self._delivery.note_loss()
        self._heartbeat.note_loss()
        self._channel.note_loss(self._link, error)
        self._reads.fail(str(error))

    def _show(self, raws: Mapping[str, float | None] | None) -> None:
        accepts = self._delivery.accepts
        self._readings = self._translator.readings(raws, accepts, self._clock.now_s())
