"""The bus against Modbus servers that are healthy, absent, silent or wrong."""

import asyncio
import math
import struct

import pytest

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER, Quality, Reading
from tests.drivers.peers import (
    INPUTS,
    ModbusPeer,
    answer,
    events,
    frame,
    keep_silent,
    qualities,
    read_until,
    until,
)
from tests.plantsim.plant import START_S, HandClock, modbus_link

RUN, HEARTBEAT, SETPOINT = 0, 1, 2
COMMAND = {"run": 1.0, "steam_setpoint_kg_s": 0.75}
SHORT_S = 0.2


@pytest.fixture
async def peer():
    async with ModbusPeer() as server:
        yield server


def bus_to(peer, units=(1,), timeout_s=5.0, clock=None):
    links = {f"B{unit}": modbus_link(peer.port, unit, timeout_s=timeout_s) for unit in units}
    return Fieldbus(links, clock or HandClock())


def on_writes(reply):
    return lambda t, unit, request: (answer if request[0] == 4 else reply)(t, unit, request)


async def test_each_unit_is_read_in_one_request_for_each_table_on_one_connection(peer):
    async with bus_to(peer, (1, 2)) as bus:
        snapshot = await bus.read(5.0)
    values = {"mode": 2, "remote": 1, "alive": 7, "fault_code": 0}
    values |= {"steam_kg_s": 0.5, "gas_kg_s": 0.25, "pressure_bar": 57}
    values |= {"run": 0, "steam_setpoint_kg_s": 0, "accepts": 1}
    readings = {name: Reading(value, START_S) for name, value in values.items()}
    assert snapshot == {"B1": readings, "B2": readings}
    requests = [bytes.fromhex("03 0000 0004"), bytes.fromhex("04 0000 000a")]
    assert sorted(peer.requests) == [(unit, request) for unit in (1, 2) for request in requests]
    assert peer.connections == 1


async def test_a_snapshot_is_frozen(peer):
    clock = HandClock()
    async with bus_to(peer, clock=clock) as bus:
        first = await bus.read(5.0)
        clock.time_s += 2
        second = await bus.read(5.0)
    assert [s["B1"]["mode"].time_s for s in (first, second)] == [START_S, START_S + 2]
    with pytest.raises(TypeError):
        first["B1"]["mode"] = None


async def test_a_value_that_is_no_number_is_bad_and_spoils_no_other(peer):
    inputs = struct.pack(">4H3f", 2, 0xFFFF, 7, 0, math.nan, -math.inf, 57.0)
    peer.quirks[1] = lambda t, unit, _: frame(t, unit, b"\x04\x14" + inputs)
    async with bus_to(peer) as bus:
        readings = (await bus.read(5.0))["B1"]
    for point in ("remote", "steam_kg_s", "gas_kg_s"):
        assert readings[point] == Reading(None, START_S, Quality.BAD)
    assert readings["pressure_bar"].value == 57


WRONG_REPLIES = {
    "illegal address": lambda t, u, _: frame(t, u, b"\x84\x02"),
    "10 registers and got 9": lambda t, u, _: frame(t, u, b"\x04\x12" + INPUTS[:18]),
    "10 registers and got 11": lambda t, u, _: frame(t, u, b"\x04\x16" + INPUTS + b"ab"),
    "length field says 9, but its content needs 23": lambda t, u, _: frame(
        t, u, b"\x04\x14" + INPUTS[:6]
    ),
    "length field says 2, but its content needs 3": lambda t, u, _: frame(t, u, b"\x84"),
    "function 4 and got 3": lambda t, u, _: frame(t, u, b"\x03\x14" + INPUTS),
    "unit 9 answered": lambda t, _, request: answer(t, 9, request),
    "not Modbus TCP": lambda *_: b"HTTP/1.1 400 Bad Request\r\n\r\n",
    "length field says 23, but only 6 bytes followed": lambda t, u, request: answer(t, u, request)[
        :12
    ],
    "transaction id is 999, but the request's was": lambda _, u, request: answer(999, u, request),
    "no Modbus TCP frame: 01 84 02": lambda *_: b"\x01\x84\x02\xc2\xc1",
}
SEEN_AT_THE_DEADLINE = ("bytes followed", "transaction id", "no Modbus TCP frame")


@pytest.mark.parametrize("cause", WRONG_REPLIES)
async def test_a_wrong_reply_gives_no_values_until_a_right_one_comes(peer, logs, cause):
    waits = any(words in cause for words in SEEN_AT_THE_DEADLINE)
    async with bus_to(peer, (1, 2), SHORT_S if waits else 5.0) as bus:
        await bus.read(5.0)
        peer.quirks[2] = WRONG_REPLIES[cause]
        readings = (await bus.read(5.0))["B2"]
        assert set(readings.values()) == {Reading(None, START_S, Quality.NO_ANSWER)}
        peer.quirks.clear()
        await read_until(bus, "B2")
    assert events(logs) == ["device lost", "device back"]
    assert cause in logs[0]["cause"]
    assert "no answer" not in logs[0]["cause"]


async def test_a_server_is_found_when_it_starts_late_and_when_it_restarts(peer, logs):
    await peer.stop()
    async with bus_to(peer) as bus:
        for _ in range(2):
            for _ in range(20):
                assert qualities((await bus.read(5.0))["B1"]) == {Quality.NO_ANSWER}
                await asyncio.sleep(0.007)
            await peer.start()
            await read_until(bus, "B1")
            await peer.stop()
    assert events(logs) == ["device lost", "device back"] * 2
    assert logs[0]["cause"] == "cannot connect: connection refused"


async def test_a_slow_answer_shows_in_a_later_snapshot_without_a_second_request(peer):
    peer.quirks[1] = keep_silent
    async with bus_to(peer) as bus:
        for _ in range(3):
            assert qualities((await bus.read(0.01))["B1"]) == {Quality.NO_ANSWER}
        await until(lambda: peer.requests)
        [writer] = peer.clients.values()
        writer.write(answer(1, *peer.requests[0]))
        assert qualities((await bus.read(5.0))["B1"]) == {Quality.GOOD}
    assert [request[0] for _, request in peer.requests] == [4, 3]


async def test_a_late_reply_is_not_taken_for_the_next_units(peer):
    peer.quirks[1] = keep_silent
    peer.quirks[2] = lambda t, u, r: frame(t - 1, 1, b"\x04\x14" + bytes(20)) + answer(t, u, r)
    async with bus_to(peer, (1, 2), SHORT_S) as bus:
        assert (await bus.read(5.0))["B2"]["pressure_bar"].value == 57


async def test_silent_units_neither_starve_a_neighbour_nor_cost_it_the_connection(peer, logs):
    peer.quirks = {1: keep_silent, 2: keep_silent}
    async with bus_to(peer, (1, 2, 3), SHORT_S) as bus:
        await bus.read(5.0)
        peer.requests.clear()
        while sum(unit != 3 for unit, _ in peer.requests) < 4:
            for name in ("B1", "B2", "B3"):
                bus.command(name, COMMAND)
            assert qualities((await bus.read(5.0))["B3"]) == {Quality.GOOD}
    between = "".join("3" if unit == 3 else " " for unit, _ in peer.requests).split(" ")[1:4]
    assert all(len(requests) >= 4 for requests in between)
    assert {unit for unit, _, _ in peer.writes} == {3}
    assert peer.connections == 1
    assert events(logs) == ["device lost", "device lost"]


async def test_a_connection_on_which_every_unit_is_silent_is_replaced(peer):
    def once_reconnected(*request):
        return answer(*request) if peer.connections > 1 else b""

    peer.quirks = {1: once_reconnected, 2: once_reconnected}
    async with bus_to(peer, (1, 2), SHORT_S) as bus:
        await read_until(bus, "B2")
    assert peer.connections == 2


async def test_a_silent_server_does_not_hold_up_another(peer):
    peer.quirks[1] = keep_silent
    async with ModbusPeer() as other:
        links = {"B1": modbus_link(peer.port, 1, timeout_s=30.0), "B2": modbus_link(other.port, 2)}
        async with Fieldbus(links, Clock()) as bus:
            await bus.read(0.0)
            await until(lambda: other.requests)
            snapshot = await bus.read(0.1)
    assert qualities(snapshot["B1"]) == {Quality.NO_ANSWER}
    assert qualities(snapshot["B2"]) == {Quality.GOOD}


async def test_values_are_read_back_before_the_heartbeat_and_not_written_twice(peer):
    async with bus_to(peer) as bus:
        for _ in range(2):
            bus.command("B1", COMMAND)
            await bus.read(5.0)
    assert [request[0] for _, request in peer.requests] == [16, 16, 3, 16, 4, 3, 16, 4, 3]
    assert peer.writes[:2] == [(1, RUN, b"\x00\x01"), (1, SETPOINT, bytes.fromhex("3f40 0000"))]
    first, second = peer.writes[2:]
    assert first[1] == second[1] == HEARTBEAT
    assert first != second


async def test_values_that_a_restarted_device_forgot_are_written_again(peer):
    async with bus_to(peer) as bus:
        for _ in range(2):
            bus.command("B1", COMMAND)
            await bus.read(5.0)
            peer.holding.clear()
            assert (await bus.read(5.0))["B1"]["run"].value == 0
    assert [address for _, address, _ in peer.writes] == [RUN, SETPOINT, HEARTBEAT] * 2


async def test_a_value_that_shows_only_after_the_devices_next_cycle_counts(peer, logs):
    reply = peer.reply

    def stale_once(transaction, unit, request):
        if request[0] != 3:
            return reply(transaction, unit, request)
        peer.reply = reply
        return frame(transaction, unit, b"\x03\x08" + bytes(8))

    peer.reply = stale_once
    async with bus_to(peer) as bus:
        bus.command("B1", COMMAND)
        assert (await bus.read(5.0))["B1"]["accepts"].value == 1
    assert (peer.writes[-1][1], logs) == (HEARTBEAT, [])


async def test_the_newest_of_several_waiting_values_wins(peer):
    async with bus_to(peer) as bus:
        bus.command("B1", {"run": 1.0, "steam_setpoint_kg_s": 0.25})
        bus.command("B1", {"steam_setpoint_kg_s": 0.75})
        await bus.read(5.0)
    assert peer.writes[:-1] == [(1, RUN, b"\x00\x01"), (1, SETPOINT, bytes.fromhex("3f40 0000"))]


REFUSALS = {
    "illegal value": lambda t, u, _: frame(t, u, b"\x90\x03"),
    "echo says 1 at 7": lambda t, u, _: frame(t, u, bytes.fromhex("10 0007 0001")),
    "echo says 2 at 0": lambda t, u, _: frame(t, u, bytes.fromhex("10 0000 0002")),
    "no answer": keep_silent,
}


@pytest.mark.parametrize("cause", REFUSALS)
async def test_a_write_that_is_not_accepted_is_sent_once_and_gets_no_heartbeat(peer, logs, cause):
    peer.quirks[1] = on_writes(REFUSALS[cause])
    async with bus_to(peer, timeout_s=SHORT_S) as bus:
        bus.command("B1", COMMAND)
        assert (await bus.read(5.0))["B1"]["accepts"].value == 0
        assert peer.writes == [(1, RUN, b"\x00\x01")]
        peer.quirks.clear()
        while len(peer.writes) == 1:
            bus.command("B1", {"run": 1.0})
            await bus.read(5.0)
    assert [address for _, address, _ in peer.writes] == [RUN, RUN, HEARTBEAT]
    assert events(logs) == ["device refuses writes", "device accepts writes"]
    assert cause in logs[0]["cause"]


async def test_a_command_given_during_an_outage_is_never_delivered(peer):
    await peer.stop()
    async with bus_to(peer) as bus:
        for _ in range(2):
            bus.command("B1", COMMAND)
            await bus.read(5.0)
        await peer.start()
        await read_until(bus, "B1")
        await bus.read(5.0)
    assert peer.writes == []


async def test_a_command_expires_while_it_waits_for_the_line(peer, logs):
    peer.quirks[1] = keep_silent
    links = {
        "B1": modbus_link(peer.port, 1, timeout_s=0.8),
        "B2": modbus_link(peer.port, 2, timeout_s=0.1),
    }
    async with Fieldbus(links, Clock()) as bus:
        bus.command("B1", COMMAND)
        bus.command("B2", COMMAND)
        await bus.read(5.0)
    assert [unit for unit, _, _ in peer.writes] == [1]
    assert "expired" in logs[0]["cause"]


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("B1", {"run": 1.0, "mode": 0.0}, "B1.mode is not a command point"),
        ("B1", {"reset": 1.0}, "B1.reset is not a command point"),
        ("B1", {"heartbeat": 1.0}, "written by the bus"),
        ("B1", {"run": 0.5}, "B1.run cannot be 0.5"),
        ("B1", {"steam_setpoint_kg_s": math.nan}, "cannot be nan"),
        ("B1", {"steam_setpoint_kg_s": 1e39}, "cannot be 1e"),
        (HEADER, {}, "header takes no commands"),
        ("B9", {"run": 1.0}, "no device named B9"),
    ],
)
async def test_a_senseless_command_raises_and_writes_nothing(peer, name, values, message):
    links = {"B1": modbus_link(peer.port, 1), HEADER: modbus_link(peer.port, 100)}
    async with Fieldbus(links, Clock()) as bus:
        with pytest.raises(ValueError, match=message):
            bus.command(name, values)
        await bus.read(5.0)
    assert peer.writes == []


async def test_leaving_ends_every_task_and_connection_and_writes_nothing(peer):
    peer.quirks[2] = keep_silent
    async with bus_to(peer, (1, 2), timeout_s=30.0) as bus:
        await bus.read(0.0)
        await until(lambda: any(unit == 2 for unit, _ in peer.requests))
        bus.command("B1", COMMAND)
    await until(lambda: not peer.clients)
    assert peer.writes == []
    assert asyncio.all_tasks() == {asyncio.current_task()}
    with pytest.raises(RuntimeError, match="only inside"):
        bus.command("B1", COMMAND)


async def test_an_unexpected_error_in_the_background_surfaces_from_read(peer):
    clock = HandClock()
    async with bus_to(peer, clock=clock) as bus:
        clock.now_s = lambda: 1 / 0
        with pytest.raises(ZeroDivisionError):
            await bus.read(5.0)
