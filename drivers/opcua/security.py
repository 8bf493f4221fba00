"""How an OPC UA client secures its channel and its password: by which policy, to which server."""

import asyncio
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.crypto.security_policies import SecurityPolicyNone

from drivers.certificate import Certificate, first_certificate
from drivers.connection import LinkError
from drivers.credentials import SUPERVISOR, Credentials, check_dates, check_trust, load_credentials
from drivers.link import Login
from drivers.opcua.client_adapter import ENCRYPTED, UaClient, policy_class, secure

POLICIES = (
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
)
"""Those that the standard has not withdrawn, the best first."""

# For a password, even one that is withdrawn is better than none, and old PLCs offer no other.
_PASSWORD_POLICIES = (
    *POLICIES,
    ua.SecurityPolicyType.Basic256_SignAndEncrypt,
    ua.SecurityPolicyType.Basic128Rsa15_SignAndEncrypt,
)
_IN_THE_CLEAR = (SecurityPolicyNone.URI, "", None)


class Terms(NamedTuple):
    """What a session was made with. It can be resumed only while all of it is unchanged."""

    credentials: Credentials
    server_certificate: Certificate | None
    channel_policy: Any = None
    password_policy: ua.UserTokenPolicy | None = None
    """Where the channel has none."""

    def apply_to(self, client: UaClient) -> None:
        client.password_policy = self.password_policy
        client.password_recipient = self.server_certificate
        if self.credentials.own and self.server_certificate:
            secure(client, self.channel_policy, self.server_certificate, self.credentials.own)


async def agree_terms(endpoints: list[ua.EndpointDescription], login: Login) -> Terms:
    """The files are read each time, so that a renewed certificate needs no restart.

    Anyone could have sent the endpoints, but only the holder of a trusted certificate's key can
    open the channel that follows, or read the password.
    """
    credentials = await asyncio.to_thread(load_credentials, login, SUPERVISOR)
    if credentials.own:
        policy, endpoint = _best_channel(endpoints)
        check_dates(credentials.own.certificate, "our own")
        return Terms(credentials, await _certificate_of(endpoint, credentials), policy)
    token, endpoint = _best_password_policy(endpoints)
    if token.SecurityPolicyUri not in _IN_THE_CLEAR:
        return Terms(credentials, await _certificate_of(endpoint, credentials), None, token)
    if not login.exposes_password:
        raise LinkError(
            "the server takes the password only in the clear, which needs expose_password = true"
        )
    return Terms(credentials, None, None, token)


async def _certificate_of(endpoint: ua.EndpointDescription, ours: Credentials) -> Certificate:
    if not endpoint.ServerCertificate:
        raise LinkError("the server shows no certificate")
    try:
        certificate = first_certificate(endpoint.ServerCertificate)
    except ValueError as error:
        raise LinkError("the server's certificate cannot be read") from error
    if not ours.login.exposes_password:
        await asyncio.to_thread(check_trust, certificate, ours.party, "the server's")
    return certificate


def _best_channel(endpoints: list[ua.EndpointDescription]) -> tuple[Any, ua.EndpointDescription]:
    offered = {e.SecurityPolicyUri: e for e in endpoints if e.SecurityMode == ENCRYPTED}
    for name in POLICIES:
        policy = policy_class(name)
        if policy.URI in offered:
            return policy, offered[policy.URI]
    raise LinkError("the server does not offer to sign and encrypt with a current policy")


def _best_password_policy(
    endpoints: list[ua.EndpointDescription],
) -> tuple[ua.UserTokenPolicy, ua.EndpointDescription]:
    offered = {
        token.SecurityPolicyUri: (token, endpoint)
        for endpoint in endpoints
        if endpoint.SecurityMode == ua.MessageSecurityMode.None_
        for token in endpoint.UserIdentityTokens or ()
        if token.TokenType == ua.UserTokenType.UserName
    }
    for uri in (*(policy_class(name).URI for name in _PASSWORD_POLICIES), *_IN_THE_CLEAR):
        if uri in offered:
            return offered[uri]
    raise LinkError('the server does not offer a login with a password while security is "none"')
