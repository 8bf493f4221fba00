"""The Modbus side of the standard point map, through pymodbus's own client."""

from types import SimpleNamespace

import pytest
from pymodbus.client import AsyncModbusTcpClient

from drivers.points import HEADER, Mode
from plantsim.servers.serve import serve
from tests.plantsim.plant import START_S, HandClock, make_house, modbus_link
from tests.support import free_port

# IEEE 754, high word first.
HALF, THREE_QUARTERS, FIVE_QUARTERS, FIFTY_SEVEN = (
    [w, 0] for w in (0x3F00, 0x3F40, 0x3FA0, 0x4264)
)


@pytest.fixture
async def plant():
    house, clock, port = make_house(), HandClock(), free_port()
    units = {"B4": 4, "B5": 5, "B3": 0, HEADER: 100}
    links = {name: modbus_link(port, unit) for name, unit in units.items()}
    async with (
        serve(house, links, clock),
        AsyncModbusTcpClient("127.0.0.1", port=port, retries=0, reconnect_delay=0) as client,
    ):
        yield SimpleNamespace(boilers=house.boilers, clock=clock, client=client)


async def test_a_boilers_inputs_stand_where_the_contract_says(plant):
    plant.clock.time_s += 7
    words = (await plant.client.read_input_registers(0, count=10, device_id=4)).registers
    assert words[:6] == [2, 1, 7, 0, *HALF]
    gas_kg_s = plant.client.convert_from_registers(words[6:8], plant.client.DATATYPE.FLOAT32)
    assert gas_kg_s == pytest.approx(0.390, abs=0.001)
    assert words[8:] == FIFTY_SEVEN


async def test_a_lockout_shows_in_mode_and_fault_code(plant):
    plant.boilers["B4"].trip(12)
    plant.boilers["B4"].remote = False
    reply = await plant.client.read_input_registers(0, count=4, device_id=4)
    assert reply.registers == [3, 0, 0, 12]


async def test_the_headers_inputs_stand_where_the_contract_says(plant):
    plant.clock.time_s += 0x1_0002
    reply = await plant.client.read_input_registers(0, count=6, device_id=100)
    assert reply.registers == [1, 2, *FIVE_QUARTERS, *FIFTY_SEVEN]


async def test_commands_start_as_the_boiler_has_them_and_read_back(plant):
    async def holding():
        return (await plant.client.read_holding_registers(0, count=4, device_id=4)).registers

    assert await holding() == [1, 0, *HALF]
    await plant.client.write_registers(2, THREE_QUARTERS, device_id=4)
    await plant.client.write_register(1, 9, device_id=4)
    assert await holding() == [1, 9, *THREE_QUARTERS]
    assert plant.boilers["B4"].steam_kg_s == 0.75


async def test_a_write_takes_effect_at_the_present_plant_time(plant):
    plant.clock.time_s = START_S + 500
    await plant.client.write_registers(0, [1, 1, *HALF], device_id=5)
    plant.clock.time_s = START_S + 560
    await plant.client.read_input_registers(0, device_id=5)
    assert plant.boilers["B5"].mode is Mode.STARTING
    assert plant.boilers["B5"].totals.starting_s == pytest.approx(60)


@pytest.mark.parametrize(
    ("method", "arguments", "unit", "code"),
    [
        ("read_input_registers", (0,), 9, 11),
        ("write_register", (0, 0), 9, 11),
        ("read_input_registers", (18,), 4, 2),
        ("read_input_registers", (8,), 100, 2),
        ("read_holding_registers", (10,), 4, 2),
        ("read_holding_registers", (0,), 100, 2),
        ("write_register", (0, 1), 100, 2),
        ("write_registers", (4, HALF), 4, 2),
        ("write_registers", (0, [0, 1, *THREE_QUARTERS, 0]), 4, 2),
        ("write_register", (2, 0x3F40), 4, 2),
        ("write_register", (3, 1), 4, 2),
        ("write_register", (0, 2), 4, 3),
        ("read_coils", (0,), 4, 1),
        ("write_coil", (0, False), 4, 1),
    ],
)
async def test_a_request_outside_the_map_gets_an_exception_and_changes_nothing(
    plant, method, arguments, unit, code
):
    reply = await getattr(plant.client, method)(*arguments, device_id=unit)
    assert (reply.isError(), reply.exception_code) == (True, code)
    assert plant.boilers["B4"].commands == {"run": 1, "heartbeat": 0, "steam_setpoint_kg_s": 0.5}
