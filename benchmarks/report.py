"""How long a year's report takes, and what the making of reports costs the scan."""

import resource
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import mean, median
from typing import Any

from benchmarks.console import Scans, served, watch
from benchmarks.figures import Figure, Finding
from drivers.clock import wall_s
from tests.controller.console.served import client
from tests.support import boilerhouse

_TARGET_S = 3.0
_RUNS = 3
_FORMS = ("report/shown", "report.csv?by=shift", "report?by=day", "report.html?by=day")


def measure() -> Iterator[Finding]:
    for boilers in (5, 50):
        with served(boilers) as site:
            yield from _command(site, boilers)
            yield from _scan(site)
    yield (
        f"Report: `boilerhouse report` from start to end, with its saving, on the synthetic "
        f"year of a service that is running; the median of {_RUNS}. Then one client asks that "
        f"service's console for a year's report over and over, in each form by turns."
    )


def _command(site: Any, boilers: int) -> Iterator[Finding]:
    for name, options in {
        f"A year's report, {boilers} boilers": [],
        "  by day, as JSON": ["--by", "day", "--json"],
        "  by shift, with its three files": ["--by", "shift", "--out", site.folder / "out"],
    }.items():
        took_s, used_s = [], []
        for _ in range(_RUNS):
            began_s, before_s = wall_s(), _children_cpu_s()
            boilerhouse("report", site.state, *options).check_returncode()
            took_s.append(wall_s() - began_s)
            used_s.append(_children_cpu_s() - before_s)
        yield Figure(name, median(took_s), "s", at_most=_TARGET_S)
        yield Figure("    of a core's time", median(used_s), "s")


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _scan(site: Any) -> Iterator[Finding]:
    alone, beside, done = Scans([], []), Scans([], []), threading.Event()
    answers_s = []

    def ask() -> None:
        with client(site.url, verify=False) as http:
            while not done.is_set():
                began_s = wall_s()
                http.get(f"/api/{_FORMS[len(answers_s) % len(_FORMS)]}").raise_for_status()
                answers_s.append(wall_s() - began_s)

    watch(site, alone)
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(ask)
        try:
            watch(site, beside)
        finally:
            done.set()
        asking.result()
    period_s = site.plant.tracking.scan_s
    quiet_ms, busy_ms = (
        [1000 * abs(s - period_s) for s in each.apart_s] for each in (alone, beside)
    )
    yield Figure("  from the console", median(answers_s), "s", at_most=_TARGET_S)
    yield Figure("  the scan's mean lateness, without reports", mean(quiet_ms), "ms")
    yield Figure("  with them", mean(busy_ms), "ms")
    yield Figure("  at worst", max(busy_ms), "ms", at_most=100)
