"""The points of electricity and oil over real sockets: by the standard map, and by profiles."""

import asyncio
from argparse import Namespace

import pytest

from controller.cli import probe
from controller.plant.file.control_needs import control_notes
from controller.study.simulated import build_house
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER
from plantsim.faults import Fault, Kind
from plantsim.servers.serve import serve
from tests.plantsim.kinds import hybrid_site
from tests.plantsim.plant import START_S, HandClock
from tests.support import free_port

BOILER = {
    "mode": {},
    "gas_kg_s": {"unit": "m3/h"},
    "oil_kg_s": {"unit": "l/h", "scale": 0.1},
    "on_oil": {"yes": [2], "no": [1]},
    "power_kw": {"unit": "%", "scale": 0.1},
}
SITE = {
    "pressure_bar": {"unit": "barg", "scale": 0.01},
    "other_load_kw": {"unit": "MW", "scale": 0.01},
}


def site(protocol, boiler=BOILER, header=SITE):
    """With no `boiler` it has the standard map."""
    port, links = free_port(), {}
    for unit, (name, points) in enumerate({"A": boiler, "B": boiler, HEADER: header}.items(), 1):
        if protocol == "modbus":
            links[name] = {"url": f"modbus://127.0.0.1:{port}", "unit": unit}
            table, places = (
                {"address_base": 0},
                [{"table": "input", "address": n} for n in range(9)],
            )
        else:
            links[name] = {"url": f"opc.tcp://127.0.0.1:{port}/", "node": name, "security": "none"}
            table = {"namespace": "urn:test"}
            places = [{"id": f"s={{node}}.{n}", "type": "uint16"} for n in range(9)]
        links[name]["timeout_s"] = 10.0
        if boiler:
            entries = {p: keys | at for (p, keys), at in zip(points.items(), places, strict=False)}
            links[name]["profile"] = {"name": "Test", protocol: table, "point": entries}
    return hybrid_site(**links)


def house_on_oil(plant, *faults):
    change = Fault(Kind.FUEL_CHANGE, START_S, device="B")
    return build_house(plant, lambda _: 4.0, START_S, ["A", "B"], faults=[change, *faults])


@pytest.mark.parametrize("protocol", ["modbus", "opcua"])
@pytest.mark.parametrize("boiler", [None, BOILER], ids=["standard", "profile"])
async def test_each_device_shows_the_points_of_its_own_fuels(protocol, boiler):
    plant, clock = site(protocol, boiler), HandClock()
    async with serve(house_on_oil(plant), plant.links, clock), Fieldbus(plant.links, clock) as bus:
        snapshot = await bus.read(60.0)
    shown = {
        f"{name}.{point}": reading.value
        for name, readings in snapshot.items()
        for point, reading in readings.items()
        if point in {*BOILER, *SITE} - {"mode", "pressure_bar"}
    }
    wanted = {"A.power_kw": 4730, "B.gas_kg_s": 0, "B.oil_kg_s": 0.126, "B.on_oil": 1}
    assert shown == pytest.approx(wanted | {"header.other_load_kw": 600}, rel=2e-4)


async def test_probe_shows_them_and_doubts_a_wrong_unit_or_flag(monkeypatch, capsys):
    plant = site("modbus")
    faults = [
        Fault(Kind.NO_VALUE, START_S, device="B", point="on_oil", amount=0),
        Fault(Kind.METER_ERROR, START_S, device=HEADER, point="other_load_kw", amount=9),
    ]
    monkeypatch.setattr(probe, "load_plant", lambda _: plant)
    async with serve(house_on_oil(plant, *faults), plant.links, HandClock()):
        await asyncio.to_thread(probe.main, Namespace(plant=None))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "power_kw input 4 0x03E8 = 1000 4730 kW good" in lines
    assert "oil_kg_s input 2 0x14D8 = 5336 0.126 kg/s good" in lines
    header_hint, boiler_hint = (line for line in lines if line.startswith("Hint"))
    assert header_hint.startswith("Hint: other_load_kw: 6000 is unlikely here (0 to 1.5e+03).")
    assert "scale = 0.001 (600)" in header_hint
    assert boiler_hint == "Hint: on_oil: it says gas, but the meters do not. Check inverted."


def test_check_says_what_stands_in_for_a_point_that_a_profile_lacks():
    bare = site("modbus", {"mode": {}}, {"pressure_bar": SITE["pressure_bar"]})
    assert [note for note in control_notes(bare) if "--advise" not in note] == [
        "B's profile has no on_oil, so it is taken to burn gas.",
        "The header's profile has no other_load_kw, so the rest of the site is always taken to "
        "draw other_load_max_kw (1000).",
        "Under local control the electric boilers can pass electricity.max_kw (5500). "
        "Only a limit in their own controllers holds it then.",
    ]
