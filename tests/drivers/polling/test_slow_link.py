"""Links that cannot carry the scan. The tests count requests, and set no limit on their time."""

import asyncio
import itertools
import struct
from collections import Counter

import pytest

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.link import Link
from drivers.modbus.connection import ModbusConnection
from drivers.pace import SlowLinks
from drivers.points import Quality
from tests.drivers.controllers import HOLDING, INPUT, TcpController, link_to, profile_of
from tests.drivers.modbus import test_rtu
from tests.drivers.modbus.test_tcp import COMMAND, HEARTBEAT, RUN, SETPOINT
from tests.drivers.opcua.test_connection import URI, Plc
from tests.drivers.peers import ModbusPeer, events, keep_silent, qualities, until
from tests.drivers.slow import SlowProxy, opcua_frame, rtu_frame
from tests.plantsim.plant import modbus_link, opcua_link

SCAN_S = 0.02
DELAY_S = 0.025


@pytest.fixture
async def peer():
    async with ModbusPeer() as server:
        yield server


@pytest.fixture
async def proxy(peer):
    async with SlowProxy(peer.port, DELAY_S) as slow:
        yield slow


def links_to(server, count, timeout_s=5.0):
    return {f"B{n}": modbus_link(server.port, n, timeout_s=timeout_s) for n in range(1, count + 1)}


async def scan_until(bus, done, command=lambda: COMMAND):
    """As the service does. Every reading must be good, and every command accepted."""
    await bus.connect(30.0, 30.0)
    async with asyncio.timeout(60):
        while not done():
            for name, readings in (await bus.read(0.0)).items():
                assert qualities(readings) == {Quality.GOOD}
                assert readings["accepts"].value == 1
                bus.command(name, command(), SCAN_S)
            await asyncio.sleep(SCAN_S)


def beats(peer):
    return Counter(unit for unit, address, _ in peer.writes if address == HEARTBEAT)


def turns(peer):
    """Each unit's unbroken runs of requests, by their functions."""
    groups = itertools.groupby(peer.requests, key=lambda request: request[0])
    return [(unit, [request[0] for _, request in group]) for unit, group in groups]


@pytest.mark.long
@pytest.mark.parametrize("count", [1, 6, 12])
async def test_every_boiler_keeps_its_readings_and_its_heartbeats(peer, proxy, logs, count):
    async with Fieldbus(links_to(proxy, count), Clock()) as bus:
        await scan_until(bus, lambda: beats(peer)[count] >= 3)
        [scan_s] = bus.scans_s.values()
    assert all(beats(peer)[unit] >= 3 for unit in range(1, count + 1))
    assert scan_s >= count * 2 * DELAY_S
    assert logs == []


async def test_a_command_that_is_renewed_outlives_any_wait_for_the_line(peer, proxy, logs):
    proxy.delay_s = 0.01
    peer.quirks[1] = keep_silent
    links = links_to(proxy, 2, timeout_s=0.5) | links_to(proxy, 1, timeout_s=3.0)
    async with Fieldbus(links, Clock()) as bus, asyncio.timeout(30):
        while not beats(peer):
            await bus.read(0.0)
            bus.command("B2", COMMAND)
            await asyncio.sleep(SCAN_S)
    assert events(logs) == ["device lost"]


async def test_a_command_stands_until_the_next_is_due(peer):
    peer.quirks[1] = keep_silent
    links = links_to(peer, 2, timeout_s=0.3) | links_to(peer, 1, timeout_s=2.0)
    async with Fieldbus(links, Clock()) as bus:
        await bus.read(0.0)
        bus.command("B2", COMMAND, next_in_s=30.0)
        await until(lambda: beats(peer))
    assert beats(peer) == {2: 1}


async def test_units_take_turns_of_three_requests_or_four_with_a_new_set_point(peer, proxy):
    command = dict(COMMAND)
    async with Fieldbus(links_to(proxy, 4), Clock()) as bus:

        def done():
            if beats(peer)[4] >= 3:
                command["steam_setpoint_kg_s"] = 0.5
            return beats(peer)[4] >= 6

        await scan_until(bus, done, lambda: command)
    assert [unit for unit, _ in turns(peer)][:24] == [1, 2, 3, 4] * 6
    steady, changing = [4, 3, 16], [16, 4, 3, 16]
    mine = [functions for unit, functions in turns(peer) if unit == 3]
    assert mine[2:7] == [steady, steady, changing, steady, steady]


async def test_what_is_written_is_the_newest_command(peer, proxy):
    async with Fieldbus(links_to(proxy, 3), Clock()) as bus:
        await bus.read(0.0)
        bus.command("B3", {"run": 0.0, "steam_setpoint_kg_s": 0.25})
        await until(lambda: peer.requests)
        bus.command("B3", COMMAND)
        await until(lambda: beats(peer))
    assert peer.writes[:-1] == [(3, RUN, b"\x00\x01"), (3, SETPOINT, struct.pack(">f", 0.75))]


async def test_a_supervisor_that_hangs_gives_each_boiler_two_more_heartbeats_at_most(peer, proxy):
    """One for a command that is being written, and one for the command that waits."""
    async with Fieldbus(links_to(proxy, 3), Clock()) as bus:
        await scan_until(bus, lambda: beats(peer)[3] >= 1)
        before, requests = beats(peer), len(peer.requests)
        async with asyncio.timeout(30):
            while len(peer.requests) < requests + 40:  # Even if it goes on polling.
                await bus.read(SCAN_S)
    assert max((beats(peer) - before).values()) <= 2


async def test_a_hand_back_withdraws_the_commands_that_wait(peer, proxy):
    async with Fieldbus(links_to(proxy, 3), Clock()) as bus:
        await bus.read(0.0)
        bus.command("B3", COMMAND)
        await until(lambda: peer.requests)
        bus.release("B3")
        assert qualities((await bus.read(30.0))["B3"]) == {Quality.GOOD}
    assert peer.writes == []


async def test_a_command_that_expires_in_the_queue_is_no_refusal(peer):
    peer.quirks[1] = keep_silent
    links = links_to(peer, 2, timeout_s=0.3) | links_to(peer, 1, timeout_s=2.0)
    async with Fieldbus(links, Clock()) as bus:
        await bus.read(0.0)
        bus.command("B2", COMMAND)
        assert (await bus.read(30.0))["B2"]["accepts"].value == 1
    assert peer.writes == []


async def test_values_that_were_read_long_ago_are_read_again_before_a_heartbeat(peer, logs):
    async with Fieldbus(links_to(peer, 1, timeout_s=0.5), Clock()) as bus:
        bus.command("B1", COMMAND)
        await bus.read(30.0)
        peer.holding.clear()  # It restarts.
        await asyncio.sleep(0.6)
        peer.requests.clear()
        bus.command("B1", COMMAND)
        await bus.read(30.0)
    assert (turns(peer), logs) == ([(1, [3, 16, 16, 3, 16, 4, 3])], [])


async def test_another_link_keeps_its_pace(peer, proxy):
    proxy.delay_s = 0.2
    async with ModbusPeer() as fast:
        links = links_to(proxy, 3) | {"B9": modbus_link(fast.port, 9, timeout_s=5.0)}
        async with Fieldbus(links, Clock()) as bus:
            await scan_until(bus, lambda: beats(fast)[9] >= 10)
    assert sum(beats(peer).values()) < 6


async def test_the_first_scan_waits_for_as_long_as_answers_come(proxy):
    proxy.delay_s = 0.1
    async with Fieldbus(links_to(proxy, 12), Clock()) as bus:
        await bus.connect(patience_s=1.5, at_most_s=30.0)
        assert qualities((await bus.read(0.0))["B12"]) == {Quality.GOOD}


async def test_the_first_scan_does_not_wait_out_a_silent_unit(peer):
    peer.quirks[2] = keep_silent
    async with Fieldbus(links_to(peer, 2, timeout_s=30.0), Clock()) as bus, asyncio.timeout(10):
        await bus.connect(patience_s=0.2, at_most_s=30.0)
        assert qualities((await bus.read(0.0))["B2"]) == {Quality.NO_ANSWER}


async def test_a_long_handshake_is_waited_for_but_shows_no_old_reading(peer, logs, monkeypatch):
    shaken, at_once = asyncio.Event(), ModbusConnection.open

    async def open_slowly(connection):
        await shaken.wait()
        await at_once(connection)

    async with Fieldbus(links_to(peer, 1, timeout_s=0.3), Clock()) as bus, asyncio.timeout(30):
        await bus.read(30.0)
        monkeypatch.setattr(ModbusConnection, "open", open_slowly)
        await peer.cut()
        await asyncio.sleep(SCAN_S)
        await bus.read(0.05)
        assert qualities((await bus.read(0.4))["B1"]) == {Quality.NO_ANSWER}
        shaken.set()
        assert qualities((await bus.read(30.0))["B1"]) == {Quality.GOOD}
    assert logs == []


async def test_a_dead_unit_does_not_make_its_link_count_as_slow(peer):
    peer.quirks[1] = keep_silent
    async with Fieldbus(links_to(peer, 2, timeout_s=0.3), Clock()) as bus, asyncio.timeout(30):
        while sum(unit == 1 for unit, _ in peer.requests) < 4:
            await bus.read(30.0)
            await asyncio.sleep(SCAN_S)
        [scan_s] = bus.scans_s.values()
    assert 0 < scan_s < 0.3


async def test_a_slow_serial_line_keeps_its_heartbeats(logs):
    async with test_rtu.Line(None) as line, SlowProxy(line.port, DELAY_S, rtu_frame) as proxy:
        url, seen = f"rtu+tcp://127.0.0.1:{proxy.port}", set()
        links = {f"B{unit}": link_to(url, test_rtu.PROFILE, unit) for unit in line.units}

        def done():
            seen.add(line.units[3].cells[HOLDING, 2])
            return len(seen) > 3

        async with Fieldbus(links, Clock()) as bus:
            await scan_until(bus, done, lambda: test_rtu.COMMAND)
    assert ([unit.cells[HOLDING, 1] for unit in line.units.values()], logs) == ([40] * 3, [])


@pytest.mark.long
@pytest.mark.parametrize("keys", [{}, {"spacing_s": 0.01}], ids=["overlapping", "spaced"])
async def test_an_opc_ua_server_that_answers_one_by_one_is_not_taken_for_silent(logs, keys):
    """The last of twelve answers takes twice the timeout."""
    async with (
        await Plc().boot([URI]) as plc,
        SlowProxy(plc.port, 0.1, opcua_frame) as proxy,
    ):
        names = [f"B{number}" for number in range(12)]
        nodes = [await plc.add_boiler(name) for name in names]
        links = {name: opcua_link(proxy.port, name, timeout_s=0.6, **keys) for name in names}
        async with Fieldbus(links, Clock()) as bus:
            await scan_until(bus, lambda: len(plc.writes) >= 12 * 4)
            [scan_s] = bus.scans_s.values()
            found = events(logs)
        assert all([await node["heartbeat"].read_value() for node in nodes])
    assert (proxy.connections, found) == (1, [])
    assert scan_s > 12 * 0.1


async def test_an_alive_bit_that_keeps_time_with_a_slow_line_is_not_taken_for_frozen():
    """Each poll finds the bit at 0. Only a look between two polls can find it at 1."""
    profile = profile_of("point.alive = { address=30002, bit=0, toggles_s=0.05 }")
    async with TcpController() as device, SlowProxy(device.port, 0.1) as proxy:
        answer, seen = device.answer, set()
        device.answer = lambda ask: device.put(INPUT, 1, int(ask[2] == 1)) or answer(ask)
        links = {"B": link_to(f"modbus://127.0.0.1:{proxy.port}", profile)}
        async with Fieldbus(links, Clock()) as bus, asyncio.timeout(30):
            while len(seen) < 4:
                seen.add((await bus.read(0.0))["B"]["alive"].value)
                await asyncio.sleep(SCAN_S)
    assert (INPUT, 1, 1) in device.reads


ONE, OTHER = (Link(url=f"modbus://127.0.0.1:{port}", unit=1).endpoint for port in (502, 503))


def test_the_cause_names_the_link_once_its_time_has_settled_and_keeps_its_words():
    slow = SlowLinks()
    for takes_s in (2.1, 2.1, 1.9, 2.3, 3.6, 5.0, 6.3, 7.7, 8.6, 8.6, 8.6):
        slow.note({ONE: takes_s, OTHER: 0.1}, 2.0)
        assert slow.cause == ""
    for takes_s in (8.6, 11.0, 1.9, 0.1, 3.0):
        slow.note({ONE: takes_s, OTHER: 0.1}, 2.0)
        assert slow.cause == "modbus://127.0.0.1:502 takes 8.6 s for a scan, and scan_s is 2"


def test_the_trouble_ends_after_thirty_scans_with_room_to_spare():
    slow = SlowLinks()
    for _ in range(3):
        slow.note({ONE: 2.1}, 2.0)
    for takes_s in [*[1.7] * 100, *[1.5] * 29, 1.7, *[1.5] * 29]:
        slow.note({ONE: takes_s}, 2.0)
        assert slow.cause
    slow.note({ONE: 1.5}, 2.0)
    assert slow.cause == ""


@pytest.mark.parametrize(("needed_s", "scan_s"), [({ONE: 9.0}, 10.0), ({OTHER: 0.1}, 2.0)])
def test_an_edit_that_mends_it_ends_the_trouble_at_once(needed_s, scan_s):
    slow = SlowLinks()
    for _ in range(10):
        slow.note({ONE: 9.0}, 2.0)
    assert slow.cause
    slow.note(needed_s, scan_s)
    assert slow.cause == ""
