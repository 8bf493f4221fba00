"""Operations fed by the core in virtual time, and SCADA's client."""

from asyncua import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from controller.cli import certs
from controller.cli.arguments import parse
from controller.northbound.tags import NAMESPACE
from drivers.clock import Clock
from drivers.credentials import SCADA, Party, read_certificate
from drivers.opcua.certificates import make_party, make_trust
from tests.controller.control.rig import SCAN_S
from tests.controller.operations.staffed import LIVE, Staffed
from tests.support import series


def after_three_scans(plant):
    rig = Staffed(plant, series([2.6]), [boiler.name for boiler in plant.boilers[:3]], speed=LIVE)
    rig.run(seconds=3 * SCAN_S)
    return rig


def make_scada_certs(folder):
    """With a party named "client", which the server trusts, and which trusts the server."""
    certs.main(parse(["certs", str(folder), "--scada"]))
    server, client = Party(folder, SCADA), Party(folder, "client")
    make_party(client, 365, Clock())
    make_trust(server, client)
    make_trust(client, server)
    return folder


async def scada_client(table, party="client", password_file="scada.password"):
    client = Client(table.url, timeout=30, watchdog_intervall=60)
    if table.login:
        folder = table.login.folder
        own = Party(folder, party)
        client.application_uri = read_certificate(own.certificate).uris[0]
        await client.set_security(
            SecurityPolicyBasic256Sha256,
            own.certificate,
            CertProperties(own.key, "pem"),
            server_certificate=folder / "scada.der",
        )
        client.set_user("scada")
        client.set_password((folder / password_file).read_text().strip())
    return client


async def node(client, name):
    return client.get_node(f"ns={await client.get_namespace_index(NAMESPACE)};s={name}")


async def read(client, name):
    data = await (await node(client, name)).read_data_value(raise_on_bad_status=False)
    return data.Value.Value, data.StatusCode.name
