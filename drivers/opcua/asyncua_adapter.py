"""Every use of asyncua's private and undocumented parts: first the client's, then the server's.

Read this module again when you upgrade asyncua.
"""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, Protocol

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.common.utils import Buffer, ServiceError
from asyncua.crypto import security_policies, uacrypto
from asyncua.crypto.permission_rules import USER_TYPES, User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.server import Server
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary, uatcp_to_binary
from asyncua.ua.uaerrors import UaStatusCodeError
from cryptography import x509

from drivers.clock import Clock
from drivers.connection import LinkError, cause_of, limit_retransmission
from drivers.credentials import Credentials
from drivers.endpoint import Endpoint

ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt
USER_SERVICES = frozenset(USER_TYPES)
"""The requests that asyncua serves for a user who is no administrator."""

_SERVER_ITSELF = User(role=UserRole.Admin)
_GRACE = 1.25  # The standard lets a channel outlive its lifetime by a quarter.
_LATE_ANSWERS = 100  # An answer to a request still older ends the connection.


async def open_channel(client: Client, timeout_s: float) -> None:
    await client.connect_socket()
    task, protocol = asyncio.current_task(), client.uaclient.protocol
    if task is not None and task.cancelling():  # Python 3.11's `wait_for` can lose one.
        raise asyncio.CancelledError
    if protocol is None or protocol.transport is None:
        raise ConnectionError("the server closed the connection")
    limit_retransmission(protocol.transport, timeout_s)
    terms = await client.uaclient.send_hello(client.server_url.geturl())
    # What the server sends, we receive. asyncua takes the two sizes the other way round.
    limits = protocol._connection._limits
    limits.max_recv_buffer, limits.max_send_buffer = terms.SendBufferSize, terms.ReceiveBufferSize
    try:
        await client.open_secure_channel()
    except (UaStatusCodeError, ConnectionError) as error:
        if client.security_policy.Mode != ENCRYPTED:
            raise
        # Many servers give no reason, or a vague one, so as to tell a stranger nothing.
        raise LinkError(f"the server may not trust our certificate: {cause_of(error)}") from error


async def renew_channel(client: Client) -> None:
    if protocol := client.uaclient.protocol:
        # Replies that are under way come with the old token. asyncua would judge its age by the
        # server's clock against ours, and so hang up on a PLC whose clock is behind.
        now = datetime.fromtimestamp(Clock().now_s(), UTC)
        protocol._connection.security_token.CreatedAt = now
    await client.open_secure_channel(renew=True)
    client.uaclient.revolve_security_token()


def is_connected(client: Client) -> bool:
    return client.state is UaClientState.CONNECTED


def has_session(client: Client) -> bool:
    """Whether it remembers one, though its connection may be lost."""
    return client.uaclient.has_session


def carry_session_over(client: Client) -> None:
    """Have the requests on a new channel name the session that the client remembers."""
    client.uaclient.session.rebind_authentication_token()


def policy_class(name: ua.SecurityPolicyType) -> Any:
    return security_policies.SECURITY_POLICY_TYPE_MAP[name][0]


def server_certificate(endpoint: ua.EndpointDescription) -> x509.Certificate | None:
    return uacrypto.x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-untyped-call, no-any-return]


def secure(client: Client, policy: Any, server: x509.Certificate, own: Credentials) -> None:
    """`policy` is a result of `policy_class`. asyncua's own way would read the keys from files."""
    client.application_uri = own.application_uri
    client.security_policy = policy(server, own.certificate, own.key, ENCRYPTED)
    client.uaclient.set_security(client.security_policy)


async def follow_paths(client: Client, paths: list[ua.BrowsePath]) -> list[ua.BrowsePathResult]:
    return await client.uaclient.translate_browsepaths_to_nodeids(paths)


async def read_values(client: Client, ids: list[ua.NodeId]) -> list[ua.DataValue]:
    return await client.uaclient.read_attributes(ids, AttributeIds.Value)


async def write_values(
    client: Client, items: list[tuple[ua.NodeId, ua.DataValue]]
) -> list[ua.StatusCode]:
    ids, values = [node for node, _ in items], [value for _, value in items]
    return await client.uaclient.write_attributes(ids, values, AttributeIds.Value)


def allow_for(client: Client, timeout_s: float) -> None:
    """Set asyncua's own deadline for the next request, which it also tells the server."""
    if protocol := client.uaclient.protocol:
        protocol.timeout = timeout_s


def forget_old_requests(client: Client) -> None:
    """asyncua keeps each request until it is answered, which a silent device's never is."""
    if protocol := client.uaclient.protocol:
        abandoned = [key for key, reply in protocol._callbackmap.items() if reply.done()]
        for key in abandoned[:-_LATE_ANSWERS]:
            del protocol._callbackmap[key]


class NoAnswerError(Exception):
    """The request gets no answer at all, and its connection stays."""


class Values(Protocol):
    """What stands behind a server's variables. Either method may raise `NoAnswerError`."""

    def read(self, items: Sequence[ua.ReadValueId]) -> Mapping[int, ua.DataValue]:
        """By their place among the items. The others are answered from the address space."""

    def write(self, items: Sequence[ua.WriteValue]) -> list[int]:
        """Takes every write of a client's, and returns a status code for each item."""


class BaseServer(Server):
    """asyncua's server with hooks: `keeps_sessions`, and the first four methods."""

    keeps_sessions = False
    """Whether a session outlives its connection until its timeout, as on a PLC."""

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__()
        self.address = endpoint
        self.set_endpoint(f"{endpoint}/")

    def takes_a_second_connection(self) -> bool:
        return True

    def trusts(self, certificate_der: bytes) -> bool:
        """Asked as an encrypted channel opens, with the certificate that the channel proves."""
        return True

    def channel_lifetime_s(self) -> float | None:
        """Where there is one, it is granted whatever a client asks for, and is enforced."""
        return None

    def refusal_of(self, service: int, encrypted: bool) -> int | None:
        """The status code that refuses a request, or None to serve it."""
        return None

    def require_login(
        self, own: Credentials, admits: Callable[[str | None, str | None], bool]
    ) -> None:
        """`admits` judges a user and a password."""
        self._application_uri = own.application_uri
        self.iserver.certificate = own.certificate
        self.iserver.private_key = own.key
        self.iserver.user_manager = _Users(admits)

    def answer_from(self, values: Values) -> None:
        self.iserver.attribute_service = _Attributes(self.iserver.aspace, values)

    def has_node(self, node: ua.NodeId) -> bool:
        return node in self.iserver.aspace

    async def set_value(self, node: ua.NodeId, data: ua.DataValue) -> ua.StatusCode:
        """Straight into the address space, which subscriptions watch."""
        return await self.iserver.aspace.write_attribute_value(node, AttributeIds.Value, data)

    @property
    def listening(self) -> bool:
        return self.bserver is not None

    @property
    def sessions(self) -> list[Any]:
        return list(self.iserver._external_sessions.values())

    async def start(self) -> None:
        await self._setup_server_nodes()
        await self.iserver.start()
        await self.listen()

    async def stop(self) -> None:
        await self.stop_listening()
        # asyncua would wait up to a second for the task that updates the server's time of day.
        timekeeper, self.iserver.time_task = self.iserver.time_task, None
        if timekeeper is not None:
            timekeeper.cancel()
            await asyncio.wait([timekeeper])
        await super().stop()

    async def listen(self) -> None:
        listener = _Listener(self, self.address)
        listener.set_policies(self._policies)
        await listener.start()
        self.bserver = listener

    async def stop_listening(self) -> None:
        """Every connection and session ends too."""
        listener, self.bserver = self.bserver, None
        if isinstance(listener, _Listener):
            await listener.stop()
        for session in self.sessions:
            await session.close_session()

    def cut(self) -> None:
        for transport in list(self.iserver.asyncio_transports):
            transport.abort()


class _Processor(UaProcessor):
    """The server's side of one connection."""

    def __init__(self, server: BaseServer, transport: asyncio.Transport) -> None:
        super().__init__(server.iserver, transport, server.limits)
        self._server = server
        self._expiry: asyncio.TimerHandle | None = None

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Any) -> None:
        self._cancel_expiry()
        if lifetime_s := self._server.channel_lifetime_s():
            request = struct_from_binary(ua.OpenSecureChannelRequest, body)
            request.Parameters.RequestedLifetime = round(1000 * lifetime_s)
            body = Buffer(struct_to_binary(request))
            loop = asyncio.get_running_loop()
            self._expiry = loop.call_later(_GRACE * lifetime_s, self._transport.abort)
        policy = self._connection.security_policy
        if policy.Mode == ENCRYPTED and not self._server.trusts(policy.peer_certificate or b""):
            self._refuse(StatusCodes.BadCertificateUntrusted)
        else:
            super().open_secure_channel(algohdr, seqhdr, body)  # type: ignore[no-untyped-call]

    async def close(self) -> None:
        self._cancel_expiry()
        await super().close()  # type: ignore[no-untyped-call]

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        connection = self._connection
        encrypted = connection.is_open() and connection.security_policy.Mode == ENCRYPTED
        if (code := self._server.refusal_of(typeid.Identifier, encrypted)) is not None:
            raise ServiceError(code)
        had_session, served = self.session is not None, False
        try:
            result = await super()._process_message(typeid, requesthdr, seqhdr, body)  # type: ignore[no-untyped-call]
            served = True
            return result
        except NoAnswerError:
            return True  # The connection stays.
        finally:
            # asyncua would let a client keep a session that it has failed to take over.
            if not (served or had_session):
                self._let_go_of_session()

    def _should_close_session_on_transport_loss(self) -> bool:
        if self._server.keeps_sessions:
            return self.session is not None and not self.session.is_activated()
        return super()._should_close_session_on_transport_loss()

    def _cancel_expiry(self) -> None:
        if self._expiry is not None:
            self._expiry.cancel()

    def _let_go_of_session(self) -> None:
        self.session = None
        if self._session_watchdog_task is not None:
            self._session_watchdog_task.cancel()
            self._session_watchdog_task = None

    def _refuse(self, code: int) -> None:
        status = ua.StatusCode(ua.UInt32(code))
        error = ua.ErrorMessage(status, ua.String(status.name))
        self._transport.write(uatcp_to_binary(ua.MessageType.Error, error))  # type: ignore[arg-type]
        self._connection.close()
        self._transport.close()


class _Users(UserManager):
    def __init__(self, admits: Callable[[str | None, str | None], bool]) -> None:
        self._admits = admits

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        return User(role=UserRole.User, name=username) if self._admits(username, password) else None


class _Attributes(AttributeService):
    def __init__(self, space: AddressSpace, values: Values) -> None:
        super().__init__(space)
        self._values = values

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = super().read(params)
        for index, data in self._values.read(params.NodesToRead).items():
            results[index] = data
        return results

    async def write(
        self, params: ua.WriteParameters, user: User = _SERVER_ITSELF
    ) -> list[ua.StatusCode]:
        if user.role is UserRole.Admin:  # No client gets this role.
            return await super().write(params, user)
        return [ua.StatusCode(ua.UInt32(code)) for code in self._values.write(params.NodesToWrite)]


class _Protocol(OPCUAProtocol):
    server: BaseServer

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.transport is not None:
            transports = self.iserver.asyncio_transports
            others = any(other is not transport and not other.is_closing() for other in transports)
            if others and not self.server.takes_a_second_connection():
                transport.close()
            self.processor = _Processor(self.server, self.transport)
            self.processor.set_policies(self.policies)  # type: ignore[no-untyped-call]


class _Listener(BinaryServer):
    def __init__(self, server: BaseServer, endpoint: Endpoint) -> None:
        super().__init__(server.iserver, endpoint.host, endpoint.port, server.limits)
        self._owner = server

    def _make_protocol(self) -> OPCUAProtocol:
        protocol = _Protocol(
            self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        )
        protocol.server = self._owner
        return protocol

    async def stop(self) -> None:
        # asyncua closes the port last, so that a client which reconnects at once would stay.
        if self._server is not None:
            self._server.close()
        await asyncio.sleep(0)
        self._owner.cut()
        await super().stop()
