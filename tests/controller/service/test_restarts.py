"""`kill -9` at random moments, seen by a third party on the plant's sockets."""

import asyncio
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from controller.operations.alarm_list import AlarmList
from tests.controller.service.observer import observe, seen_broken, starts_and_stops, unserved
from tests.controller.service.site import Site
from tests.processes import children_of, wait_until
from tests.support import PAPER_PLANT, PROFILE, START_S, write_demand


def survive(site, demand, on, kills, minutes):
    """The plant's record through all the kills, and for at least so many minutes."""
    options, until_s = ("--forecast", site.demand_file), math.inf
    with site.simulator(demand, on), ThreadPoolExecutor(1) as pool:
        watching = pool.submit(
            asyncio.run, observe(site.plant, START_S, lambda: until_s, site.speed)
        )
        try:
            cut_lives_short(site, options, kills - 1)
            with site.service(*options) as service:
                site.wait_for(event="new plan")
                # Long enough for a start, and for more than 10 s of history to be at stake.
                until_s = max(60 * minutes, site.now.timestamp() - START_S + 13 * site.speed)
                record, killed_s = watching.result(), site.now.timestamp()
                kill(service)
        finally:
            until_s = 0
    [(saved_s,)] = site.query("SELECT max(time_s) FROM scans")
    assert (killed_s - saved_s) / site.speed < 10
    assert site.query("PRAGMA integrity_check") == [("ok",)]
    assert seen_broken(site.plant, record) == []
    assert max(commanded_steps(site)) <= 1 + 1e-6
    assert needless_stops(site.plant, record) == []
    replay = site.replay()
    assert replay.returncode == 0, replay.stdout + replay.stderr
    return record


def commanded_steps(site):
    """Each change within a tracking step, as a part of the limit, by the service's own times.

    Each life is taken alone, since its last commands may be missing from the history.
    """
    sql = """SELECT commands.time_s, steam_setpoint_kg_s FROM commands JOIN scans ON scan = id
             WHERE boiler = ? AND segment = ? AND run NOT NULL ORDER BY scan"""
    for boiler, (segment,) in product(site.plant.boilers, site.query("SELECT id FROM segments")):
        times_s, loads = np.reshape(site.query(sql, boiler.name, segment), (-1, 2)).T
        firsts = np.searchsorted(times_s, times_s - site.plant.tracking.step_s + 0.01) - 1
        for row, first in enumerate(firsts):
            yield np.ptp(loads[max(0, first) : row + 1]) / boiler.steam_step_kg_s


def cut_lives_short(site, options, count):
    rng = random.Random(count)
    for number in range(count):
        with site.service(*options) as service:
            if number % 2 == 0:  # The others may be cut down while they start.
                site.wait_for(event="new plan")
            time.sleep(rng.uniform(0, 2))
            kill(service)


def kill(service):
    children = children_of(service)
    assert service.poll() is None
    service.kill()
    service.wait()
    wait_until(lambda: not any(map(is_running, children)))


def is_running(process):
    try:
        return ") Z " not in (process / "stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def needless_stops(plant, record):
    """The rows in which a start is broken off, or a stop leaves too little on line."""
    was, now = record.modes[:-1], record.modes[1:]
    capacity_kg_s = record.on[1:] @ [boiler.steam_max_kg_s for boiler in plant.boilers]
    short = capacity_kg_s < np.minimum(record.demand[:-1], record.demand[1:])
    stopped = (now == "off") & ((was == "starting") | (was == "on") & short[:, None])
    return np.flatnonzero(stopped.any(axis=1)).tolist()


@pytest.mark.long
def test_after_a_kill_an_alarm_that_stands_keeps_its_number_and_one_that_is_over_clears(tmp_path):
    def listed():
        return {alarm.key: alarm for alarm in AlarmList(0, site.state)()}

    site = Site(tmp_path, 20)
    options = ("--forecast", write_demand(tmp_path / "over.csv", [2.0] * 2, step_s=1))
    with site.simulator([2.0] * 30, "B2,B4"):
        with site.service(*options) as service:
            site.wait_for(event="new plan")
            site.edit("[schedule]", "[shedule]")
            wait_until(lambda: {"plant_file", "forecast_over"} <= listed().keys())
            kill(service)
        before = listed()
        site.edit("[shedule]", "[schedule]")
        with site.service(*options):
            wait_until(lambda: listed()["plant_file"].cleared)
    assert site.logged(alarm="forecast_over") == []
    assert listed()["forecast_over"] == before["forecast_over"]
    assert listed()["plant_file"].id == before["plant_file"].id
    assert site.alarms("forecast_over") == ["raised"]
    assert site.alarms("plant_file") == ["raised", "cleared"]
    assert site.replay().returncode == 0


@pytest.mark.long
def test_boilers_on_both_protocols_are_started_loaded_and_stopped_through_three_kills(tmp_path):
    text = PAPER_PLANT.read_text().replace("min_on_min = 30", "min_on_min = 5")
    site = Site(tmp_path, 100, text.replace("startup_min = 20", "startup_min = 10"))
    record = survive(site, [2.0] * 4 + [2.6] * 3, "B2,B4", kills=3, minutes=46)
    assert record.on[-1].tolist() == [True, True, True, False, False]
    assert starts_and_stops(record) == (2, 1)
    assert unserved(record) < 0.02
    assert abs(record.error[-1]) < 1e-3


@pytest.mark.long
@pytest.mark.timeout(900)
def test_fifty_kills_break_no_limit_and_stop_no_boiler_needlessly(tmp_path):
    record = survive(Site(tmp_path, 50), PROFILE + [2.0] * 9, "B2,B3", kills=50, minutes=170)
    starts, stops = starts_and_stops(record)
    print(f"{starts} starts, {stops} stops, unserved {unserved(record):.2%}")
    assert 2 <= starts <= 4
    assert 1 <= stops <= 4
