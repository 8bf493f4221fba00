"""`probe` against the example burner, with its registers written out by hand."""

import asyncio
import re
from argparse import Namespace

import pytest

from controller.cli import probe
from controller.cli.link_verdict import verdict
from controller.errors import RunError
from controller.plant.file.load import load_plant
from controller.study.simulated import build_house
from drivers.survey import Survey, Times
from plantsim.servers.serve import serve
from tests.controller.plant.sites import BURNER, PLC, TRANSMITTER, edited, plant_text
from tests.drivers.controllers import COIL, DISCRETE, HOLDING, INPUT, TcpController
from tests.drivers.opcua.test_connection import URI, Plc
from tests.drivers.peers import frame
from tests.drivers.slow import SlowProxy, opcua_frame
from tests.old_house import TEXT as OLD_HOUSE
from tests.old_house import URL, IoModule
from tests.plantsim.fired import fired_house
from tests.plantsim.plant import HandClock
from tests.support import boilerhouse, free_port, paper_plant


@pytest.fixture
async def burner():
    async with TcpController() as device:
        device.cells.clear()
        device.put(INPUT, 0, 60, 0x0001, 0, 600, 1305)  # On, at half its range and 130.5 psig.
        device.put(INPUT, 10, 0x4000, 0x463A)  # 11,920 ft³/h, low word first.
        device.put(HOLDING, 100, 600, 0, 0)
        device.put(COIL, 0, 0)
        yield device


@pytest.fixture
async def header():
    async with TcpController() as device:
        device.put(INPUT, 0, 0x4110, 0x0000)  # 9 barg.
        yield device


@pytest.fixture
def write(tmp_path, burner, header):
    def write(profile=BURNER, gauge=TRANSMITTER, timeout_s=10, link=None):
        (tmp_path / "mine.toml").write_text(profile)
        (tmp_path / "gauge.toml").write_text(gauge)
        link = link or f'url = "{burner.url}", unit = 1'
        text = plant_text(
            f'url = "{header.url}", unit = 1, profile = "gauge.toml", timeout_s = 10',
            f'{link}, profile = "mine.toml", timeout_s = {timeout_s}',
        )
        (tmp_path / "plant.toml").write_text(text)
        return tmp_path / "plant.toml"

    return write


@pytest.fixture
def run(capsys):
    async def run(path):
        """Its lines with their columns closed up, and then its failure."""
        failure = []
        try:
            await asyncio.to_thread(probe.main, Namespace(plant=path))
        except RunError as error:
            failure = [f"Failed: {error}"]
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] + failure

    return run


def hints(lines):
    return [line.removeprefix("Hint: ") for line in lines if line.startswith("Hint: ")]


async def test_each_point_is_shown_raw_and_converted_and_only_declared_ones_are_read(
    write, run, burner
):
    burner.put(INPUT, 3, 32767)
    lines = await run(write())
    assert {
        "pressure_bar input 1 0x4110_0000 = 9 10.01 bara good 9.00 barg",
        "mode input 30001 0x003C = 60 on good",
        "remote input 30002 bit 3 0x0001 = 1 yes good",
        "firing_pct input 30004 0x7FFF = 32767 - bad",
        "gas_kg_s input 30011 0x4000_463A = 11920 0.07126 kg/s good 337.5 m3/h",
        "run coil 1 0 yes good",
    } < set(lines)
    assert (hints(lines), lines[-1]) == ([], "Read 2 of 2 devices. Nothing was written.")
    assert burner.reads == [(4, 0, 5), (4, 10, 2), (3, 100, 1), (3, 102, 1), (1, 0, 1)]


async def test_the_last_column_is_in_the_plants_units(write, run):
    path = write()
    units = '[units]\nsteam = "lb/h"\ngas = "ft3/h"\npressure = "psig"\n'
    path.write_text(f"{path.read_text()}\n{units}")
    assert {
        "pressure_bar input 1 0x4110_0000 = 9 10.01 bara good 131 psig",
        "gas_kg_s input 30011 0x4000_463A = 11920 0.07126 kg/s good 11,920 ft3/h",
        "mode input 30001 0x003C = 60 on good",
    } < set(await run(path))


def moved(step):
    return re.sub(r"(address = )([34]\d{4})", lambda m: f"{m[1]}{int(m[2]) + step}", BURNER)


@pytest.mark.parametrize(
    ("profile", "hint"),
    [
        (
            edited(BURNER, ('"low-first"', '"high-first"')),
            'words may be swapped: try word_order = "low',
        ),
        (
            edited(BURNER, ('"float32"', '"float32"\nbyte_order = "low-first"')),
            "bytes may be swapped",
        ),
        (edited(BURNER, ('"ft3/h"', '"m3/h"')), 'unit may be wrong: try unit = "ft3/h" (0.07126)'),
        (edited(BURNER, ('"psig"', '"barg"')), 'unit may be wrong: try unit = "psig" (10.01)'),
        (edited(BURNER, ('"psig"\nscale = 0.1', '"psig"')), "scale = 0.1 (10.01)"),
        (edited(BURNER, ('"psig"', '"psia"')), "one atmosphere from the header's"),
        (edited(BURNER, ("60-62", "61-62")), "nothing says what 60 means"),
        (edited(BURNER, ("= 30003", "= 30006")), "fault_code: refused. Its address may be off by"),
        (moved(1), "addresses may be off by one: they fit one lower"),
    ],
    ids=lambda value: value[:25] if len(value) < 99 else "",
)
async def test_a_usual_mistake_gets_its_hint_and_nothing_is_written(
    write, run, burner, header, profile, hint
):
    [found] = hints(await run(write(profile)))
    assert hint in found
    assert burner.writes == header.writes == []


@pytest.mark.parametrize(("step", "side"), [(1, "lower"), (-1, "higher")])
async def test_addresses_off_by_one_are_seen_where_every_register_answers(
    write, run, burner, step, side
):
    shifted = {(table, at + 1): word for (table, at), word in burner.cells.items()}
    burner.cells = {(table, at): 0 for table in (1, 3, 4) for at in range(200)} | shifted
    [hint] = hints(await run(write(moved(1 + step))))
    assert f"off by one: they fit one {side}" in hint


async def test_an_undeclared_code_for_no_value_is_pointed_out(write, run, burner):
    burner.put(INPUT, 3, 0xFFFF)
    [hint] = hints(await run(write()))
    assert hint.startswith("firing_pct: 65535 often means that there is no value")


async def test_a_silent_device_is_asked_once_and_the_others_are_shown_with_status_1(write, burner):
    burner.answer = burner.requests.append
    result = await asyncio.to_thread(boilerhouse, "probe", write(timeout_s=0.5))
    assert (result.returncode, result.stderr) == (1, "Shell 1: no answer within 0.5 s\n")
    assert "10.01 bara" in result.stdout
    assert len(burner.requests) == 1


async def test_a_non_standard_reply_is_named_and_fails_it_unless_it_is_only_padded(
    write, run, burner, header
):
    burner.framed = lambda _, unit, body: frame(0, unit, body)
    header.framed = lambda *parts: frame(*parts) + bytes(2)
    lines = await run(write(timeout_s=0.3))
    fault = "non-standard reply: its transaction id is 0, but the request's was 1"
    assert lines[-1] == f"Failed: Shell 1: {fault}"
    assert "Note: non-standard reply: 2 bytes of padding follow it, and are ignored" in lines


async def test_on_opc_ua_a_wrong_path_and_a_wrong_type_are_named_and_nothing_is_written(write, run):
    link = f'url = "opc.tcp://127.0.0.1:{free_port()}", node = "A", security = "none"'
    house, served = fired_house(), load_plant(write(PLC, link=link)).links["Shell 1"]
    house.write = lambda *written: pytest.fail(f"wrote {written}")
    mistaken = edited(
        PLC, ("Flame", "Fire"), ('LifeCount", type = "int16', 'LifeCount", type = "int32')
    )
    async with serve(house, {"B5": served}, HandClock()):
        lines = await run(write(mistaken, link=link))
    assert "mode from the flags off good" in lines
    assert "flame Boilers/A/Status/Fire - - bad (BadNodeIdUnknown)" in lines
    assert hints(lines)[0].startswith("heartbeat: its type on the server is Int16")
    assert hints(lines)[1].startswith("flame: the server has no such node")


@pytest.mark.parametrize(
    "profile", ["", ', profile = "example-burner"'], ids=["standard", "burner"]
)
async def test_a_sound_plant_gets_no_hint_whether_its_boilers_fire_or_not(tmp_path, run, profile):
    url, path = f'url = "modbus://127.0.0.1:{free_port()}", timeout_s = 10', tmp_path / "plant.toml"
    path.write_text(
        plant_text(f"{url}, unit = 9", *(f"{url}, unit = {n}{profile}" for n in range(4)))
    )
    plant, clock = load_plant(path), HandClock()
    house = build_house(
        plant, lambda _: 2.0, clock.time_s, [b.name for b in plant.boilers[:2]], 1.0
    )
    async with serve(house, plant.links, clock):
        for _ in range(12):
            clock.time_s += 100.5
            lines = await run(path)
            assert (hints(lines), lines[-1]) == ([], "Read 5 of 5 devices. Nothing was written.")
            house.command(plant.boilers[2].name, {"run": 1.0})


def scan_times_s(lines):
    """Of the last link: an answer, a steady scan and the busiest."""
    line = [line for line in lines if line.startswith("An answer takes")][-1]
    answer_ms, steady_s, busiest_s = map(float, re.findall(r"\d[\d.]*", line))
    return answer_ms / 1000, steady_s, busiest_s


async def test_each_link_is_timed_by_the_one_read_and_gets_a_verdict(write, run, burner):
    async with SlowProxy(burner.port, 0.4) as proxy:
        lines = await run(write(link=f'url = "modbus://127.0.0.1:{proxy.port}", unit = 1'))
    answer_s, steady_s, busiest_s = scan_times_s(lines)
    assert answer_s >= 0.4
    request_s = answer_s + 0.005  # With the profile's spacing.
    # Five reads and a heartbeat, and then a set-point.
    assert (steady_s, busiest_s) == pytest.approx((6 * request_s, 7 * request_s), abs=0.01)
    fast, slow = (line for line in lines if line.startswith("It will"))
    assert (fast, slow[:30]) == ("It will do.", "It will do, but slows the scan")
    assert f"The link modbus://127.0.0.1:{proxy.port}, for Shell 1" in lines
    assert (len(burner.reads), burner.writes) == (5, [])


@pytest.mark.long
@pytest.mark.parametrize(("overlaps", "answers"), [(False, 8), (True, 2)])
async def test_on_opc_ua_it_is_found_whether_answers_overlap(
    tmp_path, run, header, overlaps, answers
):
    async with (
        await Plc().boot([URI]) as plc,
        SlowProxy(plc.port, 0.15, opcua_frame, overlaps) as proxy,
    ):
        link = f'url = "opc.tcp://127.0.0.1:{proxy.port}", security = "none", timeout_s = 10'
        path = tmp_path / "plant.toml"
        gauge = f'url = "{header.url}", unit = 1, profile = "example-transmitter"'
        path.write_text(plant_text(gauge, *(f'{link}, node = "{node}"' for node in "ABCD")))
        _, steady_s, _ = scan_times_s(await run(path))
        assert plc.writes == []
    assert 0.15 * answers - 0.01 <= steady_s < 0.15 * (answers + 5)


def verdict_on(answer_s, unread=(), **tables):
    """For the paper's five boilers and the header on one line: 16 requests, or 21 at the most."""
    link = {"url": "modbus://127.0.0.1:15020"}
    boilers = {f"B{unit}": {"link": link | {"unit": unit}} for unit in range(1, 6)}
    plant, times = paper_plant(boilers=boilers, **tables), Times(answer_s, answer_s)
    devices = {
        name: Survey(link, list(link.points(name)), times=None if name in unread else times)
        for name, link in plant.links.items()
    }
    return list(verdict(plant, devices))


def test_a_link_that_carries_the_scan_will_do():
    assert verdict_on(0.05, unread=["B2"]) == [
        "An answer takes 50 ms. A scan takes 0.80 s, or 1.05 s if every set-point changes.",
        "That takes B2 to answer as the others do.",
        "scan_s is 2 s, the shortest watchdog is 90 s, and a device is called silent after 30 s.",
        "It will do.",
    ]


def test_the_advice_for_a_slow_link_works():
    assert verdict_on(0.2)[2:] == [
        "It will do, but slows the scan of its devices to 6 s at most.",
        "To keep the pace, make it 2.7 times as fast, "
        "or give its devices more lines, with at most 2 on each.",
        "Or set scan_s = 6, which avoids the alarm slow_link but slows every link.",
    ]
    assert verdict_on(0.2 / 2.7)[-1] == verdict_on(0.2, tracking={"scan_s": 6})[-1] == "It will do."


def test_a_scan_s_that_the_plant_file_would_refuse_is_not_advised():
    assert "scan_s" not in verdict_on(0.2, tracking={"step_s": 5})[-1]


def test_a_link_whose_devices_would_seem_silent_will_not_do():
    assert verdict_on(1.25)[2:] == [
        "It will not do: above 24 s a scan, its devices can seem silent.",
        "To keep the pace, make it 16.5 times as fast.",
        "Answers take over half of timeout_s: set it to 4 for header, B1, B2, B3, B4, B5.",
    ]


async def test_a_link_that_is_too_slow_for_a_watchdog_will_not_do(write, run, burner):
    profile = re.sub(r"timeout_s = \d+", "timeout_s = 8", BURNER)
    async with SlowProxy(burner.port, 0.3) as proxy:
        lines = await run(write(profile, link=f'url = "modbus://127.0.0.1:{proxy.port}", unit = 1'))
    assert any(line.startswith("It will not do: one lost heartbeat") for line in lines)
    assert lines[-1] == "Read 2 of 2 devices. Nothing was written."


def test_a_link_with_no_answer_gets_no_verdict():
    [line] = verdict_on(0.1, unread=["header", "B1", "B2", "B3", "B4", "B5"])
    assert line.startswith("Not measured")


async def test_contacts_are_shown_as_they_are_with_no_mode_made_up(run, tmp_path):
    async with IoModule() as module:
        text = OLD_HOUSE.replace(URL, module.url).replace("unit = 1\n", "unit = 1\ntimeout_s = 9\n")
        (path := tmp_path / "plant.toml").write_text(text)
        lines = await run(path)
        assert {"running discrete 0 1 yes good", "high_fire coil 4 1 no good"} < set(lines)
        assert [line for line in lines if line.startswith(("mode ", "Hint", "Failed"))] == []
        module.put(INPUT, 0, 0)
        module.put(HOLDING, 0, 0)
        module.put(DISCRETE, 4, 1, 1, 1, 0)
        assert [hint[:72] for hint in hints(await run(path))] == [
            "pressure_bar: 0 is below the start of its range, as when its wire is bro",
            "pressure_setpoint_bar: 0 is below the start of its range, as when nothin",
            "running and locked_out are both set. Check inverted on each, and the off",
            "It fires while run is not set. Unless its switch is at hand, check inver",
        ]
    assert module.writes == []
