"""Boilers that take a firing rate, and the shipped profiles."""

from controller.plant.file.profiles import load_profile
from plantsim.controllers.fired import FiredBoiler
from plantsim.house import House
from plantsim.physics.header import SteamHeader
from tests.plantsim.plant import SPECS, START_S
from tests.support import CONFIG

BURNER, PLC, TRANSMITTER = (
    load_profile(CONFIG / "profiles" / f"example-{name}.toml")
    for name in ("burner", "plc", "transmitter")
)


def fired_house():
    """B4 on line at 0.5 kg/s, which is what the consumers draw, and B5 off."""
    boilers = {
        "B4": FiredBoiler(SPECS["B4"], 0.5, 57.0),
        "B5": FiredBoiler(SPECS["B5"], None, 57.0),
    }
    return House(boilers, lambda _: 0.5, START_S, header=SteamHeader(57.0, 10.0))
