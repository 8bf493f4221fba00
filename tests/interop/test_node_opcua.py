"""node-opcua, which shares no code with asyncua, as our simulator's client and our bus's server."""

import asyncio
import json
import shutil
import ssl
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from drivers.clock import Clock
from drivers.credentials import SIMULATOR, SUPERVISOR, Party
from drivers.fieldbus import Fieldbus
from drivers.points import ACCEPTS, Quality
from tests.drivers.odd_certificates import chain
from tests.drivers.peers import Relay
from tests.drivers.simulator import simulator
from tests.plantsim.plant import make_certs, opcua_link
from tests.support import free_port

HERE = Path(__file__).parent

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(
        not (shutil.which("node") and (HERE / "node_modules" / "node-opcua").is_dir()),
        reason="needs Node.js, and `npm install` in tests/interop",
    ),
]


LOGINS = [(False, None), (False, "boilerhouse"), (True, None), (True, "boilerhouse")]
"""Whether the channel is encrypted, and the user."""


def link_to(port, node, certs, encrypted, user):
    keys = {"certs": str(certs)} if encrypted or user else {}
    keys |= {"user": user} if user else {"anonymous": True}
    security = "sign-and-encrypt" if encrypted else "none"
    return opcua_link(port, node, security=security, timeout_s=10.0, **keys)


@asynccontextmanager
async def node(script, place, scratch, certs):
    arguments = map(str, [HERE / script, place, scratch, certs])
    process = await asyncio.create_subprocess_exec(
        "node", *arguments, stdout=asyncio.subprocess.PIPE
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def test_it_reads_and_commands_our_simulator_with_each_kind_of_login(tmp_path):
    certs, links, visits = make_certs(tmp_path / "certs"), {}, []
    for name, (encrypted, user) in zip(("B1", "B2", "B3", "B4"), LOGINS, strict=True):
        links[name] = link_to(free_port(), name, certs, encrypted, user)
        visits.append(
            {"url": links[name].url, "boiler": name, "encrypted": encrypted, "user": user}
        )
    async with simulator(links), node("client.js", json.dumps(visits), tmp_path, certs) as client:
        output, _ = await client.communicate()
    assert client.returncode == 0
    writes = ["Good", "Good", "Good", "BadNotWritable"]
    on_line = {"before": [2, True, 0.5], "writes": writes, "after": 0.75}
    off = {"before": [0, True, 0], "writes": writes, "after": 0}
    assert json.loads(output.splitlines()[-1]) == [on_line, off, off, on_line]


async def test_our_bus_commands_its_server_with_each_login_before_and_after_a_cut(tmp_path):
    """The server shows a chain, whose first certificate is not strict DER."""
    port, certs = free_port(), make_certs(tmp_path / "certs")
    plc = Party(certs, SIMULATOR)
    plc.certificate.write_text("".join(map(ssl.DER_cert_to_PEM_cert, chain(plc))))
    shutil.copy(plc.certificate, Party(certs, SUPERVISOR).trusts / "plc.pem")
    async with node("server.js", port, tmp_path, certs) as server, Relay(port) as relay:
        await server.stdout.readuntil(b"listening now")
        for login in LOGINS:
            async with Fieldbus({"B1": link_to(relay.port, "B1", certs, *login)}, Clock()) as bus:
                await read_and_command(bus, relay)
            for _ in ("made", "resumed"):
                await server.stdout.readuntil(b"login ")
                assert tuple(json.loads(await server.stdout.readline())) == login
    assert (certs / "opcua.password").read_bytes().strip() not in relay.carried


async def read_and_command(bus, relay):
    assert (await bus.read(60.0))["B1"]["gas_kg_s"].quality is Quality.BAD
    for steam_kg_s, cut in ((0.75, True), (0.25, False)):
        bus.command("B1", {"run": 1.0, "steam_setpoint_kg_s": steam_kg_s})
        readings = (await bus.read(60.0))["B1"]
        assert (readings["steam_kg_s"].value, readings[ACCEPTS].value) == (steam_kg_s, 1)
        if cut:
            await relay.cut()
            await asyncio.sleep(0.2)
