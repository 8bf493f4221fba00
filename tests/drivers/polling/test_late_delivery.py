"""A device whose reads show each write only some scans later."""

import asyncio
import itertools
import math

import pytest

from drivers.clock import Clock, wall_s
from drivers.fieldbus import Fieldbus
from tests.drivers.controllers import HOLDING, WRITES, TcpController, link_to, profile_of
from tests.drivers.peers import events

LATE_S, SCAN_S = 0.1, 0.02
LATE = "read_back_s = 0.15\n"


class Cached(TcpController):
    """`cells` is the truth. Reads are answered from a copy that is `late_s` old."""

    late_s, loses_writes, busy_s = LATE_S, False, 0.0

    def __init__(self):
        super().__init__()
        self.past = [(-math.inf, dict(self.cells))]

    def answer(self, request):
        if wall_s() < self.past[-1][0] + self.busy_s:
            return bytes([request[0] | 0x80, 6])
        if request[0] in WRITES:
            reply = request[:5] if self.loses_writes else super().answer(request)
            self.past.append((wall_s(), dict(self.cells)))
            return reply
        truth, seen_s = self.cells, wall_s() - self.late_s
        self.cells = next(cells for at_s, cells in self.past[::-1] if at_s < seen_s)
        reply, self.cells = super().answer(request), truth
        return reply

    def held(self, address):
        """Each value that a holding register has had, in turn."""
        return [word for word, _ in itertools.groupby(c[HOLDING, address] for _, c in self.past)]


@pytest.fixture
async def device():
    async with Cached() as cached:
        yield cached


def bus_to(device, keys=LATE):
    return Fieldbus({"B": link_to(device.url, profile_of(keys))}, Clock())


async def scan_until(bus, done, firing_pct=lambda: 40.0, run=1.0):
    async with asyncio.timeout(30):
        while not done():
            await bus.read(30.0)
            bus.command("B", {"run": run, "firing_setpoint_pct": firing_pct()}, SCAN_S)
            await asyncio.sleep(SCAN_S)


async def test_values_are_written_once_and_the_first_heartbeat_waits_until_they_show(device, logs):
    async with bus_to(device) as bus:
        await scan_until(bus, lambda: len(device.held(2)) > 12)
    (written_s, _), (beat_s, _) = device.past[1:3]
    assert beat_s - written_s >= LATE_S
    assert [write.startswith("10 00 02") for write in device.writes].count(False) == 1
    assert logs == []


async def test_a_set_point_that_moves_in_every_scan_keeps_no_heartbeat_away(device, logs):
    async with bus_to(device) as bus:
        rising = itertools.cycle(range(1, 100))
        await scan_until(bus, lambda: len(device.held(2)) > 10, lambda: float(next(rising)))
    assert device.held(1)[:10] == list(range(10))
    assert logs == []


async def test_a_write_that_never_shows_is_a_refusal_until_one_does(device, logs):
    device.loses_writes = True
    async with bus_to(device) as bus:
        await scan_until(bus, lambda: logs)
        assert (await bus.read(30.0))["B"]["accepts"].value == 0
        device.loses_writes = False
        assert [request for request in device.requests if request[0] in WRITES] == []
        await scan_until(bus, lambda: len(logs) > 1)
    assert events(logs) == ["device refuses writes", "device accepts writes"]
    assert "wrote 1 to run, but it reads back as 0" in logs[0]["cause"]


async def test_without_the_key_the_log_names_it(device, logs):
    device.late_s = 30.0
    async with bus_to(device, keys="") as bus:
        bus.command("B", {"run": 1.0})
        await bus.read(30.0)
        device.late_s = 0.0
        await bus.read(30.0)
    assert events(logs) == ["device refuses writes", "device reads back late"]
    assert "read_back_s" in logs[1]["cause"]


async def test_a_heartbeat_bit_does_not_bring_back_the_old_state_of_its_neighbour(device):
    keys = """
    watchdog.fed_by = "toggle"
    point.run = { address=40001, bit=0 }
    point.heartbeat = { address=40001, bit=1 }
    """
    async with bus_to(device, LATE + keys) as bus:
        await scan_until(bus, lambda: len(device.held(0)) > 3)
        await scan_until(bus, lambda: not device.held(0)[-1] & 1, run=0.0)
        writes = len(device.past)
        await scan_until(bus, lambda: len(device.past) > writes + 8, run=0.0)
    assert [run for run, _ in itertools.groupby(word & 1 for word in device.held(0))] == [0, 1, 0]


@pytest.mark.long
async def test_a_unit_that_is_busy_for_as_long_after_each_write_is_waited_for(device, logs):
    device.busy_s = 0.8  # The usual pauses add up to 0.75 s.
    async with bus_to(device, "read_back_s = 1") as bus:
        await scan_until(bus, lambda: len(device.held(2)) > 1)
    assert logs == []
