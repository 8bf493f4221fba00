"""A simulated month's accounts beside the simulator's truth."""

import argparse
import math
import random
import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.figures import Figure, Finding
from controller.cli.terminal import print_table
from controller.series import Series
from drivers.units import DAY_S
from plantsim.faults import Kind
from tests.controller.history.metered import Metered, as_version_5, reported
from tests.support import gas_plant

_START_S = datetime.fromisoformat("2026-03-01T00:00:00+01:00").timestamp()
_DAYS = 31
_SCAN_S = 30.0
_DOWN_S = (30, 60, 120, 240)


def measure(folder: Path, days: int) -> Iterator[Finding]:
    plant = gas_plant(
        tracking={"scan_s": _SCAN_S, "step_s": _SCAN_S},
        steam={"feedwater_c": 105.0},
        fuel={"lower_heating_value_kj_kg": 47_100.0},
    )
    rng, names = random.Random(0), [boiler.name for boiler in plant.boilers]
    start_s = _START_S + (_DAYS - days) * DAY_S
    times_s = [start_s + 600 * step for step in range(144 * days + 1)]
    loads = (0.42 - 0.2 * math.cos(2 * math.pi * t / DAY_S) + rng.gauss(0, 0.015) for t in times_s)
    demand = Series(times_s, [plant.capacity_kg_s * load for load in loads], times_s[-1] + 600)
    end_s, kills = _START_S + _DAYS * DAY_S - 3600, 0
    with Metered(folder, plant, demand, names[:2], noise_pct=1.0, start_s=start_s) as rig:
        while rig.house.time_s + DAY_S < end_s:
            rig.run(minutes=rng.randrange(600, 1400))
            rig.kill(down_s=_DOWN_S[(kills := kills + 1) % len(_DOWN_S)])
            if kills % 8 == 0:
                rig.inject(Kind.TRIP, names[0], minutes=90)
        rig.run(seconds=end_s - rig.house.time_s)
    truth = {name: rig.truth(name) for name in names}
    report = reported(folder)
    yield from _errors("As it ran", report, truth)
    with TemporaryDirectory() as name:
        old = Path(shutil.copytree(folder, Path(name) / "state"))
        as_version_5(old)
        yield from _errors("From its scans alone", reported(old), truth)
    plant_account = report["plant"]
    yield (
        f"{report['start']} to {report['end']}: the gas plant with 1% meter noise and a scan every "
        f"{_SCAN_S:g} s, {kills} kills with {_DOWN_S[0]} to {_DOWN_S[-1]} s down, and "
        f"{plant_account['trips']} trips. {plant_account['covered_pct']:.2f}% is covered, and "
        f"{plant_account['gas_estimated_pct']:.2f}% of the gas is estimated. The history has "
        f"thinned all but its last week."
    )


def _errors(title: str, report: Any, truth: dict[str, dict[str, float]]) -> Iterator[Figure]:
    for key in ("steam_t", "gas_kg", "cost", "on_h"):
        whole = report["plant"][key] / sum(own[key] for own in truth.values())
        each = [report["boilers"][n][key] / own[key] for n, own in truth.items() if own[key]]
        yield Figure(f"{title}: {key}, plant", 100 * abs(whole - 1), "% off", at_most=0.5)
        yield Figure("  worst boiler", 100 * max(abs(r - 1) for r in each), "% off", at_most=0.5)
    starts = sum(own["starts"] for own in truth.values())
    missed = sum(
        abs(report["boilers"][name]["starts"] - own["starts"]) for name, own in truth.items()
    )
    yield Figure(f"{title}: of {starts:g} starts", missed, "miscounted", at_most=0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.month", description=__doc__)
    parser.add_argument("--days", type=int, default=_DAYS, help="the last so many of March 2026")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the history in")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        if args.keep:
            args.keep.mkdir()
        findings = list(measure(args.keep or Path(name), args.days))
    figures = [finding.cells() for finding in findings if isinstance(finding, Figure)]
    print_table([["Figure", "Measured", "Target", ""], *figures])
    print(*(f"\n{finding}" for finding in findings if isinstance(finding, str)))


if __name__ == "__main__":
    main()
