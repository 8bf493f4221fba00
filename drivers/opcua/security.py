"""How an OPC UA client secures its channel: with which policy, and to which server."""

import asyncio
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.client.client import Client
from cryptography import x509

from drivers.connection import LinkError
from drivers.credentials import SUPERVISOR, Credentials, check_dates, check_trust, load_credentials
from drivers.link import Login
from drivers.opcua.asyncua_adapter import ENCRYPTED, policy_class, secure, server_certificate

POLICIES = (
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
)
"""Those that the standard has not withdrawn, the best first."""


class Terms(NamedTuple):
    """What a session was made with. It can be resumed only while all of it is unchanged."""

    credentials: Credentials
    policy: Any
    server_certificate: x509.Certificate

    def apply_to(self, client: Client) -> None:
        secure(client, self.policy, self.server_certificate, self.credentials)


async def agree_terms(endpoints: list[ua.EndpointDescription], login: Login) -> Terms:
    """The files are read each time, so that a renewed certificate needs no restart.

    Anyone could have sent the endpoints, but only the holder of a trusted certificate's key can
    open the channel that follows.
    """
    policy, endpoint = _best(endpoints)
    credentials = await asyncio.to_thread(load_credentials, login, SUPERVISOR)
    check_dates(credentials.certificate, "our own")
    certificate = server_certificate(endpoint)
    if certificate is None:
        raise LinkError("the server shows no certificate")
    await asyncio.to_thread(check_trust, certificate, credentials.party, "the server's")
    return Terms(credentials, policy, certificate)


def _best(endpoints: list[ua.EndpointDescription]) -> tuple[Any, ua.EndpointDescription]:
    offered = {e.SecurityPolicyUri: e for e in endpoints if e.SecurityMode == ENCRYPTED}
    for name in POLICIES:
        policy = policy_class(name)
        if policy.URI in offered:
            return policy, offered[policy.URI]
    raise LinkError("the server does not offer to sign and encrypt with a current policy")
