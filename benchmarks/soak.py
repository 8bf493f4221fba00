"""`make soak`: days of `run` over sockets, against simulated boilers with random faults.

The simulator runs in this process, so that the audit sees the plant's true state even while a
fault hides it from the sockets. It needs Linux, for /proc.
"""

import argparse
import asyncio
import json
import math
import random
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import Popen
from tempfile import mkdtemp
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Figure
from benchmarks.shipped import PAPER_PLANT, synthetic_day
from controller.cli.plantsim import served
from controller.cli.terminal import print_table, progress
from controller.history import database
from controller.logs import configure_logs
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.study.scenario import Scenario
from controller.study.simulated import build_house, enough_boilers
from drivers.clock import Clock
from drivers.points import HEADER, Mode
from drivers.units import DAY_S
from plantsim.house import House
from tests.audit import Record, broken_limits
from tests.processes import children_of, plant_on_free_ports, running
from tests.support import boilerhouse

# Deadlines stay in wall time, so they are shortened with the speed: one request's timeout must not
# outlast the 30 s after which a neighbour's readings are stale.
_TIMEOUT_PLANT_S = 20.0
_QUICKEST_SCAN_S = 0.03  # Of wall time, which bounds the scan's period at a high speed.
_SLACK_S = 10.0
_BOILER_FAULTS = {
    "trip": {},
    "failed_start": {},
    "slow_start": {"delay_min": 15},
    "fouling": {"percent": 3},
    "local": {},
    "stuck": {},
    "refuse_writes": {},
    "lost_writes": {},
}
_LINK_FAULTS = ("silent", "frozen", "no_value", "server_down", "cut")


class Usage(NamedTuple):
    service_mb: float
    scheduler_mb: float
    threads: int
    descriptors: int


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--days", type=float, default=7.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--speed", type=float, default=400.0)
    args = parser.parse_args()
    if not args.days >= 0.1:
        parser.error("--days: growth cannot be judged in less than 0.1")
    configure_logs()
    folder = Path(mkdtemp(prefix="boilerhouse-soak-"))
    minutes = args.days * DAY_S / args.speed / 60
    print(f"This takes {minutes:.0f} min. Log and history stay in {folder}.", flush=True)
    timeout_s = _TIMEOUT_PLANT_S / args.speed
    text = PAPER_PLANT.read_text().replace("link = { ", f"link = {{ timeout_s = {timeout_s}, ")
    plant = load_plant(plant_on_free_ports(folder, text))
    events = list(_events(plant, args.days, random.Random(args.seed)))
    (folder / "faults.json").write_text(json.dumps(events, indent=1))
    house = _house(plant, Scenario.model_validate({"event": events}))
    record, usage = asyncio.run(_soak(plant, house, folder, args.days, args.speed))
    broken = broken_limits(plant, record, _SLACK_S)
    figures = [
        Figure("Faults", len(events), ""),
        Figure("Starts", sum(boiler.totals.starts for boiler in house.boilers.values()), ""),
        Figure("Broken limits", len(broken), "", at_most=0),
        *_scans(folder / "state", record.time_s[-1], args.speed),
        *_growth(usage, folder / "run.log"),
    ]
    print_table([["Figure", "Measured", "Target", ""], *(figure.cells() for figure in figures)])
    print(*broken[:20], sep="\n")
    sys.exit(not all(figure.met for figure in figures))


def _events(plant: Plant, days: float, rng: random.Random) -> Iterator[dict[str, object]]:
    """About two an hour, one after the other."""
    at_min, boilers = 20.0, [boiler.name for boiler in plant.boilers]
    while at_min < days * 24 * 60:
        kind, for_min = rng.choice([*_BOILER_FAULTS, *_LINK_FAULTS]), rng.uniform(0.5, 40)
        device = rng.choice([*boilers, HEADER] if kind in _LINK_FAULTS else boilers)
        event = {"kind": kind, "boiler": device, "at_min": at_min, **_BOILER_FAULTS.get(kind, {})}
        if kind == "no_value":
            meters = ["mode", "steam_kg_s", "gas_kg_s", "pressure_bar"]
            event["point"] = "demand_kg_s" if device == HEADER else rng.choice(meters)
        yield event if kind == "cut" else event | {"for_min": for_min}
        at_min += for_min + rng.uniform(1, 20)


def _house(plant: Plant, scenario: Scenario) -> House:
    day = synthetic_day(plant)

    def demand_kg_s(time_s: float) -> float:
        return day.at(day.start_s + (time_s - day.start_s) % DAY_S)

    on = enough_boilers(plant, demand_kg_s(day.start_s), day.start_s)
    faults = scenario.faults(plant, day.start_s)
    return build_house(plant, demand_kg_s, day.start_s, on, faults=faults)


async def _soak(
    plant: Plant, house: House, folder: Path, days: float, speed: float
) -> tuple[Record, list[Usage]]:
    start = plant.local_time(house.time_s).isoformat()
    options = ["--state", folder / "state", "--speed", speed, "--start", start]
    async with served(plant, house, speed) as clock:
        with running(folder / "run.log", "run", folder / "plant.toml", *options) as service:
            result = await _watch(house, clock, service, round(days * 24 * 6))
            service.terminate()
            if await asyncio.to_thread(service.wait, 20):
                sys.exit(f"The service failed: see {folder / 'run.log'}")
    return result


async def _watch(
    house: House, clock: Clock, service: Popen[bytes], periods: int
) -> tuple[Record, list[Usage]]:
    """The plant every 2 s, and the service after each period of 10 minutes."""
    rows, usage = [], []
    with progress("soaking", periods) as advance:
        while len(usage) < periods and service.poll() is None:
            usage.append(_usage(service))
            period, ends_s = [], house.time_s + 600
            while house.time_s < ends_s:
                await clock.sleep_until(clock.now_s() + 2)
                house.advance_to(clock.now_s())
                period.append(_row(house))
            # As arrays, or collecting the garbage of a week's rows would stall the simulator.
            rows.append(list(map(np.array, zip(*period, strict=True))))
            advance(1)
    return Record(*map(np.concatenate, zip(*rows, strict=True))), usage


def _row(house: House) -> tuple[object, ...]:
    """A stuck boiler is judged by its set-point, as the jump when it comes free is its own."""
    boilers = [
        (
            b.mode.label,
            b.commands["steam_setpoint_kg_s"] if b.stuck and b.mode is Mode.ON else b.steam_kg_s,
            b.gas_kg_s,
        )
        for b in house.boilers.values()
    ]
    return house.time_s, house.demand_kg_s, *zip(*boilers, strict=True)


def _usage(service: Popen[bytes]) -> Usage:
    def resident_mb(process: Path) -> float:
        return int((process / "statm").read_text().split()[1]) * resource.getpagesize() / 1e6

    process = Path(f"/proc/{service.pid}")
    threads, descriptors = (len(list((process / part).iterdir())) for part in ("task", "fd"))
    scheduler_mb = sum(map(resident_mb, children_of(service)))
    return Usage(resident_mb(process), scheduler_mb, threads, descriptors)


def _scans(state: Path, end_s: float, speed: float) -> Iterator[Figure]:
    with database.reading(state) as history:
        times_s = [time_s for (time_s,) in history.execute("SELECT time_s FROM scans ORDER BY id")]
        (alarms,) = history.execute("SELECT count(*) FROM alarms WHERE state = 'raised'").fetchone()
    gaps_s = np.diff([*times_s, end_s])
    yield Figure("Alarms", alarms, "")
    yield Figure("Scans", len(times_s), "")
    yield Figure(
        "  median period, in plant time",
        np.median(gaps_s),
        "s",
        at_most=max(3, _QUICKEST_SCAN_S * speed),
    )
    yield Figure("  longest gap, in wall time", gaps_s.max() / speed, "s", at_most=2)
    status = boilerhouse("replay", state, timeout=None).returncode
    yield Figure("  exit status of their replay", status, "", at_most=0)
    yield Figure("History", (state / database.FILE_NAME).stat().st_size / 1e6, "MB")


def _growth(usage: list[Usage], log: Path) -> Iterator[Figure]:
    """The last quarter's median against the second's, by when caches and pools have filled."""
    lines = [line for line in log.read_text().splitlines() if '"still running"' in line]
    service_mb, scheduler_mb, threads, descriptors = zip(*usage, strict=True)
    for name, values, unit, allowed in (
        ("Memory of the service", service_mb, "MB", 5),
        ("Memory of the scheduler", scheduler_mb, "MB", 10),
        # Each device may have a read and a write under way at the moment of counting.
        ("Tasks", [json.loads(line)["tasks"] for line in lines], "", 12),
        ("Threads", threads, "", 3),
        ("File descriptors", descriptors, "", 2),
    ):
        quarter = math.ceil(len(values) / 4)
        early, late = np.median(values[quarter : 2 * quarter]), np.median(values[-quarter:])
        yield Figure(name, late, unit)
        yield Figure("  growth", late - early, unit, at_most=allowed)


if __name__ == "__main__":
    main()
