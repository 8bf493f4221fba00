"""Modbus TCP's frames, in which a transaction id says which request a reply answers."""

from collections import deque
from typing import NamedTuple

from drivers.connection import LinkError
from drivers.modbus.framing import EXCEPTION, Listener, NonStandardReplyError, TimeLeft
from drivers.modbus.pymodbus_adapter import Message, next_transaction, split_tcp_frame, tcp_frame
from drivers.modbus.wire import Wire

_UNCOUNTED = 6  # The transaction id, the protocol id and the length field itself.
_SHORTEST = 8  # With the unit and the function.
_PROTOCOL_ID = bytes(2)
_MOST_OWED = 32


class _Frame(NamedTuple):
    size: int
    unit: int
    transaction: int
    body: bytes

    @property
    def content_size(self) -> int:
        """What its function and its byte count say that the body holds."""
        function, *rest = self.body or b"\x00"
        if function & EXCEPTION:
            return 2
        return 2 + sum(rest[:1]) if function <= 4 else 5

    @property
    def is_sound(self) -> bool:
        """Zeros ahead of a frame can pass for a header, but not for a function."""
        return len(self.body) == self.content_size and self.body[0] != 0


class TcpFraming:
    """Padding is passed over, as a reply's content says where it ends. No other fault is."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._transaction = self._last_unit = 0
        self._owed: deque[int] = deque(maxlen=_MOST_OWED)
        self._strays: dict[int, int] = {}
        """By unit, the id of a reply that has come since the last request, and answers none."""

    async def exchange(self, wire: Wire, request: Message, left_s: TimeLeft) -> tuple[int, bytes]:
        self._drain(wire)
        self._strays.clear()
        self._transaction = next_transaction(self._transaction)
        self._owed.append(self._transaction)
        wire.send(tcp_frame(request, self._transaction))
        while (frame := self._awaited_frame(wire)) is None:
            if _is_another_protocol(wire.unread):
                raise ConnectionError("the reply is not Modbus TCP")
            await wire.more(left_s())
        body, size = frame.body, frame.content_size
        if len(body) < size:
            raise NonStandardReplyError(
                f"its length field says {len(body) + 1}, but its content needs {size + 1}"
            )
        if len(body) > size:
            self._listener.note_padding(frame.unit, len(body) - size)
        self._drain(wire)
        return frame.unit, body[:size]

    def give_up(self, wire: Wire, request: Message, timeout_s: float) -> LinkError:
        unread, awaited = bytes(wire.unread), self._transaction
        if (stray := self._strays.get(request.dev_id)) is not None:
            fault = f"its transaction id is {stray}, but the request's was {awaited}"
        elif (start := unread.find(_head(awaited))) >= 0 and len(unread) >= start + _UNCOUNTED:
            stated, came = _stated_length(unread[start:]), len(unread) - start - _UNCOUNTED
            fault = f"its length field says {stated}, but only {came} bytes followed"
        elif unread.strip(b"\x00"):
            fault = f"it is no Modbus TCP frame: {unread[:16].hex(' ')}"
        else:
            return LinkError.timed_out(timeout_s)
        self._owed.remove(awaited)
        return NonStandardReplyError(fault)

    def _awaited_frame(self, wire: Wire) -> _Frame | None:
        while frame := self._take_frame(wire.unread):
            if frame.transaction not in self._owed:
                self._strays[frame.unit] = frame.transaction
                continue
            self._owed.remove(frame.transaction)
            if frame.transaction == self._transaction:
                return frame
            self._listener.note_late_reply(frame.unit, frame.body, wire.arrived_s)
        return None

    def _drain(self, wire: Wire) -> None:
        """Between requests. All that may stay is the beginning of a late reply."""
        if frame := self._awaited_frame(wire):
            self._listener.note_late_reply(frame.unit, frame.body, wire.arrived_s)
        if not any(_head(owed).startswith(wire.unread[:4]) for owed in self._owed):
            self._skip(wire.unread, len(wire.unread))

    def _take_frame(self, unread: bytearray) -> _Frame | None:
        """The first frame, if it is sound. Otherwise the first that answers a request."""
        frame = _frame_at_start(unread)
        if not (frame and frame.is_sound):
            starts = [start for owed in self._owed if (start := unread.find(_head(owed))) >= 0]
            if not starts:
                return None
            self._skip(unread, min(starts))
            frame = _frame_at_start(unread)
        if frame:
            del unread[: frame.size]
            self._last_unit = frame.unit
        return frame

    def _skip(self, unread: bytearray, size: int) -> None:
        if size:
            del unread[:size]
            self._listener.note_padding(self._last_unit, size)


def _head(transaction: int) -> bytes:
    return transaction.to_bytes(2) + _PROTOCOL_ID


def _stated_length(frame: bytes) -> int:
    return int.from_bytes(frame[4:_UNCOUNTED])


def _frame_at_start(unread: bytearray) -> _Frame | None:
    if unread[2:4] != _PROTOCOL_ID:
        return None
    frame = _Frame(*split_tcp_frame(bytes(unread)))
    return frame if frame.size else None


def _is_another_protocol(unread: bytearray) -> bool:
    """A run of one byte may be the last reply's padding."""
    return len(unread) >= _SHORTEST and unread[2:4] != _PROTOCOL_ID and len(set(unread)) > 1
