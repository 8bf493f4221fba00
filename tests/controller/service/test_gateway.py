"""The service in real time, on a gateway whose disk fills."""

import os
import resource
import signal

import pytest

from drivers.points import Mode
from tests.controller.service.site import Site
from tests.processes import children_of, wait_until
from tests.support import PAPER_PLANT, boilerhouse

AT_FIRST = [Mode.ON] * 3 + [Mode.OFF] * 2


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    text = PAPER_PLANT.read_text().replace("[tracking]", "[tracking]\nscan_s = 0.2")
    site = Site(tmp_path_factory.mktemp("gateway"), text=text)
    with site.simulator([2.6] * 3, "B1,B2,B3"):
        yield site


@pytest.fixture
def site(simulated, tmp_path):
    simulated.state = tmp_path / "state"
    return simulated


@pytest.mark.long
def test_advice_is_recorded_and_not_even_a_heartbeat_is_written(site):
    points = ("heartbeat", "run", "steam_setpoint_kg_s")
    before = list(map(site.read, points))
    with site.service("--advise"):
        site.wait_for(event="new plan")
        wait_until(lambda: site.query("SELECT 1 FROM plans"))
        second = boilerhouse("run", site.plant_file, "--state", site.state)
    assert list(map(site.read, points)) == before
    assert site.query("SELECT sum(sent), count(DISTINCT boiler), max(run) FROM commands") == [
        (0, 5, 1)
    ]
    assert (second.returncode, second.stderr) == (
        1,
        f"{site.state}: another Boilerhouse is running on this state folder\n",
    )


@pytest.mark.long
def test_neither_a_damaged_history_nor_a_full_disk_stops_control(site):
    site.state.mkdir()
    (site.state / "history.db").write_bytes(b"damaged" * 1000)
    with site.service() as service:
        site.wait_for(alarm="history_damaged", cause="damaged-1.db")
        site.wait_for(event="new plan")
        room = resource.prlimit(service.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (0, room[1]))  # The log's room too.
        service.send_signal(signal.SIGHUP)
        age_s = site.read("alive")[0]
        wait_until(lambda: site.read("alive")[0] >= age_s + 3)
        site.wait_for_heartbeats()
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, room)
        wait_until(lambda: site.alarms("history") and site.alarms("log"))
        [(gap_s,)] = site.query("SELECT time_s FROM alarms WHERE alarm = 'history' LIMIT 1")
        wait_until(lambda: site.query("SELECT 1 FROM scans WHERE time_s > ?", gap_s))
    assert (site.state / "damaged-1.db").read_bytes() == b"damaged" * 1000
    assert site.replay().returncode == 0


@pytest.mark.long
def test_sigterm_hands_the_boilers_back_running_and_waits_for_no_solver(site):
    with site.service() as service:
        site.wait_for(event="new plan")
        site.wait_for_heartbeats()
        [scheduler] = children_of(service)
        os.kill(int(scheduler.name), signal.SIGSTOP)
        service.send_signal(signal.SIGHUP)
        site.wait_for(event="the files were read again")
        site.wait_for_heartbeats()
    assert not scheduler.exists()
    assert site.read("mode") == AT_FIRST
    assert site.read("run") == [1, 1, 1, 0, 0]
    assert sum(site.read("steam_kg_s")) == pytest.approx(2.6, abs=0.01)
