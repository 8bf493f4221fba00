"""The handshake between our client and our servers: logins, odd certificates and slow PLCs.

The servers have no address space, which would take a second to build.
"""

import asyncio
import shutil
import ssl
from contextlib import asynccontextmanager

import pytest
from asyncua import ua
from asyncua.server.internal_session import InternalSession

from drivers.clock import Clock
from drivers.connection import LinkError
from drivers.credentials import SIMULATOR, SUPERVISOR, Party, credential_faults, load_credentials
from drivers.fieldbus import Fieldbus
from drivers.opcua import connection
from drivers.opcua import session as sessions
from drivers.opcua.client_adapter import UaClient, is_connected
from drivers.opcua.server import UaServer
from drivers.opcua.session import Session
from drivers.points import OPCUA_NAMESPACE, Quality
from drivers.probe import survey
from tests.drivers.odd_certificates import chain
from tests.drivers.peers import Relay, events, qualities, until
from tests.plantsim.plant import opcua_link
from tests.support import free_port

SECURED = {"security": "sign-and-encrypt"}
USER = {"user": "fitter"}
EXPOSED = USER | {"expose_password": True}


def login_of(certs, keys):
    return opcua_link(4840, "B1", certs=str(certs), **keys).login


class Network(Relay):
    """It holds back the server's answers by `delays_s`, which goes by how they begin."""

    def __init__(self, server):
        super().__init__(server.address.port)
        self.server, self.delays_s, self.held = server, {}, 0

    async def talk(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.target_port)
        answers = asyncio.create_task(self._answer(far_reader, writer))
        await self._pass_on(reader, far_writer)
        answers.cancel()

    async def _answer(self, reader, writer):
        while data := await reader.read(65536):
            if delay_s := self.delays_s.get(data[:3]):
                self.held += 1
                await asyncio.sleep(delay_s)
            writer.write(data)
        writer.close()


class Namespaces:
    """Every other node holds 1."""

    def read(self, items):
        array = ua.NodeId(ua.ObjectIds.Server_NamespaceArray)
        values = (["ua", OPCUA_NAMESPACE] if item.NodeId == array else 1 for item in items)
        return dict(enumerate(ua.DataValue(ua.Variant(value)) for value in values))


@asynccontextmanager
async def served(certs=None, keys=None):
    credentials = load_credentials(login_of(certs, keys), SIMULATOR) if keys else None
    server = UaServer(opcua_link(free_port(), "B1").endpoint, "PLC", credentials)
    server.answer_from(Namespaces())
    await server.offer_endpoints()
    await server.listen()
    try:
        async with Network(server) as network:
            yield network
    finally:
        await server.stop_listening()


async def log_in(network, certs=None, keys=None, timeout_s=10.0, connect_timeout_s=20.0):
    """Returns the name by which the server knows us."""
    login = login_of(certs, keys) if keys else None
    session = Session(f"opc.tcp://127.0.0.1:{network.port}", login, timeout_s, connect_timeout_s)
    try:
        await session.open()
        assert is_connected(session.client)
        return network.server.sessions[-1].user.name
    finally:
        session.client.disconnect_socket()


def password(certs):
    return (certs / "opcua.password").read_bytes().strip()


async def test_encrypted_and_anonymous_needs_no_password_but_still_needs_trust(certs):
    keys = SECURED | {"anonymous": True}
    (certs / "opcua.password").unlink()
    assert credential_faults({"B1": opcua_link(4840, "B1", certs=str(certs), **keys)}) == []
    async with served(certs, keys) as network:
        assert await log_in(network, certs, keys) is None
        with pytest.raises(LinkError, match="BadSecurityModeInsufficient"):
            await log_in(network)
        shutil.copy(certs / "simulator.der", next((certs / "simulator-trusts").iterdir()))
        with pytest.raises(LinkError, match="BadCertificateUntrusted"):
            await log_in(network, certs, keys)


async def test_an_encrypted_link_never_falls_back_to_an_open_server(certs):
    async with served() as network:
        with pytest.raises(LinkError, match="does not offer to sign and encrypt"):
            await log_in(network, certs, SECURED)


async def test_plain_with_a_user_encrypts_the_password_and_admits_nobody_else(certs):
    (certs / "supervisor.key").unlink()
    async with served(certs, USER) as network:
        assert await log_in(network, certs, USER) == "fitter"
        assert await log_in(network, certs, EXPOSED) == "fitter"
        assert b"fitter" in network.carried
        assert password(certs) not in network.carried
        with pytest.raises(LinkError, match="BadIdentityTokenRejected"):
            await log_in(network)
        (certs / "opcua.password").write_text("not-the-one")
        with pytest.raises(LinkError, match="BadUserAccessDenied"):
            await log_in(network, certs, USER)


async def test_a_password_goes_to_no_server_that_is_not_trusted(certs):
    shutil.copy(certs / "supervisor.der", next((certs / "supervisor-trusts").iterdir()))
    async with served(certs, USER) as network:
        with pytest.raises(LinkError, match=r"the server's certificate .* is not trusted"):
            await log_in(network, certs, USER)
        assert b"fitter" not in network.carried


async def test_a_password_goes_in_the_clear_only_where_the_link_says_so(certs):
    async with served(certs, EXPOSED) as network:
        with pytest.raises(LinkError, match="only in the clear, which needs expose_password"):
            await log_in(network, certs, USER)
        assert password(certs) not in network.carried
        assert await log_in(network, certs, EXPOSED) == "fitter"
        assert password(certs) in network.carried


async def test_a_password_that_was_encrypted_for_another_session_is_refused(certs, monkeypatch):
    encrypt, first = UaClient._encrypt_password, {}
    monkeypatch.setattr(UaClient, "_encrypt_password", lambda *a: first.setdefault(0, encrypt(*a)))
    async with served(certs, USER) as network:
        await log_in(network, certs, USER)
        with pytest.raises(LinkError, match="BadIdentityTokenInvalid"):
            await log_in(network, certs, USER)


@pytest.mark.parametrize("keys", [SECURED, USER], ids=["encrypted", "plain"])
async def test_lenient_chains_serve_on_both_sides_beside_bad_files(certs, keys, logs):
    client, server = Party(certs, SUPERVISOR), Party(certs, SIMULATOR)
    chains = {party: chain(party) for party in (client, server)}
    client.certificate.write_bytes(b"".join(chains[client]))
    server.certificate.write_text("".join(map(ssl.DER_cert_to_PEM_cert, chains[server])))
    for party, other in ((client, server), (server, client)):
        shutil.copy(other.certificate, party.trusts / "peer")
        (party.trusts / "cut.der").write_bytes(chains[other][0][:300])
        (party.trusts / "rejected").mkdir()
    async with served(certs, keys) as network:
        for endpoint in network.server.iserver.endpoints:
            endpoint.ServerCertificate = b"".join(chains[server])
        assert await log_in(network, certs, keys)
        named = [entry["cause"].partition(":")[0] for entry in logs]
        judges = (client, server) if keys is SECURED else (client,)
        assert named == [str(p.trusts / name) for p in judges for name in ("cut.der", "rejected")]

        (client.trusts / "peer").write_bytes(chains[server][1])
        with pytest.raises(LinkError, match=r"is not trusted: .*cut\.der: is not a certificate"):
            await log_in(network, certs, keys)


async def test_a_handshake_may_take_longer_than_a_request_for_the_bus_and_the_probe(logs):
    async with served() as network:
        network.delays_s = {b"OPN": 0.8}
        links = {"B1": opcua_link(network.port, "B1", timeout_s=0.5)}
        async with Fieldbus(links, Clock()) as bus:
            snapshot, found = await asyncio.gather(bus.read(30.0), survey(links))
    assert (snapshot["B1"]["steam_kg_s"].value, found["B1"].failure, logs) == (1, "", [])


async def test_a_handshake_has_its_deadline_and_a_dead_server_that_of_a_request(logs):
    async with served() as network:
        network.delays_s = {b"OPN": 60}
        link = opcua_link(network.port, "B1", timeout_s=10.0, connect_timeout_s=0.1)
        failure = (await survey({"B1": link}))["B1"].failure
        assert failure.endswith("no answer within 0.1 s in the handshake (connect_timeout_s)")
        network.mute = True
        with pytest.raises(LinkError, match=r"no answer within 0\.1 s$"):
            await log_in(network, timeout_s=0.1, connect_timeout_s=600)


async def test_a_session_that_expires_in_a_slow_handshake_is_asked_to_last_longer(monkeypatch):
    monkeypatch.setattr(sessions, "_SESSION_TIMEOUT_S", 0.01)
    create, asked_ms = InternalSession.create_session, []

    async def slowly(session, params, sockname):
        asked_ms.append(params.RequestedSessionTimeout)
        result = await create(session, params, sockname)
        if len(asked_ms) == 1:
            await asyncio.sleep(session.session_timeout + 0.05)
            await session.close_session()
        return result

    monkeypatch.setattr(InternalSession, "create_session", slowly)
    async with served() as network:
        network.server.iserver.min_session_timeout_ms = 0
        await log_in(network)
    first, second = asked_ms
    assert second > 2 * first


@pytest.mark.long
async def test_a_slow_renewal_of_the_channel_costs_readings_but_not_the_connection(
    logs, monkeypatch
):
    monkeypatch.setattr(connection, "_RENEW_AT", 0.3 / 3600)
    async with served() as network:
        network.delays_s = {b"OPN": 1.0}
        async with Fieldbus({"B1": opcua_link(network.port, "B1", timeout_s=0.5)}, Clock()) as bus:
            await bus.read(30.0)
            await until(lambda: network.held == 2)
            monkeypatch.undo()
            assert qualities((await bus.read(30.0))["B1"]) == {Quality.NO_ANSWER}
            async with asyncio.timeout(10):
                while "device back" not in events(logs):
                    await bus.read(0.05)
                    await asyncio.sleep(0.01)
    assert logs[0]["cause"].endswith("while the server renews the channel")
    assert network.connections == 1
