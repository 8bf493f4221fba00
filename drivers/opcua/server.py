"""An OPC UA server that, given credentials, admits one user on trusted and encrypted channels.

asyncua's own settings do not come to that. Whatever its policies, it opens a channel without
security and lets a session be made there. It validates the certificate that a client claims, and
not the one that the channel proves. And a client that fails to take over a session keeps it.
"""

import asyncio
import hmac
from collections.abc import Callable
from typing import Any

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.server import Server
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import uatcp_to_binary
from cryptography import x509

from drivers.credentials import CredentialError, Credentials, check_trust
from drivers.endpoint import Endpoint
from drivers.opcua.security import ENCRYPTED, POLICIES

_DISCOVERY = {
    ObjectIds.GetEndpointsRequest_Encoding_DefaultBinary,
    ObjectIds.FindServersRequest_Encoding_DefaultBinary,
}

_log = structlog.get_logger()


class UaServer(Server):
    """Call `init`, add nodes, and then `start`. No client can change more than writable values."""

    def __init__(self, endpoint: Endpoint, name: str, credentials: Credentials | None) -> None:
        super().__init__()
        self.credentials = credentials
        self._address = endpoint
        self._last_refusal = ""
        self.set_endpoint(f"{endpoint}/")
        self.set_server_name(name)
        self.allow_remote_admin(False)
        self.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        if credentials:
            self._application_uri = credentials.application_uri
            self.iserver.certificate = credentials.certificate
            self.iserver.private_key = credentials.key
            self.iserver.user_manager = _OneUser(credentials, self.note_refusal)
            self.set_security_policy(list(POLICIES))
            self.set_identity_tokens([ua.UserNameIdentityToken])

    @property
    def sessions(self) -> list[Any]:
        return list(self.iserver._external_sessions.values())

    def conversation(self, transport: asyncio.Transport) -> "Conversation":
        return Conversation(self, transport)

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
        listener = _Listener(self, self._address)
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

    def note_refusal(self, cause: str) -> None:
        if cause != self._last_refusal:  # A client tries again and again.
            self._last_refusal = cause
            _log.warning("client refused", endpoint=str(self._address), cause=cause)


class Conversation(UaProcessor):
    """The server's side of one connection."""

    def __init__(self, server: UaServer, transport: asyncio.Transport) -> None:
        super().__init__(server.iserver, transport, server.limits)
        self.server = server

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Any) -> None:
        credentials, policy = self.server.credentials, self._connection.security_policy
        try:
            if credentials and policy.Mode == ENCRYPTED:
                certificate = x509.load_der_x509_certificate(policy.peer_certificate or b"")
                check_trust(certificate, credentials.party, "the client's")
        except CredentialError as error:
            self.server.note_refusal(str(error))
            self._refuse(StatusCodes.BadCertificateUntrusted)
        else:
            super().open_secure_channel(algohdr, seqhdr, body)  # type: ignore[no-untyped-call]

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        connection = self._connection
        secure = connection.is_open() and connection.security_policy.Mode == ENCRYPTED
        if self.server.credentials and not secure and typeid.Identifier not in _DISCOVERY:
            raise ServiceError(StatusCodes.BadSecurityModeInsufficient)
        had_session, served = self.session is not None, False
        try:
            result = await super()._process_message(typeid, requesthdr, seqhdr, body)  # type: ignore[no-untyped-call]
            served = True
            return result
        finally:
            if not (served or had_session):
                self._let_go_of_session()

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


class _OneUser(UserManager):
    def __init__(self, credentials: Credentials, note_refusal: Callable[[str], None]) -> None:
        self._credentials, self._note_refusal = credentials, note_refusal

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        right = hmac.compare_digest((password or "").encode(), self._credentials.password.encode())
        if right and username == self._credentials.user:
            return User(role=UserRole.User, name=username)
        self._note_refusal("wrong user or password")
        return None


class _Protocol(OPCUAProtocol):
    server: UaServer

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.transport is not None:
            self.processor = self.server.conversation(self.transport)
            self.processor.set_policies(self.policies)  # type: ignore[no-untyped-call]


class _Listener(BinaryServer):
    def __init__(self, server: UaServer, endpoint: Endpoint) -> None:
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
