"""What open consoles cost the scan, and how soon the page shows the plant and a year's trend."""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count, pairwise
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.figures import Figure, Finding
from benchmarks.fleet import unlike_plant
from benchmarks.year import YEAR_S, make_accounts, make_year
from controller.plant.table import Span
from drivers.clock import Clock, wall_s
from drivers.units import DAY_S
from tests.controller.console.browser import ConsolePage, chromium
from tests.controller.console.served import client, healthy, site_with_console
from tests.processes import wait_until

_CONSOLES = 50
_ROUNDS, _ROUND_S = 3, 20.0
_LOADS = 5
_PAINTED = """async (selector) => {
    const frame = () => new Promise(requestAnimationFrame);
    while (!document.querySelector(selector)) await frame();
    await frame().then(frame);
    return performance.now() / 1000;
}"""
_TAP_YEAR = """() => {
    const tapped = performance.now() / 1000;
    [...document.querySelectorAll("button")].find((each) => each.textContent === "Year").click();
    return tapped;
}"""
_CHARTS = "#charts:not(.faded) canvas"


class Scans(NamedTuple):
    took_s: list[float]
    apart_s: list[float]


def measure() -> Iterator[Finding]:
    for boilers in (5, 50):
        with served(boilers) as site:
            yield from _scan(site, boilers)
            yield from _page(site.url)
    yield (
        f"Console: `run` against `plantsim` on loopback, in real time, with a synthetic year of "
        f"history. The {_CONSOLES} consoles are clients that ask what the page asks: each for the "
        f"status every second, and a tenth each for the log, an hour's trend and a year's. They "
        f"are open and shut in turn, {_ROUNDS} times {_ROUND_S:g} s each way. The page's times "
        f"are medians of {_LOADS} loads in Chromium on the same machine, with an empty cache."
    )


def _scan(site: Any, boilers: int) -> Iterator[Finding]:
    alone, watched, answers_s = Scans([], []), Scans([], []), list[float]()
    for _ in range(_ROUNDS):
        watch(site, alone)
        with _consoles(site.url, answers_s):
            watch(site, watched)
    period_s = site.plant.tracking.scan_s
    late_ms = [[1000 * abs(s - period_s) for s in scans.apart_s] for scans in (alone, watched)]
    took_ms = [1000 * median(scans.took_s) for scans in (alone, watched)]
    name = f"{_CONSOLES} consoles, {boilers} boilers: time between scans, with over without"
    yield Figure(name, mean(watched.apart_s) / mean(alone.apart_s), "×", at_most=1.01)
    yield Figure("  longest between two scans", max(watched.apart_s), "s", at_most=2.5)
    yield Figure("  median scan, with over without", took_ms[1] / took_ms[0], "×", at_most=1.25)
    yield Figure("  median scan, with", took_ms[1], "ms")
    yield Figure("  mean lateness, with over without", mean(late_ms[1]) / mean(late_ms[0]), "×")
    yield Figure("  mean lateness, with", mean(late_ms[1]), "ms")
    yield Figure("  slowest answer with the status", max(answers_s), "s")


def _page(url: str) -> Iterator[Finding]:
    if not shutil.which("chromium"):
        yield "The page's times are not measured, as that needs Debian's chromium."
        return
    overview_s, year_s = [], []
    with chromium() as browser:
        for _ in range(_LOADS):
            console = ConsolePage(browser, url)
            with closing(console.page) as page:
                page.goto(url, wait_until="commit")
                overview_s.append(page.evaluate(_PAINTED, ".boiler"))
                console.show("Trends")
                page.evaluate(_PAINTED, _CHARTS)
                tapped_s = page.evaluate(_TAP_YEAR)
                year_s.append(page.evaluate(_PAINTED, _CHARTS) - tapped_s)
    yield Figure("  the overview appears after", median(overview_s), "s", at_most=1)
    yield Figure("  a year's trend appears after", median(year_s), "s", at_most=2)


@contextmanager
def served(boilers: int) -> Iterator[Any]:
    """A service that has made its first plan, with a year behind it."""
    plant = unlike_plant(boilers, seed=1)
    tables = plant.model_dump(by_alias=True, exclude_defaults=True, mode="json")
    as_toml = json.JSONEncoder(separators=(", ", " = ")).encode
    text = "\n".join(f"{key} = {as_toml(value)}" for key, value in tables.items())
    names = [boiler.name for boiler in plant.boilers]
    with TemporaryDirectory() as folder:
        site = site_with_console(Path(folder), text=text)
        now_s = Clock().now_s()
        make_year(site.state, names, now_s, plant.capacity_kg_s / boilers)
        make_accounts(site.state, site.plant, Span(now_s - YEAR_S, now_s), 21 * DAY_S, 0.01)
        with site.simulator([0.4 * plant.capacity_kg_s] * 12, ",".join(names)), site.service():
            wait_until(lambda: healthy(site.url))
            site.wait_for(event="new plan")
            yield site


def watch(site: Any, scans: Scans) -> None:
    """Add one round's scans: how long each took by the metrics, and when it was by the history."""
    began_s, took_s = Clock().now_s(), {}
    with client(site.url) as http:
        while Clock().now_s() < began_s + _ROUND_S:
            families = text_string_to_metric_families(http.get("/metrics").text)
            values = {sample.name: sample.value for each in families for sample in each.samples}
            took_s[values["boilerhouse_scans_total"]] = values["boilerhouse_scan_duration_seconds"]
            time.sleep(1.0)
    rows = site.query("SELECT time_s FROM scans WHERE time_s >= ? ORDER BY id", began_s)
    scans.took_s.extend(list(took_s.values())[1:])  # The first is from before the round.
    scans.apart_s.extend(later - earlier for (earlier,), (later,) in pairwise(rows))


@contextmanager
def _consoles(url: str, answers_s: list[float]) -> Iterator[None]:
    now_s, shut = round(Clock().now_s()), threading.Event()
    views = {  # What a view asks for besides the status, and every how many seconds.
        0: ("/api/events?limit=50", 3),
        1: (f"/api/trends?from={now_s - 3600}&to={now_s}&points=600", 10),
        2: (f"/api/trends?from={now_s - YEAR_S}&to={now_s}&points=366", 60),
    }

    def console(number: int) -> None:
        path, every = views.get(number % 10, ("/api/session", 30))
        shut.wait(number / _CONSOLES)
        with client(url, verify=False) as http:  # Loading the trusted roots would take a while.
            for second in count():
                asked_s = wall_s()
                http.get("/api/status").raise_for_status()
                answers_s.append(wall_s() - asked_s)
                if second % every == 0:
                    http.get(path).raise_for_status()
                if shut.wait(1.0):
                    return

    with ThreadPoolExecutor(_CONSOLES) as pool:
        opened = [pool.submit(console, number) for number in range(_CONSOLES)]
        try:
            yield
        finally:
            shut.set()
    for each in opened:
        each.result()
