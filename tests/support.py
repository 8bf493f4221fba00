"""Plants, demand and commands for tests."""

import subprocess
import sys
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

from controller.plant.load import parse_plant
from controller.series.series import Series

CONFIG = Path(__file__).parents[1] / "config"
PAPER_PLANT = CONFIG / "paper-plant.toml"
GAS_PLANT = CONFIG / "gas-plant.toml"
COMMAND = str(Path(sys.executable).with_name("boilerhouse"))

START = datetime.fromisoformat("2026-01-05T00:00:00+01:00")
START_S = START.timestamp()
PROFILE = [1.6, 1.6, 2.2, 3.0, 3.0, 3.0, 3.3, 2.6, 2.0, 2.9, 4.0, 4.0, 4.0, 3.2, 2.4]


def paper_plant(*, boilers=None, outages=(), **tables):
    """The paper's plant with some keys changed.

    `boilers` holds keys by boiler, with "*" for all. Outages are (boiler, from, to) in minutes.
    """
    document = tomllib.loads(PAPER_PLANT.read_text())
    for name, keys in tables.items():
        document[name].update(keys)
    for boiler in document["boiler"]:
        boiler.update((boilers or {}).get("*", {}) | (boilers or {}).get(boiler["name"], {}))
    document["outage"] = [
        {"boiler": name, "from": START + timedelta(minutes=a), "to": START + timedelta(minutes=b)}
        for name, a, b in outages
    ]
    return parse_plant(document, "test")


def series(values, step_s=600):
    times_s = [START_S + step_s * index for index in range(len(values))]
    return Series(times_s, list(values), times_s[-1] + step_s)


def write_demand(path, values, step_s=600):
    rows = [
        f"{(START + timedelta(seconds=step_s * index)).isoformat()},{value}"
        for index, value in enumerate(values)
    ]
    path.write_text("\n".join(["time,steam_kg_s", *rows, ""]))
    return path


def boilerhouse(*arguments, timeout=150):
    """Run the installed command, as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout
    )
