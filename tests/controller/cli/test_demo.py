import os
import pty
import select
import signal
import subprocess

import pytest

from tests.controller.console.served import client
from tests.controller.console.served import demo as running_demo
from tests.processes import children_of, running, wait_until
from tests.support import COMMAND, boilerhouse


@pytest.mark.long
def test_the_demo_prints_plain_lines_and_ends_by_itself():
    result = boilerhouse("demo", "--speed", 200, "--minutes", 35)
    assert result.returncode == 0, result.stderr
    assert "\x1b" not in result.stdout
    assert "B1 starting" in result.stdout
    assert "B1 on" in result.stdout


def test_its_user_logs_in_trips_a_boiler_and_resets_it(tmp_path):
    def mode():
        return http.get("/api/status").json().get("boilers", [{}])[0].get("mode")

    with running_demo(tmp_path, "--plant", "gas", "--speed", 10) as demo, client(demo.url) as http:
        boiler = {"boiler": "Shell 1"}
        assert http.post("/api/demo/trip", json=boiler).status_code == 401
        session = http.post("/api/session", json=demo.login).json()
        assert (session["role"], session["demo"], session["history"]) == ("operator", True, True)
        assert http.post("/api/demo/trip", json={"boiler": "B1"}).status_code == 422
        wait_until(lambda: mode() == "on")
        units = http.get("/api/status").json()["units"]
        assert (units["steam"]["name"], units["pressure"]["name"]) == ("t/h", "barg")
        http.post("/api/demo/trip", json=boiler)
        wait_until(lambda: mode() == "locked_out")
        http.post("/api/demo/reset", json=boiler)
        wait_until(lambda: mode() == "off")
        wait_until(lambda: "tripped" in [e["what"] for e in http.get("/api/events").json()])


@pytest.mark.long
def test_on_a_terminal_it_shows_a_table_and_ctrl_c_leaves_nothing(tmp_path):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "TMPDIR": str(tmp_path)}
    shown = bytearray()

    def read():
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return shown

    with subprocess.Popen(
        [COMMAND, "demo"], stdout=terminal, stderr=terminal, cwd=tmp_path, env=environment
    ) as demo:
        try:
            wait_until(lambda: all(word in read() for word in (b"B5", b"OPC UA", b"Modbus")))
            children = children_of(demo)
        finally:
            demo.send_signal(signal.SIGINT)
        wait_until(lambda: read() and demo.poll() is not None)
    os.close(screen)
    os.close(terminal)
    assert demo.returncode == 0
    assert b"Traceback" not in shown
    assert not any(child.exists() for child in children)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_its_helpers_end_even_when_it_is_killed(tmp_path):
    log = tmp_path / "demo.log"
    with running(log, "demo", env={"TMPDIR": str(tmp_path)}) as demo:
        wait_until(lambda: "B2 on" in log.read_text())
        if not (children := children_of(demo)):
            pytest.skip("needs Linux's /proc to find child processes")
        demo.kill()
        demo.wait()
    assert len(children) == 2
    wait_until(lambda: all(_ended(child) for child in children))


def _ended(process):
    try:
        return "zombie" in (process / "status").read_text()
    except OSError:
        return True
