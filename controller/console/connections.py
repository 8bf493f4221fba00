"""The console's connections: how many there may be, and how long each may take."""

import asyncio
import socket
import ssl
from collections import Counter
from contextlib import suppress
from typing import Any

import structlog
from starlette.types import ASGIApp

from controller.console.addresses import network_of
from controller.console.uvicorn_adapter import HttpConnection, HttpServer
from drivers.clock import wall_s
from drivers.tasks import alongside

MOST_CONNECTIONS = 400  # Of the usual 1,024 descriptors, so the scan never lacks one.
REQUEST_S = 20.0
_ANSWER_S = 180.0
_APART_S = 0.002
_SWEEP_EVERY_S = 0.5

log = structlog.get_logger()


class _Connection:
    def __init__(self, http: HttpConnection, peer: socket.socket, host: str) -> None:
        self.http, self.peer, self.network = http, peer, network_of(host)

    @property
    def overdue(self) -> bool:
        return wall_s() - self.http.since_s > (_ANSWER_S if self.http.answering else REQUEST_S)

    def drop(self) -> None:
        if not self.http.abort():
            with suppress(OSError):  # Its handshake has failed already.
                self.peer.shutdown(socket.SHUT_RDWR)


class Connections:
    def __init__(self, app: ASGIApp) -> None:
        self._http = HttpServer(app, keep_alive_s=round(REQUEST_S))
        self._open: set[_Connection] = set()

    async def serve(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        """When it is cancelled it drops its connections, but lets their requests run out."""
        async with asyncio.TaskGroup() as tasks, alongside(self._sweep()):
            try:
                while True:
                    await asyncio.sleep(_APART_S)
                    try:
                        peer, (host, *_) = await _accept(listener)
                    except (BlockingIOError, ConnectionError):
                        continue  # The caller gave up while it waited.
                    self._make_room()
                    self._open.add(connection := _Connection(self._http.connection(), peer, host))
                    tasks.create_task(self._attend(connection, tls))
            finally:
                for connection in self._open:
                    connection.drop()

    async def finish(self, within_s: float) -> None:
        await self._http.finish(within_s)

    async def _attend(self, connection: _Connection, tls: ssl.SSLContext | None) -> None:
        loop = asyncio.get_running_loop()
        try:
            connection.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await loop.connect_accepted_socket(lambda: connection.http, connection.peer, ssl=tls)
            await connection.http.ended.wait()
        except OSError as error:
            log.debug("a connection to the console failed", cause=str(error))
        finally:
            self._open.discard(connection)

    def _make_room(self) -> None:
        """Whoever has the most gives one up, so that nobody can crowd the control room out."""
        if len(self._open) >= MOST_CONNECTIONS:
            counts = Counter(connection.network for connection in self._open)
            stalest = max(self._open, key=lambda c: (counts[c.network], -c.http.since_s))
            self._open.remove(stalest)
            stalest.drop()

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_EVERY_S)
            for connection in self._open:
                if connection.overdue:
                    connection.drop()


async def _accept(listener: socket.socket) -> tuple[socket.socket, Any]:
    """The loop's `sock_accept` leaves a caller hanging if it is cancelled just as one comes."""
    loop, calling = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, calling.set)
    try:
        await calling.wait()
    finally:
        loop.remove_reader(listener)
    return listener.accept()
