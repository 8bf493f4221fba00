"""`make weeks DATA=FOLDER`: closed-loop figures on each `*-week.csv` of measured demand.

Where a `*-history.csv` lies beside it, one run is given only that, and learns its own forecast.
`hybrid-week.csv` is for the hybrid plant alone, in `benchmarks.hybrid`.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks import hybrid
from benchmarks.forecast import history_of
from controller.cli.terminal import print_table
from controller.plant.file.load import load_plant
from tests.audit import Record, broken_limits, gas_excess, handover_bump
from tests.support import COMMAND, GAS_PLANT, PAPER_PLANT, REALISTIC_PLANT

NOISE = ["--noise", "1"]
HEADINGS = [
    "Of least",
    "Unserved",
    "Starts",
    "Broken limits",
    "Gas past limit",
    "Worst bump",
    "Header RMS",
    "Lowest",
]


def study(
    plant_file: Path,
    demand: Path,
    strategies: list[str],
    options: Sequence[str] = (),
    note: str = "",
) -> list[list[str]]:
    plant, rows = load_plant(plant_file), []
    with tempfile.TemporaryDirectory() as folder:
        chosen = [word for name in strategies for word in ("--strategy", name)]
        command = [
            COMMAND,
            "study",
            plant_file,
            "--demand",
            demand,
            *chosen,
            *options,
            "--out",
            folder,
        ]
        subprocess.run(command, check=True, capture_output=True)
        summary = json.loads(Path(folder, "summary.json").read_text())
        for name, result in summary["strategies"].items():
            record = Record.read(Path(folder, f"{name}.csv"), plant)
            held = result.get("pressure")
            rows.append(
                [
                    f"{plant_file.stem}, {demand.stem}, {name}{note}",
                    f"{result['cost']:,.0f}",
                    f"{result['cost'] / summary['least_possible']['cost']:.4f}",
                    f"{result['unserved_t'] / summary['demand_t']:.3%}",
                    str(result["starts"]),
                    str(len(broken_limits(plant, record))),
                    f"{gas_excess(plant, record):+.2%}",
                    "" if held else f"{handover_bump(plant, record):.2%}",
                    *(f"{held[key]:.2f}%" if held else "" for key in ("rms_pct", "lowest_pct")),
                ]
            )
    return rows


def _is_demand(path: Path) -> bool:
    """Prices may lie beside it, in files that are named alike."""
    return "steam_kg_s" in path.read_text().partition("\n")[0]


def main(folder: Path) -> None:
    weeks = [path for path in sorted(folder.glob("*-week.csv")) if _is_demand(path)]
    if not weeks:
        sys.exit(f"{folder}: holds no *-week.csv; name the folder with DATA=")
    rows = [["Simulated run", "Cost", *HEADINGS]]
    for week in (week for week in weeks if week.name != hybrid.DEMAND):
        print(f"studying {week.name}", file=sys.stderr)
        rows += study(PAPER_PLANT, week, ["optimal", "lead-lag"])
        rows += study(PAPER_PLANT, week, ["optimal"], NOISE, ", 1% noise")
        if (history := history_of(week)).is_file():
            rows += study(PAPER_PLANT, week, ["optimal"], ["--history", str(history)], ", learnt")
        for plant in (GAS_PLANT, REALISTIC_PLANT):
            rows += study(plant, week, ["optimal", "lead-lag"])
            if history.is_file():
                rows += study(plant, week, ["optimal"], ["--history", str(history)], ", learnt")
    print_table(rows)
    if (folder / hybrid.DEMAND).is_file():
        print()
        hybrid.main(folder)


if __name__ == "__main__":
    main(Path(*sys.argv[1:2]))
