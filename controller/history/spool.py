"""The spool: the rows that the history has not yet committed, in a small file beside it.

A commit rewrites a page of every table and index that it touches, some 30 kB for a scan of 500
bytes. So the writer keeps one transaction open for half an hour, and appends its rows here each
second. A reader is shown them, and the next writer commits whatever a kill has left.

The file is one deflate stream, in frames that each begin with their length and CRC-32. It holds
lines of JSON: a heading, and then `[table, row]`. A BLOB is `{"hex": ...}`.
"""

import json
import sqlite3
import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError

FORMAT = 1
_FRAME = struct.Struct("<II")
_BARE_DEFLATE = -15
_ENCODE = json.JSONEncoder(separators=(",", ":"), default=lambda blob: {"hex": blob.hex()}).encode

Row = list[Any]


class Table(NamedTuple):
    name: str
    columns: list[str]
    key: list[str]
    """Its primary key, if it has one."""


def tables_of(connection: sqlite3.Connection) -> Iterator[Table]:
    names = "SELECT name FROM main.sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    for (name,) in connection.execute(names).fetchall():
        columns = connection.execute("SELECT name, pk FROM pragma_table_info(?)", [name]).fetchall()
        yield Table(name, [c for c, _ in columns], [c for c, in_key in columns if in_key])


def path_beside(history: Path) -> Path:
    return history.with_name(f"{history.name}-spool")


class Spool:
    """The writer's side. It takes note of each row that is inserted through the connection."""

    def __init__(self, connection: sqlite3.Connection, history: Path) -> None:
        self._connection, self._path = connection, path_beside(history)
        self._lines: list[str] = []
        self._begin()
        connection.create_function("spooled", -1, self._note)
        for table in tables_of(connection):
            values = ", ".join(f'NEW."{column}"' for column in table.columns)
            connection.execute(
                f'CREATE TEMP TRIGGER "spool_{table.name}" AFTER INSERT ON main."{table.name}" '
                f"BEGIN SELECT spooled('{table.name}', {values}); END"
            )

    def _begin(self) -> None:
        self._path.unlink(missing_ok=True)
        self._heading = [_ENCODE({"format": FORMAT, "follows": _last_commit(self._connection)})]
        self._deflate = zlib.compressobj(wbits=_BARE_DEFLATE)
        self._lines, self.rows = [], 0

    def append(self) -> None:
        """From now on the rows so far outlast a kill."""
        if not self._lines:
            return
        text = "".join(f"{line}\n" for line in (*self._heading, *self._lines))
        data = self._deflate.compress(text.encode()) + self._deflate.flush(zlib.Z_SYNC_FLUSH)
        with self._path.open("ab") as file:
            file.write(_FRAME.pack(len(data), zlib.crc32(data)) + data)
        self._heading, self._lines = [], []

    def commit(self) -> None:
        self._connection.commit()
        self._begin()

    def _note(self, table: str, *row: object) -> None:
        self._lines.append(_ENCODE([table, row]))
        self.rows += 1


class Spooled(NamedTuple):
    """What a spool holds, up to any frame that a kill or a power cut has left unfinished."""

    follows: Row
    lines: list[str]

    @classmethod
    def read(cls, history: Path) -> "Spooled":
        path = path_beside(history)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            content = b""
        text = zlib.decompressobj(_BARE_DEFLATE).decompress(b"".join(_frames(content))).decode()
        if not (lines := text.splitlines()):
            return cls([], [])
        heading = json.loads(lines[0])
        if heading["format"] > FORMAT:
            raise InputError(
                f"{path}: format {heading['format']} is from a newer Boilerhouse; "
                f"this one reads {FORMAT}"
            )
        return cls(heading["follows"], lines[1:])

    def recover(self, connection: sqlite3.Connection) -> None:
        with connection:
            for table, rows in self._tables(connection, None):
                connection.executemany(_replace(f'main."{table.name}"', table), rows)

    def show(self, connection: sqlite3.Connection, tables: Collection[str] | None) -> None:
        """Hide each of these tables behind a view that has its spooled rows too."""
        for table, rows in self._tables(connection, tables):
            spooled, key = f'"spooled_{table.name}"', ", ".join(table.key)
            connection.execute(
                f'CREATE TEMP TABLE {spooled} AS SELECT * FROM "{table.name}" LIMIT 0'
            )
            if key:
                connection.execute(f'CREATE UNIQUE INDEX "key_{table.name}" ON {spooled} ({key})')
            connection.executemany(_replace(spooled, table), rows)
            same = " AND ".join(f"new.{column} = old.{column}" for column in table.key) or "0"
            connection.execute(
                f'CREATE TEMP VIEW "{table.name}" AS SELECT * FROM main."{table.name}" AS old '
                f"WHERE NOT EXISTS (SELECT 1 FROM {spooled} AS new WHERE {same}) "
                f"UNION ALL SELECT * FROM {spooled}"
            )

    def _tables(
        self, connection: sqlite3.Connection, names: Collection[str] | None
    ) -> Iterator[tuple[Table, list[Row]]]:
        """None if the rows have been committed since, or if they belong to another history."""
        if not self.lines or self.follows != _last_commit(connection):
            return
        decode = partial(json.loads, object_hook=lambda blob: bytes.fromhex(blob["hex"]))
        for table in tables_of(connection):
            if names is None or table.name in names:
                start = f'["{table.name}",'
                ours = ",".join(line for line in self.lines if line.startswith(start))
                if ours:
                    yield table, [row for _, row in decode(f"[{ours}]")]


def _last_commit(connection: sqlite3.Connection) -> Row:
    """Every spool holds a scan, so the newest committed scan tells each spool from the next."""
    newest = "SELECT id, time_s FROM main.{} ORDER BY id DESC LIMIT 1"
    rows = (connection.execute(newest.format(table)).fetchone() for table in ("segments", "scans"))
    return [value for row in rows for value in row or (None, None)]


def _frames(content: bytes) -> Iterator[bytes]:
    end = 0
    while end + _FRAME.size <= len(content):
        length, crc = _FRAME.unpack_from(content, end)
        start, end = end + _FRAME.size, end + _FRAME.size + length
        if not length or zlib.crc32(content[start:end]) != crc:
            return
        yield content[start:end]


def _replace(target: str, table: Table) -> str:
    return f"REPLACE INTO {target} VALUES ({', '.join('?' * len(table.columns))})"
