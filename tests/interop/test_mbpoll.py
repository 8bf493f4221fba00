"""mbpoll, which is built on libmodbus, as our simulator's client."""

import asyncio
import re
import shutil

import pytest

from controller.study.simulated import build_house
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import serve
from tests.drivers.controllers import link_to
from tests.drivers.simulator import simulator
from tests.old_house import NAMES, old_house
from tests.plantsim.fired import BURNER, fired_house
from tests.plantsim.kinds import hybrid_site
from tests.plantsim.plant import HandClock, modbus_links
from tests.support import free_port

pytestmark = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")


@pytest.fixture
async def plant():
    async with simulator(modbus_links()) as served:
        yield served


async def mbpoll(plant, options, *written):
    port = plant.links["B4"].endpoint.port
    return await run(f"-m tcp -p {port} -0 -B -1 -o 10 {options} 127.0.0.1".split(), *written)


async def run(arguments, *written):
    """Its status, and the values that it shows by address."""
    process = await asyncio.create_subprocess_exec(
        "mbpoll", *arguments, *written, stdout=asyncio.subprocess.PIPE
    )
    output, _ = await process.communicate()
    shown = re.findall(r"^\[(\d+)\]:\s+(\S+)", output.decode(), re.MULTILINE)
    return process.returncode, {int(address): float(value) for address, value in shown}


async def test_it_reads_a_boiler_and_the_header(plant):
    plant.advance(7)
    assert await mbpoll(plant, "-a 4 -t 3 -r 0 -c 4") == (0, {0: 2, 1: 1, 2: 7, 3: 0})
    assert await mbpoll(plant, "-a 4 -t 3:float -r 4") == (0, {4: 0.5})
    assert await mbpoll(plant, "-a 100 -t 3:int -r 0") == (0, {0: 7})
    assert await mbpoll(plant, "-a 100 -t 3:float -r 2 -c 2") == (0, {2: 1.25, 4: 57})


async def test_a_boiler_obeys_it_once_it_gives_a_heartbeat(plant):
    await mbpoll(plant, "-a 4 -t 4:float -r 2", "0.75")
    assert await mbpoll(plant, "-a 4 -t 3:float -r 4") == (0, {4: 0.5})
    await mbpoll(plant, "-a 4 -t 4 -r 1", "9")
    assert await mbpoll(plant, "-a 4 -t 3:float -r 4") == (0, {4: 0.75})


async def test_half_a_float_is_refused(plant):
    assert await mbpoll(plant, "-a 4 -t 4 -r 2", "16192") == (1, {})
    assert await mbpoll(plant, "-a 4 -t 4:float -r 2") == (0, {2: 0.5})


async def test_on_a_serial_line_it_finds_the_example_burner_as_its_profile_says(tmp_path):
    """By default mbpoll counts from 1 and puts a float's low word first, as that profile does."""
    house, port = fired_house(), tmp_path / "tty"
    link = link_to(f"rtu://{port}", BURNER, 3, baud=19200, parity="none")

    async def poll(options, *written):
        line = f"-m rtu -b 19200 -P none -a 3 -1 -o 10 {options}"
        return await run([*line.split(), str(port)], *written)

    async with serve(house, {"B4": link}, HandClock()):
        boiler = house.boilers["B4"]
        status, words = await poll("-t 3 -r 1 -c 5")
        assert (status, words[1], int(words[2]) & 0x8009) == (0, 60, 0x0001)
        assert words[4] == round(200 + 8 * boiler.firing_pct)
        assert words[5] == round(145.038 * (boiler.state.pressure_bar - 1.01325))
        # A cubic metre, of 1 kg here, is 35.3147 cubic feet.
        ft3_h = pytest.approx(boiler.gas_kg_s * 3600 * 35.3147, rel=1e-5)
        assert await poll("-t 3:float -r 11") == (0, {11: ft3_h})
        assert await poll("-t 3 -r 5 -c 2") == (1, {})
        assert await poll("-t 0 -r 1") == (0, {1: 0})
        for options, value in [("-t 4 -r 101", "600"), ("-t 0 -r 1", "1")]:
            assert await poll(options, value) == (0, {})
    assert (boiler.commands["firing_setpoint_pct"], boiler.commands["run"]) == (50, 0)


async def test_it_reads_the_whole_standard_map_in_one_request(plant):
    status, inputs = await mbpoll(plant, "-a 4 -t 3 -r 0 -c 18")
    assert (status, len(inputs), inputs[0], inputs[12]) == (0, 18, 2, 0)
    status, holding = await mbpoll(plant, "-a 4 -t 4 -r 0 -c 10")
    assert (status, holding) == (0, dict.fromkeys(range(10), 0) | {0: 1, 2: 0x3F00})


async def test_it_works_the_old_house_by_whole_banks_of_channels():
    plant, clock = old_house(f"modbus://127.0.0.1:{(port := free_port())}"), HandClock()
    house = build_house(plant, lambda _: 1.0, clock.time_s, ["Boiler 1"])

    async def bank(options, *written):
        line = f"-m tcp -p {port} -a 1 -0 -1 -o 10 {options} 127.0.0.1"
        status, shown = await run(line.split(), *written)
        assert status == 0
        return list(shown.values())

    async with serve(house, plant.links, clock):
        assert await bank("-t 0 -r 0 -c 5") == [0, 1, 1, 1, 1]
        await bank("-t 0 -r 2", "0")
        await bank("-t 4 -r 0", "13200", "12800")
        house.boilers["Boiler 2"].trip()
        clock.time_s += 90
        assert await bank("-t 1 -r 0 -c 8") == [1, 0, 0, 1, 1, 0, 0, 0]
    setpoints_bar = [house.boilers[name].commands["pressure_setpoint_bar"] for name in NAMES[:2]]
    assert setpoints_bar == pytest.approx([10.21325, 9.81325])


async def test_it_reads_power_oil_and_the_rest_of_the_site():
    plant, clock = hybrid_site(f"modbus://127.0.0.1:{(port := free_port())}"), HandClock()
    change = Fault(Kind.FUEL_CHANGE, clock.time_s, device="B")
    house = build_house(plant, lambda _: 4.0, clock.time_s, ["A", "B"], faults=[change])

    async def poll(options):
        return await run(f"-m tcp -p {port} -0 -B -1 -o 10 {options} 127.0.0.1".split())

    async with serve(house, plant.links, clock):
        assert await poll("-a 1 -t 3:float -r 14") == (0, {14: 4730})
        assert await poll("-a 2 -t 3 -r 13") == (0, {13: 1})
        assert await poll("-a 2 -t 3:float -r 16") == (0, {16: 0.126})
        assert await poll("-a 2 -t 3:float -r 6") == (0, {6: 0})
        assert await poll("-a 100 -t 3:float -r 6") == (0, {6: 600})
