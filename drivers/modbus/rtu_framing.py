"""Modbus RTU's frames, and how a late reply is told from the one that is awaited."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from drivers.clock import wall_s
from drivers.connection import LinkError
from drivers.modbus.framing import EXCEPTION, Listener, NonStandardReplyError, TimeLeft
from drivers.modbus.pymodbus_adapter import LONGEST_RTU_FRAME, Message, has_good_checksum, rtu_frame
from drivers.modbus.wire import Wire

_QUIET_S = 0.05  # USB adapters and gateways pass a frame on in pieces.
_MOST_REPEATS = 8  # A unit that has been off for a day owes no day's worth of replies.
_SHORTEST = 4  # A unit, a function and a checksum.


class _Shape(NamedTuple):
    """How a reply begins, and its length."""

    head: bytes
    size: int

    @classmethod
    def of_reply_to(cls, request: Message) -> "_Shape":
        if request.function_code > 4:
            return cls(rtu_frame(request)[:6], 8)
        size = 2 * request.count if request.function_code > 2 else (request.count + 7) // 8
        return cls(bytes([request.dev_id, request.function_code, size]), size + 5)

    @property
    def refusal(self) -> "_Shape":
        return _Shape(bytes([self.head[0], self.head[1] | EXCEPTION]), 5)


class RtuFraming:
    """A reply names its unit, its function and its length, but not the request that it answers.

    So each unanswered request is remembered. Units answer in order: once a later request with a
    reply of another shape is answered, the earlier replies have either come or never will.

    pymodbus's own framer is no help here. It takes any frame from the right unit, and throws away
    all that it has read after one wrong checksum.
    """

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._owed: dict[int, list[_Shape]] = defaultdict(list)
        self._asked_s: dict[int, float] = {}
        self._garbled = False

    def in_doubt(self, request: Message) -> bool:
        """Whether a late reply could pass for this request's."""
        return _Shape.of_reply_to(request) in self._owed[request.dev_id]

    def unlike(self, request: Message, reads: Sequence[Message]) -> Message | None:
        """The first of some harmless reads whose reply cannot be taken for this request's."""
        shape = _Shape.of_reply_to(request)
        return next((read for read in reads if _Shape.of_reply_to(read) != shape), None)

    async def wait_out(self, unit: int, timeout_s: float) -> None:
        """For a unit whose replies all look alike: give the late one as long again."""
        await asyncio.sleep(self._asked_s[unit] + 2 * timeout_s - wall_s())
        self._owed[unit].clear()

    async def exchange(self, wire: Wire, request: Message, left_s: TimeLeft) -> tuple[int, bytes]:
        self._garbled = False
        async with asyncio.timeout(left_s()):
            await self._drain(wire)
        shape, owed = _Shape.of_reply_to(request), self._owed[request.dev_id]
        if owed[-_MOST_REPEATS:] != [shape] * _MOST_REPEATS:
            owed.append(shape)
        self._asked_s[request.dev_id] = wall_s()
        wire.send(rtu_frame(request))
        while True:
            while frame := self._take_frame(wire.unread):
                if frame.startswith((shape.head, shape.refusal.head)):
                    return frame[0], frame[1:-2]
                self._listener.note_late_reply(frame[0], frame[1:-2], wire.arrived_s)
            self._garbled = bool(wire.unread)
            await wire.more(left_s())

    def give_up(self, wire: Wire, request: Message, timeout_s: float) -> LinkError:
        frame = bytes(wire.unread)
        if len(frame) >= _SHORTEST and has_good_checksum(frame):
            return NonStandardReplyError(_fault_in(frame, request))
        garbled = ", only garbled bytes (check baud, parity and wiring)"
        return LinkError.timed_out(timeout_s, garbled * self._garbled)

    async def _drain(self, wire: Wire) -> None:
        """Pass over what has come since the last request, and never talk into a frame."""
        while wire.unread:
            while frame := self._take_frame(wire.unread):
                self._listener.note_late_reply(frame[0], frame[1:-2], wire.arrived_s)
            if size := len(wire.unread):
                self._garbled = True
                await asyncio.sleep(_QUIET_S)
                if len(wire.unread) == size:
                    wire.unread.clear()
        self._garbled = False

    def _take_frame(self, unread: bytearray) -> bytes | None:
        """The first sound reply to any request that is owed one, with the noise before it gone."""
        del unread[: -4 * LONGEST_RTU_FRAME]
        for start, unit in enumerate(unread):
            owed = self._owed.get(unit, [])
            for index, asked in enumerate(owed):
                for shape in (asked, asked.refusal):
                    frame = bytes(unread[start : start + shape.size])
                    if not frame.startswith(shape.head):
                        continue
                    if len(frame) < shape.size:
                        return None
                    if has_good_checksum(frame):
                        del unread[: start + shape.size], owed[: index + 1]
                        return frame
        return None


def _fault_in(frame: bytes, request: Message) -> str:
    """Of a frame that has come through unharmed, but is not the reply that was due."""
    due = _Shape.of_reply_to(request)
    if frame[0] != request.dev_id:
        return f"asked unit {request.dev_id}, but unit {frame[0]} answered"
    if frame[1] == request.function_code and len(frame) != due.size:
        return f"its length is {len(frame)} bytes, but should be {due.size}"
    return f"it begins {frame[:6].hex(' ')}, but should begin {due.head.hex(' ')}"
