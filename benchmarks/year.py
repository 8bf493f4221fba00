"""A synthetic year of history, made in seconds, and the time that its trends take."""

import math
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from controller.control.memory import Memory
from controller.control.notices import Notice
from controller.history import database, rollup
from controller.history.accounts import entries
from controller.history.accounts.entries import Control
from controller.history.accounts.ledger import Ledger
from controller.history.accounts.samples import BRIDGE_S, BoilerSamples, Samples, by_curve_per_s
from controller.history.events import events
from controller.history.records import Act, AlarmChange, Record, Rows, Segment
from controller.history.trends import trends
from controller.plant.schema import Plant
from controller.plant.table import Span
from drivers.points import Mode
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


def make_accounts(
    folder: Path, plant: Plant, span: Span, advising_s: float = 0.0, saving: float = 0.0
) -> None:
    """Synthetic accounts of gas boilers that share a load. They burn less once the advice ends."""
    folder.mkdir(parents=True, exist_ok=True)
    times_s = np.arange(span.start_s, span.end_s + 1, BRIDGE_S)
    in_control, rng = times_s > span.start_s + advising_s, np.random.default_rng(0)
    day, week = (np.cos(2 * np.pi * times_s / period_s) for period_s in (DAY_S, 7 * DAY_S))
    steam_kg_s = np.outer(0.6 - 0.2 * day + 0.1 * week, [b.steam_max_kg_s for b in plant.boilers])
    gas_kg_s = np.column_stack([*map(by_curve_per_s, plant.boilers, steam_kg_s.T)])
    gas_kg_s *= (1 - saving * in_control + rng.normal(0, 0.01, len(times_s)))[:, None]
    ledger, row = Ledger(), None
    with closing(database.open_for_writing(folder)) as connection, connection:
        Rows(connection).write([Segment(span.end_s, plant, None, Memory())])
        for part in np.array_split(np.arange(len(times_s)), 1 + steam_kg_s.size // 100_000):
            yes, each = np.ones(steam_kg_s[part].shape, np.bool_), np.ones(len(part))
            flows = Mode.ON * yes.astype(float), steam_kg_s[part], gas_kg_s[part]
            samples = Samples(
                plant,
                BRIDGE_S,
                times_s[part],
                math.inf * each,
                np.where(in_control[part], Control.IN_CONTROL, Control.ADVISING),
                (0.0 if plant.pressure else math.nan) * each,
                np.outer(each, plant.prices),
                np.zeros((len(part), len(plant.prices)), np.bool_),
                BoilerSamples(*flows, yes, yes, ~yes, ~yes, ~yes),
            )
            for entry, grown in ledger.add(samples):
                row = entries.store(connection, entry, row if grown else None)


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
