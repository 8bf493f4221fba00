"""Devices whose TCP stacks are small, or whose replies stray from the standard."""

import asyncio
import struct
import threading

import pytest

from drivers.clock import wall_s
from drivers.fieldbus import Fieldbus
from drivers.points import Quality
from drivers.probe import survey
from tests.drivers.controllers import HOLDING, TcpController, link_to, profile_of
from tests.drivers.modbus.test_rtu import COMMAND, Line, framed
from tests.drivers.peers import events, frame, qualities, until
from tests.plantsim.plant import HandClock


class Small(TcpController):
    """It is deaf for `deaf_s` after a connect, and after `most` replies it closes or goes deaf."""

    deaf_s, most, closes = 0.0, 1000, True

    async def talk(self, reader, writer):
        hears_s, replies = wall_s() + self.deaf_s, 0
        while not (self.closes and replies == self.most):
            transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
            request = await reader.readexactly(length - 1)
            if wall_s() >= hears_s and replies < self.most:
                writer.write(self.framed(transaction, unit, self.answer(request)))
                replies += 1
        await asyncio.sleep(0.002)  # The next request is on its way by now.


@pytest.fixture
async def device():
    async with Small() as small:
        yield small


async def controlled(device, keys="", timeout_s=5.0):
    link = link_to(device.url, profile_of(keys), timeout_s=timeout_s)
    async with Fieldbus({"B": link}, HandClock()) as bus:
        bus.command("B", COMMAND)
        readings = (await bus.read(30.0))["B"]
    commands = [device.cells[HOLDING, address] for address in range(3)]
    return qualities(readings) == {Quality.GOOD} and commands[:2] == [1, 40] and commands[2] > 0


async def test_a_device_that_needs_a_pause_after_connecting_gets_it(device):
    device.deaf_s = 0.1
    assert await controlled(device, "modbus.connect_pause_s = 0.25")
    device.deaf_s = 30.0
    assert not await controlled(device, timeout_s=0.05)


async def test_a_device_that_closes_after_each_reply_needs_no_key_and_hears_nothing_twice(
    device, logs
):
    device.most = 1
    assert await controlled(device)
    assert (device.connections, len(device.requests), logs) == (5, 5, [])


async def test_a_device_that_answers_once_on_each_connection_gets_a_new_one(device, logs):
    device.most, device.closes = 1, False
    assert await controlled(device, "modbus.connection_per_request = true")
    await until(lambda: not device.clients)
    assert (device.connections, logs) == (5, [])


async def test_a_device_that_closes_without_a_reply_is_not_asked_again_and_again(device, logs):
    device.most = 0
    assert not await controlled(device)
    assert (device.connections, events(logs)[-1]) == (2, "device lost")


PADDED = {
    "zeros after the frame": lambda t, u, body: frame(t, u, body) + bytes(4),
    "a checksum after the frame": lambda t, u, body: frame(t, u, body) + b"\xc2\xc1\x12\x34",
    "within its length": lambda t, u, body: frame(t, u, body + bytes(4)),
    "that comes late": lambda t, u, body: bytes(4) * (t > 1) + frame(t, u, body),
}


@pytest.mark.parametrize("padding", PADDED)
async def test_padding_is_named_once_and_spoils_nothing(device, logs, padding):
    device.framed = PADDED[padding]
    assert await controlled(device)
    found = await survey({"B": link_to(device.url, profile_of())})
    cause = "non-standard reply: 4 bytes of padding follow it, and are ignored"
    assert [(entry["unit"], entry["cause"]) for entry in logs] == [(1, cause)]
    assert (found["B"].failure, [*found["B"].remarks.values()]) == ("", [cause])


async def test_a_reply_that_came_while_we_were_busy_counts_though_its_deadline_has_passed(
    device, logs
):
    def stall_the_loop_once(transaction, unit, body):
        device.framed = frame
        threading.Event().wait(0.55)
        return frame(transaction, unit, body)

    device.framed = stall_the_loop_once
    assert (await controlled(device, timeout_s=0.5), logs) == (True, [])


async def test_a_reply_that_comes_twice_is_not_taken_for_the_next(device, logs):
    device.framed = lambda t, u, body: 2 * frame(t, u, body)
    assert await controlled(device)
    assert logs == []


@pytest.mark.parametrize(
    ("quirk", "cause"),
    [
        (lambda reply: framed(reply[:-2] + bytes(2)), "its length is 9 bytes, but should be 7"),
        (lambda reply: framed(b"\x09" + reply[1:-2]), "asked unit 1, but unit 9 answered"),
    ],
)
async def test_a_sound_rtu_frame_that_is_not_the_reply_is_not_blamed_on_the_wiring(
    logs, quirk, cause
):
    async with Line(None) as line, line.bus(1, timeout_s=0.2) as bus:
        line.quirks[1] = quirk
        await bus.read(30.0)
    assert logs[0]["cause"] == f"non-standard reply: {cause}"
