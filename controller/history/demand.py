"""The demand that the history has recorded, for the forecast to learn from."""

import math
from pathlib import Path

from controller.history import database
from controller.series import Series

_MINUTE_S = 60.0
_GAP_S = 3 * _MINUTE_S


def recorded_demand(folder: Path, since_s: float) -> Series | None:
    """A value a minute, and NaN where the demand was unknown or nothing was running."""
    if not (folder / database.FILE_NAME).is_file():
        return None
    with database.reading(folder, spooled=("scans",)) as connection:
        rows = connection.execute(
            "SELECT time_s, demand_kg_s FROM scans "
            "WHERE time_s >= ? AND kept AND demand_kg_s IS NOT NULL ORDER BY time_s, id",
            [since_s],
        )
        times_s: list[float] = []
        values: list[float] = []
        for time_s, demand_kg_s in dict(rows).items():
            if times_s and time_s - times_s[-1] > _GAP_S:
                times_s.append(times_s[-1] + _MINUTE_S)
                values.append(math.nan)
            times_s.append(time_s)
            values.append(demand_kg_s)
    return Series(times_s, values, times_s[-1] + _MINUTE_S) if times_s else None
