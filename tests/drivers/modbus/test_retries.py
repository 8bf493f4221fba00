"""Modbus units and gateways that say "not now"."""

import asyncio

import pytest

from drivers.fieldbus import Fieldbus
from drivers.points import Quality
from tests.drivers.modbus.test_rtu import Line, framed
from tests.drivers.modbus.test_tcp import COMMAND, HEARTBEAT, RUN, SETPOINT, bus_to
from tests.drivers.peers import ModbusPeer, events, frame, qualities, read_until
from tests.drivers.slow import SlowProxy
from tests.plantsim.plant import HandClock, modbus_link


class BusyPeer(ModbusPeer):
    """Unit 1 gives the exception `code` to each request for which `busy` says so."""

    code = 6

    def busy(self, _function):
        return False

    def reply(self, transaction, unit, request):
        if unit == 1 and self.busy(request[0]):
            return frame(transaction, unit, bytes([request[0] | 0x80, self.code]))
        return super().reply(transaction, unit, request)

    def asked(self, unit=1):
        return [request[0] for asked, request in self.requests if asked == unit]


@pytest.fixture
async def peer():
    async with BusyPeer() as server:
        yield server


@pytest.mark.parametrize("code", [5, 6, 10, 11])
async def test_a_lone_busy_reply_to_any_request_costs_no_reading_and_no_heartbeat(peer, logs, code):
    peer.code, peer.busy = code, lambda _: len(peer.requests) % 2
    async with bus_to(peer) as bus:
        bus.command("B1", COMMAND)
        readings = (await bus.read(30.0))["B1"]
    assert peer.asked() == [16, 16, 16, 16, 3, 3, 16, 16, 4, 4, 3, 3]
    assert [address for _, address, _ in peer.writes[1::2]] == [RUN, SETPOINT, HEARTBEAT]
    assert (readings["steam_setpoint_kg_s"].value, readings["accepts"].value, logs) == (0.75, 1, [])


async def test_a_busy_unit_on_a_serial_line_is_asked_again(tmp_path, logs):
    async with Line(tmp_path / "tty") as line, line.bus(1) as bus:
        line.quirks[1] = lambda reply: framed(b"\x01\x84\x06") if len(line.heard) < 3 else reply
        assert (await bus.read(30.0))["B1"]["fault_code"].value == 101
    assert (len(set(line.heard[:3])), logs) == (1, [])


@pytest.mark.parametrize(("code", "asks"), [(6, 5), (11, 2), (4, 1)])
async def test_a_unit_that_stays_so_is_lost_and_then_asked_once_a_try(peer, logs, code, asks):
    peer.code, peer.busy = code, lambda _: True
    async with bus_to(peer, timeout_s=30.0) as bus:
        assert qualities((await bus.read(30.0))["B1"]) == {Quality.NO_ANSWER}
        assert len(peer.requests) == asks
        await bus.read(0.0)
        await asyncio.sleep(1.0)
        assert len(peer.requests) <= asks + 1
        peer.busy = lambda _: False
        await read_until(bus, "B1")
        peer.requests.clear()
        peer.code, peer.busy = 6, lambda _: len(peer.requests) == 1
        assert qualities((await bus.read(30.0))["B1"]) == {Quality.GOOD}
    assert events(logs) == ["device lost", "device back"]
    assert f"exception {code}" in logs[0]["cause"]


async def test_asking_again_ends_with_the_timeout(peer):
    peer.busy = lambda _: True
    async with bus_to(peer, timeout_s=0.3) as bus:
        await bus.read(30.0)
    assert len(peer.requests) <= 3  # At 0, 0.05 and 0.15 s.


async def test_a_gateway_that_is_slow_to_give_up_on_a_unit_is_not_made_to_do_it_twice(peer):
    peer.code, peer.busy = 11, lambda _: True
    async with SlowProxy(peer.port, 1.0) as proxy:
        links = {"B1": modbus_link(proxy.port, 1, timeout_s=2.0)}
        async with Fieldbus(links, HandClock()) as bus:
            await bus.read(30.0)
    assert peer.asked() == [4]


async def test_a_unit_that_stays_busy_for_writes_gets_no_heartbeat_and_is_still_read(peer):
    peer.busy = lambda function: function == 16
    async with bus_to(peer) as bus:
        bus.command("B1", COMMAND)
        readings = (await bus.read(30.0))["B1"]
    assert {address for _, address, _ in peer.writes} == {RUN}
    assert (readings["mode"].value, readings["accepts"].value) == (2, 0)
