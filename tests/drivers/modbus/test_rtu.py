"""Several units on one serial line, reached by a pseudo-terminal or through a gateway."""

import asyncio
import os
import tty

import pytest

from drivers.fieldbus import Fieldbus
from drivers.points import Quality
from tests.drivers.controllers import HOLDING, INPUT, Controller, link_to, profile_of, values
from tests.drivers.peers import Peer, events, qualities, read_until
from tests.plantsim.plant import HandClock

SHORT_S = 0.25
COMMAND = {"run": 1.0, "firing_setpoint_pct": 40.0}
# The replies to its two reads of inputs look alike.
PROFILE = profile_of("point.fault_code = { address=30011 }")


def framed(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + crc.to_bytes(2, "little")


class Line(Peer):
    """Units 1 to 3, each with the fault code 100 plus its number.

    A unit's quirk turns its reply into what goes onto the line.
    """

    def __init__(self, path):
        super().__init__()
        self.path, self.quirks, self.heard = path, {}, []
        self.units = {unit: Controller() for unit in (1, 2, 3)}
        for unit, controller in self.units.items():
            controller.put(INPUT, 10, 100 + unit)

    def bus(self, *units, timeout_s=5.0, profile=PROFILE):
        url, keys = f"rtu+tcp://127.0.0.1:{self.port}", {}
        if self.path:
            url, keys = f"rtu://{self.path}", {"baud": 115_200, "parity": "none"}
        links = {f"B{u}": link_to(url, profile, u, timeout_s=timeout_s, **keys) for u in units}
        return Fieldbus(links, HandClock())

    def answer(self, request):
        assert framed(request[:-2]) == request, "two requests ran together"
        unit = request[0]
        self.heard.append(request)
        reply = framed(request[:1] + self.units[unit].answer(request[1:-2]))
        return self.quirks.get(unit, bytes)(reply)

    async def talk(self, reader, writer):
        self.say = writer.write
        while request := await reader.read(256):
            self.say(self.answer(request))

    async def start(self):
        if not self.path:
            return await super().start()
        self._ends = ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.path.symlink_to(os.ttyname(theirs))
        self.say = lambda data: os.write(ours, data)
        loop = asyncio.get_running_loop()
        return loop.add_reader(ours, lambda: self.say(self.answer(os.read(ours, 256))))

    async def stop(self):
        if not self.path:
            return await super().stop()
        asyncio.get_running_loop().remove_reader(self._ends[0])
        for end in self._ends:
            os.close(end)
        return self.path.unlink()


@pytest.fixture(params=["serial", "gateway"])
async def line(request, tmp_path):
    async with Line(tmp_path / "tty" if request.param == "serial" else None) as served:
        yield served


def silent(_):
    return b""


async def test_each_unit_is_read_and_commanded_in_frames_that_the_standard_would_know(line):
    async with line.bus(1, 2, 3) as bus:
        await bus.read(5.0)
        bus.command("B2", COMMAND)
        snapshot = await bus.read(5.0)
    assert bytes.fromhex("01 04 0000 0001 31ca") in line.heard
    assert [snapshot[f"B{unit}"]["fault_code"].value for unit in (1, 2, 3)] == [101, 102, 103]
    assert [unit.cells[HOLDING, 1] for unit in line.units.values()] == [0, 40, 0]


async def test_a_silent_unit_costs_the_others_one_timeout_a_scan_at_most(line, logs):
    line.quirks[2] = silent
    async with line.bus(1, 2, 3, timeout_s=SHORT_S) as bus:
        await bus.read(5.0)
        line.heard.clear()
        while sum(request[0] == 2 for request in line.heard) < 3:
            for name in ("B1", "B2", "B3"):
                bus.command(name, COMMAND)
            before, snapshot = len(line.heard), await bus.read(5.0)
            assert qualities(snapshot["B1"]) == qualities(snapshot["B3"]) == {Quality.GOOD}
            assert sum(request[0] == 2 for request in line.heard[before:]) <= 1
    assert (events(logs), line.units[2].writes) == (["device lost"], [])


async def test_a_late_reply_is_not_taken_for_another_units(line):
    late = []
    line.quirks[1] = lambda reply: late.append(reply) or b""
    line.quirks[2] = lambda reply: b"".join(late) + reply
    line.units[1].put(INPUT, 0, 3)
    async with line.bus(1, 2, timeout_s=SHORT_S) as bus:
        found = values((await bus.read(5.0))["B2"])
    assert late
    assert (found["mode"], found["fault_code"]) == (2, 102)


@pytest.mark.parametrize(
    "held",
    [1, *(pytest.param(held, marks=pytest.mark.long) for held in (2, 3))],
    ids="for {} requests".format,
)
@pytest.mark.parametrize("first", [1, 2], ids=["mode", "fault code"])
async def test_a_late_reply_is_not_taken_for_the_same_units_next(line, first, held):
    """The unit stalls, and then works through what it was asked, one reply for each request."""
    backlog = []

    def stall(reply):
        backlog.append(reply)
        turn = len(line.heard) - first
        if 0 <= turn < held:
            return b""
        return backlog.pop(0) + (backlog.pop(0) if backlog and turn > held else b"")

    line.quirks[1] = stall
    async with line.bus(1, timeout_s=SHORT_S) as bus:
        good = 0
        async with asyncio.timeout(20):
            while good < 3:
                # Without waiting, or the next poll would hide what a wrong one found.
                found = values((await bus.read(0.0))["B1"])
                assert (found["mode"], found["fault_code"]) in [(2, 101), (None, None)]
                good += found["mode"] == 2
                await asyncio.sleep(0.005)


async def test_a_unit_that_lost_requests_is_taken_back_though_its_replies_all_look_alike(line):
    profile = profile_of('watchdog.fed_by = "nothing"', ["run", "firing_setpoint_pct", "heartbeat"])
    line.quirks[1] = silent
    async with line.bus(1, timeout_s=SHORT_S, profile=profile) as bus:
        await bus.read(5.0)
        line.quirks.clear()
        assert (await read_until(bus, "B1"))["B1"]["mode"].value == 2


async def test_noise_and_replies_in_pieces_spoil_nothing(line, logs):
    def in_pieces(reply):
        asyncio.get_running_loop().call_later(0.01, line.say, reply[2:])
        return reply[:2]

    line.quirks = {1: lambda reply: b"\x00\x01\xff" + reply + b"\x02", 2: in_pieces}
    async with line.bus(1, 2) as bus:
        snapshot = await bus.read(10.0)
    assert [snapshot[name]["fault_code"].value for name in ("B1", "B2")] == [101, 102]
    assert logs == []


async def test_a_wrong_checksum_gives_no_value_and_names_the_likely_cause(line, logs):
    line.quirks[1] = lambda reply: reply[:4] + b"\x03" + reply[5:]
    async with line.bus(1, timeout_s=SHORT_S) as bus:
        assert qualities((await bus.read(5.0))["B1"]) == {Quality.NO_ANSWER}
        line.quirks.clear()
        assert (await read_until(bus, "B1"))["B1"]["mode"].value == 2
    assert "garbled bytes (check baud" in logs[0]["cause"]


async def test_an_exception_is_an_answer(line, logs):
    del line.units[1].cells[INPUT, 10]
    async with line.bus(1) as bus:
        await bus.read(5.0)
    assert logs[0]["cause"] == "Modbus exception 2: illegal address"


async def test_a_port_is_found_when_it_is_plugged_in_late_and_when_it_is_replugged(line, logs):
    await line.stop()
    async with line.bus(1, 2) as bus:
        for _ in range(2):
            for name in ("B1", "B2"):
                await read_until(bus, name, Quality.NO_ANSWER)
            await line.start()
            await read_until(bus, "B1")
            assert (await read_until(bus, "B2"))["B2"]["fault_code"].value == 102
            await line.stop()
    await line.start()
    assert logs[0]["cause"].startswith("cannot connect: ")
    assert events(logs).count("device back") == 4


async def test_a_second_master_is_kept_off_a_port(tmp_path, logs):
    async with Line(tmp_path / "tty") as line, line.bus(1) as first, line.bus(1) as second:
        await read_until(first, "B1")
        await second.read(5.0)
    assert logs[0]["cause"] == "cannot connect: another program holds the port"


async def test_a_file_that_is_no_port_is_refused_and_left_untouched(tmp_path, logs):
    line = Line(tmp_path / "notes")
    line.path.write_text("mine")
    async with line.bus(1) as bus:
        await bus.read(5.0)
    assert "not a serial port" in logs[0]["cause"]
    assert line.path.read_text() == "mine"
