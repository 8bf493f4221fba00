"""Small files of steam over time."""

from datetime import datetime, timedelta

HEADER = "time,steam_kg_s\n"


def table(values, header="time,steam_kg_s", minutes=60, spelling="%Y-%m-%dT%H:%M", separator=","):
    """Rows from the tests' start. A value of None has no row."""
    first = datetime.fromisoformat("2026-01-05")
    rows = [
        f"{first + timedelta(minutes=minutes * index):{spelling}}{separator}{value}"
        for index, value in enumerate(values)
        if value is not None
    ]
    return "\n".join([header, *rows, ""])


def rows(day, *clock_times):
    """Each row's value is its place in the file."""
    return HEADER + "".join(f"{day}T{time},{n}\n" for n, time in enumerate(clock_times))


def minutes(series):
    """Of each row and of the end, from the first row."""
    return [(time_s - series.start_s) / 60 for time_s in [*series.times_s, series.end_s]]


def lively(count):
    """Values that never repeat from row to row, and neither rise nor fall for long."""
    return [2 + (index * 37 % 101) / 100 for index in range(count)]
