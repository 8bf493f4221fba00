"""A study's files: a CSV for each strategy, and `summary.json`."""

import csv
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict

from controller.errors import InputError
from controller.plant.schema import Plant
from controller.study.loop import ClosedLoop
from plantsim.house import House

FORMAT = 1
_BOILER_COLUMNS = ("mode", "steam_kg_s", "gas_kg_s", "pressure_bar")


class Summary(TypedDict):
    cost: float
    gas_kg: float
    steam_t: float
    unserved_t: float
    starts: int


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once they are all written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-")
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written to: {cause}") from error
    with scratch:
        yield Path(scratch.name)
        for path in Path(scratch.name).iterdir():
            path.replace(folder / path.name)


def record(plant: Plant, loop: ClosedLoop, path: Path, on_step: Callable[[], None]) -> Summary:
    """Run a loop to its end, with a row for each tracking step."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        columns = [f"{b.name}.{column}" for b in plant.boilers for column in _BOILER_COLUMNS]
        writer.writerow(["time", "demand_kg_s", "steam_kg_s", "gas_kg_s", *map(_as_text, columns)])
        for house in loop.run():
            writer.writerow(_row(plant, house))
            on_step()
    return summarise(plant, loop)


def summarise(plant: Plant, loop: ClosedLoop) -> Summary:
    totals = [boiler.totals for boiler in loop.house.boilers.values()]
    gas_kg = sum(total.gas_kg for total in totals)
    fixed_cost = sum(
        (boiler.running_cost_per_h * total.on_s + boiler.starting_cost_per_h * total.starting_s)
        / 3600
        for boiler, total in zip(plant.boilers, totals, strict=True)
    )
    return Summary(
        cost=round(gas_kg * plant.fuel.price_per_kg + fixed_cost, 2),
        gas_kg=round(gas_kg, 3),
        steam_t=round(sum(total.steam_kg for total in totals) / 1000, 6),
        unserved_t=round(loop.unserved_kg / 1000, 6),
        starts=sum(total.starts for total in totals),
    )


def write_summary(path: Path, strategies: dict[str, Summary]) -> None:
    document = {"format": FORMAT, "simulated": True, "strategies": strategies}
    path.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def _row(plant: Plant, house: House) -> list[str | float]:
    boilers = house.boilers.values()
    steam_kg_s = [boiler.steam_kg_s for boiler in boilers]
    row: list[str | float] = [
        plant.local_time(house.time_s).isoformat(),
        house.demand_kg_s,
        round(sum(steam_kg_s), 7),
        round(sum(boiler.gas_kg_s for boiler in boilers), 7),
    ]
    for boiler, steam in zip(boilers, steam_kg_s, strict=True):
        pressure_bar = round(boiler.state.pressure_bar, 3)
        row += [boiler.mode.label, round(steam, 7), round(boiler.gas_kg_s, 7), pressure_bar]
    return row


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from reading a boiler's name as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
