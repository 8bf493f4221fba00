"""One boiler's steam and fuel, from a log that may hold a whole plant's."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from controller.importers.cells.packed import Mask, Rows
from controller.importers.flows.convert import Flow, read_flows
from controller.importers.flows.order import usual_step_s
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import Column, DatedTable
from controller.importers.values.choice import GAS, STEAM, Quantity, candidates, choose_column
from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.plant.schema import Plant
from drivers.points import HEADER, Mode

_KW_IN_A_MW = 1000.0
METERED = {
    Fuel.GAS: GAS,
    Fuel.OIL: GAS._replace(name="oil", words=r"\boil\b|öl\b|fioul|fuel", units="kg/h or l/h"),
    # It is read in MW, which keeps a large boiler's within what the reader believes of a flow.
    Fuel.ELECTRICITY: GAS._replace(
        name="power",
        words=r"power|electri|leistung|strom|puissance",
        other_words=rf"{STEAM.words}|shortfall|water|price",
        units="kW or MW",
        kj_kg=_KW_IN_A_MW,
    ),
}
"""What to look for in the log of a boiler on each fuel."""


class Log(NamedTuple):
    """A reading that is missing is NaN. `not_on` marks the rows whose logged mode is another.

    The fit calls any fuel gas. For electricity, its `kg_s` are kW.
    """

    times_s: Array
    steam_kg_s: Array
    gas_kg_s: Array
    not_on: Mask
    fuel: Fuel = Fuel.GAS

    @property
    def word(self) -> str:
        return METERED[self.fuel].name

    @property
    def unit(self) -> str:
        return "kW" if self.fuel is Fuel.ELECTRICITY else "kg/s"

    @property
    def step_s(self) -> float:
        return usual_step_s(self.times_s)


def boilers_in(table: DatedTable) -> list[str]:
    """Those of a study's CSV or of `export`, or else the tags that have both steam and fuel."""
    ours = (c.name.rpartition(".steam_kg_s")[0] for c in table.columns)
    burning = {c.name.rpartition(f".{q.name}_")[0] for c in table.columns for q in METERED.values()}
    return [name for name in ours if name and name != HEADER and name in burning] or [
        tag
        for tag, own in table.tags.items()
        if len({c for wanted in (STEAM, GAS) for c in candidates(own.columns, wanted)[:1]}) == 2
    ]


def read_log(
    table: DatedTable,
    steam: Quantity,
    gas: Quantity,
    boiler: str | None,
    plant: Plant | None,
    report: Report,
    fuel: Fuel = Fuel.GAS,
) -> Log:
    named = steam.column is not None and gas.column is not None
    columns = table.columns
    if boiler or not named:
        known = [other.name for other in plant.boilers] if plant and not named else []
        columns = _of_boiler(table, boiler, known, steam, report)
    # The gas first, since a file with none is no log, whichever its steam is.
    sought = [(choose_column(table, columns, wanted, report), wanted) for wanted in (gas, steam)]
    sought.reverse()
    if sought[0][0] == sought[1][0]:
        cause = f"{sought[0][0]} cannot be both steam and {gas.name}"
        raise report.refusal(f"{cause}; give --steam-column and --gas-column")
    table = _without_our_quality(table)
    of_steam, of_gas = read_flows(table, sought, plant.site.zone if plant else None, report)
    i, j = _pairs(of_steam, of_gas)
    if not len(i):
        raise report.refusal(f"{sought[0][0]} and {sought[1][0]} are never logged at the same time")
    own = table.of(sought[0][0])
    not_on = _not_on([c for c in columns if c in own.columns], len(own.lines))[of_steam.rows[i]]
    fuel_per_s = of_gas.kg_s[j] * (_KW_IN_A_MW if fuel is Fuel.ELECTRICITY else 1.0)
    return Log(of_steam.times_s[i], of_steam.kg_s[i], fuel_per_s, not_on, fuel)


def _without_our_quality(table: DatedTable) -> DatedTable:
    """`export` leaves a bad reading empty. Its `quality` is that of the device's worst point."""
    if not {"quality", "alive", "fault_code"} <= {column.heading for column in table.columns}:
        return table
    tags = {
        tag: dataclasses.replace(own, columns=[c for c in own.columns if c.heading != "quality"])
        for tag, own in table.tags.items()
    }
    return dataclasses.replace(table, tags=tags)


def _pairs(steam: Flow, gas: Flow) -> tuple[Rows, Rows]:
    """The rows of each that are nearest to each other. Two tags may be stamped a moment apart."""

    def nearest(times_s: Array, among_s: Array) -> Rows:
        return np.searchsorted((among_s[1:] + among_s[:-1]) / 2, times_s)

    j, back = nearest(steam.times_s, gas.times_s), nearest(gas.times_s, steam.times_s)
    step_s = np.nan_to_num(min(usual_step_s(steam.times_s), usual_step_s(gas.times_s)))
    near = np.abs(gas.times_s[j] - steam.times_s) <= step_s / 2
    i = np.flatnonzero(near & (back[j] == np.arange(len(j))))
    return i, j[i]


def _of_boiler(
    table: DatedTable, boiler: str | None, known: list[str], steam: Quantity, report: Report
) -> list[Column]:
    """The columns that bear the boiler's name, or all of them in the log of a single boiler."""
    boilers = boilers_in(table)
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
    return [c for c in table.columns if name in (c.tag, c.name.rpartition(".")[0])] or [
        c for c in table.columns if whole_word.search(" ".join([c.name, *c.above, *c.below]))
    ]


def _not_on(columns: list[Column], rows: int) -> Mask:
    """By a column of modes, as a study and `export` write it."""
    others = {mode.label for mode in Mode if mode is not Mode.ON}
    modes = [c for c in columns if re.search(r"\bmode$", c.words) and Mode.ON.label in c.cells]
    if len(modes) != 1:
        return np.zeros(rows, dtype=bool)
    return np.fromiter((cell in others for cell in modes[0].cells), bool)
