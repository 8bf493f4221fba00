"""`make dead-unit`: `plantsim` and `run` at real speed, behind a gateway that retries dead units.

Four boilers and the header's meter share the gateway, with every link setting at its default. The
first two boilers carry a steady demand. A heartbeat counts when its unit acknowledges it.
"""

import argparse
import asyncio
import json
import sys
from collections.abc import Iterator
from contextlib import AsyncExitStack
from itertools import pairwise
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.figures import Figure
from benchmarks.fleet import as_toml
from benchmarks.slow_link import HEARTBEAT, raised_alarms, write_plant
from controller.cli.terminal import print_table
from controller.plant.file.load import load_plant
from drivers.clock import wall_s
from tests.drivers.gateway import GAVE_UP, Gateway
from tests.drivers.slow import SlowProxy
from tests.processes import running, until
from tests.support import free_port, write_demand

_UNITS, _ON = range(1, 5), 2
_LOAD = 0.7  # Of the boilers on line.
_ANSWER_S = 0.03  # About what a poll's request takes at 19,200 baud.
_TRIES = 4


def main() -> None:
    args = _arguments()
    folder = Path(mkdtemp(prefix="boilerhouse-dead-unit-"))
    print(f"This takes {args.minutes:g} min. Logs and history stay in {folder}.", flush=True)
    figures = asyncio.run(_run(folder, args))
    alarms, dead = list(raised_alarms(folder / "run.log")), [f"B{unit}" for unit in args.dead]
    lines = map(json.loads, (folder / "run.log").read_text().splitlines())
    troubles = [line for line in lines if "device" in line and line["device"] not in dead]
    others = sum(alarm.get("boiler") not in dead for alarm in alarms)
    figures += [
        Figure("Lost polls, failed writes and dropped commands", len(troubles), "", at_most=0),
        Figure("Alarms, but for those on a dead unit", others, "", at_most=0),
    ]
    print_table([["Figure", "Measured", "Target", ""], *(figure.cells() for figure in figures)])
    for alarm in alarms:
        print(*(alarm[key] for key in ("plant_time", "alarm", "boiler", "cause") if key in alarm))
    sys.exit(not all(figure.met for figure in figures))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dead_unit", description=__doc__)
    add = parser.add_argument
    add("--minutes", type=float, default=5.0)
    add("--retry-s", type=float, default=4.0, help="how long the gateway tries a dead unit")
    add("--dead", type=int, nargs="+", default=[2], choices=_UNITS, help="the units that die")
    add("--at-min", type=float, default=1.0, help="when they die; 0 is before the service starts")
    add("--for-min", type=float, default=3.0, help="after which they come back")
    add("--mute", action="store_true", help="the gateway gives up without an exception")
    add("--mock", action="store_true", help="the tests' gateway, in place of the simulator's")
    add("--pressure", action="store_true", help="a plant with [pressure]")
    return parser.parse_args()


def _write_scenario(path: Path, args: argparse.Namespace) -> Path:
    death = {"kind": "silent", "at_min": args.at_min, "for_min": args.for_min}
    events = [death | {"boiler": f"B{unit}"} for unit in args.dead]
    events.append({"kind": "slow_line", "boiler": "header", "answer_s": _ANSWER_S})
    if not args.mock:
        kind = "mute_gateway" if args.mute else "retrying_gateway"
        events.append({"kind": kind, "boiler": "header", "retry_s": args.retry_s})
    path.write_text(as_toml({"event": events}))
    return path


async def _run(folder: Path, args: argparse.Namespace) -> list[Figure]:
    port, log = free_port(), folder / "plantsim.log"
    simulated = write_plant(folder / "simulated.toml", port, len(_UNITS), args.pressure)
    plant = load_plant(simulated)
    on = plant.boilers[:_ON]
    demand_kg_s = _LOAD * sum(boiler.steam_max_kg_s for boiler in on)
    demand = write_demand(folder / "demand.csv", [demand_kg_s] * 2, 60 * args.minutes)
    options = ["--demand", demand, "--on", ",".join(boiler.name for boiler in on), "--noise", 0.5]
    options += ["--scenario", _write_scenario(folder / "scenario.toml", args)]
    async with AsyncExitStack() as stack:
        stack.enter_context(running(log, "plantsim", simulated, *options))
        await until(lambda: "simulating" in log.read_text())
        back_s = wall_s() + 60 * (args.at_min + args.for_min)
        if args.mock:
            mock = Gateway(port, args.retry_s / _TRIES, _TRIES, None if args.mute else GAVE_UP)
            port = (await stack.enter_async_context(mock)).port
        tap = await stack.enter_async_context(SlowProxy(port, 0.0))
        far = write_plant(folder / "plant.toml", tap.port, len(_UNITS), args.pressure)
        stack.enter_context(running(folder / "run.log", "run", far, "--state", folder / "state"))
        await until(lambda: any(tap.acknowledged(unit, HEARTBEAT) for unit in _UNITS))
        began_s = wall_s()
        await asyncio.sleep(60 * args.minutes)
        return list(_heartbeats(tap, args, plant.tracking.scan_s, began_s, back_s))


def _heartbeats(
    tap: SlowProxy, args: argparse.Namespace, scan_s: float, began_s: float, back_s: float
) -> Iterator[Figure]:
    """While the gateway tries a dead unit, nothing else can have its line."""
    end_s = wall_s()
    beats_s = [tap.acknowledged(unit, HEARTBEAT) for unit in _UNITS if unit not in args.dead]
    gap_s = max(b - a for times_s in beats_s for a, b in pairwise([began_s, *times_s, end_s]))
    limit_s = len(args.dead) * args.retry_s + 1.5 * scan_s
    yield Figure("Longest wait of a healthy unit for a heartbeat", gap_s, "s", at_most=limit_s)
    yield Figure("  its mean wait", (end_s - began_s) / min(map(len, beats_s)), "s")
    if back_s < end_s:
        again_s = (
            next((time_s for time_s in tap.acknowledged(unit, HEARTBEAT) if time_s > back_s), end_s)
            for unit in args.dead
        )
        yield Figure("A unit that is back has a heartbeat after", max(again_s) - back_s, "s")


if __name__ == "__main__":
    main()
