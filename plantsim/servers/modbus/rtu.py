"""Modbus RTU units on a serial port, or behind a gateway that passes frames on as they are."""

import asyncio
import os
import tty
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import structlog
from pymodbus.constants import ExcCodes

from drivers.connection import cause_of
from drivers.endpoint import Endpoint
from drivers.link import Link
from drivers.modbus.pymodbus_adapter import rtu_refusal, rtu_reply, split_rtu_request
from drivers.modbus.wire import Wire
from plantsim.servers.live import LiveHouse
from plantsim.servers.modbus.gateway import Gateway
from plantsim.servers.modbus.units import Units

_QUIET_S = 0.2  # After so long, half a frame is given up.

_log = structlog.get_logger()


class RtuServer:
    """Where a port's path leads nowhere, a pseudo-terminal is put there for a client to open."""

    def __init__(
        self,
        house: LiveHouse,
        endpoint: Endpoint,
        links: Mapping[str, Link],
        tasks: asyncio.TaskGroup,
    ) -> None:
        self._endpoint, self._tasks = endpoint, tasks
        self._serial = next(iter(links.values())).serial
        self._units = Units(house, links)
        self._gateway = Gateway(self._units)
        self._sessions: dict[Wire, asyncio.Task[None]] = {}
        self._undo = ExitStack()

    async def start(self) -> None:
        host, port = self._endpoint.host, self._endpoint.port
        if self._serial is None:
            loop = asyncio.get_running_loop()
            self._undo.callback((await loop.create_server(self._accept, host, port)).close)
        elif os.path.exists(host) or host.startswith("/dev/"):  # noqa: ASYNC240, PTH110
            self._start_session(await Wire.to_port(host, self._serial))
        else:
            self._start_session(
                await Wire.to_file(os.fdopen(self._terminal_at(Path(host)), "rb", 0))
            )

    async def stop(self) -> None:
        self._undo.close()
        sessions = dict(self._sessions)
        for wire, session in sessions.items():
            await wire.close()
            session.cancel()  # It may be waiting for the gateway's line.
        if sessions:
            await asyncio.wait(sessions.values())

    go_down, come_back = stop, start

    def cut(self) -> None:
        if self._serial is None:
            for wire in self._sessions:
                wire.drop()

    def _terminal_at(self, path: Path) -> int:
        if path.is_symlink():  # Left by a simulator that was killed.
            path.unlink()
        ours, theirs = os.openpty()
        self._undo.callback(os.close, theirs)  # Held open, or ours would end with each client.
        tty.setraw(theirs)
        try:
            path.symlink_to(os.ttyname(theirs))
        except OSError:
            os.close(ours)
            raise
        self._undo.callback(path.unlink, missing_ok=True)
        return ours

    def _accept(self) -> Wire:
        return _Client(self)

    def admit(self, wire: Wire) -> None:
        if self._sessions and self._units.one_connection:
            wire.drop()
        else:
            self._start_session(wire)

    def _start_session(self, wire: Wire) -> None:
        self._sessions[wire] = self._tasks.create_task(self._answer_requests(wire))

    async def _answer_requests(self, wire: Wire) -> None:
        try:
            while True:
                unit, body = await _request(wire)
                outcome = await self._gateway.carry(unit)
                if isinstance(outcome, ExcCodes):
                    wire.send(rtu_refusal(unit, body, outcome))
                # On a line, a unit that is not there says nothing.
                elif outcome and unit in self._units.served and self._units.answers(unit):
                    wire.send(await rtu_reply(self._units, unit, body))
        except OSError as error:
            if wire.is_open:
                _log.warning("line lost", endpoint=str(self._endpoint), cause=cause_of(error))
        finally:
            wire.drop()
            del self._sessions[wire]


class _Client(Wire):
    def __init__(self, server: RtuServer) -> None:
        super().__init__()
        self._server = server

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._server.admit(self)


async def _request(wire: Wire) -> tuple[int, bytes]:
    while True:
        used, unit, body = split_rtu_request(bytes(wire.unread))
        del wire.unread[:used]
        if body:
            return unit, body
        size = len(wire.unread)
        try:
            async with asyncio.timeout(_QUIET_S if size else None):
                await wire.more()
        except TimeoutError:
            if len(wire.unread) == size:
                wire.unread.clear()
