"""The gas plant over sockets: firing rates, and a pressure transmitter that fails."""

import re

import pytest

from tests.controller.service.site import Site
from tests.processes import wait_until
from tests.support import GAS_PLANT

SCENARIO = """
[[event]]
kind = "no_value"
boiler = "header"
point = "pressure_bar"
at_min = 10
for_min = 3
"""
HEADER = "FROM scans JOIN readings ON scan = id WHERE device = 'header'"


@pytest.mark.long
def test_the_pressure_is_held_handed_back_and_taken_over_again(tmp_path):
    without_console = re.sub(r"\[console\].*?\n\n", "", GAS_PLANT.read_text(), flags=re.S)
    site = Site(tmp_path, speed=30, text=without_console)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    options = ("--scenario", tmp_path / "scenario.toml")
    with site.simulator([2.6, 3.1], "Shell 1,Shell 3", *options), site.service():
        site.wait_for(event="new plan")
        site.wait_for_heartbeats()
        wait_until(lambda: site.logged(alarm="pressure_lost", level="error"))
        newest = f"SELECT pressure_bar, readings.demand_kg_s {HEADER} ORDER BY id DESC LIMIT 1"
        wait_until(lambda: site.query(newest) == [(None, site.query(newest)[0][1])])
        beats = site.read("heartbeat")
        site.wait_for(alarm="pressure_lost", level="info")
        site.wait_for_heartbeats()
        wait_until(lambda: (row := site.query(newest)[0])[1] > 3 and abs((row[0] or 0) - 10) < 0.02)
        assert site.read("heartbeat") != beats
    assert site.query(f"SELECT min(pressure_bar) > 9.5, max(pressure_bar) < 10.5 {HEADER}") == [
        (1, 1)
    ]
    sent = [sent for (sent,) in site.query("SELECT sent FROM commands WHERE boiler = 'Shell 1'")]
    assert "101" in re.sub(r"(.)\1+", r"\1", "".join(map(str, sent)))
    assert site.replay().returncode == 0
