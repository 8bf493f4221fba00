"""Calls into asyncua, each with a deadline and one way to fail."""

import asyncio
from datetime import UTC, datetime

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.clock import Clock
from drivers.connection import LinkError, cause_of, limit_retransmission
from drivers.opcua.security import ENCRYPTED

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
