"""Arguments that can be understood only beside the plant file."""

from pathlib import Path

from controller.errors import InputError
from controller.plant.schema import Plant
from controller.series.read import parse_time, read_demand
from controller.series.series import Series
from controller.text import closest


def demand_file(path: Path, plant: Plant) -> Series:
    return read_demand(path, plant.site.zone, lone_row_s=plant.schedule.step_s)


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
    try:
        return default_s if text is None else parse_time(text, plant.site.zone)
    except ValueError as error:
        raise InputError(f"--start: {error}") from error
