"""Serving the console where `[console]` says. Whatever goes wrong is an alarm, and is retried."""

import asyncio
import socket
import ssl
from contextlib import suppress
from pathlib import Path

import structlog
from fastapi import HTTPException

from controller.console.addresses import is_loopback
from controller.console.app import build_app
from controller.console.connections import Connections
from controller.console.context import Context
from controller.errors import RunError
from controller.plant.northbound import Console
from drivers.connection import cause_of
from drivers.tasks import alongside

_LOOK_EVERY_S = 0.5
_RETRY_AFTER_S = 2.0
_FINISHING_S = 2.0

log = structlog.get_logger()


class ConsoleServer:
    """The certificate's and the key's paths begin at `folder`."""

    def __init__(self, context: Context, folder: Path, *, or_any_port: bool = False) -> None:
        self.url: str | None = None
        """Where it is served at the moment."""
        self.tried = asyncio.Event()
        self._context, self._folder, self._or_any_port = context, folder, or_any_port
        self._connections: Connections | None = None
        self._failure = ""

    @property
    def troubles(self) -> dict[str, str]:
        failure = self._failure or self._context.access.failure
        return {"console": failure if self._context.table() else ""}

    async def run(self) -> None:
        try:
            while True:
                if table := self._context.table():
                    await self._try_to_serve(table)
                else:
                    self._failure = ""
                    await asyncio.sleep(_LOOK_EVERY_S)
        finally:
            if self._connections:
                await self._connections.finish(_FINISHING_S)

    async def _try_to_serve(self, table: Console) -> None:
        try:
            await self._serve(table)
        except RunError as error:
            self._failure = str(error)
        except Exception as error:
            if self._failure != (failure := f"it has failed: {error!r}"):
                log.exception("the console has failed")
            self._failure = failure
        else:
            return
        finally:
            self.url = None
        self.tried.set()
        await asyncio.sleep(_RETRY_AFTER_S)

    async def _serve(self, table: Console) -> None:
        """Until its address or its certificate changes. The other keys hold at once."""
        self._connections = self._connections or await asyncio.to_thread(self._build)
        stamp = await asyncio.to_thread(self._stamp, table)
        tls = await asyncio.to_thread(self._tls, table)
        with await asyncio.to_thread(self._listen, table) as listener:
            self.url, self._failure = table.url(listener.getsockname()[1]), ""
            log.info("serving the console", url=self.url)
            self.tried.set()
            if not tls and not is_loopback(listener.getsockname()[0]):
                advice = "set certificate and key under [console]"
                log.warning(f"the console's logins cross the network unencrypted; {advice}")
            async with alongside(self._connections.serve(listener, tls)):
                while await asyncio.to_thread(self._stamp, self._context.table()) == stamp:
                    with suppress(HTTPException):  # The reading is for the alarm, which it sets.
                        await self._context.access.users()
                    await asyncio.sleep(_LOOK_EVERY_S)

    def _build(self) -> Connections:
        return Connections(build_app(self._context))

    def _files(self, table: Console) -> list[Path]:
        return [self._folder / name for name in (table.certificate, table.key) if name]

    def _stamp(self, table: Console | None) -> object:
        def stamp(path: Path) -> object:
            try:
                return path, path.stat().st_ctime_ns
            except OSError as error:
                return path, error.errno

        return table and (table.listen, *map(stamp, self._files(table)))

    def _tls(self, table: Console) -> ssl.SSLContext | None:
        if not (files := self._files(table)):
            return None
        certificate, key = files
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        try:
            for file in files:  # The library would not say which one is missing.
                file.open("rb").close()
            context.load_cert_chain(certificate, key, password="")
        except ssl.SSLError as error:
            wanted = "a certificate and its key, in PEM and without a password"
            raise RunError(f"{certificate} and {key}: are not {wanted}") from error
        except OSError as error:
            raise RunError(f"{error.filename}: cannot be read: {error.strerror}") from error
        return context

    def _listen(self, table: Console) -> socket.socket:
        try:
            try:
                return _listener(table.host, table.port)
            except OSError:
                if not self._or_any_port:
                    raise
                return _listener(table.host, 0)
        except (OSError, UnicodeError) as error:
            raise RunError(f"cannot listen on {table.listen}: {cause_of(error)}") from error


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server(
        (host, port), family=family, backlog=512, dualstack_ipv6=host == "::"
    )
    listener.setblocking(False)
    return listener
