"""The service in real time, on a gateway whose clock is set."""

import shutil
import subprocess

import numpy as np
import pytest

from drivers.clock import Clock
from drivers.points import Mode
from tests.controller.service.site import Site
from tests.processes import wait_until
from tests.support import PAPER_PLANT


def faked_by(offset_file):
    library = subprocess.check_output(["faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"])
    return {
        "LD_PRELOAD": library.decode().strip(),
        "FAKETIME_TIMESTAMP_FILE": str(offset_file),
        "FAKETIME_NO_CACHE": "1",
        "DONT_FAKE_MONOTONIC": "1",
        # This workaround upsets the timed wait by which Python's threads take turns.
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }


@pytest.mark.skipif(not shutil.which("faketime"), reason="needs faketime")
@pytest.mark.long
def test_plant_time_follows_the_system_clock_either_way_and_control_is_undisturbed(tmp_path):
    def set_clock(minutes):
        (tmp_path / "next").write_text(f"{minutes:+}m\n")
        (tmp_path / "next").replace(tmp_path / "offset")

    def plant_time_is_ahead_by(minutes):
        [(time_s,)] = site.query("SELECT time_s FROM scans ORDER BY id DESC LIMIT 1")
        return abs(time_s - Clock().now_s() - 60 * minutes) < 20

    text = PAPER_PLANT.read_text().replace("[tracking]", "[tracking]\nscan_s = 0.2")
    site = Site(tmp_path, text=text)
    set_clock(-3000)  # As after a power cut of two days.
    with site.simulator([2.6] * 3, "B1,B2,B3"), site.service(env=faked_by(tmp_path / "offset")):
        site.wait_for(event="new plan")
        for count, (minutes, step) in enumerate([(0, "+3000"), (-90, "-90")], 1):
            set_clock(minutes)
            cause = f"it is {step} min from the plant time that control runs on"
            site.wait_for(alarm="clock", cause=cause)
            site.wait_for(count, event="clock set")
            wait_until(lambda minutes=minutes: plant_time_is_ahead_by(minutes))
            site.wait_for(count + 1, event="new plan")
            site.wait_for_heartbeats()
        # The calendar had the first backup five minutes after a start that is now 90 min ahead.
        wait_until(lambda: list(site.state.glob("backups/history-*.db")))
        wait_until(lambda: site.alarms("clock")[-1] == "cleared")
        assert site.read("mode") == [Mode.ON] * 3 + [Mode.OFF] * 2
        assert sum(site.read("steam_kg_s")) == pytest.approx(2.6, abs=0.01)
    assert site.query("SELECT DISTINCT alarm FROM alarms") == [("clock",)]
    ages_s = site.query("SELECT time_s - read_s FROM scans JOIN readings ON scan = id")
    assert 0 <= np.min(ages_s) <= np.max(ages_s) < 30
    assert site.replay().returncode == 0
