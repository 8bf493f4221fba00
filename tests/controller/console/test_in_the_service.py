import csv
import io
import socket

import pytest

from tests.controller.console.served import OPERATOR, client, healthy, site_with_console
from tests.processes import wait_until
from tests.support import PAPER_PLANT, boilerhouse

NAME = "=<b>B1</b>"
NOTE = '=HYPERLINK("x"), <script>alert(1)</script>'


@pytest.mark.long
def test_the_service_controls_without_its_console_and_serves_it_once_it_can(tmp_path):
    text = PAPER_PLANT.read_text().replace('name = "B1"', f'name = "{NAME}"')
    site = site_with_console(tmp_path, speed=10, text=text)
    squatter = socket.create_server(("127.0.0.1", site.plant.console.port))
    with squatter, site.simulator([2.0] * 12, "B2,B3"), site.service(), client(site.url) as http:
        alarm = site.wait_for(alarm="console", level="warning")
        assert "address already in use" in alarm["cause"]
        site.wait_for_heartbeats()
        squatter.close()
        site.wait_for(alarm="console", level="info")
        wait_until(lambda: healthy(site.url))

        order = {"action": "hold_off", "boiler": NAME, "minutes": 600, "note": NOTE}
        assert http.post("/api/orders", json=order, headers=OPERATOR).json()["note"] == NOTE
        [event] = wait_until(
            lambda: [e for e in http.get("/api/events").json() if e["what"] == "placed"]
        )
        assert (event["user"], event["boiler"], event["note"]) == ("olga", NAME, NOTE)
        assert event not in http.get("/api/events", params={"before": event["time_s"]}).json()
        trends = http.get("/api/trends?from=2026-01-05T00:00:00+01:00&points=10").json()
        assert {value for value in trends["demand_kg_s"] if value is not None} == {2.0}

        shown = boilerhouse("status", site.plant_file)
        assert f"Hold {NAME} off" in shown.stdout, shown.stderr
        site.edit("[console]", "[console]\nlogin_on_loopback = true")
        wait_until(lambda: http.get("/api/status").status_code == 401)
    assert not site.logged(level="error")

    exported = boilerhouse("export", site.state, "--table", "actions").stdout
    [row] = (row for row in csv.DictReader(io.StringIO(exported)) if row["action"] == "placed")
    assert (row["boiler"], row["note"]) == (f"'{NAME}", f"'{NOTE}")
