"""Every use of uvicorn's undocumented parts. Read this module again when you upgrade uvicorn.

Its own server is not used, as that takes over the signals, waits for a request's headers for ever,
and cannot count connections that are still shaking hands.
"""

import asyncio
import logging

import structlog
from starlette.types import ASGIApp
from uvicorn import Config
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from drivers.clock import wall_s

log = structlog.get_logger()


class HttpConnection(H11Protocol):
    """An asyncio protocol that speaks HTTP on one connection."""

    def __init__(self, config: Config, state: ServerState) -> None:
        super().__init__(config, state, {})
        self.since_s = wall_s()
        """When it was made, or its last answer ended."""
        self.ended = asyncio.Event()

    @property
    def answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def abort(self) -> bool:
        """False where there is no transport to abort, as before the end of a TLS handshake."""
        if not self.transport:
            return False
        self.transport.abort()
        return True

    def on_response_complete(self) -> None:
        self.since_s = wall_s()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self.ended.set()


class HttpServer:
    """What an app's connections share. To listen and to accept them is the caller's business."""

    def __init__(self, app: ASGIApp, keep_alive_s: int) -> None:
        self._config = Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            timeout_keep_alive=keep_alive_s,
        )
        self._config.load()
        self._state = ServerState()
        # Below errors it tells only of malformed requests, which anyone could fill the log with.
        logger = logging.getLogger("uvicorn.error")
        logger.handlers, logger.propagate = [_ToOurLog(logging.ERROR)], False

    def connection(self) -> HttpConnection:
        return HttpConnection(self._config, self._state)

    async def finish(self, within_s: float) -> None:
        """Wait for the requests that are under way."""
        if self._state.tasks:
            await asyncio.wait(self._state.tasks, timeout=within_s)


class _ToOurLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not (record.exc_info and record.exc_info[0] is asyncio.CancelledError):
            log.error(record.getMessage().strip(), part="uvicorn", exc_info=record.exc_info)
