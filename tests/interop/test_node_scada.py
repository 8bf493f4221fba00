"""node-opcua as SCADA."""

import json

from controller.northbound.server import ScadaServer
from controller.plant.northbound import Scada
from drivers.credentials import SCADA, load_credentials
from tests.controller.northbound.support import after_three_scans, make_scada_certs
from tests.interop import test_node_opcua
from tests.support import free_port

pytestmark = test_node_opcua.pytestmark


async def test_it_reads_values_with_their_quality_and_cannot_write(plant, tmp_path):
    certs, rig = make_scada_certs(tmp_path / "certs"), after_three_scans(plant)
    table = Scada(url=f"opc.tcp://127.0.0.1:{free_port()}/", certs=str(certs))
    rig.silent = {"B1"}
    rig.scan()
    status, server = rig.status, ScadaServer(table.endpoint, load_credentials(table.login, SCADA))
    await server.prepare()
    await server.show(status)
    await server.start()
    try:
        async with test_node_opcua.node("scada.js", table.url, tmp_path, certs) as client:
            output, _ = await client.communicate()
    finally:
        await server.stop()
    seen = json.loads(output.splitlines()[-1])
    assert "BadUserAccessDenied" in seen.pop("write")
    assert {"B1", "B5"} <= set(seen.pop("folders"))
    assert seen == {
        "demand": [status.header.demand_kg_s, "Good"],
        "unit": "kg/s",
        "mode": [2, "UncertainSubstituteValue"],
        "gas": [None, "BadNoData"],
        "plan": [[step.demand_kg_s for step in status.plan.steps], "Good"],
        "time": status.time.timestamp(),
    }
