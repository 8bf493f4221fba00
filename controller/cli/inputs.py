"""Arguments that can be understood only beside the plant file."""

import math
from argparse import Namespace
from pathlib import Path

from controller.errors import InputError
from controller.plant.schema import Plant, Span
from controller.series.read import parse_time, read_demand
from controller.series.series import Series
from controller.text import closest
from drivers.credentials import credential_faults


def demand_file(path: Path, plant: Plant) -> Series:
    return read_demand(path, plant.site.zone, lone_row_s=plant.schedule.step_s)


def check_credentials(plant: Plant) -> None:
    if faults := credential_faults(plant.links):
        raise InputError("\n".join(faults))


def boilers_on(text: str | None, plant: Plant) -> list[str] | None:
    """The names in `--on`. An empty one says that none is on."""
    if text is None:
        return None
    known = [boiler.name for boiler in plant.boilers]
    names = [name.strip() for name in text.split(",") if name.strip()]
    faults = []
    for name in dict.fromkeys(names):
        if name not in known:
            meant = closest(name, known)
            hint = f"did you mean {meant!r}?" if meant else f"there are {', '.join(known)}"
            faults.append(f"--on: no boiler is named {name!r}; {hint}")
    if faults:
        raise InputError("\n".join(faults))
    return names


def start_time(text: str | None, plant: Plant, default_s: float) -> float:
    return _time("--start", text, plant, default_s)


def period(args: Namespace, plant: Plant) -> Span:
    start_s = _time("--from", getattr(args, "from"), plant, -math.inf)
    end_s = _time("--to", args.to, plant, math.inf)
    if end_s <= start_s:
        raise InputError("--to: must be later than --from")
    return Span(start_s, end_s)


def _time(option: str, text: str | None, plant: Plant, default_s: float) -> float:
    try:
        return default_s if text is None else parse_time(text, plant.site.zone)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from error
