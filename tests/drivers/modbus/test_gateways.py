"""Dead units behind a gateway that goes on trying them after our deadline."""

import asyncio
import math
from contextlib import asynccontextmanager

import pytest

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.link import Link
from drivers.modbus.backlog import Backlog
from drivers.points import Quality
from drivers.probe import survey
from plantsim.faults import Kind
from tests.drivers.gateway import DISCARDS, Gateway
from tests.drivers.modbus.test_tcp import COMMAND, HEARTBEAT
from tests.drivers.peers import ModbusPeer, events, frame, qualities, read_until, until
from tests.drivers.simulator import simulator
from tests.plantsim.plant import modbus_link
from tests.support import free_port

TIMEOUT_S = 0.2
SCAN_S = 0.02


class Units(ModbusPeer):
    def __init__(self, dead):
        super().__init__()
        self.dead = set(dead)

    def reply(self, transaction, unit, request):
        return b"" if unit in self.dead else super().reply(transaction, unit, request)

    def beats(self, unit):
        return sum(write[:2] == (unit, HEARTBEAT) for write in self.writes)


@asynccontextmanager
async def behind_a_gateway(dead=(), count=4, tries=3, **habits):
    async with Units(dead) as units, Gateway(units.port, TIMEOUT_S, tries, **habits) as gateway:
        links = {u: modbus_link(gateway.port, u, timeout_s=TIMEOUT_S) for u in range(1, count + 1)}
        yield units, gateway, {f"B{unit}": link for unit, link in links.items()}


async def scan_until(bus, healthy, done):
    """As the service does. The healthy units must stay good, and accept every command."""
    async with asyncio.timeout(30):
        while not done():
            snapshot = await bus.read(SCAN_S)
            for name in healthy:
                assert qualities(snapshot[name]) == {Quality.GOOD}
                assert snapshot[name]["accepts"].value == 1
            for name in snapshot:
                bus.command(name, COMMAND, SCAN_S)
            await asyncio.sleep(SCAN_S)


def failures(gateway):
    return [unit for unit, answered in gateway.carried if not answered]


def lost(logs):
    return [entry["device"] for entry in logs if entry["event"] == "device lost"]


def troubled(logs):
    return {entry["device"] for entry in logs if "device" in entry}


@pytest.mark.parametrize(
    "habits",
    [
        {},
        pytest.param({"gives_up": None}, marks=pytest.mark.long),
        pytest.param({"full": 6}, marks=pytest.mark.long),
    ],
    ids=["exception 11", "silence", "busy meanwhile"],
)
async def test_a_unit_that_dies_costs_the_others_no_reading_and_no_heartbeat(logs, habits):
    async with (
        behind_a_gateway(**habits) as (units, gateway, links),
        Fieldbus(links, Clock()) as bus,
    ):
        await bus.connect(30.0, 30.0)
        await scan_until(bus, links, lambda: units.beats(4))
        units.dead = {2}
        await scan_until(bus, ["B1", "B3", "B4"], lambda: "B2" in lost(logs) and not gateway.trying)
        before, units.dead = units.beats(4), set()
        await scan_until(bus, ["B1", "B3", "B4"], lambda: units.beats(4) > before)
        await read_until(bus, "B2")
    assert (troubled(logs), gateway.connections, gateway.longest_queue) == ({"B2"}, 1, 1)
    held_up = [entry["unit"] for entry in logs if entry["event"] == "device holds up its link"]
    assert held_up == [2] * bool(gateway.gives_up)


@pytest.mark.long
async def test_two_units_that_are_dead_from_the_start_cost_the_others_nothing(logs):
    async with (
        behind_a_gateway({2, 3}, gives_up=None) as (units, gateway, links),
        Fieldbus(links, Clock()) as bus,
    ):
        await bus.connect(patience_s=1.2, at_most_s=30.0)
        await scan_until(bus, ["B1", "B4"], lambda: len(failures(gateway)) == 4)
    later = "".join("ok" if answered else "!" for _, answered in gateway.carried[4:])
    assert (troubled(logs), "!!" in later) == ({"B2", "B3"}, False)
    assert units.beats(4)


@pytest.mark.long
async def test_a_unit_that_stays_dead_leaves_most_of_the_line_to_the_others():
    async with (
        behind_a_gateway({2}, count=2) as (units, gateway, links),
        Fieldbus(links, Clock()) as bus,
    ):
        await bus.connect(30.0, 30.0)
        await scan_until(bus, ["B1"], lambda: len(failures(gateway)) == 2)
        before = units.beats(1)
        await scan_until(bus, ["B1"], lambda: len(failures(gateway)) == 3)
    assert units.beats(1) - before >= 10  # It rests for 1.8 s, where its back-off is 0.2 s.


async def test_the_wait_behind_a_dead_unit_is_not_taken_for_the_links_pace(monkeypatch):
    monkeypatch.setattr("drivers.polling.device._TIMED_SCANS", 1)
    async with (
        behind_a_gateway({1}, count=2, tries=2) as (_, _, links),
        Fieldbus(links, Clock()) as bus,
    ):
        assert qualities((await bus.read(30.0))["B2"]) == {Quality.GOOD}
        assert [*bus.scans_s.values()] == [0.0]


@pytest.mark.long
async def test_a_gateway_that_discards_what_comes_meanwhile_is_learnt_within_three_tries(logs):
    async with (
        behind_a_gateway({2}, count=3, tries=2, full=DISCARDS) as (_, gateway, links),
        Fieldbus(links, Clock()) as bus,
    ):
        await read_until(bus, "B3")
        await read_until(bus, "B1")
        assert len(lost(logs)) <= 3
        logs.clear()
        tries = len(failures(gateway))
        await scan_until(bus, ["B1", "B3"], lambda: len(failures(gateway)) > tries)
        answers = len(gateway.carried)
        await scan_until(bus, ["B1", "B3"], lambda: len(gateway.carried) > answers + 8)
    assert troubled(logs) == set()


async def test_a_queue_that_outlives_the_connection_does_not_spoil_the_first_scan():
    async with behind_a_gateway({3}, count=3) as (_, _, links):
        async with Fieldbus({"B3": links["B3"]}, Clock()) as earlier:
            await earlier.read(30.0)
        async with Fieldbus(links, Clock()) as bus:
            await bus.connect(10.0, 10.0)
            snapshot = await bus.read(0.0)
    assert qualities(snapshot["B1"]) == qualities(snapshot["B2"]) == {Quality.GOOD}


async def test_writes_that_meet_silence_do_not_keep_a_dead_units_old_reading_good():
    async with Units(()) as units:
        links = {"B1": modbus_link(units.port, 1, timeout_s=TIMEOUT_S)}
        async with Fieldbus(links, Clock()) as bus:
            await read_until(bus, "B1")
            units.dead, polls = {1}, len(units.requests)
            bus.command("B1", COMMAND, 30.0)
            await until(lambda: len(units.requests) > polls)
            await asyncio.sleep(2 * TIMEOUT_S)  # Past the back-off, as after a wait for the line.
            bus.command("B1", COMMAND, 30.0)
            assert qualities((await bus.read(30.0))["B1"]) == {Quality.NO_ANSWER}
    assert [request[0] for _, request in units.requests[polls:]] == [16, 4]


async def test_when_a_whole_link_falls_silent_no_old_reading_waits_for_its_turn():
    async with Units(()) as units:
        links = {f"B{u}": modbus_link(units.port, u, timeout_s=0.05) for u in range(1, 9)}
        async with Fieldbus(links, Clock()) as bus:
            for name in links:
                await read_until(bus, name)
            units.dead = set(range(1, 9))
            units.requests.clear()
            await bus.read(0.0)
            await until(lambda: len({unit for unit, _ in units.requests}) >= 4)
            assert qualities((await bus.read(0.0))["B8"]) == {Quality.NO_ANSWER}
            assert 8 not in {unit for unit, _ in units.requests}


async def test_probe_reads_and_times_the_others_and_names_the_gateways_delay():
    async with behind_a_gateway({1}, count=2) as (_, gateway, links):
        found = await survey(links)
    assert (found["B1"].failure, found["B2"].failure) == ("no answer within 0.2 s", "")
    [remark] = found["B1"].remarks.values()
    assert remark.startswith("the gateway tries it for ")
    assert found["B2"].times.answer_s < TIMEOUT_S
    assert failures(gateway) == [1]


async def test_rtu_through_the_simulators_gateway_spares_the_healthy_unit(logs):
    url = f"rtu+tcp://127.0.0.1:{free_port()}"
    async with simulator({f"B{u}": Link(url=url, unit=u) for u in (4, 5)}) as plant:
        with plant.fault(Kind.RETRYING_GATEWAY, "B4", 0.6), plant.fault(Kind.SILENT, "B4"):
            async with plant.bus("B4", "B5", timeout_s=TIMEOUT_S) as bus:
                assert qualities((await bus.read(30.0))["B5"]) == {Quality.GOOD}
    assert events(logs) == ["device lost", "device holds up its link"]


async def test_an_answer_that_comes_late_is_logged_as_such(logs):
    async with Units({1}) as units:
        units.quirks[2] = lambda t, u, r: frame(t - 1, 1, b"\x04\x00") + frame(t, u, b"\x84\x02")
        links = {f"B{u}": modbus_link(units.port, u, timeout_s=TIMEOUT_S) for u in (1, 2)}
        async with Fieldbus(links, Clock()) as bus:
            await bus.read(30.0)
    assert (logs[1]["event"], logs[1]["unit"]) == ("device answers late", 1)
    assert "raise timeout_s" in logs[1]["cause"]


def test_each_unanswered_request_may_hold_the_gateway_for_five_timeouts():
    backlog = Backlog(timeout_s=1.0)
    assert backlog.free_s == -math.inf
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_silence(2, sent_s=101.0)
    assert backlog.free_s == 110.0
    backlog.note_answer(3, 108.0)
    assert backlog.free_s == 108.0


def test_once_a_reply_has_been_overtaken_an_answer_from_another_line_frees_nothing():
    backlog = Backlog(timeout_s=1.0)
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_answer(2, 101.0)
    assert backlog.free_s == 101.0
    assert backlog.note_late_reply(1, arrived_s=104.0) == 4.0
    backlog.note_silence(1, sent_s=200.0)
    backlog.note_answer(2, 201.0)
    assert backlog.free_s == 205.0


def test_a_server_that_is_seen_to_have_no_queue_is_not_waited_for():
    """Or two lost frames in a row would stall a noisy line for six timeouts."""
    backlog = Backlog(timeout_s=1.0)
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_answer(2, 101.0)
    backlog.note_silence(1, sent_s=200.0)
    assert backlog.free_s == 201.25


def test_one_frame_that_was_lost_long_ago_does_not_show_that_a_gateway_has_no_queue():
    backlog = Backlog(timeout_s=1.0)
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_answer(2, 101.0)
    backlog.note_silence(3, sent_s=1000.0)
    assert backlog.free_s == 1005.0


@pytest.mark.parametrize("stays_dead", [False, True])
def test_a_link_that_was_down_for_a_moment_is_not_taken_to_discard_requests(stays_dead):
    backlog = Backlog(timeout_s=1.0)
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_silence(2, sent_s=101.0)
    backlog.note_answer(2, 107.0)
    if not stays_dead:
        backlog.note_answer(1, 107.1)
    backlog.note_silence(1, sent_s=120.0)
    assert backlog.discards == stays_dead


def test_a_slower_gateway_is_learnt_from_its_late_reply():
    backlog = Backlog(timeout_s=1.0)
    backlog.note_silence(1, sent_s=100.0)
    backlog.note_silence(2, sent_s=101.0)
    assert backlog.note_late_reply(1, arrived_s=108.0) == 8.0
    assert backlog.free_s == 118.0  # Only now has it begun on unit 2.
    backlog.note_late_reply(2, arrived_s=108.5)
    backlog.note_silence(1, sent_s=200.0)
    assert backlog.free_s == 210.0
