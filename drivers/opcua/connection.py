"""An OPC UA client's connection.

The session is managed here and not by asyncua's `connect`, whose watchdog gives up for good after
one slow answer and whose reconnection blocks calls past their deadline.
"""

import asyncio
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from functools import partial
from urllib.parse import urlsplit

import structlog
from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.uaerrors import UaError

from drivers.clock import wall_s
from drivers.connection import Connection, Line, LinkError
from drivers.encoding import Point
from drivers.link import CONNECT_TIMEOUT_S, Link, Login
from drivers.opcua import nodes
from drivers.opcua.client_adapter import (
    allow_for,
    forget_old_requests,
    is_connected,
    read_values,
    renew_channel,
    write_values,
)
from drivers.opcua.directory import Directory
from drivers.opcua.protocol import OPCUA
from drivers.opcua.requests import Batches, Pipeline, as_link_error
from drivers.opcua.session import Session
from drivers.points import OPCUA_NAMESPACE
from drivers.survey import Survey, Times

_GOODBYE_S = 0.5
_RENEW_AT = 0.75  # The part of a secure channel's lifetime that the standard names.

_log = structlog.get_logger()


class OpcUaConnection:
    def __init__(
        self,
        url: str,
        timeout_s: float,
        spacing_s: float = 0.0,
        login: Login | None = None,
        namespaces: Collection[str] = (OPCUA_NAMESPACE,),
        connect_timeout_s: float = CONNECT_TIMEOUT_S,
    ) -> None:
        self._url, self._namespaces = url, namespaces
        self._timeout_s = timeout_s
        self._line = Line(spacing_s) if spacing_s else None
        self._pipeline = Pipeline()
        self._session = Session(url, login, timeout_s, connect_timeout_s)
        self._idle, self._renewing = True, False
        self._directory: Directory | None = None
        self._reads, self._writes = Batches(), Batches()
        self._upkeep: list[asyncio.Task[None]] = []

    @property
    def overlaps(self) -> bool:
        """Unless they must be spaced, requests overlap, so that a silent device delays no other."""
        return self._line is None

    @property
    def is_open(self) -> bool:
        return self._directory is not None and is_connected(self._client)

    async def open(self) -> None:
        self.drop()
        await self._stop_upkeep()
        async with self._turn():
            await self._session.open()
            async with self._request(self._handshake_step_s):
                # A restarted server may number its namespaces differently.
                namespaces = await self._client.get_namespace_array()
        if not isinstance(namespaces, list) or not any(n in namespaces for n in self._namespaces):
            raise LinkError(f"the server has no namespace {min(self._namespaces)}")
        self._directory = Directory(self._client, namespaces)
        self._reads, self._writes = Batches(), Batches()
        self._upkeep = [*map(asyncio.create_task, (self._keep_renewing(), self._keep_session()))]

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        return [nodes.decode(data) for data in await self._read_data(link, points)]

    async def write(self, link: Link, fields: Mapping[Point, float]) -> None:
        points = list(fields)
        data = [nodes.encode(point.kind, field) for point, field in fields.items()]
        directory = await self._directory_of(link, points)
        items = list(zip(directory.ids(link, points), data, strict=True))
        write = partial(write_values, self._client)
        results = await self._writes.ask(items, write, partial(self._request_by, directory, link))
        for point, status in zip(points, results, strict=True):
            if not status.is_good():
                raise LinkError(f"{OPCUA.place_label(link, point)}: {status.name}")

    async def survey(self, device: Survey) -> None:
        results = await self._read_data(device.link, device.points)
        for point, data in zip(device.points, results, strict=True):
            device.raws[point.name] = nodes.decode(data)
            if data.StatusCode is not None and not data.StatusCode.is_good():
                device.refusals[point.name] = data.StatusCode.name
            elif data.Value and data.Value.VariantType != nodes.VARIANT_TYPES[point.kind]:
                device.types[point.name] = data.Value.VariantType.name

    async def finish_survey(self, devices: Sequence[Survey]) -> None:
        """Time a second read of them, all at once as in a scan, with no path left to look up."""
        began_s, took_s = wall_s(), []

        async def read(device: Survey) -> None:
            try:
                await self._read_data(device.link, device.points)
                took_s.append(wall_s() - began_s)
            except LinkError as error:
                device.failure = str(error)

        if self.is_open:
            await asyncio.gather(*map(read, devices))
        for device in devices:
            if took_s and not device.failure:
                device.times = Times(min(took_s), max(took_s) / len(took_s))

    def drop(self) -> None:
        self._directory = None
        self._client.disconnect_socket()

    async def close(self) -> None:
        try:
            await self._stop_upkeep()
            if is_connected(self._client):
                async with as_link_error(_GOODBYE_S):
                    await self._client.close_session()
                    await self._client.close_secure_channel()
        except LinkError as error:
            _log.info("session left to expire", url=self._url, cause=str(error))
        finally:
            self.drop()

    @property
    def _client(self) -> Client:
        return self._session.client

    @property
    def _handshake_step_s(self) -> float:
        return self._timeout_s + self._session.patience_s

    def _turn(self) -> AbstractAsyncContextManager[None]:
        return self._line.turn() if self._line else nullcontext()

    @asynccontextmanager
    async def _request(self, timeout_s: float) -> AsyncIterator[None]:
        async with self._pipeline.request(timeout_s):
            allow_for(self._client, len(self._pipeline) * max(timeout_s, self._timeout_s))
            yield

    @asynccontextmanager
    async def _request_by(self, directory: Directory, link: Link) -> AsyncIterator[None]:
        """On a later connection the directory's ids could name other nodes."""
        try:
            async with self._turn(), self._request(link.timeout_s):
                if directory is not self._directory:
                    raise LinkError("the connection was lost")
                yield
        except LinkError as error:
            if error.silent and self._renewing:  # To connect anew would take a slow PLC longer.
                raise LinkError(f"{error}, while the server renews the channel") from error
            raise

    async def _read_data(self, link: Link, points: Sequence[Point]) -> list[ua.DataValue]:
        self._idle = False
        directory = await self._directory_of(link, points)
        read = partial(read_values, self._client)
        guard = partial(self._request_by, directory, link)
        try:
            results = await self._reads.ask(directory.ids(link, points), read, guard)
        except LinkError as error:
            # A read that is refused as a whole means a lost session or channel.
            if not (error.silent or self._renewing):
                self.drop()
            forget_old_requests(self._client)
            raise
        for point, data in zip(points, results, strict=True):
            if point.path and nodes.decode(data) is None:
                directory.forget(point.path)
        return results

    async def _directory_of(self, link: Link, points: Sequence[Point]) -> Directory:
        directory = self._directory
        if directory and not directory.knows(link, points):
            try:
                await directory.look_up(link, points, partial(self._request_by, directory, link))
            except LinkError as error:
                if isinstance(error.__cause__, UaError):  # As a read that is refused as a whole.
                    self.drop()
                raise
        if directory is None or directory is not self._directory:
            raise LinkError("the connection was lost")
        return directory

    async def _keep_session(self) -> None:
        """Keep the session from expiring between scans that are far apart."""
        try:
            while self.is_open:
                self._idle = True
                await asyncio.sleep(max(1.0, self._client.session_timeout / 1000 / 3))
                if self._idle and self.is_open and not self._renewing:
                    async with self._turn(), self._request(self._timeout_s):
                        await self._client.nodes.server_state.read_value()
        except LinkError as error:
            self._give_up("session not kept alive", error)

    async def _keep_renewing(self) -> None:
        try:
            while self.is_open:
                await asyncio.sleep(_RENEW_AT * self._client.secure_channel_timeout / 1000)
                self._renewing = True
                async with self._request(self._handshake_step_s):
                    await renew_channel(self._client)
                self._renewing = False
        except LinkError as error:
            self._give_up("secure channel not renewed", error)
        finally:
            self._renewing = False

    def _give_up(self, event: str, error: LinkError) -> None:
        if self.is_open:
            _log.warning(event, url=self._url, cause=str(error))
            self.drop()

    async def _stop_upkeep(self) -> None:
        tasks, self._upkeep = self._upkeep, []
        for task in tasks:
            task.cancel()
        for task in tasks:
            await asyncio.wait([task])
            if not task.cancelled():
                task.result()


def connection_to(links: Sequence[Link], timeout_s: float, spacing_s: float) -> Connection:
    first, namespaces = links[0], {link.namespace for link in links}
    url = f"{first.endpoint}{urlsplit(first.url).path}"
    given_s = [link.connect_timeout_s for link in links if link.connect_timeout_s]
    connect_timeout_s = max(given_s, default=CONNECT_TIMEOUT_S)
    return OpcUaConnection(url, timeout_s, spacing_s, first.login, namespaces, connect_timeout_s)
