"""A synthetic year of history, made in seconds, and the time that its trends take."""

import math
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from controller.control.notices import Notice
from controller.history import database, rollup
from controller.history.events import events
from controller.history.records import Act, AlarmChange, Record, Rows
from controller.history.trends import trends
from controller.plant.table import Span
from drivers.units import DAY_S

YEAR_S = 365 * DAY_S
_POINTS = 1000


def make_year(folder: Path, boilers: Sequence[str], end_s: float, full_kg_s: float = 1.0) -> None:
    """The trends and events that 400 days would leave, for boilers of `full_kg_s` each.

    It holds no scans, as neither reads them. A service can carry on in the same folder.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with closing(database.open_for_writing(folder)) as connection:
        for step_s, kept_s in rollup.KEPT_S.items():
            start_s = math.ceil((end_s - min(kept_s, 400 * DAY_S)) / step_s) * step_s
            summary = _summary(np.arange(start_s, end_s - step_s, step_s), [*boilers], full_kg_s)
            with connection:
                rollup.store(connection, step_s, start_s, summary)
        records: list[Record] = []
        for index, time_s in enumerate(np.arange(end_s - YEAR_S, end_s - 600, 3600.0).tolist()):
            boiler = boilers[index % len(boilers)]
            records += [
                AlarmChange(time_s, Notice("error", "", boiler, "locked_out", "synthetic")),
                Act(time_s + 60, "example", "acknowledged", boiler, "Alarm locked_out"),
                AlarmChange(time_s + 600, Notice("info", "", boiler, "locked_out")),
            ]
        with connection:
            Rows(connection).write(records)


def _summary(times_s: rollup.Values, names: list[str], full_kg_s: float) -> rollup.Summary:
    boilers = len(names)
    noise = np.random.default_rng(0).normal(size=(2, len(times_s)))
    day, year = (np.cos(2 * np.pi * times_s / period_s) for period_s in (DAY_S, YEAR_S))
    demand_kg_s = boilers * full_kg_s * (0.5 - 0.12 * day + 0.2 * year + 0.01 * noise[0])
    steam_kg_s = np.clip(demand_kg_s[:, None] - full_kg_s * np.arange(boilers), 0, full_kg_s)
    supply_kg_s, bar = steam_kg_s.sum(axis=1), 10 + 0.03 * noise[1]
    unknown = np.full((len(times_s), len(rollup.BEYOND_GAS)), np.nan)
    means = np.column_stack([demand_kg_s, supply_kg_s, 0.055 * supply_kg_s, bar, unknown])
    modes = np.where(steam_kg_s > 0, rollup.MODES["on"], rollup.MODES["off"]).astype(np.uint8)
    estimated = np.zeros(means.shape, np.bool_)
    return rollup.Summary(names, means, 0.995 * means, 1.005 * means, steam_kg_s, modes, estimated)


def main() -> None:
    print("boilers  on disk  CPU s: year  month    day  events")
    end_s = 1_800_000_000.0
    for count in (5, 50):
        with tempfile.TemporaryDirectory() as name:
            folder, took_s = Path(name), []
            make_year(folder, [f"B{number + 1}" for number in range(count)], end_s)
            for period_s in (YEAR_S, 30 * DAY_S, DAY_S):
                began_s = time.process_time()
                trends(folder, Span(end_s - period_s, end_s), _POINTS, 200).model_dump_json()
                took_s.append(time.process_time() - began_s)
            began_s = time.process_time()
            events(folder, None, 100)
            took_s.append(time.process_time() - began_s)
            size_mb = (folder / database.FILE_NAME).stat().st_size / 1e6
            print(f"{count:7} {size_mb:5.0f} MB     ", *(f"{s:6.3f}" for s in took_s))


if __name__ == "__main__":
    main()
