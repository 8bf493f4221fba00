"""OPC UA.

The session is managed here and not by asyncua's `connect`, whose watchdog gives up for good after
one slow answer and whose reconnection blocks calls past their deadline.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext

import structlog
from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from drivers import nodes
from drivers.connection import Line, LinkError, cause_of, limit_retransmission
from drivers.link import Link
from drivers.points import OPCUA_NAMESPACE, Point

_SESSION_TIMEOUT_S = 60  # How long a server keeps the session of a supervisor that was killed.
_GOODBYE_S = 0.5
_RENEW_AT = 0.75  # The part of a secure channel's lifetime that the standard names.

_log = structlog.get_logger()


class OpcUaConnection:
    """Keeps one session across lost connections, since a PLC has only a few to give."""

    def __init__(self, url: str, timeout_s: float, spacing_s: float = 0.0) -> None:
        self._url = url
        self._timeout_s = timeout_s
        self._line = Line(spacing_s) if spacing_s else None
        self._client = self._new_client()
        self._namespace: int | None = None
        self._renewal: asyncio.Task[None] | None = None

    @property
    def is_open(self) -> bool:
        return self._namespace is not None and self._connected

    async def open(self) -> None:
        self.drop()
        await self._stop_renewing()
        # asyncua gives each request of the handshake the deadline; this one bounds them all.
        async with self._turn(), _as_link_error(self._timeout_s, requests=10):
            if not await self._resume_session():
                await self._create_session()
            # A restarted server may number its namespaces differently.
            namespaces = await self._client.get_namespace_array()
        if not isinstance(namespaces, list) or OPCUA_NAMESPACE not in namespaces:
            raise LinkError(f"the server has no namespace {OPCUA_NAMESPACE}")
        self._namespace = namespaces.index(OPCUA_NAMESPACE)
        self._renewal = asyncio.create_task(self._keep_renewing())

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        try:
            async with self._turn(), _as_link_error(link.timeout_s):
                ids = self._node_ids(link, points)
                results = await self._client.uaclient.read_attributes(ids, AttributeIds.Value)
        except LinkError as error:
            if not error.silent:  # A read refused as a whole means a lost session or channel.
                self.drop()
            raise
        _check_count(results, points)
        return [nodes.decode(result) for result in results]

    async def write(self, link: Link, values: Mapping[Point, float]) -> None:
        points = list(values)
        data = [nodes.encode(point.kind, value) for point, value in values.items()]
        async with self._turn(), _as_link_error(link.timeout_s):
            ids = self._node_ids(link, points)
            results = await self._client.uaclient.write_attributes(ids, data, AttributeIds.Value)
        _check_count(results, points)
        for point, status in zip(points, results, strict=True):
            if not status.is_good():
                raise LinkError(f"{link.node}.{point.name}: {status.name}")

    def drop(self) -> None:
        self._namespace = None
        self._client.disconnect_socket()

    async def close(self) -> None:
        try:
            await self._stop_renewing()
            if self._connected:
                async with _as_link_error(_GOODBYE_S):
                    await self._client.close_session()
                    await self._client.close_secure_channel()
        except LinkError as error:
            _log.info("session left to expire", url=self._url, cause=str(error))
        finally:
            self.drop()

    @property
    def _connected(self) -> bool:
        return self._client.state is UaClientState.CONNECTED

    def _turn(self) -> AbstractAsyncContextManager[None]:
        """Unless they must be spaced, requests overlap, so that a silent device delays no other."""
        return self._line.turn() if self._line else nullcontext()

    def _new_client(self) -> Client:
        client = Client(self._url, timeout=self._timeout_s)
        client.name = client.description = "Boilerhouse"
        client.session_timeout = 1000 * _SESSION_TIMEOUT_S
        return client

    def _node_ids(self, link: Link, points: Sequence[Point]) -> list[ua.NodeId]:
        if self._namespace is None:
            raise LinkError("the connection was lost")
        return [nodes.node_id(self._namespace, link, point) for point in points]

    async def _open_channel(self) -> None:
        await self._client.connect_socket()
        task, protocol = asyncio.current_task(), self._client.uaclient.protocol
        if task is not None and task.cancelling():  # Python 3.11's `wait_for` can lose one.
            raise asyncio.CancelledError
        if protocol is None or protocol.transport is None:
            raise ConnectionError("the server closed the connection")
        limit_retransmission(protocol.transport, self._timeout_s)
        await self._client.send_hello()
        await self._client.open_secure_channel()

    async def _resume_session(self) -> bool:
        if not self._client.uaclient.has_session:
            return False
        await self._open_channel()
        self._client.uaclient.session.rebind_authentication_token()
        try:
            await self._client.activate_session()
        except (UaStatusCodeError, ConnectionError):  # It has expired, or the server restarted.
            self.drop()
            return False
        return True

    async def _create_session(self) -> None:
        self._client = self._new_client()
        await self._open_channel()
        try:
            await self._client.create_session()
            await self._client.activate_session()
        except UaError:
            await self._client.close_session()
            raise

    async def _keep_renewing(self) -> None:
        try:
            while self.is_open:
                await asyncio.sleep(_RENEW_AT * self._client.secure_channel_timeout / 1000)
                async with _as_link_error(self._timeout_s):
                    await self._client.open_secure_channel(renew=True)
                    self._client.uaclient.revolve_security_token()
        except LinkError as error:
            if self.is_open:
                _log.warning("secure channel not renewed", url=self._url, cause=str(error))
                self.drop()

    async def _stop_renewing(self) -> None:
        renewal, self._renewal = self._renewal, None
        if renewal is not None:
            renewal.cancel()
            await asyncio.wait([renewal])
            if not renewal.cancelled():
                renewal.result()


@asynccontextmanager
async def _as_link_error(timeout_s: float, requests: int = 1) -> AsyncIterator[None]:
    """A deadline for calls into asyncua, which passes on whatever a garbled reply raises."""
    try:
        async with asyncio.timeout(requests * timeout_s):
            try:
                yield
            except asyncio.CancelledError as error:
                # asyncua can raise a subclass, which Python 3.11 does not turn into a timeout.
                raise asyncio.CancelledError from error
    except TimeoutError as error:
        raise LinkError.timed_out(timeout_s) from error
    except Exception as error:
        raise LinkError(cause_of(error)) from error


def _check_count(results: Sequence[object] | None, points: Sequence[Point]) -> None:
    if len(results or ()) != len(points):
        raise LinkError(f"asked about {len(points)} nodes and got {len(results or ())} results")
