"""mbpoll, which is built on libmodbus, as our simulator's client."""

import asyncio
import re
import shutil

import pytest

from tests.drivers.simulator import simulator
from tests.plantsim.plant import modbus_links

pytestmark = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")


@pytest.fixture
async def plant():
    async with simulator(modbus_links()) as served:
        yield served


async def mbpoll(plant, options, *written):
    """Its status, and the values that it shows by address."""
    port = plant.links["B4"].endpoint.port
    arguments = f"-m tcp -p {port} -0 -B -1 -o 10 {options} 127.0.0.1".split()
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
