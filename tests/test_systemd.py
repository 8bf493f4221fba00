"""The units, and what the service tells systemd."""

import shutil
import socket
import subprocess
from pathlib import Path

import pytest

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
