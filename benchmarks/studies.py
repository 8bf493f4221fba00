"""The `study` command as a user runs it: its wall time and its memory."""

import random
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import psutil  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from benchmarks.shipped import PAPER_PLANT, paper_plant, synthetic_day

_SEED = 1
_SAMPLE_S = 0.1
_NOTE = (
    "Studies: the whole command on the paper's plant, on the synthetic day with a seeded level for "
    "each day and noise on each row. Memory is the peak of RSS summed over the process tree, which "
    "counts shared libraries once for each process."
)


class _Usage(NamedTuple):
    wall_s: float
    peak_mb: float


def day() -> Iterator[Finding]:
    usage = _study(days=1)
    yield Figure("Study of a day", usage.wall_s, "s", at_most=15)
    yield Figure("  memory", usage.peak_mb, "MB", at_most=350)
    yield _NOTE


def week() -> Iterator[Finding]:
    usage = _study(days=7)
    yield Figure("Study of a week", usage.wall_s, "s", at_most=45)
    yield Figure("  memory", usage.peak_mb, "MB")
    yield _NOTE


def ten_weeks() -> Iterator[Finding]:
    usage = _study(days=70)
    yield Figure("Study of ten weeks", usage.wall_s, "s")
    yield Figure(
        "  longer than a week's", usage.wall_s / _study(days=7).wall_s, "times", at_most=11
    )
    yield Figure("  memory", usage.peak_mb, "MB", at_most=500)
    yield _NOTE


@cache
def _study(days: int) -> _Usage:
    with TemporaryDirectory() as folder:
        demand = Path(folder, "demand.csv")
        demand.write_text("\n".join(_demand_rows(days)), encoding="utf-8")
        command = Path(sys.executable).with_name("boilerhouse")
        options: list[str | Path] = ["--strategy", "optimal", "--out", Path(folder, "out")]
        return _watch([command, "study", PAPER_PLANT, "--demand", demand, *options])


def _demand_rows(days: int) -> Iterator[str]:
    rng, shape = random.Random(_SEED), synthetic_day(paper_plant())
    yield "time,steam_kg_s"
    for number in range(days):
        level = rng.uniform(0.8, 1.15)
        for time_s, steam_kg_s in zip(shape.times_s, shape.values, strict=True):
            time = datetime.fromtimestamp(time_s + 86_400 * number, UTC)
            yield f"{time.isoformat()},{steam_kg_s * level * rng.gauss(1, 0.03):.4f}"


def _watch(command: list[str | Path]) -> _Usage:
    began_s, peak_bytes = perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        root = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(psutil.NoSuchProcess):  # One may end between the listing and the reading.
                tree = [root, *root.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in tree))
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SAMPLE_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return _Usage(perf_counter() - began_s, peak_bytes / 1e6)
