"""Every use of asyncua's private and undocumented parts in a server, but for its subscriptions.

Read this module again when you upgrade asyncua.
"""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.crypto import uacrypto
from asyncua.crypto.permission_rules import USER_TYPES, User, UserRole
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256, SecurityPolicyFactory
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.server import Server
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary, uatcp_to_binary

from drivers.certificate import first_certificate
from drivers.credentials import Identity
from drivers.endpoint import Endpoint
from drivers.link import CONNECT_TIMEOUT_S
from drivers.opcua.client_adapter import ENCRYPTED
from drivers.opcua.index_range import within
from drivers.opcua.nodes import status_of
from drivers.opcua.subscription_adapter import Subscriptions

USER_SERVICES = frozenset(USER_TYPES)
"""The requests that asyncua serves for a user who is no administrator."""

_SERVER_ITSELF = User(role=UserRole.Admin)
_GRACE = 1.25  # The standard lets a channel outlive its lifetime by a quarter.
_PASSWORD_POLICY = SecurityPolicyBasic256Sha256  # The one that most clients know.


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
        self._encrypts_passwords = False
        inner = self.iserver
        inner.max_pending_activation_seconds = CONNECT_TIMEOUT_S
        inner.attribute_service = _Attributes(inner.aspace, None)
        inner.subscription_service = Subscriptions(inner.aspace, inner)
        inner.isession.subscription_service = inner.subscription_service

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

    def require_login(self, admits: Callable[[str | None, str | None], bool]) -> None:
        """`admits` judges a user and a password."""
        self.set_identity_tokens([ua.UserNameIdentityToken])
        self.iserver.user_manager = _Users(admits)

    def encrypt_passwords(self) -> None:
        """Have clients do so with our certificate, where their channel is not encrypted."""
        self._encrypts_passwords = True
        self.iserver.decrypt_user_token = self._decrypt_login  # type: ignore[method-assign]

    def identify_as(self, own: Identity) -> None:
        """While it runs, `offer_endpoints` must follow. Channels that are open stay as they are."""
        self._application_uri = own.application_uri
        self.iserver.certificate, self.iserver.private_key = own.certificate, own.key

    async def offer_endpoints(self) -> None:
        self.iserver.endpoints.clear()
        self._policies.clear()
        await self._setup_server_nodes()
        self._policies[:] = map(_Policies, self._policies)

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
        await self.offer_endpoints()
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

    def _set_endpoints(self, policy: Any, mode: ua.MessageSecurityMode, level: int) -> None:
        if not self._encrypts_passwords:
            return super()._set_endpoints(policy, mode, level)
        # asyncua encrypts passwords only beside an encrypted endpoint, and warns of any other.
        super()._set_endpoints(policy, ENCRYPTED, level)
        endpoint = self.iserver.endpoints[-1]
        endpoint.SecurityMode = mode
        for token in endpoint.UserIdentityTokens:
            token.SecurityPolicyUri = ua.String(_PASSWORD_POLICY.URI)
        return None

    def _decrypt_login(self, isession: Any, token: ua.UserNameIdentityToken) -> tuple[str, str]:
        """asyncua would take a password in the clear, and one recorded from another session."""
        if token.EncryptionAlgorithm == _PASSWORD_POLICY.AsymmetricEncryptionURI:
            secret = uacrypto.decrypt_rsa_oaep(self.iserver.private_key, token.Password)  # type: ignore[no-untyped-call]
            if secret.endswith(isession.nonce):
                return token.UserName or "", secret[4 : -len(isession.nonce)].decode()
        raise ServiceError(StatusCodes.BadIdentityTokenInvalid)


class _Policies(SecurityPolicyFactory):
    """Reads a client's certificate itself, as asyncua would refuse one that is not strict DER."""

    def __init__(self, strict: SecurityPolicyFactory) -> None:
        vars(self).update(vars(strict))

    def create(self, peer_certificate: bytes | None) -> Any:
        certificate = first_certificate(peer_certificate) if peer_certificate else None
        return super().create(certificate)  # type: ignore[no-untyped-call]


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
        status = status_of(code)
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
    def __init__(self, space: AddressSpace, values: Values | None) -> None:
        super().__init__(space)
        self._values = values

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        items = params.NodesToRead
        ours = self._values.read(items) if self._values else {}
        return [
            within(ours.get(index, data), items[index].IndexRange)
            for index, data in enumerate(super().read(params))
        ]

    async def write(
        self, params: ua.WriteParameters, user: User = _SERVER_ITSELF
    ) -> list[ua.StatusCode]:
        if user.role is UserRole.Admin or not self._values:  # No client gets this role.
            return await super().write(params, user)
        return [status_of(code) for code in self._values.write(params.NodesToWrite)]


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
