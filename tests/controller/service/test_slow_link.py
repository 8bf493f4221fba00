"""The whole service, with its Modbus devices behind a slow proxy."""

import re

import pytest

from tests.controller.service.site import Site
from tests.drivers.slow import SlowProxy
from tests.processes import until
from tests.support import PAPER_PLANT

HEARTBEAT = 1


@pytest.mark.long
async def test_a_slow_link_gets_one_alarm_keeps_its_heartbeats_and_clears(tmp_path):
    text = PAPER_PLANT.read_text().replace("[tracking]", "[tracking]\nscan_s = 0.4")
    text = re.sub(r'"opc.tcp.*"B(\d)".*"none"', r'"modbus://127.0.0.1:15020", unit = \1', text)
    site = Site(tmp_path, text=text.replace("link = {", "link = { timeout_s = 5,"))
    port = site.plant.header.link.endpoint.port
    with site.simulator([1.6] * 3, "B2,B3"):
        async with SlowProxy(port, 0.1) as proxy:
            site.plant_file.write_text(
                site.plant_file.read_text().replace(f":{port}", f":{proxy.port}")
            )
            with site.service():
                await until(lambda: all(len(proxy.written(n, HEARTBEAT)) > 6 for n in range(1, 6)))
                [alarm] = await until(lambda: site.logged(alarm="slow_link"))
                proxy.delay_s = 0.0
                await until(lambda: site.logged(alarm="slow_link", event="alarm cleared"))
    found = re.match(rf"modbus://127.0.0.1:{proxy.port} takes ([\d.]+) s", alarm["cause"])
    assert float(found[1]) >= 1.6  # Three requests for each boiler, and one for the header.
    assert len(site.logged(alarm="slow_link")) == 2
    assert [line for line in site.logged() if "boiler" in line and "alarm" in line] == []
    assert site.logged(event="device refuses writes") == site.logged(event="device lost") == []


@pytest.mark.long
def test_a_hurried_simulation_raises_no_such_alarm(tmp_path):
    site = Site(tmp_path, speed=400)
    with site.simulator([1.6] * 30, "B2,B3"), site.service():
        site.wait_for(count=3, event="new plan")
    assert site.logged(alarm="slow_link") == []
