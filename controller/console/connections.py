"""The console's connections: how many there may be, and how long each may take.

uvicorn speaks HTTP on them. Its own server is not used, as that takes over the signals, waits for
a request's headers for ever, and cannot count connections that are still shaking hands.
"""

import asyncio
import logging
import socket
import ssl
from collections import Counter
from contextlib import suppress
from typing import Any

import structlog
from starlette.types import ASGIApp
from uvicorn import Config
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from controller.console.addresses import network_of
from drivers.clock import wall_s
from drivers.tasks import alongside

MOST_CONNECTIONS = 400  # Of the usual 1,024 descriptors, so the scan never lacks one.
REQUEST_S = 20.0
_ANSWER_S = 180.0
_APART_S = 0.002
_SWEEP_EVERY_S = 0.5

log = structlog.get_logger()


class _Connection(H11Protocol):
    def __init__(self, config: Config, state: ServerState, peer: socket.socket, host: str) -> None:
        super().__init__(config, state, {})
        self.peer, self.network, self.since_s = peer, network_of(host), wall_s()
        self.ended = asyncio.Event()

    @property
    def overdue(self) -> bool:
        answering = self.cycle is not None and not self.cycle.response_complete
        return wall_s() - self.since_s > (_ANSWER_S if answering else REQUEST_S)

    def on_response_complete(self) -> None:
        self.since_s = wall_s()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self.ended.set()

    def drop(self) -> None:
        if self.transport:
            self.transport.abort()
        else:
            with suppress(OSError):  # Its handshake has failed already.
                self.peer.shutdown(socket.SHUT_RDWR)


class Connections:
    def __init__(self, app: ASGIApp) -> None:
        self._config = Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            timeout_keep_alive=round(REQUEST_S),
        )
        self._config.load()
        self._state = ServerState()
        self._open: set[_Connection] = set()
        # Below errors it tells only of malformed requests, which anyone could fill the log with.
        logger = logging.getLogger("uvicorn.error")
        logger.handlers, logger.propagate = [_ToOurLog(logging.ERROR)], False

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
                    self._open.add(connection := _Connection(self._config, self._state, peer, host))
                    tasks.create_task(self._attend(connection, tls))
            finally:
                for connection in self._open:
                    connection.drop()

    async def finish(self, within_s: float) -> None:
        if self._state.tasks:
            await asyncio.wait(self._state.tasks, timeout=within_s)

    async def _attend(self, connection: _Connection, tls: ssl.SSLContext | None) -> None:
        loop = asyncio.get_running_loop()
        try:
            connection.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await loop.connect_accepted_socket(lambda: connection, connection.peer, ssl=tls)
            await connection.ended.wait()
        except OSError as error:
            log.debug("a connection to the console failed", cause=str(error))
        finally:
            self._open.discard(connection)

    def _make_room(self) -> None:
        """Whoever has the most gives one up, so that nobody can crowd the control room out."""
        if len(self._open) >= MOST_CONNECTIONS:
            counts = Counter(connection.network for connection in self._open)
            stalest = max(self._open, key=lambda c: (counts[c.network], -c.since_s))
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


class _ToOurLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not (record.exc_info and record.exc_info[0] is asyncio.CancelledError):
            log.error(record.getMessage().strip(), part="uvicorn", exc_info=record.exc_info)
