"""The hybrid plant's week on day-ahead prices, with its own fees and with high ones.

It is the last part of `make weeks`, and `python -m benchmarks.hybrid FOLDER` runs it alone.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from controller.cli.terminal import print_table
from controller.plant.file.load import load_plant
from controller.plant.fuel import Fuel
from tests.audit import Record, broken_limits
from tests.support import COMMAND, CONFIG

DEMAND, PRICES = "hybrid-week.csv", "prices-week.csv"
FEES_PER_MWH = (16, 50)
HEADINGS = [
    *("Simulated run", "Cost", "Of least", "Saved by optimal", "Unserved", "Starts", "MWh"),
    *("Broken limits", "Header lowest", "Highest"),
]


def study(data: Path, fee_per_mwh: float, folder: Path) -> list[list[str]]:
    text, plant_file = (CONFIG / "hybrid-plant.toml").read_text(), folder / "plant.toml"
    plant_file.write_text(re.sub(r"(?m)^fee_per_mwh = \d+", f"fee_per_mwh = {fee_per_mwh}", text))
    files = ["--demand", data / DEMAND, "--prices", data / PRICES, "--out", folder]
    subprocess.run([COMMAND, "study", plant_file, *files], check=True, capture_output=True)
    plant, summary = load_plant(plant_file), json.loads((folder / "summary.json").read_text())
    runs = summary["strategies"] | {"gas-alone": summary["gas_alone"]}
    savings = {s["against"]: s for s in (summary["saving"], summary["gas_alone"]["saving"]) if s}
    gas_alone = plant.model_copy(
        update={"boilers": tuple(b for b in plant.boilers if b.fuel is Fuel.GAS)}
    )
    least, rows = summary["least_possible"]["cost"], []
    for name, run in runs.items():
        saving, held = savings.get(name), run["pressure"]
        ran = gas_alone if name == "gas-alone" else plant
        broken = broken_limits(ran, Record.read(folder / f"{name}.csv", ran))
        rows.append(
            [
                f"fees of {fee_per_mwh}, {name}",
                f"{run['cost']:,.0f}",
                f"{run['cost'] / least:.4f}",
                f"{saving['amount']:,.0f} ({saving['pct']:.2f}%)" if saving else "",
                f"{run['unserved_t'] / summary['demand_t']:.3%}",
                str(run["starts"]),
                f"{run['electricity_kwh'] / 1000:.1f}",
                str(len(broken)),
                *(f"{held[key]:+.2f}%" for key in ("lowest_pct", "highest_pct")),
            ]
        )
    return [*rows, [f"fees of {fee_per_mwh}, least possible", f"{least:,.0f}", *[""] * 8]]


def main(data: Path) -> None:
    rows = [HEADINGS]
    for fee_per_mwh in FEES_PER_MWH:
        print(f"studying {DEMAND} with fees of {fee_per_mwh}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            rows += study(data, fee_per_mwh, Path(folder))
    print_table(rows)


if __name__ == "__main__":
    main(Path(*sys.argv[1:2]))
