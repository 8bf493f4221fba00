"""The parting commands, for boilers that have no watchdog to return them to their own control.

Each is enabled, and left to hold its own pressure. That overrides minimum off-times and rate
limits, since we may not be there when they have passed.
"""

from collections.abc import Mapping
from typing import NamedTuple

from controller.control.limits import is_out
from controller.control.orders import Action, until_s
from controller.control.state.boiler import BoilerState
from controller.control.state.command import Command
from controller.control.state.plant import PlantState
from controller.plant.schema import Plant
from drivers.points import Mode


class Parting(NamedTuple):
    commands: Mapping[str, Command]
    passed_over: Mapping[str, str]
    """The boilers that must not be enabled, each with its reason."""


def without_watchdog(plant: Plant) -> frozenset[str]:
    """The boilers that we control without a watchdog."""
    return frozenset(b.name for b in plant.boilers if b.link.control_without_watchdog)


def is_advising(state: PlantState) -> bool:
    return state.time_s < until_s(state.orders, Action.ADVISE)


def is_due(state: PlantState) -> bool:
    """While the service runs on. A pressure that is read again, as after a cut link, is no cause.

    Control resumes as soon as that is trusted, so to part would start boilers for nothing.
    """
    pressure = state.header.pressure
    recovering = pressure is not None and pressure.reading_bar is not None
    return not state.commanding and (is_advising(state) or not recovering)


def parting(state: PlantState) -> Parting:
    """A silent boiler gets a command too, which `refusal` must pass once it answers."""
    plant = state.setup.plant
    names, commands, passed_over = without_watchdog(plant), {}, {}
    for boiler in (boiler for boiler in state.boilers if boiler.name in names):
        if reason := _reason_to_pass_over(state, boiler):
            passed_over[boiler.name] = reason
        else:
            commands[boiler.name] = _left_to_itself(plant, boiler)
    return Parting(commands, passed_over)


def refusal(mode: float | None, remote: float | None) -> str | None:
    """Why a boiler that reports this must not be enabled."""
    if mode == Mode.LOCKED_OUT:
        return "it is locked out"
    return "it is under local control" if remote == 0 else None


def _reason_to_pass_over(state: PlantState, boiler: BoilerState) -> str | None:
    if boiler.record.retiring:
        return "it has left the plant file"
    if is_out(state, boiler):
        return "it is booked out"
    if boiler.held_off:
        return "it is held off"
    return refusal(boiler.mode, boiler.report.values.get("remote"))


def _left_to_itself(plant: Plant, boiler: BoilerState) -> Command:
    """Full load is high fire, which its own pressure switch then governs."""
    command = Command(True, boiler.spec.steam_max_kg_s)
    if boiler.spec.command != "pressure":
        return command
    own = plant.own_control(boiler.spec)
    return command._replace(pressure_setpoint_bar=own.limited_bar(own.setpoint_bar))
