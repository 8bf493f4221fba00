"""An OPC UA client's handshake: the channel, and a session that is resumed or made anew.

A PLC can take half a minute over its cryptography, so the handshake has a deadline of its own.
Only its first exchange has that of a request, which is how a dead server is noticed promptly.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from asyncua import ua
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from drivers.clock import wall_s
from drivers.connection import LinkError
from drivers.link import Login
from drivers.opcua.client_adapter import (
    UaClient,
    carry_session_over,
    end_handshake,
    has_session,
    open_channel,
    say_hello,
)
from drivers.opcua.requests import as_link_error
from drivers.opcua.security import Terms, agree_terms

# How long a server keeps the session of a supervisor that was killed, and so the longest that a
# string of crashes can lock the next one out. A slow server needs more.
_SESSION_TIMEOUT_S = 8
_SET_BY = " in the handshake (connect_timeout_s)"


class Session:
    """It is kept across lost connections, since a PLC has only a few to give."""

    def __init__(
        self, url: str, login: Login | None, timeout_s: float, connect_timeout_s: float
    ) -> None:
        self._url, self._login = url, login
        self._timeout_s, self._connect_timeout_s = timeout_s, connect_timeout_s
        self._terms: Terms | None = None
        self._took_s = 0.0
        self.client = self._new_client()

    @property
    def patience_s(self) -> float:
        """How long this server may take over a step of a handshake, going by the last one."""
        return 2 * self._took_s

    async def open(self) -> None:
        terms = None
        if self._login:
            endpoints = await self._discover()
            async with as_link_error(self._connect_timeout_s, detail=_SET_BY):
                terms = await agree_terms(endpoints, self._login)
        if terms != self._terms or not await self._resume():
            try:
                await self._create(terms)
            except _ExpiredError:  # Now we know how long a session this server needs.
                await self._create(terms)

    def _new_client(self) -> UaClient:
        client = UaClient(self._url, timeout=self._timeout_s)
        client.name = client.description = "Boilerhouse"
        return client

    @asynccontextmanager
    async def _handshake(self, client: UaClient) -> AsyncIterator[None]:
        """Connect, and open a channel for the body, all within the deadline."""
        try:
            async with as_link_error(self._timeout_s, requests=2):
                await say_hello(client)
            async with as_link_error(self._connect_timeout_s, detail=_SET_BY):
                await open_channel(client, self._connect_timeout_s)
                yield
        except BaseException:
            client.disconnect_socket()
            raise

    async def _discover(self) -> list[ua.EndpointDescription]:
        """What the server offers. The standard has it tell this on a channel with no security."""
        client = self._new_client()
        async with self._handshake(client):
            endpoints = await client.get_endpoints()
            await client.close_secure_channel()
        client.disconnect_socket()
        return endpoints

    async def _resume(self) -> bool:
        if not has_session(self.client):
            return False
        async with self._handshake(self.client):
            carry_session_over(self.client)
            try:
                await self._activate()
            except (UaStatusCodeError, ConnectionError):  # It has expired, or the server restarted.
                self.client.disconnect_socket()
                return False
        return True

    async def _create(self, terms: Terms | None) -> None:
        self.client, self._terms, began_s = self._new_client(), terms, wall_s()
        if terms:
            terms.apply_to(self.client)
        async with self._handshake(self.client):
            asked_s = wall_s()
            self._took_s = max(self._took_s, asked_s - began_s)
            self.client.session_timeout = round(1000 * (_SESSION_TIMEOUT_S + self.patience_s))
            try:
                await self.client.create_session()
                await self._activate()
            except (UaError, ConnectionError) as error:
                if 1000 * (wall_s() - asked_s) > self.client.session_timeout:
                    raise _ExpiredError(f"the session expired in its handshake: {error}") from error
                if isinstance(error, UaError):
                    await self.client.close_session()
                raise
            finally:
                self._took_s = wall_s() - began_s

    async def _activate(self) -> None:
        if self._terms is None:
            await self.client.activate_session()
        else:
            credentials = self._terms.credentials
            await self.client.activate_session(credentials.login.user, credentials.password)
        end_handshake(self.client, self._timeout_s)


class _ExpiredError(LinkError):
    """The server took longer to make a session than it was asked to keep one."""
