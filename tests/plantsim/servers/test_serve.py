"""Starting and ending the servers, and the drivers against them."""

import asyncio
import socket

import pytest

from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER, Quality
from plantsim.servers.serve import ListenError, serve
from tests.plantsim.plant import (
    START_S,
    HandClock,
    make_house,
    modbus_link,
    modbus_links,
    opcua_link,
)
from tests.support import free_port


def listens(link, host="127.0.0.1"):
    with socket.socket() as probe:
        return probe.connect_ex((host, link.endpoint.port)) == 0


async def test_the_bus_commands_boilers_on_both_protocols_and_outlives_the_servers():
    links = modbus_links() | {"B1": opcua_link(free_port(), "B1")}
    clock = Clock(START_S, speed=200)
    async with Fieldbus(links, clock) as bus:
        async with serve(make_house(), links, clock):
            first = await bus.read(5.0)
            for name in ("B1", "B4"):
                bus.command(name, {"run": 1.0, "steam_setpoint_kg_s": 0.75})
            second = await bus.read(5.0)
            assert not any(listens(link, "127.0.0.2") for link in links.values())
        assert not any(listens(link) for link in links.values())
        third = await bus.read(5.0)
    for name in ("B1", "B4"):
        assert [s[name]["steam_kg_s"].value for s in (first, second, third)] == [0.5, 0.75, None]
    assert second[HEADER]["demand_kg_s"].value == 1.25
    assert third[HEADER]["demand_kg_s"].quality is Quality.NO_ANSWER
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_the_house_follows_the_clock_with_no_client():
    house, clock = make_house(), HandClock()
    async with serve(house, modbus_links(), clock), asyncio.timeout(10):
        clock.time_s += 100
        while house.time_s == START_S:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    assert house.time_s == START_S + 100


@pytest.mark.parametrize("scheme", ["modbus", "opc.tcp"])
async def test_a_busy_port_gets_one_line_and_leaves_nothing_listening(scheme, caplog):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        busy = modbus_link(port, 1) if scheme == "modbus" else opcua_link(port, "B1")
        links = modbus_links() | {"B1": busy}
        with pytest.raises(ListenError) as raised:
            async with serve(make_house(), links, HandClock()):
                pytest.fail("served")
    assert str(raised.value) == (
        f"cannot listen on {scheme}://127.0.0.1:{port}: address already in use"
    )
    assert not listens(links["B4"])
    assert not any(record.exc_info for record in caplog.records)
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_an_error_in_the_simulation_interrupts_the_body():
    house, clock, links = make_house(), HandClock(), modbus_links()
    boiler = house.boilers["B4"]
    boiler.state = boiler.state._replace(pressure_bar=500.0)
    clock.time_s += 10
    with pytest.raises(ValueError, match="outside the steam table"):
        async with serve(house, links, clock):
            await asyncio.Event().wait()
    assert not listens(links["B4"])


async def test_the_bodys_own_error_comes_out_as_it_is():
    with pytest.raises(KeyError, match="mine"):
        async with serve(make_house(), modbus_links(), HandClock()):
            raise KeyError("mine")
