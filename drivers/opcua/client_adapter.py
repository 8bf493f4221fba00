"""Every use of asyncua's private and undocumented parts in the client.

Read this module again when you upgrade asyncua.
"""

import asyncio
import socket
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.crypto import security_policies
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.ua_binary import Primitives
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.certificate import Certificate
from drivers.clock import Clock
from drivers.connection import LinkError, cause_of, limit_retransmission
from drivers.credentials import Identity

ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt

_LATE_ANSWERS = 100  # An answer to a request still older ends the connection.
_PROBE_S, _PROBES = 1, 10


class UaClient(Client):
    """Where these are set, a password goes by them, whatever the server says in the handshake."""

    password_policy: ua.UserTokenPolicy | None = None
    password_recipient: Certificate | None = None

    def server_policy(self, token_type: ua.UserTokenType) -> ua.UserTokenPolicy:
        return self.password_policy or super().server_policy(token_type)

    def _encrypt_password(self, password: str, policy_uri: str) -> tuple[bytes, str]:
        assert self.password_recipient
        secret = Primitives.Bytes.pack(password.encode() + (self._server_nonce or b""))
        key = self.password_recipient.public_key()
        return security_policies.encrypt_asymmetric(key, secret, policy_uri)  # type: ignore[no-untyped-call, no-any-return]


async def say_hello(client: Client) -> None:
    """It costs a server no work, so that one which does not answer it in time is not there."""
    await client.connect_socket()
    task = asyncio.current_task()
    if task is not None and task.cancelling():  # Python 3.11's `wait_for` can lose one.
        raise asyncio.CancelledError
    protocol = _live_protocol(client)
    terms = await client.uaclient.send_hello(client.server_url.geturl())
    # What the server sends, we receive. asyncua takes the two sizes the other way round.
    limits = protocol._connection._limits
    limits.max_recv_buffer, limits.max_send_buffer = terms.SendBufferSize, terms.ReceiveBufferSize
    # asyncua would tell the server that it may drop a request for a channel after a second.
    set_up = protocol._setup_request_header
    protocol._setup_request_header = lambda header, _: set_up(header, protocol.timeout)


async def open_channel(client: Client, timeout_s: float) -> None:
    """After `say_hello`. From here to `end_handshake` the server may take its time.

    Meanwhile the kernel probes its host, and so notices one that has gone or has restarted.
    """
    allow_for(client, timeout_s)
    stream = _live_protocol(client).transport.get_extra_info("socket")
    stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    if hasattr(socket, "TCP_KEEPIDLE"):
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, _PROBE_S)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, _PROBE_S)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, _PROBES)
    try:
        await client.open_secure_channel()
    except (UaStatusCodeError, ConnectionError) as error:
        if client.security_policy.Mode != ENCRYPTED:
            raise
        # Many servers give no reason, or a vague one, so as to tell a stranger nothing.
        raise LinkError(f"the server may not trust our certificate: {cause_of(error)}") from error


def end_handshake(client: Client, timeout_s: float) -> None:
    transport = _live_protocol(client).transport
    transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, False)
    limit_retransmission(transport, timeout_s)


def _live_protocol(client: Client) -> Any:
    protocol = client.uaclient.protocol
    if protocol is None or protocol.transport is None:
        raise ConnectionError("the server closed the connection")
    return protocol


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


def secure(client: Client, policy: Any, server: Certificate, own: Identity) -> None:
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
