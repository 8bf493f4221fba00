import os
import pty
import select
import signal
import subprocess

import pytest

from tests.processes import children_of, running, wait_until
from tests.support import COMMAND, boilerhouse


def test_the_demo_prints_plain_lines_and_ends_by_itself():
    result = boilerhouse("demo", "--speed", 200, "--minutes", 35)
    assert result.returncode == 0, result.stderr
    assert "\x1b" not in result.stdout
    assert "B1 starting" in result.stdout
    assert "B1 on" in result.stdout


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


def test_its_helpers_end_even_when_it_is_killed(tmp_path):
    log = tmp_path / "demo.log"
    with running(log, "demo") as demo:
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
