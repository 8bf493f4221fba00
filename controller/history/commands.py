"""A command as the history keeps it."""

import math
import sqlite3
from typing import NamedTuple

from controller.control.cycle import Decision
from controller.history.database import since_version

_SAME = 1e-6  # In kg/s, and in bar.


class StoredCommand(NamedTuple):
    """A part is None for a boiler that takes no such command."""

    run: bool
    steam_setpoint_kg_s: float | None
    standby: bool | None = None
    pressure_setpoint_bar: float | None = None


def stored_commands(decision: Decision) -> dict[str, StoredCommand | None]:
    """For every boiler, with None where it is given no command."""
    stored: dict[str, StoredCommand | None] = {}
    for boiler in decision.state.boilers:
        command = decision.commands.get(boiler.name)
        stored[boiler.name] = command and StoredCommand(
            command.run,
            command.steam_setpoint_kg_s if boiler.style.point else None,
            command.standby if boiler.spec.has_standby else None,
            command.pressure_setpoint_bar,
        )
    return stored


def selected(connection: sqlite3.Connection, column: str) -> str:
    """What to select for a column of the table of commands, in a history of any version."""
    late = column in ("standby", "pressure_setpoint_bar")
    return since_version(connection, 4, column) if late else column


def are_the_same(one: StoredCommand | None, other: StoredCommand | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(
        a is b if a is None or b is None else math.isclose(a, b, abs_tol=_SAME)
        for a, b in zip(one, other, strict=True)
    )
