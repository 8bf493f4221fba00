"""Several devices on one Modbus unit, against peers that share no code with the drivers."""

import asyncio
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.encoding import Kind, Point
from drivers.fieldbus import Fieldbus
from drivers.link import Link
from drivers.points import HEADER, OPTIONAL, Mode, Quality
from drivers.probe import survey
from drivers.units import Unit
from tests.drivers.controllers import (
    DISCRETE,
    HOLDING,
    INPUT,
    TcpController,
    profile_of,
    values,
)
from tests.drivers.peers import ModbusPeer, frame, keep_silent, qualities, read_until, until
from tests.old_house import NAMES, IoModule, old_house
from tests.plantsim.plant import HandClock

NO_MODE = ["mode", "firing_setpoint_pct"]
PACKED = """
point.running = { address = 30001, bit = 0 }
point.locked_out = { address = 30001, bit = 1 }
point.run = { address = 40001, bit = 0 }
point.heartbeat = { address = 40003, shared = true }
"""
RUN, STOP = {"run": 1.0}, {"run": 0.0}


@pytest.fixture
async def module():
    async with IoModule() as peer:
        yield peer


@pytest.fixture
async def device():
    async with TcpController() as peer:
        yield peer


def packed_links(url, text="", without=NO_MODE):
    profile = profile_of(text + PACKED, without)
    keys = {"url": url, "unit": 1, "profile": profile, "timeout_s": 5.0}
    return {
        name: Link(**keys, offset={"read_bit": 2 * n, "written_bit": n})
        for n, name in enumerate("ABC")
    }


async def scan(bus, **commands):
    for name, command in commands.items():
        bus.command(name, command)
    return {name: values(readings) for name, readings in (await bus.read(5.0)).items()}


async def test_each_boiler_has_its_own_channels_on_the_one_connection(module):
    module.put(DISCRETE, 4, 1, 0, 0, 1)
    async with Fieldbus(old_house(module.url).links, HandClock()) as bus:
        await scan(bus)
        commands = {
            "Boiler 2": {"run": 1.0, "pressure_setpoint_bar": 10.01325},
            "Boiler 4": {"run": 0.0, "high_fire": 1.0},
        }
        found = await scan(bus, **commands)
    assert [found[name]["running"] for name in NAMES] == [1, 0, 1, 0]
    assert [found[name]["mode"] for name in NAMES] == [Mode.ON, Mode.OFF, Mode.ON, Mode.LOCKED_OUT]
    assert [found[name]["run"] for name in NAMES] == [1, 1, 0, 0]
    assert found[HEADER]["pressure_bar"] == pytest.approx(10.01325)
    assert (module.relays, module.microamperes) == ([0, 0, 1, 1, 0], [13_200, 13_000])
    assert module.connections == 1


def test_an_offset_moves_bits_on_into_the_next_register_and_leaves_a_shared_point():
    def places(offset):
        profile = profile_of(PACKED, NO_MODE)
        link = Link(url="modbus://127.0.0.1", unit=1, profile=profile, offset=offset)
        return [link.place_of(point) for point in link.points("A")]

    assert places({"read_bit": 15, "holding": 1}) == [
        *("input 30002 bit 0", "input 30001 bit 15"),
        *("holding 40002 bit 0", "holding 40003"),
    ]
    assert places(20) == [
        *("input 30021 bit 1", "input 30021 bit 0"),
        *("holding 40021 bit 0", "holding 40003"),
    ]


@pytest.mark.parametrize("cached", [False, True])
async def test_relays_in_one_register_never_undo_each_other(device, cached):
    device.put(HOLDING, 0, 0x8004)
    answer = device.answer
    if cached:
        device.answer = lambda r: b"\x03\x02\x80\x04" if r[0] == 3 else answer(r)
    links = packed_links(device.url, "read_back_s = 10" * cached)
    async with Fieldbus(links, HandClock()) as bus:
        await scan(bus)
        await scan(bus, A=RUN, B=RUN, C=STOP)
    written = [int(w[-5:].replace(" ", ""), 16) for w in device.writes if w.startswith("10 00 00")]
    assert written == [0x8005, 0x8007, 0x8003]


def heartbeats(device):
    return [write[-2:] for write in device.writes if write.startswith("10 00 02")]


async def test_a_shared_heartbeat_moves_once_a_scan_after_every_boilers_command(device):
    links = packed_links(device.url, 'watchdog.fed_by = "toggle"')
    async with Fieldbus(links, HandClock()) as bus:
        await scan(bus)
        for _ in range(4):
            found = await scan(bus, A=RUN, B=RUN, C=RUN)
    assert [write[:8] for write in device.writes[:4]] == [*["10 00 00"] * 3, "10 00 02"]
    assert heartbeats(device) in (["00", "01"] * 2, ["01", "00"] * 2)
    assert [readings["accepts"] for readings in found.values()] == [1, 1, 1]


@pytest.mark.parametrize(("uses", "beats"), [(set(), 3), ({"firing_setpoint_pct"}, 0)])
async def test_it_goes_on_without_a_boiler_unless_that_takes_a_firing_rate(device, uses, beats):
    links = packed_links(device.url, without=["mode"])
    links["A"] = links["A"].in_plant(frozenset(uses))
    async with Fieldbus(links, HandClock()) as bus:
        await scan(bus)
        for _ in range(5):
            await scan(bus, B=RUN, C=RUN)
    assert len(heartbeats(device)) == beats


async def test_a_watchdog_that_a_set_point_feeds_gets_run_from_a_boiler_that_has_none(device):
    profile = profile_of('watchdog.fed_by = "setpoint"', ["heartbeat", "firing_setpoint_pct"])
    link = Link(url=device.url, unit=1, profile=profile, timeout_s=5.0)
    async with Fieldbus({"A": link}, HandClock()) as bus:
        await scan(bus)
        await scan(bus, A=STOP)
    assert device.writes == ["10 00 00 00 01 02 00 00"]


async def test_between_running_and_standby_a_boiler_is_never_told_neither(device):
    device.put(INPUT, 0, *[0] * 18)
    device.put(HOLDING, 0, 1, *[0] * 9)
    answer, seen = device.answer, []

    def watched(request):
        reply = answer(request)
        seen.append((device.cells[HOLDING, 0], device.cells[HOLDING, 9]))
        return reply

    device.answer = watched
    link = Link(url=device.url, unit=1, timeout_s=5.0).in_plant(OPTIONAL)
    async with Fieldbus({"A": link}, HandClock()) as bus:
        for run in (1.0, 0.0, 1.0):
            await scan(bus, A={"run": run, "standby": 1 - run})
    assert set(seen) == {(1, 0), (1, 1), (0, 1)}


async def test_a_dead_unit_costs_one_request_a_scan_and_all_its_devices_come_back(module):
    links = old_house(module.url, {"timeout_s": 0.2}).links
    async with Fieldbus(links, HandClock()) as bus:
        for name in links:
            await read_until(bus, name)
        module.dead, module.requests = True, []
        bus.command("Boiler 2", RUN)
        bus.command("Boiler 3", RUN)
        snapshot = await bus.read(30.0)
        assert [qualities(readings) for readings in snapshot.values()] == [{Quality.NO_ANSWER}] * 5
        assert len(module.requests) <= 2  # A write's silence is no verdict, so a poll follows it.
        module.requests = []
        await bus.read(30.0)
        await until(lambda: module.requests and len(asyncio.all_tasks()) == 1)
        assert len(module.requests) == 1
        module.dead = False
        for name in links:
            await read_until(bus, name)


def gateway_gives_up(transaction, unit, request):
    return frame(transaction, unit, bytes([request[0] | 0x80, 11]))


@pytest.mark.parametrize(("quirk", "asked"), [(keep_silent, 1), (gateway_gives_up, 2)])
async def test_a_dead_shared_unit_leaves_its_live_neighbour_alone(quirk, asked):
    async with ModbusPeer() as peer:
        peer.quirks[1] = quirk
        keys = {"url": f"modbus://127.0.0.1:{peer.port}", "timeout_s": 0.5}
        links = {name: Link(**keys, unit=1, offset=20 * n) for n, name in enumerate("ABC")}
        async with Fieldbus(links | {"D": Link(**keys, unit=2)}, HandClock()) as bus:
            snapshot = await bus.read(30.0)
    assert [qualities(snapshot[name]) for name in "ABC"] == [{Quality.NO_ANSWER}] * 3
    assert qualities(snapshot["D"]) == {Quality.GOOD}
    assert ([unit for unit, _ in peer.requests].count(1), peer.connections) == (asked, 1)


async def test_a_wrong_offset_loses_one_boiler_and_not_its_unit(module):
    def misplace(document):
        document["boiler"][1]["link"]["offset"]["discrete"] = 20

    async with Fieldbus(old_house(module.url, change=misplace).links, HandClock()) as bus:
        found = await scan(bus)
    assert [found[name]["running"] for name in NAMES] == [1, None, 0, 0]


async def test_a_probe_asks_a_dead_unit_once(module):
    module.dead = True
    found = await survey(old_house(module.url, {"timeout_s": 0.1}).links)
    assert {device.failure for device in found.values()} == {"no answer within 0.1 s"}
    assert len(module.requests) == 1


@given(
    st.sampled_from([Kind.UINT16, Kind.FLOAT32]),
    st.floats(0.0005, 0.02),
    st.floats(8, 9.9),
    st.floats(10, 12),
    st.floats(7, 13),
)
def test_no_rounding_takes_a_pressure_past_its_limits(kind, step_bar, low_bar, high_bar, bar):
    point = Point("pressure_setpoint_bar", kind, unit=Unit(step_bar, 1.01325))
    field = point.field_for(point.nearest_within(bar, low_bar, high_bar))
    [on_the_wire] = struct.unpack(kind.layout, struct.pack(kind.layout, field))
    assert low_bar - 1e-9 <= point.value(on_the_wire) <= high_bar + 1e-9
    assert abs(point.value(on_the_wire) - min(max(bar, low_bar), high_bar)) <= step_bar
