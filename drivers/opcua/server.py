"""An OPC UA server that, as its credentials say, admits only trusted channels, one user, or both.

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

from drivers.certificate import first_certificate
from drivers.credentials import CredentialError, Credentials, Identity, check_trust
from drivers.endpoint import Endpoint
from drivers.opcua.security import POLICIES
from drivers.opcua.server_adapter import BaseServer

_NO_SECURITY = ua.SecurityPolicyType.NoSecurity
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
        self.own = credentials.own if credentials else None
        self._encrypted = bool(credentials and credentials.login.encrypted)
        self._last_refusal = ""
        self.set_server_name(name)
        self.allow_remote_admin(False)
        self.set_security_policy([*POLICIES] if self._encrypted else [_NO_SECURITY])
        if self.own:
            self.identify_as(self.own)
        if credentials and credentials.login.user:
            self.require_login(partial(self._admits, credentials))
            if self.own and not self._encrypted:
                self.encrypt_passwords()
        elif credentials:
            self.set_identity_tokens([ua.AnonymousIdentityToken])

    async def renew(self, own: Identity) -> None:
        """Show this certificate from now on. Clients that are connected stay so."""
        self.own = own
        self.identify_as(own)
        await self.offer_endpoints()

    def trusts(self, certificate_der: bytes) -> bool:
        try:
            if self.credentials:
                certificate = first_certificate(certificate_der)
                check_trust(certificate, self.credentials.party, "the client's")
        except CredentialError as error:
            self._note_refusal(str(error))
            return False
        return True

    def refusal_of(self, service: int, encrypted: bool) -> int | None:
        if self._encrypted and not encrypted and service not in _DISCOVERY:
            return StatusCodes.BadSecurityModeInsufficient
        return None

    def _admits(self, credentials: Credentials, user: str | None, password: str | None) -> bool:
        assert credentials.password
        right = hmac.compare_digest((password or "").encode(), credentials.password.encode())
        if right and user == credentials.login.user:
            return True
        self._note_refusal("wrong user or password")
        return False

    def _note_refusal(self, cause: str) -> None:
        if cause != self._last_refusal:  # A client tries again and again.
            self._last_refusal = cause
            _log.warning("client refused", endpoint=str(self.address), cause=cause)
