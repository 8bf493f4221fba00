"""A scan's readings as rows.

The points that few boilers have lie in a table of their own, as an empty column would cost every
other plant a byte in each row.
"""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from controller.history.database import (
    MORE_POINTS,
    POINTS,
    POINTS_SINCE,
    has_version,
    since_version,
)
from drivers.points import Quality, Snapshot

ALL_POINTS = (*POINTS, *MORE_POINTS)
_WORST_FIRST = (Quality.NO_ANSWER, Quality.BAD, Quality.GOOD)
_INSERT = f"INSERT INTO readings VALUES ({', '.join('?' * (4 + len(POINTS)))})"
_INSERT_MORE = f"INSERT INTO more_readings VALUES ({', '.join('?' * (2 + len(MORE_POINTS)))})"
_SELECT = (
    f"SELECT device, read_s, quality, {', '.join(POINTS)} FROM readings "
    "WHERE scan = ? ORDER BY device"
)
_NO_MORE = (None,) * len(MORE_POINTS)


class DeviceRow(NamedTuple):
    device: str
    read_s: float
    quality: str
    """The worst of its readings'."""
    values: tuple[float | None, ...]
    """For `ALL_POINTS`. None where the device lacks the point, or its reading was not good."""


def write_readings(connection: sqlite3.Connection, scan: int, snapshot: Snapshot) -> None:
    for device, readings in snapshot.items():
        quality = min((reading.quality for reading in readings.values()), key=_WORST_FIRST.index)
        values, more = (
            tuple([readings[point].value if point in readings else None for point in points])
            for points in (POINTS, MORE_POINTS)
        )
        read_s = readings["alive"].time_s
        connection.execute(_INSERT, (scan, device, read_s, quality.value, *values))
        if more != _NO_MORE:
            connection.execute(_INSERT_MORE, (scan, device, *more))


class StoredReadings:
    """Those of a history of any version."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._has_more = connection, has_version(connection, 4)
        columns = (since_version(connection, v, p) for v in POINTS_SINCE for p in POINTS_SINCE[v])
        self._select_more = f"SELECT device, {', '.join(columns)} FROM more_readings WHERE scan = ?"

    def of(self, scan: int) -> Iterator[DeviceRow]:
        """With no join, as either table may be a view."""
        rows = self._connection.execute(self._select_more, [scan]) if self._has_more else ()
        more = {device: values for device, *values in rows}
        for device, read_s, quality, *values in self._connection.execute(_SELECT, [scan]):
            yield DeviceRow(device, read_s, quality, (*values, *more.get(device, _NO_MORE)))
