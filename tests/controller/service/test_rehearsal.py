"""One run over sockets through a scenario of faults, judged from the history that it leaves."""

import os
import signal

import pytest

from drivers.points import Mode
from tests.controller.service.site import Site
from tests.processes import children_of, wait_until

pytestmark = pytest.mark.long

SPEED = 40
SCENARIO = """
event = [
    # At this speed the links come up minutes apart, and a spare could be started meanwhile.
    { kind = "local", boiler = "B4", for_min = 3 },
    { kind = "local", boiler = "B5", for_min = 3 },
    { kind = "local", boiler = "B1", at_min = 1.5, for_min = 1 },
    { kind = "no_value", boiler = "B4", point = "gas_kg_s", at_min = 1.5, for_min = 2 },
    { kind = "trip", boiler = "B2", at_min = 4, for_min = 4 },
    { kind = "stuck", boiler = "B1", at_min = 5, for_min = 4 },
    { kind = "demand", percent = -70, at_min = 5.5 },
    { kind = "no_value", boiler = "header", point = "demand_kg_s", at_min = 8, for_min = 1 },
    { kind = "silent", boiler = "B5", at_min = 9.5, for_min = 1.5 },
]
"""
B5_RETURNS_S = 11 * 60


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The service comes first, so no fault can pass before a slow machine has started it."""
    site = Site(tmp_path_factory.mktemp("rehearsal"), SPEED)
    site.edit("unit = 5", "unit = 5, timeout_s = 0.5")
    scenario = site.folder / "scenario.toml"
    scenario.write_text(SCENARIO)
    with site.service() as service:
        site.wait_for(event="new plan")
        [scheduler] = children_of(service)
        os.kill(int(scheduler.name), signal.SIGKILL)
        site.wait_for(alarm="scheduler", event="alarm cleared")
        with site.simulator([2.6] * 3, "B1,B2,B3", "--scenario", scenario):
            wait_until(lambda: resumed_s(site))
            site.wait_for_heartbeats()
            wait_until(lambda: site.alarms("silent", "B5")[-1] == "cleared")
            service.terminate()
            assert service.wait(20) == 0
    return site


def resumed_s(site):
    """The simulator's age when B5 was first commanded after its silence."""
    sql = """SELECT min(alive) FROM commands JOIN readings USING (scan)
             WHERE boiler = 'B5' AND device = boiler AND commands.run NOT NULL AND alive >= ?"""
    return site.query(sql, B5_RETURNS_S)[0][0]


def tripped_s(site):
    sql = (
        "SELECT max(time_s) FROM scans JOIN readings ON scan = id WHERE device = 'B2' AND mode = ?"
    )
    return site.query(sql, int(Mode.ON))[0][0]


def commands_at(site, time_s):
    sql = """SELECT boiler, run, steam_setpoint_kg_s FROM commands
             WHERE time_s <= ? AND run NOT NULL ORDER BY scan"""
    return {boiler: (run, load) for boiler, run, load in site.query(sql, time_s)}


def test_after_a_trip_the_other_set_points_rise_within_30_s(site):
    before, after = (commands_at(site, tripped_s(site) + s) for s in (0, 30))
    assert after["B1"][1] + after["B3"][1] > before["B1"][1] + before["B3"][1] + 0.2


def test_after_a_trip_a_replacement_is_called_within_60_s(site):
    before, after = (commands_at(site, tripped_s(site) + s) for s in (0, 60))
    assert after["B4"][0] + after["B5"][0] > before["B4"][0] + before["B5"][0]


def test_control_resumes_within_10_s_of_wall_time_after_a_devices_return(site):
    assert resumed_s(site) - B5_RETURNS_S <= 10 * SPEED


@pytest.mark.parametrize(
    ("alarm", "boiler"),
    [
        ("local", "B1"),
        ("bad_meter", "B4"),
        ("locked_out", "B2"),
        ("ignores_setpoint", "B1"),
        ("demand_meter", None),
        ("silent", "B5"),
    ],
)
def test_each_fault_raises_its_alarm_and_clears_it(site, alarm, boiler):
    sql = """SELECT state FROM alarms WHERE alarm = ? AND boiler IS ? AND time_s > (
             SELECT min(time_s) FROM scans JOIN readings ON scan = id WHERE alive >= 85)"""
    assert site.query(sql, alarm, boiler)[-2:] == [("raised",), ("cleared",)]


def test_a_killed_scheduler_is_visible_until_the_next_good_solve(site):
    lines = site.logged()
    raised, cleared = (lines.index(line) for line in site.logged(alarm="scheduler"))
    assert lines[raised]["cause"] == "the scheduler ended unexpectedly"
    assert "new plan" in [line["event"] for line in lines[raised:cleared]]


def test_the_faults_replay_to_the_recorded_commands(site):
    result = site.replay()
    assert result.returncode == 0, result.stdout + result.stderr
