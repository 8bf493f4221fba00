"""What `run` costs a gateway: five boilers' share of a core, and the scan of fifty."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from benchmarks.fleet import as_toml, unlike_plant
from controller.history import database
from drivers.clock import wall_s
from tests.processes import plant_on_free_ports, running, wait_until

_SETTLING_S = 5.0
_MEASURED_S = 60.0


def idle() -> Iterator[Finding]:
    with running_service(None) as (processes, _):
        share = _share_of_a_core(processes)
        resident_mb = sum(process.memory_info().rss for process in processes) / 1e6
    yield Figure("Service, 5 boilers: share of a core", 100 * share, "%", at_most=3)
    yield Figure("  resident memory", resident_mb, "MB")
    yield (
        f"Service: `run --state` and its scheduler against `plantsim` on loopback, in real time, "
        f"for {_MEASURED_S:g} s after the first plan. Plans come every 10 minutes, so that time "
        f"may hold none."
    )


def fleet() -> Iterator[Finding]:
    tables = unlike_plant(50, seed=1).model_dump(by_alias=True, exclude_defaults=True, mode="json")
    with running_service(as_toml(tables)) as (processes, state):
        share = _share_of_a_core(processes)
        with database.reading(state) as history:
            times_s = [row[0] for row in history.execute("SELECT time_s FROM scans ORDER BY id")]
            (oldest_s, good) = history.execute(
                "SELECT max(time_s - read_s), avg(quality = 'good') "
                "FROM scans JOIN readings ON scan = id"
            ).fetchone()
    gaps_s = np.diff(times_s)
    yield Figure("Service, 50 boilers: mean scan", gaps_s.mean(), "s", at_most=2.05)
    yield Figure("  longest between two scans", gaps_s.max(), "s", at_most=2.5)
    yield Figure("  oldest reading in a scan", oldest_s, "s", at_most=2)
    yield Figure("  good readings", 100 * good, "%", at_least=100)
    yield Figure("  share of a core", 100 * share, "%")


@contextmanager
def running_service(plant_text: str | None) -> Iterator[tuple[list[psutil.Process], Path]]:
    """The service's processes and its state folder, once it has settled."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        plant, state = plant_on_free_ports(folder, plant_text), folder / "state"
        simulator_log, log = folder / "plantsim.log", folder / "run.log"
        with running(simulator_log, "plantsim", plant, "--noise", 0.5):
            wait_until(lambda: "simulating" in simulator_log.read_text())
            with running(log, "run", plant, "--state", state) as started:
                wait_until(lambda: "new plan" in log.read_text())
                time.sleep(_SETTLING_S)
                service = psutil.Process(started.pid)
                yield [service, *service.children()], state


def _share_of_a_core(processes: list[psutil.Process]) -> float:
    def used_s() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    before_s, began_s = used_s(), wall_s()
    time.sleep(_MEASURED_S)
    return (used_s() - before_s) / (wall_s() - began_s)
