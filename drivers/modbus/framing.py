"""Modbus's two framings, and how each tells a late reply from the one that is awaited."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from drivers.clock import wall_s
from drivers.modbus.pymodbus_adapter import (
    LONGEST_RTU_FRAME,
    Message,
    has_good_checksum,
    next_transaction,
    rtu_frame,
    split_tcp_frame,
    tcp_frame,
)
from drivers.modbus.wire import Wire

_REFUSAL = 0x80
_QUIET_S = 0.05  # USB adapters and gateways pass a frame on in pieces.
_MOST_REPEATS = 8  # A unit that has been off for a day owes no day's worth of replies.


class TcpFraming:
    """A transaction number says which request a reply answers."""

    def __init__(self) -> None:
        self._transaction = 0

    async def exchange(self, wire: Wire, request: Message) -> tuple[int, bytes]:
        """The unit and body of the reply. Late replies to earlier requests are passed over."""
        self._transaction = next_transaction(self._transaction)
        wire.send(tcp_frame(request, self._transaction))
        while True:
            used, unit, answered, body = split_tcp_frame(bytes(wire.unread))
            del wire.unread[:used]
            if not used:
                await wire.more()
            elif not body:
                raise ConnectionError("the reply is not Modbus TCP")
            elif answered == self._transaction:
                return unit, body

    def give_up(self, wire: Wire) -> str:
        """After a timeout: what there is to add to its message."""
        if wire.unread:  # After half a frame there is no telling where the next begins.
            wire.drop()
        return ""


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
        return _Shape(bytes([self.head[0], self.head[1] | _REFUSAL]), 5)


class RtuFraming:
    """A reply names its unit, its function and its length, but not the request that it answers.

    So each unanswered request is remembered. Units answer in order: once a later request with a
    reply of another shape is answered, the earlier replies have either come or never will.

    pymodbus's own framer is no help here. It takes any frame from the right unit, and throws away
    all that it has read after one wrong checksum.
    """

    def __init__(self) -> None:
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

    async def exchange(self, wire: Wire, request: Message) -> tuple[int, bytes]:
        self._garbled = False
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
            self._garbled = bool(wire.unread)
            await wire.more()

    def give_up(self, wire: Wire) -> str:
        """After a timeout: what there is to add to its message."""
        return ", only garbled bytes (check baud, parity and wiring)" if self._garbled else ""

    async def _drain(self, wire: Wire) -> None:
        """Pass over what has come since the last request, and never talk into a frame."""
        while wire.unread:
            while self._take_frame(wire.unread):
                pass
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
