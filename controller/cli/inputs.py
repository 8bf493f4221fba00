"""Arguments and files that can be understood only beside the plant file."""

import ctypes
import math
import sys
from argparse import Namespace
from pathlib import Path

from controller.errors import InputError
from controller.forecast.learner import LEARNS_FROM_S
from controller.importers.iso import parse_time
from controller.importers.prices.read import read_prices
from controller.importers.read import Tell, Use, read_demand, read_forecast, read_history
from controller.importers.source import DataFile
from controller.market import Market
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series
from controller.text import no_such_boiler
from drivers.credentials import credential_faults
from drivers.units import DAY_S

_ALWAYS = Span(-math.inf, math.inf)


def tell(note: str) -> None:
    print(note, file=sys.stderr)


def demand_file(file: Path | DataFile, plant: Plant) -> Series:
    return read_demand(file, plant.site.zone, plant.schedule.step_s, tell)


def forecast_file(file: Path | DataFile, plant: Plant) -> Series:
    """NaN wherever it has no value."""
    return read_forecast(file, plant.site.zone, plant.schedule.step_s, tell)


def prices_file(file: Path | DataFile, plant: Plant) -> Market:
    """NaN wherever it has no price."""
    return read_prices(file, plant.buyer, tell)


def history_file(
    file: Path | DataFile, plant: Plant, tell: Tell = tell, during: Span = _ALWAYS
) -> Series:
    """Past demand to learn from `during` a run: NaN in long gaps, and where the meter had stuck."""
    used = Use(*during, LEARNS_FROM_S + DAY_S)
    history = read_history(file, plant.site.zone, plant.schedule.step_s, tell, used=used)
    # glibc would keep what the reading has freed for as long as the service runs.
    if give_back := getattr(ctypes.CDLL(None), "malloc_trim", None):
        give_back(0)
    return history


def check_credentials(plant: Plant) -> None:
    if faults := credential_faults(plant.links):
        raise InputError("\n".join(faults))


def boilers_on(text: str | None, plant: Plant) -> list[str] | None:
    """The names in `--on`. An empty one says that none is on."""
    if text is None:
        return None
    known = [boiler.name for boiler in plant.boilers]
    names = [name.strip() for name in text.split(",") if name.strip()]
    if unknown := [name for name in dict.fromkeys(names) if name not in known]:
        raise InputError("\n".join(f"--on: {no_such_boiler(name, known)}" for name in unknown))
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
