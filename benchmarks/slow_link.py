"""`make slow-link`: `plantsim` and `run` hold a steady demand through a proxy that delays answers.

Every device is on one Modbus endpoint. The boilers are alike, so no swap can pay, and half of them
carry the demand. Modes and pressure are read from the simulator itself, and the writes are those
that passed the proxy.
"""

import argparse
import asyncio
import json
import math
import sys
import tomllib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.figures import Figure
from benchmarks.fleet import as_toml
from controller.cli.terminal import print_table, progress
from controller.logs import configure_logs
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from drivers.clock import Clock, wall_s
from drivers.fieldbus import Fieldbus
from drivers.points import HEADER, HEARTBEAT_TIMEOUT_S, Mode, Snapshot
from tests.drivers.slow import SlowProxy
from tests.processes import running, until
from tests.support import GAS_PLANT, free_port, write_demand

_LOAD = 0.75  # Of the boilers on line, which leaves the plan its reserve.
_LOOK_S = 0.5
RUN, HEARTBEAT = 0, 1  # Holding registers.


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.slow_link", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--delay-ms", type=float, default=450.0)
    parser.add_argument("--boilers", type=int, default=6, choices=range(1, 13), metavar="1..12")
    parser.add_argument("--pressure", action="store_true", help="a plant with [pressure]")
    args = parser.parse_args()
    if not 60 * args.minutes > HEARTBEAT_TIMEOUT_S:
        parser.error(f"--minutes: no heartbeat can lapse within {HEARTBEAT_TIMEOUT_S:g} s")
    configure_logs()
    folder = Path(mkdtemp(prefix="boilerhouse-slow-link-"))
    print(f"This takes {args.minutes:g} min. Logs and history stay in {folder}.", flush=True)
    figures = asyncio.run(_hold(folder, args))
    alarms = list(raised_alarms(folder / "run.log"))
    figures.append(Figure("Alarms on a boiler", sum("boiler" in a for a in alarms), "", at_most=0))
    print_table([["Figure", "Measured", "Target", ""], *(figure.cells() for figure in figures)])
    for alarm in alarms:
        print(*(alarm[key] for key in ("plant_time", "alarm", "boiler", "cause") if key in alarm))
    sys.exit(not all(figure.met for figure in figures))


def write_plant(path: Path, port: int, boilers: int, pressure: bool) -> Path:
    example, url = tomllib.loads(GAS_PLANT.read_text()), f"modbus://127.0.0.1:{port}"
    tables = ["plant", "fuel", *(["pressure", "tracking"] if pressure else [])]
    document = {key: example[key] for key in tables}
    document["header"] = {"link": {"url": url, "unit": 100}}
    document["boiler"] = [
        example["boiler"][0] | {"name": f"B{unit}", "link": {"url": url, "unit": unit}}
        for unit in range(1, boilers + 1)
    ]
    path.write_text(as_toml(document))
    return path


async def _hold(folder: Path, args: argparse.Namespace) -> list[Figure]:
    port, log = free_port(), folder / "plantsim.log"
    simulated = write_plant(folder / "simulated.toml", port, args.boilers, args.pressure)
    plant = load_plant(simulated)
    on = plant.boilers[: math.ceil(args.boilers / 2)]
    demand_kg_s = _LOAD * sum(boiler.steam_max_kg_s for boiler in on)
    demand = write_demand(folder / "demand.csv", [demand_kg_s] * 2, 60 * args.minutes)
    options = ["--demand", demand, "--on", ",".join(boiler.name for boiler in on), "--noise", 0.5]
    with running(log, "plantsim", simulated, *options):
        await until(lambda: "simulating" in log.read_text())
        async with SlowProxy(port, args.delay_ms / 1000) as proxy:
            far = write_plant(folder / "plant.toml", proxy.port, args.boilers, args.pressure)
            with running(folder / "run.log", "run", far, "--state", folder / "state"):
                await until(lambda: proxy.requests)
                seen = await _watch(plant, args.minutes)
                return [*_held(plant, seen), *_carried(plant, proxy, len(on), wall_s())]


async def _watch(plant: Plant, minutes: float) -> list[Snapshot]:
    seen, looks = [], round(60 * minutes / _LOOK_S)
    links = {
        name: link.model_copy(update={"timeout_s": 20.0}) for name, link in plant.links.items()
    }
    clock = Clock()
    async with Fieldbus(links, clock) as bus:
        with progress("holding", looks) as advance:
            for look in range(looks):
                await clock.sleep_until(clock.start_s + look * _LOOK_S)
                seen.append(await bus.read(30.0))
                advance(1)
    return seen


def _held(plant: Plant, seen: list[Snapshot]) -> Iterator[Figure]:
    changes = [
        change
        for boiler in plant.boilers
        for change in pairwise(Mode(snapshot[boiler.name]["mode"].value).fired for snapshot in seen)
    ]
    yield Figure("Starts", changes.count((False, True)), "", at_most=0)
    yield Figure("Stops", changes.count((True, False)), "", at_most=0)
    if plant.pressure:
        readings_bar = (snapshot[HEADER]["pressure_bar"].value for snapshot in seen)
        off = max(abs(bar / plant.pressure.setpoint_bar - 1) for bar in readings_bar)
        yield Figure("Pressure, furthest from its set-point", 100 * off, "%")


def _carried(plant: Plant, proxy: SlowProxy, on: int, end_s: float) -> Iterator[Figure]:
    """The first `on` boilers began on line."""
    began_s, units = proxy.requests[0][0], range(1, len(plant.boilers) + 1)
    calls = sum(run != (unit <= on) for unit in units for _, run in proxy.written(unit, RUN))
    yield Figure("Calls to start or stop that were written", calls, "", at_most=0)
    gaps_s = [
        later_s - earlier_s
        for unit in units
        for earlier_s, later_s in pairwise(
            [began_s, *(time_s for time_s, _ in proxy.written(unit, HEARTBEAT)), end_s]
        )
    ]
    yield Figure("Longest wait for a heartbeat", max(gaps_s), "s", at_most=HEARTBEAT_TIMEOUT_S)
    polls = sum(request[6] == plant.header.link.unit for _, request in proxy.requests)
    yield Figure("Mean time between two reads of the header", (end_s - began_s) / polls, "s")
    yield Figure("  requests in that time", len(proxy.requests) / polls, "")


def raised_alarms(log: Path) -> Iterator[dict[str, str]]:
    lines = map(json.loads, log.read_text().splitlines())
    return (line for line in lines if "alarm" in line and line["level"] != "info")


if __name__ == "__main__":
    main()
