"""`plantsim` and `run` as two processes."""

import asyncio
import json
import socket
from datetime import datetime

import numpy as np
import pytest

from controller.plant.load import load_plant
from tests.audit import broken_limits
from tests.controller.service.observer import SLACK_S, observe
from tests.processes import children_of, plant_on_free_ports, running, wait_until
from tests.support import PAPER_PLANT, START, boilerhouse, write_demand


def follow(folder, plant_file, demand, on, start, hours, speed):
    """The plant's record while the service runs it, and the service's log."""
    plant, timing = load_plant(plant_file), ["--start", start.isoformat(), "--speed", speed]
    simulator_log, log = folder / "plantsim.log", folder / "run.log"
    with running(simulator_log, "plantsim", plant_file, "--demand", demand, "--on", on, *timing):
        wait_until(lambda: "simulating" in simulator_log.read_text())
        with running(log, "run", plant_file, "--forecast", demand, *timing) as service:
            record = asyncio.run(observe(plant, start.timestamp(), hours * 3600, speed))
            children = children_of(service)
    assert not any(child.exists() for child in children)
    assert broken_limits(plant, record, SLACK_S) == []
    return record, [json.loads(line) for line in log.read_text().splitlines()]


def starts_and_stops(record):
    changes = np.diff(record.on.astype(int), axis=0)
    return (changes == 1).sum(), (changes == -1).sum()


def unserved(record):
    seconds = np.diff(record.time_s)
    return np.maximum(0, -record.error[:-1]) @ seconds / (record.demand[:-1] @ seconds)


def test_the_service_starts_loads_and_stops_boilers_on_both_protocols(tmp_path):
    text = PAPER_PLANT.read_text().replace("min_on_min = 30", "min_on_min = 5")
    plant_file = plant_on_free_ports(tmp_path, text.replace("startup_min = 20", "startup_min = 10"))
    demand = write_demand(tmp_path / "demand.csv", [2.0, 2.0, 2.0, 2.6, 2.6, 2.6])
    record, log = follow(tmp_path, plant_file, demand, "B2,B4", START, hours=0.7, speed=100)
    assert record.on[-1].tolist() == [True, True, True, False, False]
    assert starts_and_stops(record) == (2, 1)
    assert unserved(record) < 0.02
    assert abs(record.error[-1]) < 1e-3
    assert {"boiler": "B4", "event": "called to stop"}.items() <= next(
        line for line in log if line["event"] == "called to stop"
    ).items()


@pytest.mark.long
@pytest.mark.timeout(400)
def test_seven_hours_of_measured_demand_are_followed(measured, tmp_path):
    start = datetime.fromisoformat("2021-06-19T17:00:00+00:00")
    demand = measured / "process-week.csv"
    record, _ = follow(tmp_path, plant_on_free_ports(tmp_path), demand, "B1,B2,B3", start, 7, 120)
    print(f"starts and stops {starts_and_stops(record)}, unserved {unserved(record):.4%}")
    assert min(starts_and_stops(record)) >= 1
    assert unserved(record) < 0.005


def test_the_service_waits_for_a_plant_that_comes_later(tmp_path):
    plant_file, log = plant_on_free_ports(tmp_path), tmp_path / "run.log"
    with running(log, "run", plant_file):
        wait_until(lambda: "No good readings" in log.read_text())
        with running(tmp_path / "plantsim.log", "plantsim", plant_file):
            wait_until(lambda: log.read_text().count('"event": "on"') == 3)


@pytest.mark.parametrize("device", ["header", "B1"])
def test_a_port_in_use_gets_one_line(tmp_path, device):
    plant_file = plant_on_free_ports(tmp_path)
    endpoint = load_plant(plant_file).links[device].endpoint
    with socket.create_server((endpoint.host, endpoint.port)):
        result = boilerhouse("plantsim", plant_file)
    assert (result.returncode, result.stderr) == (
        1,
        f"cannot listen on {endpoint}: address already in use\n",
    )


@pytest.mark.parametrize("option", [["--speed", "10"], ["--start", "2026-01-05T06:00"]])
def test_plant_time_is_the_real_time_unless_every_link_is_on_loopback(tmp_path, option):
    plant_file = tmp_path / "plant.toml"
    plant_file.write_text(PAPER_PLANT.read_text().replace("127.0.0.1:14840", "boilers.invalid"))
    result = boilerhouse("run", plant_file, *option, timeout=30)
    assert result.returncode == 2
    assert result.stderr.startswith(f"{option[0]}: is for a simulator on loopback, but B1 is at")
