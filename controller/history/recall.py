"""What the last service on a folder had recorded when it ended, for the next to carry on from."""

from pathlib import Path
from typing import NamedTuple

import structlog

from controller.control.alarm_table import ALARMS
from controller.control.memory import Memory
from controller.control.notices import Notice
from controller.errors import InputError
from controller.history import database
from controller.history.records import Act, AlarmChange

_MOVES_READ = 200

log = structlog.get_logger()


class Recalled(NamedTuple):
    memory: Memory
    last_scan_s: float
    alarms: tuple[AlarmChange, ...] | None = None
    """The last change of each alarm. None where the history could not be read."""
    moves: tuple[Act, ...] = ()
    """The last starts and stops, oldest first."""


def recall(folder: Path, memory: Memory) -> Recalled:
    try:
        with database.reading(folder, spooled=()) as connection:
            scan = connection.execute("SELECT time_s FROM scans ORDER BY id DESC").fetchone()
            alarms = connection.execute(
                "SELECT time_s, alarm, boiler, state, cause, max(rowid) FROM alarms "
                "GROUP BY alarm, boiler"
            ).fetchall()
            moves = connection.execute(
                "SELECT time_s, user, action, boiler, text, note FROM actions "
                "WHERE action IN ('start', 'stop') ORDER BY rowid DESC LIMIT ?",
                [_MOVES_READ],
            ).fetchall()
    except InputError as error:
        log.warning("the last events could not be recalled", cause=str(error))
        return Recalled(memory, memory.estimate.time_s)
    changes = tuple(
        AlarmChange(time_s, Notice("error" if state == "raised" else "info", "", boiler, key, why))
        for time_s, key, boiler, state, why, _ in alarms
        if key in ALARMS
    )
    last_scan_s = scan[0] if scan else memory.estimate.time_s
    return Recalled(memory, last_scan_s, changes, tuple(Act(*row) for row in reversed(moves)))
