"""Plants, demand and commands for tests."""

import itertools
import os
import socket
import subprocess
import sys
import tomllib
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from controller.plant.calendar import Calendar
from controller.plant.file.load import parse_plant
from controller.plant.table import Span
from controller.series import Series

CONFIG = Path(__file__).parents[1] / "config"
PAPER_PLANT = CONFIG / "paper-plant.toml"
GAS_PLANT = CONFIG / "gas-plant.toml"
REALISTIC_PLANT = CONFIG / "realistic-plant.toml"
HYBRID_PLANT = CONFIG / "hybrid-plant.toml"
COMMAND = str(Path(sys.executable).with_name("boilerhouse"))

_TRIES = itertools.count(97 * os.getpid())

START = datetime.fromisoformat("2026-01-05T00:00:00+01:00")
TAKES_FIRING = frozenset(["firing_pct", "flame", "firing_setpoint_pct", "gas_kg_s"])
START_S = START.timestamp()
FIRST_WEEK = Span(START_S, START_S + 7 * 86_400)
PROFILE = [1.6, 1.6, 2.2, 3.0, 3.0, 3.0, 3.3, 2.6, 2.0, 2.9, 4.0, 4.0, 4.0, 3.2, 2.4]


def paper_plant(*, boilers=None, outages=(), **tables):
    """The paper's plant with some keys changed.

    `boilers` holds keys by boiler, with "*" for all. Outages are (boiler, from, to) in minutes.
    """
    return _edited(PAPER_PLANT, boilers, outages, tables)


def gas_plant(*, boilers=None, outages=(), **tables):
    """The gas plant, which holds its header's pressure, likewise."""
    return _edited(GAS_PLANT, boilers, outages, tables)


def hybrid_plant(*, boilers=None, outages=(), **tables):
    """The plant with two shells, a coil and an electrode boiler, likewise."""
    return _edited(HYBRID_PLANT, boilers, outages, tables)


def _edited(path, boilers, outages, tables):
    document = tomllib.loads(path.read_text())
    for name, keys in tables.items():
        document.setdefault(name, {}).update(keys)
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


def free_port():
    """From a range of this worker's own, below those that the system hands out.

    So nothing else takes it in the seconds before a server under test has come up.
    """
    first = 16_000 + 2000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw7")[2:]) % 8)
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port := first + next(_TRIES) % 2000))
            return port


def boilerhouse(*arguments, timeout=150):
    """Run the installed command, as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout
    )


def closing(plant):
    """The plant with its site closed from 00:30 to 04:00, on the clock of `START`."""
    site = plant.site.model_copy(update={"timezone": "Europe/Berlin"})
    calendar = Calendar(hours=("Mon-Sun 04:00-00:30",))
    tracking = plant.tracking.model_copy(update={"step_s": 15})
    keys = {"site": site, "calendar": calendar, "outages": (), "tracking": tracking}
    return plant.model_copy(update=keys)
