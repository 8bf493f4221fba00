"""Commands as the values that go on the wire."""

from collections.abc import Mapping

from controller.control.state.command import Command, writes
from controller.plant.schema import Plant

_PRESSURE = "pressure_setpoint_bar"


def outputs(plant: Plant, commands: Mapping[str, Command]) -> dict[str, dict[str, float]]:
    """By boiler. An analog output has steps, and the nearest may lie beyond a pressure's limit."""
    found, links = dict(writes(plant, commands)), plant.links
    for boiler in plant.boilers:
        if _PRESSURE in (values := found.get(boiler.name, {})):
            own = plant.own_control(boiler)
            [point] = (p for p in links[boiler.name].points(boiler.name) if p.name == _PRESSURE)
            values[_PRESSURE] = point.nearest_within(
                values[_PRESSURE], own.lowest_bar, own.highest_bar
            )
    return found
