"""One boiler's steam and gas, from a log that may hold a whole plant's."""

import re
from typing import NamedTuple

import numpy as np

from controller.importers.flows.convert import read_flows, usual_step_s
from controller.importers.flows.gaps import Mask
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable
from controller.importers.table.layout import read_table
from controller.importers.values.choice import Quantity, candidates, choose_column
from controller.plant.models import Array
from controller.plant.schema import Plant
from drivers.points import HEADER, Mode


class Log(NamedTuple):
    """A reading that is missing is NaN. `not_on` marks the rows whose logged mode is another."""

    times_s: Array
    steam_kg_s: Array
    gas_kg_s: Array
    not_on: Mask

    @property
    def step_s(self) -> float:
        return usual_step_s(self.times_s)


def read_log(
    report: Report, steam: Quantity, gas: Quantity, boiler: str | None, plant: Plant | None
) -> Log:
    table = read_table(report)
    named = steam.column is not None and gas.column is not None
    columns = table.columns
    if boiler or not named:
        known = [other.name for other in plant.boilers] if plant and not named else []
        columns = _of_boiler(table, boiler, known, steam, report)
    sought = [(choose_column(table, columns, wanted, report), wanted) for wanted in (steam, gas)]
    if sought[0][0] == sought[1][0]:
        cause = f"{sought[0][0]} cannot be both steam and gas; give --steam-column and --gas-column"
        raise report.refusal(cause)
    of_steam, of_gas = read_flows(table, sought, plant.site.zone if plant else None, report)
    times_s, i, j = np.intersect1d(of_steam.times_s, of_gas.times_s, return_indices=True)
    not_on = _not_on(columns, len(table.lines))[of_steam.rows[i]]
    return Log(times_s, of_steam.kg_s[i], of_gas.kg_s[j], not_on)


def _of_boiler(
    table: DatedTable, boiler: str | None, known: list[str], steam: Quantity, report: Report
) -> list[Column]:
    """The columns that bear the boiler's name, or all of them in the log of a single boiler."""
    ours = (c.name.rpartition(".steam_kg_s")[0] for c in table.columns)
    boilers = [name for name in ours if name and name != HEADER]
    if boiler is None and len(boilers) > 1:
        raise report.refusal(f"logs {listed(map(quoted, boilers))}; choose with --boiler")
    if not (name := boiler or next(iter(boilers), None)):
        return table.columns
    if own := _bearing(name, table):
        return own
    boilers = boilers or [other for other in known if _bearing(other, table)]
    if boilers or (steam.column is None and len(candidates(table.columns, steam)) > 1):
        there = listed(map(quoted, boilers) if boilers else map(str, table.columns))
        raise report.refusal(f"--boiler: no column is of {quoted(name)}; there are {there}")
    return table.columns


def _bearing(name: str, table: DatedTable) -> list[Column]:
    whole_word = re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", re.IGNORECASE)
    return [c for c in table.columns if c.name.rpartition(".")[0] == name] or [
        c for c in table.columns if whole_word.search(" ".join([c.name, *c.above, *c.below]))
    ]


def _not_on(columns: list[Column], rows: int) -> Mask:
    """By a column of modes, as a study and `export` write it."""
    others = {mode.label for mode in Mode if mode is not Mode.ON}
    modes = [c for c in columns if re.search(r"\bmode$", c.words) and Mode.ON.label in c.cells]
    if len(modes) != 1:
        return np.zeros(rows, dtype=bool)
    return np.array([cell in others for cell in modes[0].cells])
