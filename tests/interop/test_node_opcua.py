"""node-opcua, which shares no code with asyncua, as our simulator's client and our bus's server."""

import asyncio
import json
import shutil
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import ACCEPTS, Quality
from tests.drivers.peers import Relay
from tests.drivers.simulator import simulator
from tests.plantsim.plant import make_certs, opcua_link, secured_link
from tests.support import free_port

HERE = Path(__file__).parent

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(
        not (shutil.which("node") and (HERE / "node_modules" / "node-opcua").is_dir()),
        reason="needs Node.js, and `npm install` in tests/interop",
    ),
]


@pytest.fixture(params=["none", "sign-and-encrypt"])
def certs(request, tmp_path):
    return None if request.param == "none" else make_certs(tmp_path / "certs")


def link_to(port, certs):
    if certs:
        return secured_link(port, "B1", certs, timeout_s=10.0)
    return opcua_link(port, "B1", timeout_s=10.0)


@asynccontextmanager
async def node(script, place, scratch, certs):
    arguments = map(str, [HERE / script, place, scratch, certs or ""])
    process = await asyncio.create_subprocess_exec(
        "node", *arguments, stdout=asyncio.subprocess.PIPE
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def test_it_reads_and_commands_our_simulator(certs, tmp_path):
    link = link_to(free_port(), certs)
    async with simulator({"B1": link}), node("client.js", link.url, tmp_path, certs) as client:
        output, _ = await client.communicate()
    assert client.returncode == 0
    assert json.loads(output.splitlines()[-1]) == {
        "before": [2, True, 0.5],
        "writes": ["Good", "Good", "Good", "BadNotWritable"],
        "after": 0.75,
    }


async def test_our_bus_reads_and_commands_its_server_before_and_after_a_cut(certs, tmp_path):
    port = free_port()
    async with node("server.js", port, tmp_path, certs) as server, Relay(port) as relay:
        await server.stdout.readuntil(b"listening now")
        async with Fieldbus({"B1": link_to(relay.port, certs)}, Clock()) as bus:
            first = (await bus.read(60.0))["B1"]
            assert (first["steam_kg_s"].value, first["run"].value) == (0.5, 0)
            assert first["gas_kg_s"].quality is Quality.BAD
            for steam_kg_s in (0.75, 0.25):
                bus.command("B1", {"run": 1.0, "steam_setpoint_kg_s": steam_kg_s})
                readings = (await bus.read(60.0))["B1"]
                assert (readings["steam_kg_s"].value, readings[ACCEPTS].value) == (steam_kg_s, 1)
                await relay.cut()
                await asyncio.sleep(0.2)
