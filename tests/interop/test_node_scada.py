"""node-opcua as SCADA."""

import json

from controller.northbound.server import ScadaServer
from controller.plant.northbound import Scada
from drivers.clock import Clock
from drivers.credentials import SCADA, Party, load_credentials
from drivers.opcua.certificates import make_party, make_trust
from tests.controller.northbound.support import after_three_scans, make_scada_certs
from tests.interop import test_node_opcua
from tests.support import free_port

pytestmark = test_node_opcua.pytestmark


def at(status, pressure_bar):
    """The supply falls with it, and 1% of its range is 1.5 kg/s."""
    supply = {"supply_kg_s": pressure_bar, "supply_estimated": False, "capacity_kg_s": 150.0}
    header = status.header.model_copy(update={"pressure_bar": pressure_bar, **supply})
    return status.model_copy(update={"header": header})


async def test_it_reads_sees_a_slow_fall_through_a_deadband_and_cannot_write(plant, tmp_path):
    certs, rig = make_scada_certs(tmp_path / "certs"), after_three_scans(plant)
    make_party(Party(certs, SCADA), 30, Clock(), ["192.0.2.10", "gateway.example.com"], renew=True)
    make_trust(Party(certs, "client"), Party(certs, SCADA))
    table = Scada(url=f"opc.tcp://127.0.0.1:{free_port()}/", certs=str(certs))
    rig.silent = {"B1"}
    rig.scan()
    status, server = rig.status, ScadaServer(table.endpoint, load_credentials(table.login, SCADA))
    await server.prepare()
    await server.show(at(status, 10.0))
    await server.start()
    try:
        async with test_node_opcua.node("scada.js", table.url, tmp_path, certs) as client:
            await client.stdout.readuntil(b"watching now")
            for pressure_bar in (*(10 - step / 4 for step in range(13)), None, 7.0):
                await server.show(at(status, pressure_bar))
            await server.show_nothing()
            await server.show(at(status, 7.0))
            output, _ = await client.communicate()
    finally:
        await server.stop()
    seen = json.loads(output.splitlines()[-1])
    assert "BadUserAccessDenied" in seen.pop("write")
    assert {"B1", "B5"} <= set(seen.pop("folders"))
    plan, lost = [step.demand_kg_s for step in status.plan.steps], [None, "BadNoCommunication"]
    losses = [[None, "BadNoData"], [7, "Good"], lost, [7, "Good"]]
    assert seen == {
        "pressure": [[10, "Good"], [8.75, "Good"], [7.5, "Good"], *losses],
        "percent": [[10, "Good"], [8.25, "Good"], *losses],
        "part": [[plan[1:3], "Good"], lost, [plan[1:3], "Good"]],
        "steps": [[plan[1:3], "Good"], [None, "BadIndexRangeNoData"]],
        "addresses": ["192.0.2.10", "gateway.example.com"],
        "demand": [status.header.demand_kg_s, "Good"],
        "unit": "kg/s",
        "mode": [2, "UncertainSubstituteValue"],
        "gas": [None, "BadNoData"],
        "plan": [plan, "Good"],
        "time": status.time.timestamp(),
    }
