"""`make drift`: how soon fouling is found and what that wins back, and sound weeks' false alarms.

The avoidable cost is that of planning on the plant file's curves, less that of a supervisor whose
plant file has the fouled curve from the start. All begin with the boilers that suited the sound
plant, and costs are for the same steam.
"""

import argparse
import multiprocessing
import sys
import tomllib
from pathlib import Path
from typing import Any

from controller.cli.terminal import print_table
from controller.logs import configure_logs
from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant
from drivers.points import Mode
from tests.campaign.fouling import biased_meters, daily_demand, fouling, sound_plant, watched
from tests.support import GAS_PLANT, HYBRID_PLANT, PAPER_PLANT, REALISTIC_PLANT

_FOULING = 0.05
_HOURS = 48
_FOULED = ((PAPER_PLANT, "B3"), (GAS_PLANT, "Shell 1"), (REALISTIC_PLANT, "Shell 1"))
_EXAMPLES = (PAPER_PLANT, GAS_PLANT, REALISTIC_PLANT, HYBRID_PLANT)


def _document(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _knowing(path: Path, name: str) -> Plant:
    """The plant whose boiler is built as the fouled one is, with a plant file that says so."""
    document, kept = _document(path), 1 - _FOULING
    keys = next(keys for keys in document["boiler"] if keys["name"] == name)
    sound = next(b for b in parse_plant(document, path.name).boilers if b.name == name)
    curve, full_per_s = sound.fuel_curve, sound.full_fire_per_s
    keys["steam_max_kg_s"] = curve.steam_kg_s(kept * full_per_s)
    keys["gas_at_min_kg_s"] = sound.low_fire_per_s / kept
    if "gas_curve_kg_s" in keys:
        keys["gas_curve_kg_s"] = [[kg_s, per_s / kept] for kg_s, per_s in curve.corners[1:-1]]
    if "physics" in keys:
        keys["physics"]["burner_efficiency"] *= kept
    return parse_plant(document, path.name)


def _fouled(case: tuple[Path, str]) -> list[str]:
    path, name = case
    plant = parse_plant(_document(path), path.name)
    blind = parse_plant(_document(path) | {"drift": {"plan_on_learnt_curves": False}}, path.name)
    demand, events = daily_demand(plant, _HOURS), [fouling(name, 100 * _FOULING)]
    opening = watched(plant, daily_demand(plant, 1)).boilers.values()
    on = [boiler.name for boiler in opening if boiler.mode is Mode.ON]
    learning = watched(plant, demand, events, on=on)
    ours, theirs = learning.cost_per_t, watched(blind, demand, events, on=on).cost_per_t
    least = watched(_knowing(path, name), demand, on=on).cost_per_t
    hours, _, _, cause = learning.alarms[0]
    return [
        *(
            f"{path.stem}, {name}",
            f"{hours:.1f}",
            cause.split()[0],
            f"{1 / (1 - _FOULING) - 1:.1%}",
        ),
        *(f"{1 - least / theirs:.2%}", f"{(theirs - ours) / (theirs - least):.0%}"),
        str(len(learning.alarms) - 1),
    ]


def _sound(seed: int) -> list[str]:
    path = _EXAMPLES[seed] if seed < len(_EXAMPLES) else None
    plant = parse_plant(_document(path), path.name) if path else sound_plant(seed)
    run = watched(plant, daily_demand(plant, 7 * 24, seed), biased_meters(plant, seed), seed=seed)
    drifts = [boiler.drift for boiler in run.boilers.values() if boiler.drift]
    most = max((drift.excess.value for drift in drifts), key=abs, default=None)
    return [
        *(path.stem if path else f"synthetic {seed}", f"{len(drifts)} of {len(plant.boilers)}"),
        *("none" if most is None else f"{most:+.1%}", "; ".join(map(str, run.alarms)) or "none"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.drift", description=__doc__)
    parser.add_argument("--weeks", type=int, default=20)
    parser.add_argument("--processes", type=int, help="by default one for each core")
    args = parser.parse_args()
    configure_logs()
    with multiprocessing.Pool(args.processes) as pool:
        headings = ["Simulated fouling", "Alarm after, h", "It says", "True", "Avoidable cost"]
        print_table([[*headings, "Won back", "Other alarms"], *pool.map(_fouled, _FOULED, 1)])
        sys.stdout.flush()
        weeks = []
        for week in pool.imap(_sound, range(args.weeks)):
            print(*week, sep=", ", file=sys.stderr)
            weeks.append(week)
    print_table([["Simulated sound week", "Learnt", "Largest excess", "Alarms"], *weeks])


if __name__ == "__main__":
    main()
