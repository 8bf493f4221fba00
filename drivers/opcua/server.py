"""An OPC UA server that, given credentials, admits one user on trusted and encrypted channels.

asyncua's own settings do not come to that. Whatever its policies, it opens a channel without
security and lets a session be made there. It validates the certificate that a client claims, and
not the one that the channel proves. And a client that fails to take over a session keeps it.
"""

import hmac
from functools import partial

import structlog
from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from cryptography import x509

from drivers.credentials import CredentialError, Credentials, check_trust
from drivers.endpoint import Endpoint
from drivers.opcua.asyncua_adapter import BaseServer
from drivers.opcua.security import POLICIES

_DISCOVERY = {
    ObjectIds.GetEndpointsRequest_Encoding_DefaultBinary,
    ObjectIds.FindServersRequest_Encoding_DefaultBinary,
}

_log = structlog.get_logger()


class UaServer(BaseServer):
    """Call `init`, add nodes, and then `start`. No client can change more than writable values."""

    def __init__(self, endpoint: Endpoint, name: str, credentials: Credentials | None) -> None:
        super().__init__(endpoint)
        self.credentials = credentials
        self._last_refusal = ""
        self.set_server_name(name)
        self.allow_remote_admin(False)
        self.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        if credentials:
            self.require_login(credentials, partial(self._admits, credentials))
            self.set_security_policy(list(POLICIES))
            self.set_identity_tokens([ua.UserNameIdentityToken])

    def trusts(self, certificate_der: bytes) -> bool:
        try:
            if self.credentials:
                certificate = x509.load_der_x509_certificate(certificate_der)
                check_trust(certificate, self.credentials.party, "the client's")
        except CredentialError as error:
            self._note_refusal(str(error))
            return False
        return True

    def refusal_of(self, service: int, encrypted: bool) -> int | None:
        if self.credentials and not encrypted and service not in _DISCOVERY:
            return StatusCodes.BadSecurityModeInsufficient
        return None

    def _admits(self, credentials: Credentials, user: str | None, password: str | None) -> bool:
        right = hmac.compare_digest((password or "").encode(), credentials.password.encode())
        if right and user == credentials.user:
            return True
        self._note_refusal("wrong user or password")
        return False

    def _note_refusal(self, cause: str) -> None:
        if cause != self._last_refusal:  # A client tries again and again.
            self._last_refusal = cause
            _log.warning("client refused", endpoint=str(self.address), cause=cause)
