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
from drivers.link import Link, Login
from drivers.points import OPCUA_NAMESPACE, Point
from drivers.uasecurity import ENCRYPTED, Terms, agree_terms

# How long a server keeps the session of a supervisor that was killed, and so the longest that a
# string of crashes can lock the next one out.
_SESSION_TIMEOUT_S = 8
_GOODBYE_S = 0.5
_LATE_ANSWERS = 100  # An answer to a request still older ends the connection.
_RENEW_AT = 0.75  # The part of a secure channel's lifetime that the standard names.

_log = structlog.get_logger()


class OpcUaConnection:
    """Keeps one session across lost connections, since a PLC has only a few to give."""

    def __init__(
        self, url: str, timeout_s: float, spacing_s: float = 0.0, login: Login | None = None
    ) -> None:
        self._url = url
        self._timeout_s = timeout_s
        self._line = Line(spacing_s) if spacing_s else None
        self._login = login
        self._terms: Terms | None = None
        self._idle = True
        self._client = self._new_client()
        self._namespace: int | None = None
        self._upkeep: list[asyncio.Task[None]] = []

    @property
    def is_open(self) -> bool:
        return self._namespace is not None and self._connected

    async def open(self) -> None:
        self.drop()
        await self._stop_upkeep()
        # asyncua gives each request of the handshake the deadline; this one bounds them all.
        async with self._turn(), _as_link_error(self._timeout_s, requests=10):
            terms = await agree_terms(await self._discover(), self._login) if self._login else None
            if terms != self._terms or not await self._resume_session():
                await self._create_session(terms)
            # A restarted server may number its namespaces differently.
            namespaces = await self._client.get_namespace_array()
        if not isinstance(namespaces, list) or OPCUA_NAMESPACE not in namespaces:
            raise LinkError(f"the server has no namespace {OPCUA_NAMESPACE}")
        self._namespace = namespaces.index(OPCUA_NAMESPACE)
        self._upkeep = [*map(asyncio.create_task, (self._keep_renewing(), self._keep_session()))]

    async def read(self, link: Link, points: Sequence[Point]) -> list[float | None]:
        self._idle = False
        try:
            async with self._turn(), _as_link_error(link.timeout_s):
                ids = self._node_ids(link, points)
                results = await self._client.uaclient.read_attributes(ids, AttributeIds.Value)
        except LinkError as error:
            if not error.silent:  # A read refused as a whole means a lost session or channel.
                self.drop()
            self._forget_old_requests()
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
            await self._stop_upkeep()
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

    def _forget_old_requests(self) -> None:
        """asyncua keeps each request until it is answered, which a silent device's never is."""
        if protocol := self._client.uaclient.protocol:
            abandoned = [key for key, reply in protocol._callbackmap.items() if reply.done()]
            for key in abandoned[:-_LATE_ANSWERS]:
                del protocol._callbackmap[key]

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

    async def _discover(self) -> list[ua.EndpointDescription]:
        """What the server offers. The standard has it tell this on a channel with no security."""
        client = self._new_client()
        try:
            await _open_channel(client, self._timeout_s)
            endpoints = await client.get_endpoints()
            await client.close_secure_channel()
            return endpoints
        finally:
            client.disconnect_socket()

    async def _resume_session(self) -> bool:
        if not self._client.uaclient.has_session:
            return False
        await _open_channel(self._client, self._timeout_s)
        self._client.uaclient.session.rebind_authentication_token()
        try:
            await self._activate_session()
        except (UaStatusCodeError, ConnectionError):  # It has expired, or the server restarted.
            self.drop()
            return False
        return True

    async def _create_session(self, terms: Terms | None) -> None:
        self._client, self._terms = self._new_client(), terms
        if terms:
            terms.apply_to(self._client)
        await _open_channel(self._client, self._timeout_s)
        try:
            await self._client.create_session()
            await self._activate_session()
        except UaError:
            await self._client.close_session()
            raise

    async def _activate_session(self) -> None:
        if self._terms is None:
            await self._client.activate_session()
        else:
            credentials = self._terms.credentials
            await self._client.activate_session(credentials.user, credentials.password)

    async def _keep_session(self) -> None:
        """Keep the session from expiring between scans that are far apart."""
        try:
            while self.is_open:
                self._idle = True
                await asyncio.sleep(max(1.0, self._client.session_timeout / 1000 / 3))
                if self._idle and self.is_open:
                    async with self._turn(), _as_link_error(self._timeout_s):
                        await self._client.nodes.server_state.read_value()
        except LinkError as error:
            self._give_up("session not kept alive", error)

    async def _keep_renewing(self) -> None:
        try:
            while self.is_open:
                await asyncio.sleep(_RENEW_AT * self._client.secure_channel_timeout / 1000)
                async with _as_link_error(self._timeout_s):
                    await self._client.open_secure_channel(renew=True)
                    self._client.uaclient.revolve_security_token()
        except LinkError as error:
            self._give_up("secure channel not renewed", error)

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


async def _open_channel(client: Client, timeout_s: float) -> None:
    await client.connect_socket()
    task, protocol = asyncio.current_task(), client.uaclient.protocol
    if task is not None and task.cancelling():  # Python 3.11's `wait_for` can lose one.
        raise asyncio.CancelledError
    if protocol is None or protocol.transport is None:
        raise ConnectionError("the server closed the connection")
    limit_retransmission(protocol.transport, timeout_s)
    await client.send_hello()
    try:
        await client.open_secure_channel()
    except (UaStatusCodeError, ConnectionError) as error:
        if client.security_policy.Mode != ENCRYPTED:
            raise
        # Many servers give no reason, or a vague one, so as to tell a stranger nothing.
        raise LinkError(f"the server may not trust our certificate: {cause_of(error)}") from error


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
