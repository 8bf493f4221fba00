"""`make risk DATA=FOLDER`: the priced risk beside four tunings of lead/lag, on measured weeks.

`optimal` is given only the `*-history.csv` beside each `*-week.csv`. Lost steam is charged at the
`risk_cost_per_t` that it planned with, and lead/lag is given its best tuning for that price.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.forecast import history_of
from controller.cli.terminal import print_table
from controller.plant.file.load import load_plant
from controller.plant.risk import steam_cost_per_t
from controller.study.case import Summary
from tests.support import COMMAND, GAS_PLANT, PAPER_PLANT

TIMES_THE_COST = (10, 30)
TUNINGS = ((97, 90), (90, 80), (80, 70), (70, 60))
_USUAL = (90, 80)
_STARTS_A_WEEK = 14
_HEADINGS = [
    *("Simulated run", "Lost steam", "Cost", "Unserved t", "With lost steam"),
    *("Best lead/lag", "Its total", "Saving", "Starts", "At most", "Target"),
]


def study(plant_text: str, week: Path, strategy: str) -> Summary:
    with TemporaryDirectory() as folder:
        plant_file, out = Path(folder, "plant.toml"), Path(folder, "out")
        plant_file.write_text(plant_text, encoding="utf-8")
        files = "--demand", week, "--history", history_of(week), "--out", out
        command: list[str | Path] = [COMMAND, "study", plant_file, *files, "--strategy", strategy]
        subprocess.run(command, check=True, capture_output=True)
        result = json.loads((out / "summary.json").read_text())["strategies"][strategy]
    return Summary(*(result[key] for key in Summary._fields[:5]))


def compared(plant_file: Path, week: Path) -> Iterator[list[str]]:
    text = plant_file.read_text(encoding="utf-8")
    table = "\n[lead_lag]\nadd_above_pct = {}\ndrop_below_pct = {}\n"
    theirs = {each: study(text + table.format(*each), week, "lead-lag") for each in TUNINGS}
    most_starts = max(2 * theirs[_USUAL].starts, _STARTS_A_WEEK)
    for times in TIMES_THE_COST:
        price = times * steam_cost_per_t(load_plant(plant_file))
        priced = text.replace("[schedule]\n", f"[schedule]\nrisk_cost_per_t = {price}\n")
        ours = study(priced, week, "optimal")
        total = ours.cost + price * ours.unserved_t
        best, tuning = min((s.cost + price * s.unserved_t, each) for each, s in theirs.items())
        yield [
            f"{plant_file.stem}, {week.stem}",
            *(f"{times} times", f"{ours.cost:,.0f}", f"{ours.unserved_t:.2f}", f"{total:,.0f}"),
            *("{}/{}".format(*tuning), f"{best:,.0f}", f"{1 - total / best:+.2%}"),
            *(str(ours.starts), str(most_starts)),
            "met" if total < best and ours.starts <= most_starts else "missed",
        ]


def main(folder: Path) -> None:
    weeks = [week for week in sorted(folder.glob("*-week.csv")) if history_of(week).is_file()]
    if not weeks:
        sys.exit(f"{folder}: holds no *-week.csv with a *-history.csv; name the folder with DATA=")
    rows = [_HEADINGS]
    for week in weeks:
        for plant_file in (PAPER_PLANT, GAS_PLANT):
            print(f"studying {week.name} on {plant_file.name}", file=sys.stderr)
            rows += compared(plant_file, week)
    print_table(rows)


if __name__ == "__main__":
    main(Path(*sys.argv[1:2]))
