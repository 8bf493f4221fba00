"""The commands as long-running processes, watched from outside."""

import asyncio
import inspect
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from drivers.clock import wall_s
from tests.support import COMMAND, PAPER_PLANT, free_port


def wait_until(condition, timeout_s=60):
    deadline_s = wall_s() + timeout_s
    while not (result := condition()):
        assert wall_s() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


async def until(condition, timeout_s=90):
    """The same on an event loop. What the condition returns may be awaitable."""
    deadline_s = wall_s() + timeout_s
    while True:
        result = condition()
        if result := (await result if inspect.isawaitable(result) else result):
            return result
        assert wall_s() < deadline_s, "it never happened"
        await asyncio.sleep(0.02)


def plant_on_free_ports(folder, text=None):
    path = folder / "plant.toml"
    text = text or PAPER_PLANT.read_text()
    modbus = free_port()
    opcua = next(port for port in iter(free_port, None) if port != modbus)
    path.write_text(text.replace(":15020", f":{modbus}").replace(":14840", f":{opcua}"))
    return path


@contextmanager
def running(log, *arguments, env=None):
    """A command in the background, which must end cleanly on SIGTERM."""
    with log.open("a") as output:
        process = subprocess.Popen(
            [COMMAND, *map(str, arguments)],
            stdout=output,
            stderr=output,
            env=os.environ | (env or {}),
        )
    try:
        yield process
        if process.poll() is None:
            process.send_signal(signal.SIGTERM)
            assert process.wait(20) == 0, log.read_text()
    finally:
        process.kill()
        process.wait()


def children_of(process):
    """On Linux; elsewhere none are found."""
    files = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [Path(f"/proc/{pid}") for file in files for pid in file.read_text().split()]
