"""The paper's five boilers, and links on free loopback ports."""

from controller.cli import certs
from controller.cli.arguments import parse
from drivers.link import Link
from drivers.points import HEADER
from plantsim.controllers.boiler import Boiler
from plantsim.controllers.spec import BoilerSpec
from plantsim.house import House
from plantsim.physics.vessel import Vessel
from tests.support import free_port

START_S = 1_767_571_200.0


def _spec(volume_m3, metal_kg, efficiency, loss_kw, steam_kg_s, gas_kg_s):
    vessel = Vessel(57.0, volume_m3, metal_kg, 3810.0, efficiency, loss_kw, 444.3)
    return BoilerSpec(vessel, *steam_kg_s, *gas_kg_s, starting_per_s=0.28, startup_s=1200.0)


SPECS = {
    "B1": _spec(1.21, 5490, 0.9721, 228.6, (0.1, 1.26), (0.125, 0.859)),
    "B2": _spec(1.15, 5220, 0.9179, 233.2, (0.09, 1.16), (0.127, 0.844)),
    "B3": _spec(1.28, 5830, 0.8922, 227.6, (0.09, 1.13), (0.129, 0.846)),
    "B4": _spec(1.14, 5060, 0.9549, 247.5, (0.09, 1.2), (0.126, 0.841)),
    "B5": _spec(1.32, 5990, 0.9879, 228.6, (0.1, 1.25), (0.123, 0.839)),
}


def make_house(**options):
    """B1 and B4 on line at 0.5 kg/s, the others off, and consumers that draw 1.25 kg/s."""
    boilers = {
        name: Boiler(spec, 0.5 if name in ("B1", "B4") else None) for name, spec in SPECS.items()
    }
    return House(boilers, lambda _: 1.25, START_S, **options)


class HandClock:
    """Plant time that moves only when a test moves it."""

    def __init__(self):
        self.time_s = START_S

    def now_s(self):
        return self.time_s


def modbus_link(port, unit, **keys):
    return Link(url=f"modbus://127.0.0.1:{port}", unit=unit, **keys)


def opcua_link(port, node, **keys):
    return Link(url=f"opc.tcp://127.0.0.1:{port}/", node=node, **({"security": "none"} | keys))


def secured_link(port, node, folder, **keys):
    return opcua_link(port, node, security="sign-and-encrypt", certs=str(folder), **keys)


def make_certs(folder):
    certs.main(parse(["certs", str(folder), "--simulator"]))
    return folder


def modbus_links():
    port = free_port()
    return {name: modbus_link(port, unit) for name, unit in {"B4": 4, "B5": 5, HEADER: 100}.items()}
