"""These fail if asyncua changes what the adapters rely on.

The server has no address space, which would take a second to build.
"""

import asyncio
import socket
from types import SimpleNamespace

import pytest
from asyncua import Client, Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from drivers.endpoint import Endpoint
from drivers.opcua import client_adapter as adapter
from drivers.opcua import server_adapter, subscription_adapter
from drivers.opcua.security import POLICIES
from tests.adapters import overridden
from tests.support import free_port

NODE = ua.NodeId("level", 2)


@pytest.fixture
async def server():
    server = server_adapter.BaseServer(Endpoint("opc.tcp", "127.0.0.1", free_port()))
    await server.listen()
    yield server
    await server.stop_listening()


@pytest.fixture
async def client(server):
    client = Client(f"{server.address}/", timeout=10)
    yield client
    client.disconnect_socket()


async def connect(client):
    await adapter.say_hello(client)
    await adapter.open_channel(client, 10)


def test_the_methods_that_are_overridden_are_still_there():
    assert overridden(server_adapter.BaseServer) == {"start", "stop", "_set_endpoints"}
    assert overridden(server_adapter._Policies) == {"create"}
    assert overridden(adapter.UaClient) == {"server_policy", "_encrypt_password"}
    assert overridden(subscription_adapter.Subscriptions) == {
        "create_subscription",
        "republish",
        "transfer_subscriptions",
    }
    assert overridden(subscription_adapter._Subscription) == {
        "has_published_results",
        "_pop_triggered_datachanges",
    }
    assert overridden(subscription_adapter._Items) == {
        "datachange_callback",
        "_create_data_change_monitored_item",
        "_modify_monitored_item",
        "_set_monitoring_mode",
        "_delete_monitored_items",
    }
    assert overridden(server_adapter._Listener) == {"_make_protocol", "stop"}
    assert overridden(server_adapter._Protocol) == {"connection_made"}
    assert overridden(server_adapter._Attributes) == {"read", "write"}
    assert overridden(server_adapter._Users) == {"get_user"}
    assert overridden(server_adapter._Processor) == {
        "open_secure_channel",
        "close",
        "_process_message",
        "_should_close_session_on_transport_loss",
    }


async def test_the_attributes_that_are_set_are_still_there(server, client):
    """To set one that asyncua has renamed would raise nothing."""
    await connect(client)
    protocol, [served] = client.uaclient.protocol, server.bserver.clients
    plain = Server()
    expected = [
        (plain, "_application_uri _policies _setup_server_nodes bserver"),
        (plain.iserver, "certificate private_key user_manager attribute_service time_task"),
        (plain.iserver, "subscription_service max_pending_activation_seconds decrypt_user_token"),
        (plain.iserver.isession, "subscription_service"),
        (served.processor, "session _session_watchdog_task _transport"),
        (client, "application_uri security_policy session_timeout"),
        (client.uaclient, "set_security"),
        (protocol, "timeout"),
        (protocol._connection._limits, "max_recv_buffer max_send_buffer"),
        (protocol._connection.security_token, "CreatedAt"),
    ]
    assert [n for owner, names in expected for n in names.split() if not hasattr(owner, n)] == []


async def test_a_channel_has_the_servers_lifetime_and_can_be_renewed(server, client):
    server.channel_lifetime_s = lambda: 30.0
    assert not adapter.is_connected(client)
    await connect(client)
    assert client.secure_channel_timeout == 30_000
    first = client.uaclient.protocol._connection.security_token.TokenId
    await adapter.renew_channel(client)
    assert client.uaclient.protocol._connection.security_token.TokenId == first + 1


async def test_the_server_is_told_our_deadline_and_its_host_is_probed_meanwhile(client):
    await connect(client)
    protocol, header = client.uaclient.protocol, ua.RequestHeader()
    protocol._setup_request_header(header, 1)
    assert header.TimeoutHint == 10_000
    option = protocol.transport.get_extra_info("socket").getsockopt
    assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    adapter.end_handshake(client, 1)
    assert not option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert option(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 2000


async def test_each_request_passes_the_servers_hook(server, client):
    asked = []
    server.refusal_of = lambda *request: asked.append(request) or ua.StatusCodes.BadTooManySessions
    await connect(client)
    for request in (
        lambda: adapter.read_values(client, [NODE]),
        lambda: adapter.write_values(client, [(NODE, ua.DataValue(ua.Variant(1.0)))]),
        lambda: adapter.follow_paths(client, [ua.BrowsePath()]),
    ):
        with pytest.raises(ua.uaerrors.BadTooManySessions):
            await request()
    names = ("Read", "Write", "TranslateBrowsePathsToNodeIds")
    services = [getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary") for name in names]
    assert asked == [(service, False) for service in services]
    assert server_adapter.USER_SERVICES.issuperset(services)
    assert ua.ObjectIds.AddNodesRequest_Encoding_DefaultBinary not in server_adapter.USER_SERVICES


async def test_a_kept_session_is_carried_over_to_a_new_channel(server, client):
    server.keeps_sessions = True
    server.iserver.add_endpoint(
        ua.EndpointDescription(
            EndpointUrl=f"{server.address}/",
            SecurityMode=ua.MessageSecurityMode.None_,
            SecurityPolicyUri=client.security_policy.URI,
            UserIdentityTokens=[ua.UserTokenPolicy("anonymous", ua.UserTokenType.Anonymous)],
        )
    )
    assert not adapter.has_session(client)
    await connect(client)
    await client.create_session()
    await client.activate_session()
    [session] = server.sessions
    client.disconnect_socket()
    assert (adapter.has_session(client), adapter.is_connected(client)) == (True, False)

    await connect(client)
    adapter.carry_session_over(client)
    await client.activate_session()
    assert (server.sessions, adapter.is_connected(client)) == ([session], True)


async def test_only_the_newest_abandoned_requests_are_remembered(client):
    await connect(client)
    waiting = client.uaclient.protocol._callbackmap
    for number in range(1000, 1150):
        waiting[number] = asyncio.get_running_loop().create_future()
        waiting[number].cancel()
    adapter.forget_old_requests(client)
    assert list(waiting) == list(range(1050, 1150))


async def test_a_clients_reads_and_writes_go_to_the_values(server):
    level, code = ua.DataValue(ua.Variant(0.6)), ua.StatusCodes.BadOutOfRange
    server.answer_from(SimpleNamespace(read=lambda _: {1: level}, write=lambda _: [code]))
    session = server.iserver.create_session("client", User(role=UserRole.User))
    item = ua.ReadValueId(NODE, ua.AttributeIds.Value)
    unknown, known = await session.read(ua.ReadParameters(NodesToRead=[item, item]))
    assert (unknown.StatusCode.name, known) == ("BadNodeIdUnknown", level)
    [status] = await session.write(ua.WriteParameters([ua.WriteValue(NODE)]))
    assert status.name == "BadOutOfRange"
    assert not server.has_node(NODE)
    assert (await server.set_value(NODE, level)).name == "BadNodeIdUnknown"


def test_each_policy_is_found_by_its_name():
    assert [adapter.policy_class(name).URI.partition("#")[2] for name in POLICIES] == [
        "Aes256_Sha256_RsaPss",
        "Aes128_Sha256_RsaOaep",
        "Basic256Sha256",
    ]
