"""A boiler's command: as it is written, and as it stands with all that its limits depend on."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import NamedTuple

from controller.control.notices import Notice
from controller.control.times import NEVER_S, UnixTime
from controller.plant.boiler import Boiler
from controller.plant.command_style import CommandStyle
from controller.plant.schema import Plant
from drivers.points import STANDBY

ANSWER_WITHIN_S = 120.0
"""To a call to start or stop, or to a new set-point."""


class Command(NamedTuple):
    """In any style its load is counted as the steam that it makes, until it is written."""

    run: bool
    steam_setpoint_kg_s: float
    standby: bool = False
    pressure_setpoint_bar: float | None = None
    """For a boiler that takes one: that which should draw this steam from it."""

    def written(self, style: CommandStyle, boiler: Boiler) -> float:
        """The value for its style's point."""
        return self.pressure_setpoint_bar or style.written(boiler, self.steam_setpoint_kg_s)


class StandingCommand(NamedTuple):
    run: bool = False
    setpoint_kg_s: float = 0.0
    run_changed_s: UnixTime = NEVER_S
    awaited: bool = False
    """Whether the boiler has yet to be seen to answer the last call to start or stop."""
    forced_s: UnixTime = NEVER_S
    """When the pressure, and no plan, last made such a call."""
    matched_s: UnixTime = NEVER_S
    """When it was last made to match what the boiler was doing."""
    frozen_until_s: UnixTime = NEVER_S
    delivered: bool = True
    """Whether the boiler has been seen to hold the newest set-point."""
    superseded: tuple[tuple[UnixTime, float], ...] = ()
    """Earlier set-points, each after the time until which it stood."""
    standby: bool = False
    pressure_bar: float | None = None

    @property
    def bare(self) -> Command:
        return Command(self.run, self.setpoint_kg_s, self.standby, self.pressure_bar)


class Cause(StrEnum):
    """Of a call that no plan has made."""

    LOW_PRESSURE = "low pressure"
    HIGH_PRESSURE = "high pressure"
    POWER_CAP = "cap on power"


class Call(NamedTuple):
    """A start or a stop, in the scan in which it is first written."""

    boiler: str
    starts: bool
    cause: Cause | None = None

    @property
    def notice(self) -> Notice:
        text = "called to start" if self.starts else "called to stop"
        return Notice("info", text, self.boiler, cause=self.cause and self.cause.value)


class InForce(NamedTuple):
    """What the guard has passed last. It is the guard's memory, and the next estimate reads it."""

    commands: Mapping[str, StandingCommand] = {}
    supply_kg_s: float = 0.0
    """The steam that the boilers should give under them."""


def writes(plant: Plant, commands: Mapping[str, Command]) -> Iterator[tuple[str, dict[str, float]]]:
    """Each command as values of its boiler's points."""
    for boiler in plant.boilers:
        if command := commands.get(boiler.name):
            yield boiler.name, _values(plant.style_of(boiler), boiler, command)


def _values(style: CommandStyle, boiler: Boiler, command: Command) -> dict[str, float]:
    values: dict[str, float] = {"run": command.run}
    if style.point:
        values[style.point] = command.written(style, boiler)
    if boiler.has_standby:
        values[STANDBY] = command.standby
    return values
