"""The history's file and its schema, whose version is SQLite's `user_version`."""

import os
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from controller.errors import InputError
from controller.history.spool import Spooled

VERSION = 6
FILE_NAME = "history.db"
POINTS = (
    "mode",
    "remote",
    "alive",
    "fault_code",
    "steam_kg_s",
    "gas_kg_s",
    "pressure_bar",
    "demand_kg_s",
    "run",
    "steam_setpoint_kg_s",
    "accepts",
    "firing_pct",
    "flame",
    "firing_setpoint_pct",
)
POINTS_SINCE = {
    4: ("pressure_setpoint_bar", "high_fire", "standby", "running"),
    5: ("power_kw", "oil_kg_s", "on_oil", "other_load_kw"),
}
"""Those of `more_readings`, by the version that brought them."""
MORE_POINTS = tuple(point for points in POINTS_SINCE.values() for point in points)
_BUSY_S = 5.0

# Times are Unix seconds of plant time. A reading that was not good is NULL.
_SCHEMA = f"""
-- A stretch of scans by one cycle, with all that it takes to build that cycle again.
-- `thinned` is 1 once it has begun to lose scans, and 2 once only the kept ones are left.
CREATE TABLE IF NOT EXISTS segments (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, plant TEXT NOT NULL, forecast TEXT,
    memory TEXT NOT NULL, overrides TEXT NOT NULL, thinned INTEGER NOT NULL DEFAULT 0
);
-- `kept` marks the one scan of each minute that outlasts thinning. `demand_kg_s` is by the meter,
-- or by firing and pressure.
CREATE TABLE IF NOT EXISTS scans (
    id INTEGER PRIMARY KEY, segment INTEGER NOT NULL, time_s REAL NOT NULL, plan INTEGER,
    prediction INTEGER, troubles TEXT, commanding INTEGER NOT NULL, kept INTEGER NOT NULL,
    demand_kg_s REAL
);
CREATE INDEX IF NOT EXISTS scans_by_time ON scans (time_s);
CREATE INDEX IF NOT EXISTS scans_by_segment ON scans (segment);
CREATE TABLE IF NOT EXISTS readings (
    scan INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE, device TEXT NOT NULL,
    read_s REAL NOT NULL, quality TEXT NOT NULL,
    {", ".join(f"{point} NUMERIC" for point in POINTS)},
    PRIMARY KEY (scan, device)
) WITHOUT ROWID;
-- A row for each change. NULL: the boiler is given no command. `sent` is 0 for advice.
CREATE TABLE IF NOT EXISTS commands (
    scan INTEGER NOT NULL, time_s REAL NOT NULL, boiler TEXT NOT NULL, run INTEGER,
    steam_setpoint_kg_s REAL, sent INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS commands_by_scan ON commands (scan);
-- Pruning holds up the writer, and so must not read through a year of rows.
CREATE INDEX IF NOT EXISTS commands_by_time ON commands (time_s);
CREATE TABLE IF NOT EXISTS plans (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, boilers TEXT NOT NULL, plan TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS plans_by_time ON plans (time_s);
CREATE TABLE IF NOT EXISTS predictions (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, prediction TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS alarms (
    time_s REAL NOT NULL, alarm TEXT NOT NULL, boiler TEXT, state TEXT NOT NULL,
    severity TEXT NOT NULL, text TEXT NOT NULL, cause TEXT
);
CREATE TABLE IF NOT EXISTS edits (time_s REAL NOT NULL, file TEXT NOT NULL, change TEXT NOT NULL);
-- What operators have done. `user` is NULL where an order has ended or the clock was set.
CREATE TABLE IF NOT EXISTS actions (
    time_s REAL NOT NULL, user TEXT, action TEXT NOT NULL, boiler TEXT, text TEXT NOT NULL,
    note TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS alarms_by_time ON alarms (time_s);
CREATE INDEX IF NOT EXISTS edits_by_time ON edits (time_s);
CREATE INDEX IF NOT EXISTS actions_by_time ON actions (time_s);
-- The scans summed up for trends, as rollup.py describes.
CREATE TABLE IF NOT EXISTS rosters (id INTEGER PRIMARY KEY, boilers TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS trends (
    step_s INTEGER NOT NULL, time_s INTEGER NOT NULL, roster INTEGER NOT NULL,
    floats BLOB NOT NULL, PRIMARY KEY (step_s, time_s)
) WITHOUT ROWID;
-- The core's newest memory, which holds each boiler's timers.
CREATE TABLE IF NOT EXISTS state (id INTEGER PRIMARY KEY CHECK (id = 1), memory TEXT NOT NULL);
"""
_TO_VERSION_2 = """
-- The version of Boilerhouse that ran it. NULL stands for 0.1.0.
ALTER TABLE segments ADD COLUMN release TEXT;
-- The orders from this scan on, where they differ from those before it in its segment.
ALTER TABLE scans ADD COLUMN orders TEXT;
"""
_TO_VERSION_3 = """
-- The flows' extremes and the boilers' modes, as rollup.py describes.
ALTER TABLE trends ADD COLUMN detail BLOB;
"""
_TO_VERSION_4 = f"""
-- A row only for a device that has one of these, as readings.py describes.
CREATE TABLE more_readings (
    scan INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE, device TEXT NOT NULL,
    {", ".join(f"{point} NUMERIC" for point in POINTS_SINCE[4])},
    PRIMARY KEY (scan, device)
) WITHOUT ROWID;
-- Each of these, and the steam set-point, is NULL for a boiler that takes no such command.
ALTER TABLE commands ADD COLUMN standby INTEGER;
ALTER TABLE commands ADD COLUMN pressure_setpoint_bar REAL;
"""
_TO_VERSION_5 = """
-- The known prices that its cycle was given. NULL where there are none, and once it is thinned.
ALTER TABLE segments ADD COLUMN market TEXT;
""" + "".join(f"ALTER TABLE more_readings ADD COLUMN {p} NUMERIC;\n" for p in POINTS_SINCE[5])
_TO_VERSION_6 = """
-- As accounts/entries.py describes. They are never pruned. An index would cost each commit a page.
CREATE TABLE account_terms (id INTEGER PRIMARY KEY, terms TEXT NOT NULL UNIQUE);
CREATE TABLE accounts (
    id INTEGER PRIMARY KEY, start_s REAL NOT NULL, end_s REAL NOT NULL, control INTEGER NOT NULL,
    amounts BLOB NOT NULL, terms INTEGER NOT NULL
);
-- Which scans they hold, as accounts/keeper.py describes.
CREATE TABLE accounted (
    id INTEGER PRIMARY KEY CHECK (id = 1), old_scan INTEGER NOT NULL,
    last_old_scan INTEGER NOT NULL, scan INTEGER NOT NULL
);
INSERT INTO accounted SELECT 1, 0, id, id FROM scans ORDER BY id DESC LIMIT 1;
"""
_MIGRATIONS = (_SCHEMA, _TO_VERSION_2, _TO_VERSION_3, _TO_VERSION_4, _TO_VERSION_5, _TO_VERSION_6)


class DamageError(sqlite3.DatabaseError):
    """What a check has found, where SQLite has raised nothing."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def open_for_writing(folder: Path) -> sqlite3.Connection:
    """Makes or migrates the file, and commits what a kill has left in its spool.

    One from a newer version is refused, and left untouched.
    """
    path = folder / FILE_NAME
    connection = sqlite3.connect(path, timeout=_BUSY_S, check_same_thread=False)
    try:
        version, spooled = _version(connection, path), Spooled.read(path)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA wal_autocheckpoint = 3500")  # Pages, within the next limit.
        connection.execute("PRAGMA journal_size_limit = 16000000")
        connection.execute("PRAGMA synchronous = FULL")  # Each commit deletes the spool.
        connection.execute("PRAGMA foreign_keys = ON")
        spare_the_flash(connection)
        if version > 0:
            spooled.recover(connection)
        if version < VERSION:
            _migrate(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def spare_the_flash(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA temp_store = MEMORY")
    connection.execute("PRAGMA secure_delete = OFF")  # Debian's SQLite would zero each free page.


@contextmanager
def reading(place: Path, spooled: Collection[str] | None = None) -> Iterator[sqlite3.Connection]:
    """The history in a state folder, or a backup of it, as it stands at this moment.

    `spooled` names the tables whose uncommitted rows are wanted, by default all. Each may then be
    a view, which has no `rowid`, and which an older SQLite would copy whole in order to join it.
    """
    path = place / FILE_NAME if place.is_dir() else place
    if not path.is_file():
        raise InputError(f"{place}: holds no history; name the folder that run had as --state")
    try:
        uncommitted = Spooled.read(path)  # First, so that a commit in between leaves no gap.
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
    try:
        with closing(sqlite3.connect(for_reading(path), uri=True)) as connection:
            connection.execute("BEGIN")
            if _version(connection, path) == 0:
                raise InputError(f"{path}: is not a Boilerhouse history")
            uncommitted.show(connection, spooled)
            yield connection
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read: {error}") from error


def for_reading(path: Path) -> str:
    """The URI by which to read it.

    Even a reader makes a journal where there is none, and fails in a folder that is not its own.
    With no journal no service is running, and nothing can change.
    """
    path = path.resolve()
    at_rest = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    return f"{path.as_uri()}?mode=ro{'&immutable=1' if at_rest else ''}"


def has_version(connection: sqlite3.Connection, version: int) -> bool:
    """Whether it has all that came with that version. A reader migrates no file."""
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= version)


def since_version(connection: sqlite3.Connection, version: int, column: str) -> str:
    """What to select for a column that came with that version."""
    return column if has_version(connection, version) else "NULL"


def is_damage(error: Exception) -> bool:
    """Whether the file itself is at fault, and not the disk or the moment."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def set_aside(folder: Path) -> None:
    """Keep a damaged history, with its journal, under a name that is not taken."""
    number = 1
    while (folder / f"damaged-{number}.db").exists():
        number += 1
    for suffix in ("-spool", "-wal", "-shm", ""):
        path = folder / f"{FILE_NAME}{suffix}"
        if path.exists():
            path.rename(folder / f"damaged-{number}.db{suffix}")


def _migrate(connection: sqlite3.Connection, path: Path) -> None:
    """Wholly or not at all. The version is read under the lock, as another writer may be first."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for script in _MIGRATIONS[_version(connection, path) :]:
            for statement in script.split(";\n"):
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {VERSION}")


def _version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise InputError(
            f"{path}: version {version} is from a newer Boilerhouse; this one reads {VERSION}"
        )
    return version
