"""Modbus requests, one at a time: each with its connection, its deadline and its retries.

pymodbus builds and parses the messages, but the wire is ours. Its client hides why a connect
failed, sits out the deadline on a closed connection, and hands a malformed reply to the event
loop's error handler instead of the caller.
"""

import asyncio
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from drivers.clock import wall_s
from drivers.connection import Line, LinkError, cause_of
from drivers.link import Link
from drivers.modbus.backlog import Backlog
from drivers.modbus.framing import EXCEPTION, Framing, NonStandardReplyError
from drivers.modbus.protocol import is_rtu
from drivers.modbus.pymodbus_adapter import Message, decode_reply
from drivers.modbus.retries import GATEWAY_FAILED, NO_ROOM, RefusalError, Retries
from drivers.modbus.rtu_framing import RtuFraming
from drivers.modbus.tcp_framing import TcpFraming
from drivers.modbus.wire import ClosedError, Wire
from drivers.profiles.schema import read_back_s

_LAST_READ = 4  # Function.

Remark = Callable[[int, str, str], None]
"""Takes a unit, an event and its cause, for what fails no request but should be known."""


class Client:
    """`links` share the connection, which has the needs of each. Hold `line.lock` to ask."""

    def __init__(
        self, links: Sequence[Link], timeout_s: float, spacing_s: float, remark: Remark
    ) -> None:
        self._endpoint, self._serial = links[0].endpoint, links[0].serial
        self._timeout_s, self._remark = timeout_s, remark
        self._connect_pause_s = max(link.modbus.connect_pause_s for link in links)
        self._reconnects = not self._serial and any(k.modbus.connection_per_request for k in links)
        self._may_queue = not self._serial and len({link.unit for link in links}) > 1
        self.line = Line(max(spacing_s, self._serial.frame_gap_s if self._serial else 0.0))
        self.framing: Framing = RtuFraming(self) if is_rtu(self._endpoint) else TcpFraming(self)
        self._wire: Wire | None = None
        self._backlog = Backlog(timeout_s)
        self._written_s: dict[int, float] = {}
        self._refusing: set[tuple[int, int | None]] = set()
        """Units with a function, or with None for all, whose last request ended in an exception."""

    @property
    def is_open(self) -> bool:
        return self._wire is not None and self._wire.is_open

    @property
    def may_be_held_up(self) -> bool:
        return wall_s() < self._backlog.free_s

    @property
    def pause_s(self) -> float:
        """That between any two requests."""
        return max(self.line.spacing_s, self._connect_pause_s * self._reconnects)

    async def open(self) -> Wire:
        await self.close()
        host, port = self._endpoint.host, self._endpoint.port
        try:
            async with asyncio.timeout(self._timeout_s):
                if self._serial:
                    self._wire = await Wire.to_port(host, self._serial)
                else:
                    self._wire = await Wire.to_host(host, port, self._timeout_s)
        except TimeoutError as error:
            raise LinkError.timed_out(self._timeout_s) from error
        except (OSError, UnicodeError) as error:  # The latter: a host name that DNS cannot hold.
            raise LinkError(cause_of(error)) from error
        self.line.pause(self._connect_pause_s)
        return self._wire

    def drop(self) -> None:
        if self._wire is not None:
            self._wire.drop()

    async def close(self) -> None:
        if self._wire is not None:
            await self._wire.close()

    async def request(self, link: Link, request: Message) -> Message:
        """A busy unit is asked again. One that stayed so last time is not, to spare the others."""
        unit, function = request.dev_id, request.function_code
        whole, part = (unit, None), (unit, function)
        retries = Retries(link.timeout_s) if self._refusing.isdisjoint((whole, part)) else None
        digested_s = self._written_s.get(unit, -math.inf) + read_back_s(link.profile)
        while True:
            try:
                reply = await self._ask(link, request)
            except RefusalError as refusal:
                free_s = max(self._backlog.free_s, digested_s)
                if retries is None or (pause_s := retries.pause_s(refusal.code, free_s)) is None:
                    self._refusing.add(whole if refusal.code in GATEWAY_FAILED else part)
                    raise
                await asyncio.sleep(pause_s)
            else:
                self._refusing -= {whole, part}
                if function > _LAST_READ:
                    self._written_s[unit] = wall_s()
                return reply

    def note_late_reply(self, unit: int, body: bytes, arrived_s: float) -> None:
        took_s = self._backlog.note_late_reply(unit, arrived_s)
        if took_s < self._timeout_s:  # It was only kept waiting.
            return
        if _exception_in(body) in GATEWAY_FAILED:
            cause = f"the gateway tries it for {took_s:.1f} s, and the other units wait"
            self._remark(unit, "device holds up its link", cause)
        else:
            cause = f"its answer took {took_s:.1f} s; if that is usual, raise timeout_s"
            self._remark(unit, "device answers late", cause)

    def note_padding(self, unit: int, size: int) -> None:
        cause = f"non-standard reply: {size} bytes of padding follow it, and are ignored"
        self._remark(unit, "device pads its replies", cause)

    async def _ask(self, link: Link, request: Message) -> Message:
        """A device may close a connection that it has answered on, just as we ask again."""
        wire = self._wire if self._wire and self._wire.is_open else await self._reopen()
        has_answered = wire.arrived_s > -math.inf
        try:
            try:
                return await self._ask_on(wire, link, request)
            except (ClosedError, ConnectionResetError, BrokenPipeError):
                if self._serial or not has_answered:
                    raise
                return await self._ask_on(await self._reopen(), link, request)
        except OSError as error:
            self.drop()
            raise LinkError(cause_of(error)) from error
        except NonStandardReplyError:
            if not self._serial:  # There is no telling where the next frame begins.
                self.drop()
            raise
        finally:
            if self._reconnects:
                self.drop()

    async def _reopen(self) -> Wire:
        try:
            return await self.open()
        except LinkError as error:
            raise LinkError(f"cannot connect: {error}") from error

    async def _ask_on(self, wire: Wire, link: Link, request: Message) -> Message:
        async with self.line.request():
            answer = None
            if self._backlog.discards and self.may_be_held_up:
                with suppress(TimeoutError):  # Then the gateway is free, and is asked again.
                    answer = await self._exchange(wire, request, link.timeout_s)
            unit, body = answer or await self._answer_to(wire, request, link.timeout_s)
        if _exception_in(body) not in NO_ROOM or not self.may_be_held_up:
            self._backlog.note_answer(request.dev_id, wall_s())
        return _checked(request, unit, body)

    async def _answer_to(self, wire: Wire, request: Message, timeout_s: float) -> tuple[int, bytes]:
        sent_s = wall_s()
        try:
            return await self._exchange(wire, request, timeout_s)
        except TimeoutError as error:
            failure = self.framing.give_up(wire, request, timeout_s)
            if failure.silent and self._may_queue:
                self._backlog.note_silence(request.dev_id, sent_s)
            raise failure from error

    async def _exchange(self, wire: Wire, request: Message, timeout_s: float) -> tuple[int, bytes]:
        """The deadline runs from when the gateway is free, which a late reply may reveal."""
        sent_s = wall_s()
        return await self.framing.exchange(
            wire, request, lambda: max(sent_s, self._backlog.free_s) + timeout_s - wall_s()
        )


def _exception_in(body: bytes) -> int | None:
    return body[1] if len(body) > 1 and body[0] & EXCEPTION else None


def _checked(request: Message, unit: int, body: bytes) -> Message:
    if unit != request.dev_id:
        raise NonStandardReplyError(f"asked unit {request.dev_id}, but unit {unit} answered")
    if (function := body[0] & ~EXCEPTION) != request.function_code:
        raise NonStandardReplyError(
            f"asked for function {request.function_code} and got {function}"
        )
    reply = decode_reply(body)
    if reply.isError():
        raise RefusalError(reply.exception_code)
    return reply
