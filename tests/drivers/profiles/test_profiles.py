"""Each quirk of real controllers, said by a profile, against registers worked out by hand."""

import asyncio
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import wall_s
from drivers.encoding import Kind, Point
from drivers.fieldbus import Fieldbus
from drivers.modbus import registers
from drivers.points import Quality
from drivers.profiles.layout import Ratings
from tests.drivers.controllers import (
    COIL,
    DISCRETE,
    HOLDING,
    INPUT,
    TcpController,
    link_to,
    profile_of,
    values,
)
from tests.drivers.peers import qualities, until
from tests.plantsim.plant import HandClock
from tests.support import TAKES_FIRING

COMMAND = {"run": 1.0, "firing_setpoint_pct": 40.0}
ANY_REQUEST = """
watchdog = { fed_by = "any-request", timeout_s = 40 }
point.take_over = { address = 40003 }
"""


@pytest.fixture
async def device():
    async with TcpController() as controller:
        yield controller


def bus_to(device, changes="", without=(), clock=None, **keys):
    link = link_to(device.url, profile_of(changes, without), **keys)
    return Fieldbus(
        {"B": link.in_plant(TAKES_FIRING, Ratings(2.0, 0.1, 0.75))}, clock or HandClock()
    )


async def scan(bus, command=None):
    if command:
        bus.command("B", command)
    return values((await bus.read(5.0))["B"])


@pytest.mark.parametrize(
    ("point", "keys", "words", "value"),
    [
        # 123.456 is 0x42F6E979 as a float.
        ("steam_kg_s", 'type="float32", unit="kg/s"', [0x42F6, 0xE979], 123.456),
        (
            "steam_kg_s",
            'type="float32", unit="kg/s", word_order="low-first"',
            [0xE979, 0x42F6],
            123.456,
        ),
        (
            "steam_kg_s",
            'type="float32", unit="kg/s", byte_order="low-first"',
            [0xF642, 0x79E9],
            123.456,
        ),
        ("steam_kg_s", 'type="float32", unit="kg/s"', [0xFFFF, 0xFFFF], None),
        ("steam_kg_s", 'type="float32", unit="kg/s", no_value=-0.1', [0xBDCC, 0xCCCD], None),
        ("steam_kg_s", 'type="float64", unit="t/h"', [0x4022, 0, 0, 0], 2.5),
        ("steam_kg_s", 'type="uint32", unit="lb/hr"', [1, 0x1940], 9.0718474),  # 72,000
        ("steam_kg_s", 'type="uint32", unit="kg/h", no_value=0xFFFFFFFF', [0xFFFF, 0xFFFF], None),
        ("steam_kg_s", 'type="int32", unit="kg/h"', [0xFFFF, 0xFFDC], -0.01),
        ("steam_kg_s", 'unit="%"', [25], 0.5),
        ("gas_kg_s", 'unit="m³/h"', [480], 0.1),
        ("pressure_bar", 'unit="psig", scale=0.1', [1000], 7.908007),
        ("pressure_bar", 'unit="psig", scale=0.1, no_value=0xFFFF', [0xFFFF], None),
        ("pressure_bar", 'unit="barg", type="int16", no_value=0xFFFF', [0xFFFF], None),
        ("pressure_bar", 'unit="bar(a)", scale=0.001, offset=-4', [14_000], 10),
        ("firing_pct", "no_value=32767", [32767], None),
        ("firing_pct", "scale=0.1, low_fire_pct=20", [600], 50),
        ("firing_pct", "scale=0.1, low_fire_pct=20", [0], 0),
        ("flame", "bit=0", [0x0100], 0),
        ("flame", "bit=8", [0x0100], 1),
        ("flame", 'bit=15, type="int16"', [0x8000], 1),
        ("flame", 'yes=["3-5"]', [6], 0),
        ("remote", "yes=2, no=1", [0], None),
        ("remote", "inverted=true", [0], 1),
        ("fault_code", "bit=4, bits=8", [0xABCD], 0xBC),
        ("mode", 'off=12, starting="20-44", on=60, locked_out=[0, 1]', [44], 1),
        ("mode", 'off=12, starting="20-44", on=60, locked_out=[0, 1]', [45], None),
    ],
)
async def test_registers_become_our_units(device, point, keys, words, value):
    device.put(INPUT, 10, *words)
    async with bus_to(device, f"point.{point} = {{ address=30011, {keys} }}") as bus:
        reading = (await bus.read(5.0))["B"][point]
    assert reading.value == pytest.approx(value)
    assert reading.quality is (Quality.BAD if value is None else Quality.GOOD)


@given(st.sampled_from(Kind), st.booleans(), st.booleans(), st.data())
def test_any_number_comes_back_from_its_registers(kind, low_word, low_byte, data):
    point = Point("x", kind, 7, low_word_first=low_word, low_byte_first=low_byte)
    floats = st.floats(allow_nan=False, width=16 * kind.registers) if kind.is_float else None
    raw = data.draw(floats if kind.is_float else st.integers(*kind.limits))
    assert registers.decode(point, registers.encode(point, raw)) == raw


@pytest.mark.parametrize(
    ("base", "keys", "wire"),
    [
        (40001, "address=40001", (HOLDING, 0)),
        (40001, "address=412345", (HOLDING, 12344)),
        (40001, "address=10003", (DISCRETE, 2)),
        (40001, "address=5", (COIL, 4)),
        (1, 'table="input", address=30', (INPUT, 29)),
        (0, 'table="holding", address=40001', (HOLDING, 40001)),
    ],
)
async def test_an_address_reaches_the_wire_by_its_base(device, base, keys, wire):
    device.put(*wire, 1)
    text = f'modbus.address_base = {base}\nwatchdog.fed_by = "nothing"\npoint.flame = {{ {keys} }}'
    async with bus_to(device, text, ["mode", "run", "firing_setpoint_pct", "heartbeat"]) as bus:
        assert (await scan(bus))["flame"] == 1
    assert device.reads == [(*wire, 1)]


async def test_a_snapshot_has_what_the_device_has_and_what_is_derived(device):
    async with bus_to(device) as bus:
        first, second = await scan(bus), await scan(bus)
    assert first.pop("alive") != second.pop("alive")
    assert first == {"mode": 2, "remote": 1, "run": 0, "firing_setpoint_pct": 0, "accepts": 1}


@pytest.mark.parametrize(("word", "mode"), [(0, 0), (1, 1), (3, 2), (7, 3), (0xFFFF, None)])
async def test_the_mode_can_come_from_bits(device, word, mode):
    device.put(INPUT, 0, word)
    text = "\n".join(
        f"point.{name} = {{ address=30001, bit={bit}, no_value=0xFFFF }}"
        for bit, name in enumerate(["starting", "on_line", "locked_out"])
    )
    async with bus_to(device, text, ["mode"]) as bus:
        assert (await scan(bus))["mode"] == mode


@pytest.mark.parametrize(
    ("keys", "reads"),
    [
        ("", [(0, 1), (3, 3)]),
        ("read_gap = 1", [(0, 1), (3, 3)]),
        ("read_gap = 2", [(0, 6)]),
        ("read_gap = 2, most_read = 5", [(0, 4), (4, 2)]),
    ],
)
async def test_a_read_crosses_no_gap_and_splits_no_float(device, keys, reads):
    device.put(INPUT, 1, 0, 0, 0, 0, 0)
    text = f"""modbus = {{ {keys} }}
    point.fault_code = {{ address=30004 }}
    point.firing_pct = {{ address=30005, type="float32" }}"""
    async with bus_to(device, text) as bus:
        await scan(bus)
    assert [read[1:] for read in device.reads if read[0] == INPUT] == reads


@pytest.mark.parametrize(
    ("changes", "writes"),
    [
        ("", ["10 00 00 00 02 04 00 01 00 28"]),
        ("modbus.most_written = 1", ["10 00 00 00 01 02 00 01", "10 00 01 00 01 02 00 28"]),
        ("modbus.write_function = 6", ["06 00 00 00 01", "06 00 01 00 28"]),
        # 40% of the way from a low fire of 20% is 52.0%.
        (
            "point.firing_setpoint_pct = { address=40002, scale=0.1, low_fire_pct=20 }",
            ["10 00 00 00 02 04 00 01 02 08"],
        ),
        ("point.run = { address=40001, yes=0xA5, no=0x5A }", ["10 00 00 00 02 04 00 a5 00 28"]),
        ("point.run = { address=8, inverted=true }", ["10 00 01 00 01 02 00 28", "05 00 07 00 00"]),
        (
            "modbus.coil_function = 15\npoint.run = { address=8, inverted=true }",
            ["10 00 01 00 01 02 00 28", "0f 00 07 00 01 01 00"],
        ),
    ],
)
async def test_a_command_is_written_as_the_device_wants_it(device, changes, writes):
    device.put(COIL, 7, 1)
    async with bus_to(device, changes) as bus:
        await scan(bus)
        found = await scan(bus, COMMAND)
    assert device.writes[:-1] == writes
    assert {name: found[name] for name in (*COMMAND, "accepts")} == COMMAND | {"accepts": 1}


async def test_a_set_point_that_is_rounded_counts_and_is_not_written_again(device):
    async with bus_to(device) as bus:
        for _ in range(2):
            found = await scan(bus, COMMAND | {"firing_setpoint_pct": 40.4})
    assert (found["accepts"], found["firing_setpoint_pct"], len(device.writes)) == (1, 40, 3)


async def test_the_register_between_two_commands_is_neither_read_nor_written(device):
    """On one controller it resets a lockout."""
    device.put(HOLDING, 3, 0)
    del device.cells[HOLDING, 1]
    text = "point.firing_setpoint_pct = { address=40003 }\npoint.heartbeat = { address=40004 }"
    async with bus_to(device, text) as bus:
        assert (await scan(bus, COMMAND))["accepts"] == 1
    assert (HOLDING, 1) not in device.cells


async def test_commands_in_a_word_of_bits_leave_its_other_bits_alone(device):
    device.put(HOLDING, 0, 0x8010)
    text = """watchdog.fed_by = "toggle"
    point.run = { address=40001, bit=1 }
    point.heartbeat = { address=40001, bit=0 }"""
    words = set()
    async with bus_to(device, text) as bus:
        for _ in range(2):
            assert (await scan(bus, COMMAND))["accepts"] == 1
            words.add(device.cells[HOLDING, 0])
    assert words == {0x8012, 0x8013}


@pytest.mark.parametrize(
    ("keys", "beats"),
    [('"counter", value=3', [1, 1, 2, 2, 3, 3]), ('"toggle"', [0, 0, 0, 1, 1, 1])],
)
async def test_a_heartbeat_changes_with_each_command_and_stops_with_them(device, keys, beats):
    seen = []
    async with bus_to(device, f"watchdog = {{ fed_by={keys} }}") as bus:
        for _ in range(6):
            await scan(bus, COMMAND)
            seen.append(device.cells[HOLDING, 2])
        device.requests.clear()
        bus.command("B", COMMAND)
        bus.release("B")
        assert (await scan(bus))["mode"] == 2
    assert (sorted(seen), device.writes) == (beats, [])
    assert all(a != b for a, b in pairwise(seen))


async def test_a_constant_heartbeat_is_written_each_time_and_never_read(device):
    async with bus_to(device, 'watchdog = { fed_by="constant", value=60 }') as bus:
        for _ in range(2):
            del device.cells[HOLDING, 2]
            assert (await scan(bus, COMMAND))["accepts"] == 1
            assert device.cells[HOLDING, 2] == 60


@pytest.mark.parametrize(
    ("fed_by", "writes"), [("setpoint", ["10 00 01 00 01 02 00 28"]), ("nothing", [])]
)
async def test_an_unchanged_set_point_is_written_only_as_a_heartbeat(device, fed_by, writes):
    async with bus_to(device, f'watchdog.fed_by = "{fed_by}"', ["heartbeat"]) as bus:
        await scan(bus, COMMAND)
        device.requests.clear()
        assert (await scan(bus, COMMAND))["accepts"] == 1
    assert device.writes == writes


async def test_where_any_request_feeds_the_watchdog_a_hand_back_stops_the_polls(device):
    clock = HandClock()
    async with bus_to(device, ANY_REQUEST, ["heartbeat"], clock) as bus:
        bus.release("B")  # It is not ours yet, so there is nothing to hand back.
        assert (await scan(bus))["mode"] == 2
        await scan(bus, COMMAND)
        assert device.writes[1:] == ["10 00 02 00 01 02 00 01"]
        device.requests.clear()
        for _ in range(5):
            bus.release("B")
            assert qualities((await bus.read(5.0))["B"]) == {Quality.NO_ANSWER}
            clock.time_s += 10
        assert device.requests == []
        device.put(HOLDING, 2, 0)
        for _ in range(2):
            bus.release("B")
            assert (await scan(bus))["mode"] == 2
    assert device.writes == []


@pytest.mark.parametrize("heard", [True, False], ids=["answers", "its answers are lost"])
async def test_polls_without_commands_do_not_keep_such_a_watchdog_fed(device, heard):
    clock = HandClock()
    async with bus_to(device, ANY_REQUEST, ["heartbeat"], clock) as bus:
        await scan(bus, COMMAND)
        if not heard:
            del device.cells[INPUT, 0]
        clock.time_s += 39
        assert (await scan(bus))["mode"] == (2 if heard else None)
        clock.time_s += 2
        device.requests.clear()
        for _ in range(30):
            assert (await scan(bus))["mode"] is None
            await asyncio.sleep(0.01)
    assert device.requests == []


@pytest.mark.parametrize("frozen", [False, True])
async def test_an_alive_bit_that_keeps_time_with_the_polls_is_not_taken_for_frozen(device, frozen):
    class Steps(HandClock):
        async def sleep_until(self, time_s):
            self.time_s = time_s
            device.put(INPUT, 1, 0 if frozen else int(time_s / 0.5) % 2)

    clock, seen = Steps(), set()
    began_s, text = clock.time_s, "point.alive = { address=30002, bit=0, toggles_s=0.5 }"
    async with bus_to(device, text, clock=clock) as bus:
        for second in range(6):
            await clock.sleep_until(began_s + second)
            seen.add((await scan(bus))["alive"])
            await until(lambda: len(asyncio.all_tasks()) == 2)  # This and the device's own.
    assert len(seen) == (1 if frozen else 3)


async def test_a_profiles_spacing_keeps_requests_apart(device):
    times_s, answer = [], device.answer
    device.answer = lambda request: times_s.append(wall_s()) or answer(request)
    async with bus_to(device, "spacing_s = 0.025") as bus:
        await scan(bus, COMMAND)
    assert min(b - a for a, b in pairwise(times_s)) > 0.024
