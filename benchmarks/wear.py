"""The bytes that a day writes to the state folder, on a new gateway and after a year."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from benchmarks.service import running_service
from controller.history import database, retention, spool
from controller.history.backups import Backups
from controller.history.records import SEGMENT_S, Record, Scan, Segment
from controller.history.store import Store
from controller.history.writer import History
from controller.plant.schema import Retention
from controller.series import Series
from drivers.clock import Clock, wall_s
from drivers.units import DAY_S
from tests.controller.control.rig import SCAN_S, Rig
from tests.controller.history.recording import later
from tests.support import GAS_PLANT, START_S, gas_plant

_TARGET_MB = 150
_LIVE_S = 1810.0  # It holds one commit.
_RECORDED_S = 3600.0
_WRITE_BACK_S = 30.0  # Linux's default.
_DAYS_IN = 3


def live() -> Iterator[Finding]:
    with running_service(GAS_PLANT.read_text()) as (processes, _):
        before, began_s = sum(map(_written, processes)), wall_s()
        time.sleep(_LIVE_S)
        written = (sum(map(_written, processes)) - before) * DAY_S / (wall_s() - began_s)
    yield Figure("Written in a day, new gateway", written / 1e6, "MB", at_most=_TARGET_MB)
    yield (
        f"New gateway: the blocks that `run` dirties, log and all, in {_LIVE_S:g} s of real time "
        f"against `plantsim` with the gas plant's four boilers and noisy meters."
    )


def aged() -> Iterator[Finding]:
    scans, us = _an_hour_of_scans(), psutil.Process()
    with TemporaryDirectory() as name:
        folder = Path(name)
        _make_a_year(folder, scans)
        with closing(Store(folder)) as store:
            for day in range(401, 401 + _DAYS_IN):
                before = _written(us)
                _run_a_day(store, folder, scans, day)
                by_the_writer = _written(us) - before
                clock = Clock(START_S + (day + 1) * DAY_S, speed=0)
                (backups := Backups(History(folder), clock, Retention)).run()
                if backups.failure:
                    raise RuntimeError(backups.failure)
                in_all = _written(us) - before
        size = (folder / database.FILE_NAME).stat().st_size
    yield Figure("Written in a day, after a year", in_all / 1e6, "MB", at_most=_TARGET_MB)
    yield Figure("  of which the backup", (in_all - by_the_writer) / 1e6, "MB")
    yield Figure("  size of the history", size / 1e6, "MB")
    yield (
        f"After a year: the history's writer and its backups in virtual time, on the last of "
        f"{_DAYS_IN} days, with a simulated hour of the same plant over and over. The spool is "
        f"synced every {_WRITE_BACK_S:g} s, as Linux would. The file system's own journal is not "
        f"counted, and nor are the log and the other state files."
    )


def _written(process: psutil.Process) -> int:
    return int(process.io_counters().write_bytes)


def _an_hour_of_scans() -> list[Scan]:
    plant, times_s = gas_plant(), START_S + np.arange(0, _RECORDED_S, 60)
    demand_kg_s = plant.capacity_kg_s * (0.55 + 0.05 * np.sin(times_s / 500))
    demand = Series(times_s.tolist(), demand_kg_s.tolist(), START_S + 2 * _RECORDED_S)
    rig = Rig(plant, demand, [b.name for b in plant.boilers[:3]], settled=True, noise_pct=0.5)
    decisions = (rig.run(seconds=SCAN_S) for _ in range(round(_RECORDED_S / SCAN_S)))
    return [Scan(rig.inputs, decision, rig.cycle.memory) for decision in decisions]


def _records(scans: list[Scan], day: int) -> Iterator[Record]:
    for by_s in np.arange(day * DAY_S, (day + 1) * DAY_S, _RECORDED_S).tolist():
        if by_s % SEGMENT_S == 0:
            yield Segment(START_S + by_s, scans[0].plant, None, scans[-1].memory)
        yield from (later(scan, by_s) for scan in scans)


def _run_a_day(store: Store, folder: Path, scans: list[Scan], day: int) -> None:
    path = spool.path_beside(folder / database.FILE_NAME)
    for number, record in enumerate(_records(scans, day)):
        store.write([record])
        if number % (_WRITE_BACK_S / SCAN_S) == 0 and path.exists():
            with path.open("rb") as file:
                os.fdatasync(file.fileno())


def _make_a_year(folder: Path, scans: list[Scan]) -> None:
    """Day 0 is recorded, and copied to the next 400. The copies are thinned as they would be."""
    with closing(Store(folder)) as store:
        store.write([*_records(scans, 0)])
        store.commit()
    with closing(database.open_for_writing(folder)) as connection:
        count, segments, plans = connection.execute(
            "SELECT count(*), max(segment), max(plan) FROM scans"
        ).fetchone()
        steps = {"time_s": DAY_S, "read_s": DAY_S, "scan": count, "segment": segments}
        first = {
            "segments": (segments, f"id <= {segments}"),
            "scans": (count, f"id <= {count} AND (kept OR :full)"),
            "readings": (
                0,
                f"scan IN (SELECT id FROM scans WHERE id <= {count} AND (kept OR :full))",
            ),
            "commands": (0, f"scan <= {count}"),
            "plans": (plans, f"id <= {plans}"),
            "trends": (0, f"step_s IN (600, :finest, 60) AND time_s < {START_S + DAY_S}"),
        }
        for day in range(1, 401):
            full = day > 400 - Retention().full_days - 1
            for name, columns, _ in spool.tables_of(connection):
                if name in first:
                    ids, which = first[name]
                    by = steps | {"id": ids}
                    moved = (f"{c} + {by[c] * day}" if c in by else c for c in columns)
                    connection.execute(
                        f"INSERT INTO {name} SELECT {', '.join(moved)} FROM {name} WHERE {which}",
                        {"full": full, "finest": 10 if full else 60},
                    )
        while retention.delete_some(connection, Retention(), START_S + 401 * DAY_S):
            pass
        connection.commit()
