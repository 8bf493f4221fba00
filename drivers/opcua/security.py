"""How an OPC UA client secures its channel: with which policy, and to which server."""

import asyncio
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from drivers.connection import LinkError
from drivers.credentials import SUPERVISOR, Credentials, check_dates, check_trust, load_credentials
from drivers.link import Login

POLICIES = (
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
)
"""Those that the standard has not withdrawn, the best first."""

ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt


class Terms(NamedTuple):
    """What a session was made with. It can be resumed only while all of it is unchanged."""

    credentials: Credentials
    policy: Any
    server_certificate: x509.Certificate

    def apply_to(self, client: Client) -> None:
        own = self.credentials
        client.application_uri = own.application_uri
        policy = self.policy(self.server_certificate, own.certificate, own.key, ENCRYPTED)
        client.security_policy = policy
        client.uaclient.set_security(policy)


async def agree_terms(endpoints: list[ua.EndpointDescription], login: Login) -> Terms:
    """The files are read each time, so that a renewed certificate needs no restart.

    Anyone could have sent the endpoints, but only the holder of a trusted certificate's key can
    open the channel that follows.
    """
    policy, endpoint = _best(endpoints)
    credentials = await asyncio.to_thread(load_credentials, login, SUPERVISOR)
    check_dates(credentials.certificate, "our own")
    certificate = uacrypto.x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-untyped-call]
    if certificate is None:
        raise LinkError("the server shows no certificate")
    await asyncio.to_thread(check_trust, certificate, credentials.party, "the server's")
    return Terms(credentials, policy, certificate)


def _best(endpoints: list[ua.EndpointDescription]) -> tuple[Any, ua.EndpointDescription]:
    offered = {e.SecurityPolicyUri: e for e in endpoints if e.SecurityMode == ENCRYPTED}
    for name in POLICIES:
        policy: Any = security_policies.SECURITY_POLICY_TYPE_MAP[name][0]
        if policy.URI in offered:
            return policy, offered[policy.URI]
    raise LinkError("the server does not offer to sign and encrypt with a current policy")
