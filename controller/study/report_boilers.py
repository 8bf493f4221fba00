"""A report's table of each boiler's hours, starts and fuel, in the plant's units."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.operations.units import plant_units
from controller.plant.schema import Plant
from controller.study.amounts import Amount, fuel_amounts
from controller.study.case import Outcome


class Column(NamedTuple):
    title: str
    unit: str
    cells: list[str]
    """One for each boiler."""
    total: str

    @property
    def label(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title


def boiler_columns(plant: Plant, outcome: Outcome) -> list[Column]:
    summary, units = outcome.summary, plant_units(plant)
    on_s, starting_s, starts, steam_kg, _, costs, standby_s, *_ = zip(*outcome.boilers, strict=True)
    steam = units.steam_amount
    standby = _column("Standby", "h", standby_s, sum(standby_s), 3600, 2)
    return [
        _column("On line", "h", on_s, sum(on_s), 3600, 2),
        _column("Starting", "h", starting_s, sum(starting_s), 3600, 2),
        *([standby] if any(boiler.has_standby for boiler in plant.boilers) else []),
        _column("Starts", "", starts, summary.starts, 1, 0),
        _column("Steam", steam.name, steam_kg, 1000 * summary.steam_t, steam.factor, 2),
        *(_fuel_column(amount, outcome) for amount in fuel_amounts(plant)),
        _column("Cost", plant.site.currency, costs, summary.cost, 1, 2),
    ]


def _fuel_column(amount: Amount, outcome: Outcome) -> Column:
    title, unit, field = amount
    total, *parts = (getattr(each, field) for each in (outcome.summary, *outcome.boilers))
    return _column(title, unit.name, parts, total, unit.factor, unit.decimals)


def _column(
    title: str, unit: str, parts: Sequence[float], total: float, per_unit: float, decimals: int
) -> Column:
    """Those parts are rounded up that are nearest to it, until they add up to the total shown."""
    scale = 10**decimals
    exact = [scale * part / per_unit for part in parts]
    whole, rounded = round(scale * round(total / per_unit, decimals)), list(map(math.floor, exact))
    nearest_first = sorted(range(len(parts)), key=lambda index: rounded[index] - exact[index])
    for index in nearest_first[: max(0, whole - sum(rounded))]:
        rounded[index] += 1
    *cells, in_all = (
        f"{count / scale:,.{decimals}f}".replace("-", "−") for count in (*rounded, whole)
    )
    return Column(title, unit, cells, in_all)
