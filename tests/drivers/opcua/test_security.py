"""The secured simulator, and the bus as its client. Each test has its own copy of the folder."""

import asyncio
import shutil

import pytest
import pytest_asyncio
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from drivers.clock import Clock
from drivers.credentials import SIMULATOR, SUPERVISOR, Party
from drivers.fieldbus import Fieldbus
from drivers.opcua.certificates import make_party, make_trust
from drivers.points import Quality
from plantsim.faults import Kind
from tests.drivers.peers import Relay, events, qualities, read_until
from tests.drivers.simulator import simulator
from tests.plantsim.plant import make_certs, opcua_link, secured_link
from tests.support import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")

LONG_AGO = Clock(1_577_880_000.0)  # Noon on 1 January 2020.


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plant(tmp_path_factory):
    folder = make_certs(tmp_path_factory.mktemp("certs"))
    async with simulator({"B1": secured_link(free_port(), "B1", folder)}) as served:
        served.folder, served.port = folder, served.links["B1"].endpoint.port
        yield served


@pytest.fixture
def certs(plant, tmp_path):
    return shutil.copytree(plant.folder, tmp_path / "certs")


def recertify(folder, name, clock=None):
    party = Party(folder, name)
    party.certificate.unlink()
    make_party(party, 30, clock or Clock())
    return party


async def cause_of_loss(bus, logs):
    assert qualities((await bus.read(30.0))["B1"]) == {Quality.NO_ANSWER}
    [lost] = [entry for entry in logs if entry["event"] == "device lost"]
    return lost["cause"]


async def plain_client(plant, certs):
    client = Client(plant.links["B1"].url)
    files = (certs / name for name in ("supervisor.der", "supervisor.key", "simulator.der"))
    certificate, key, server = (path.read_bytes() for path in files)
    key_file = certs / "key.pem"
    key_file.write_bytes(key)
    await client.set_security(SecurityPolicyBasic256Sha256, certificate, key_file, None, server)
    return client


async def test_the_good_client_reads_and_commands_and_resumes_its_session(plant, logs):
    with plant.fault(Kind.FEW_SESSIONS, "B1", 1):
        async with plant.bus("B1") as bus:
            await read_until(bus, "B1")
            plant.cut("B1")
            await asyncio.sleep(0.2)
            await read_until(bus, "B1")
            bus.command("B1", {"run": 1.0, "steam_setpoint_kg_s": 0.75})
            assert (await bus.read(30.0))["B1"]["steam_kg_s"].value == 0.75
    assert "Sessions" not in str(logs)


async def test_neither_a_node_nor_the_password_crosses_the_network_in_the_clear(plant, certs):
    async with Relay(plant.port) as relay:
        link = secured_link(relay.port, "B1", certs, timeout_s=5.0)
        async with Fieldbus({"B1": link}, Clock()) as bus:
            await read_until(bus, "B1")
    assert b"Aes256_Sha256_RsaPss" in relay.carried
    assert b"steam_kg_s" not in relay.carried
    assert (certs / "opcua.password").read_bytes().strip() not in relay.carried


async def test_a_short_lived_channel_is_renewed(plant, logs):
    with plant.fault(Kind.SHORT_CHANNEL, "B1", 2):
        await asyncio.sleep(0.2)  # The fault begins with a cut.
        idle = await plain_client(plant, plant.folder)
        async with plant.bus("B1") as bus, asyncio.timeout(20):
            await bus.read(30.0)
            await idle.connect_sessionless()
            while idle.uaclient.protocol and not idle.uaclient.protocol.is_closed:
                assert qualities((await bus.read(30.0))["B1"]) == {Quality.GOOD}
                await asyncio.sleep(0.01)
            assert qualities((await bus.read(30.0))["B1"]) == {Quality.GOOD}
    assert logs == []


async def test_an_anonymous_client_is_refused_though_its_certificate_is_trusted(plant, certs):
    client = await plain_client(plant, certs)
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await client.connect()


async def test_a_client_without_security_is_refused(plant, logs):
    async with Fieldbus({"B1": opcua_link(plant.port, "B1", timeout_s=5.0)}, Clock()) as bus:
        assert "BadSecurityModeInsufficient" in await cause_of_loss(bus, logs)


async def test_a_wrong_password_is_refused_and_not_logged_and_can_be_mended(plant, certs, logs):
    right = (certs / "opcua.password").read_text()
    (certs / "opcua.password").write_text("not-the-one\n")
    async with plant.bus("B1", certs=str(certs)) as bus:
        assert "BadUserAccessDenied" in await cause_of_loss(bus, logs)
        (certs / "opcua.password").write_text(right)
        await read_until(bus, "B1")
    assert "not-the-one" not in str(logs)
    assert right.strip() not in str(logs)


async def test_a_wrong_user_is_refused(plant, logs):
    async with plant.bus("B1", user="admin") as bus:
        assert "BadUserAccessDenied" in await cause_of_loss(bus, logs)


async def test_a_failed_login_to_an_existing_session_gives_no_access_to_it(plant, certs):
    first, second = await plain_client(plant, certs), await plain_client(plant, certs)
    first.set_user("boilerhouse")
    first.set_password((certs / "opcua.password").read_text().strip())
    async with first:
        await second.connect_sessionless()
        try:
            token = first.uaclient.protocol.authentication_token
            second.uaclient.protocol.authentication_token = token
            with pytest.raises(ua.UaStatusCodeError):
                await second.activate_session("boilerhouse", "not-the-one")
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await second.get_namespace_array()
        finally:
            second.disconnect_socket()
        assert await first.get_namespace_array()


async def test_an_untrusted_client_is_refused_until_it_is_trusted(plant, certs, logs):
    stranger = recertify(certs, SUPERVISOR)
    async with plant.bus("B1", certs=str(certs)) as bus:
        assert "BadCertificateUntrusted" in await cause_of_loss(bus, logs)
        make_trust(Party(plant.folder, SIMULATOR), stranger)
        await read_until(bus, "B1")
    assert events(logs) == ["client refused", "device lost", "device back"]


async def test_an_unknown_server_is_not_trusted(plant, certs, logs):
    supervisor = Party(certs, SUPERVISOR)
    next(supervisor.trusts.iterdir()).unlink()
    make_trust(supervisor, recertify(certs, SIMULATOR))
    async with plant.bus("B1", certs=str(certs)) as bus:
        cause = await cause_of_loss(bus, logs)
    assert "the server's certificate" in cause
    assert cause.endswith(f"is not trusted: it is not in {supervisor.trusts}")


async def test_our_own_expired_certificate_is_named_as_the_cause(plant, certs, logs):
    recertify(certs, SUPERVISOR, LONG_AGO)
    async with plant.bus("B1", certs=str(certs)) as bus:
        assert "our own certificate expired on 2020-01-31" in await cause_of_loss(bus, logs)


@pytest.mark.long
async def test_a_servers_expired_certificate_is_the_cause_until_it_is_renewed(certs, logs):
    supervisor = Party(certs, SUPERVISOR)
    make_trust(supervisor, recertify(certs, SIMULATOR, LONG_AGO))
    links = {"B1": secured_link(free_port(), "B1", certs, timeout_s=5.0)}
    async with Fieldbus(links, Clock()) as bus:
        async with simulator(links):
            assert "server's certificate expired on 2020-01-31" in await cause_of_loss(bus, logs)
        make_trust(supervisor, recertify(certs, SIMULATOR))
        async with simulator(links):
            await read_until(bus, "B1")
