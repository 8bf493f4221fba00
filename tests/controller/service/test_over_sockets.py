"""`plantsim` and `run` as two processes."""

import asyncio
import json
import socket
from datetime import datetime

import pytest

from controller.plant.file.load import load_plant
from tests.controller.service.observer import observe, seen_broken, starts_and_stops, unserved
from tests.processes import children_of, plant_on_free_ports, running, wait_until
from tests.support import PAPER_PLANT, boilerhouse


def follow(folder, plant_file, demand, on, start, hours, speed):
    """The plant's record while the service runs it, and the service's log."""
    plant, timing = load_plant(plant_file), ["--start", start.isoformat(), "--speed", speed]
    simulator_log, log = folder / "plantsim.log", folder / "run.log"
    with running(simulator_log, "plantsim", plant_file, "--demand", demand, "--on", on, *timing):
        wait_until(lambda: "simulating" in simulator_log.read_text())
        with running(log, "run", plant_file, "--forecast", demand, *timing) as service:
            record = asyncio.run(observe(plant, start.timestamp(), lambda: hours * 3600, speed))
            children = children_of(service)
    assert not any(child.exists() for child in children)
    assert seen_broken(plant, record) == []
    return record, [json.loads(line) for line in log.read_text().splitlines()]


@pytest.mark.long
@pytest.mark.timeout(400)
def test_seven_hours_of_measured_demand_are_followed(measured, tmp_path):
    start = datetime.fromisoformat("2021-06-19T17:00:00+00:00")
    demand = measured / "process-week.csv"
    record, _ = follow(tmp_path, plant_on_free_ports(tmp_path), demand, "B1,B2,B3", start, 7, 120)
    print(f"starts and stops {starts_and_stops(record)}, unserved {unserved(record):.4%}")
    assert min(starts_and_stops(record)) >= 1
    assert unserved(record) < 0.005


@pytest.mark.long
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
