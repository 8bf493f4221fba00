"""The units, and what the service tells systemd."""

import re
import shutil
import socket
import subprocess
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from controller.plant.schema import Tracking
from drivers.points import HEARTBEAT_TIMEOUT_S
from tests.controller.service.site import Site
from tests.support import COMMAND

UNITS = sorted((Path(__file__).parents[1] / "systemd").glob("*.service"))


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.stem)
@pytest.mark.parametrize(
    "check",
    ["verify --recursive-errors=no", "security --offline=true --threshold=20"],
    ids=["valid", "exposed by at most 2.0"],
)
def test_each_unit_is(unit, check, tmp_path):
    copy = tmp_path / unit.name
    copy.write_text(unit.read_text().replace("/opt/boilerhouse/.venv/bin/boilerhouse", COMMAND))
    result = subprocess.run(
        ["systemd-analyze", *check.split(), copy], capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_the_drop_in_for_serial_ports_is_valid(tmp_path):
    unit = UNITS[0].with_name("boilerhouse.service")
    copy, folder = tmp_path / unit.name, tmp_path / f"{unit.name}.d"
    copy.write_text(unit.read_text().replace("/opt/boilerhouse/.venv/bin/boilerhouse", COMMAND))
    folder.mkdir()
    shutil.copy(unit.with_name("serial.conf"), folder)
    verify = ["systemd-analyze", "verify", "--recursive-errors=no", copy]
    result = subprocess.run(verify, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr


def settings(file, key):
    return re.findall(rf"^{key}=(.*)$", UNITS[0].with_name(file).read_text(), re.MULTILINE)


@pytest.mark.parametrize("driver", ["ttyS", "ttyUSB", "ttyACM", "ttyAMA", "ttymxc", "ttyLP", "mem"])
def test_the_drop_in_opens_the_serial_ports_of_arm_boards_too(driver):
    patterns = [rule.removesuffix(" rw") for rule in settings("serial.conf", "DeviceAllow")]
    assert any(fnmatchcase(f"char-{driver}", pattern) for pattern in patterns) == (driver != "mem")


def test_the_watchdog_outwaits_the_slowest_scan_but_not_the_boilers():
    [watchdog_s] = map(float, settings("boilerhouse.service", "WatchdogSec"))
    slowest_scan_s = Tracking.model_json_schema()["properties"]["scan_s"]["maximum"]
    assert 2 * slowest_scan_s <= watchdog_s < HEARTBEAT_TIMEOUT_S


def test_neither_a_slow_start_nor_a_child_that_runs_out_of_memory_ends_the_service():
    [start_s] = map(float, settings("boilerhouse.service", "TimeoutStartSec"))
    assert start_s >= 600
    assert settings("boilerhouse.service", "OOMPolicy") == ["continue"]


def test_each_scan_feeds_the_watchdog_between_readiness_and_stopping(tmp_path, tmp_path_factory):
    site = Site(tmp_path, speed=10)
    address = str(tmp_path_factory.mktemp("n") / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(60)
        with site.service(env={"NOTIFY_SOCKET": address}) as service:
            messages = [systemd.recv(100) for _ in range(3)]
            service.terminate()
            messages += iter(lambda: systemd.recv(100), b"STOPPING=1")
            assert service.wait(20) == 0
    [(scans,)] = site.query("SELECT count(*) FROM scans")
    assert messages == [b"READY=1\nWATCHDOG=1"] * scans
