"""Which column holds the steam or the gas."""

import re
from typing import NamedTuple

from controller.importers.cells.measures import Measure, measure_in, measure_named
from controller.importers.report import Report
from controller.importers.table.columns import (
    Column,
    DatedTable,
    column_named,
    columns_named,
    numbered,
)

_STEAM = r"steam|dampf|vapeur|vapor|stoom|\bstm\b"
_GAS = r"gas\b|\bgas|\bgaz\b|fuel|brennstoff"
_NO_FLOW = re.compile(
    r"temp(?!o)|press|druck|level|enthalp|densit|\b(price|cost|mode|state|status|id|index|row|nr|year|month)\b"
    r"|\bset[ -]?point|°|%|\b(deg ?[cf]|bar[ag]?|psi[ag]?|[km]pa)\b|^no\.?$|flue|abgas"
    r"|qualit|^(multiplier|factor|scale)$"
)
_OTHER_FLOWS = r"water|wasser|condens|kondens|blow ?down|\bair\b|electri"


class Quantity(NamedTuple):
    """What to look for, with what the user said of it and the options by which to say it."""

    name: str
    words: str
    other_words: str
    units: str
    column_option: str
    unit_option: str
    column: str | None = None
    unit: str | None = None
    kj_kg: float | None = None
    kg_m3: float | None = None


STEAM = Quantity(
    "steam", f"{_STEAM}|demand", f"{_GAS}|{_OTHER_FLOWS}", "t/h, klb/h or kW", "--column", "--unit"
)
GAS = Quantity(
    "gas",
    f"{_GAS}|heat input",
    f"{_STEAM}|demand|shortfall|{_OTHER_FLOWS}",
    "kg/h, m3/h or kW",
    "--gas-column",
    "--gas-unit",
)


def choose_column(
    table: DatedTable, columns: list[Column], wanted: Quantity, report: Report
) -> Column:
    """One of `columns`, unless the user has named another of the table."""
    if wanted.column is not None:
        among = columns if columns_named(wanted.column, columns) else table.columns
        columns = [column for column in columns_named(wanted.column, among) if column.holds_values]
        # A tag may have several columns, and a column several tags.
        if len(columns) < 2 or not table.tags:
            return column_named(wanted.column, among, wanted.column_option, report)
    numeric = [column for column in columns if column.holds_values]
    ours = [c for c in columns if c.name.casefold().rpartition(".")[2] == f"{wanted.name}_kg_s"]
    found = [c for c in ours if "." not in c.name] or ours * (len(ours) == 1)
    found = found or candidates(columns, wanted)
    if not found:
        flows = [c for c in numeric if not re.search(wanted.other_words, _said(c)) and _may_flow(c)]
        flows = [c for c in flows if not _is_a_switch(c, table)]
        found = flows if len(flows) < 2 else [c for c in flows if measures_of(c)] or flows
    valued = {
        c.tag for c in found if c.tag == c.name
    }  # Such a tag's other numbers are no readings.
    found = [c for c in found if not c.tag or c.tag == c.name or c.tag not in valued]
    if len(found) != 1:
        cause = f"{wanted.name} may be in {numbered(found)}"
        if not found:
            cause = f"has no column of {wanted.name}; those with numbers are {numbered(numeric)}"
        hint = f"; choose with {wanted.column_option}" if found or numeric else ""
        if table.key and hint:
            hint += f", or give --key-column none if {table.key} names no tags"
        raise report.refusal(cause + hint)
    if len(numeric) > 1 and not found[0].name.casefold().endswith(f"{wanted.name}_kg_s"):
        report.note(f"took the {wanted.name} from {found[0]} ({wanted.column_option})")
    return found[0]


def candidates(columns: list[Column], wanted: Quantity) -> list[Column]:
    """The columns whose name, or else whose header, speaks of the quantity's flow."""
    flows = [
        column
        for column in columns
        if _may_flow(column)
        and not column.holds_qualities
        and (column.has_numbers or measures_of(column))
    ]
    found = [c for c in flows if re.search(wanted.words, c.words)] or [
        c
        for c in flows
        if re.search(wanted.words, _said(c)) and not re.search(wanted.other_words, c.words)
    ]
    # Of `Steam boiler 1 gas` and `Steam boiler 1 steam`, only the second is steam.
    return [c for c in found if not re.search(wanted.other_words, c.words)] or found


def measures_of(column: Column) -> list[Measure]:
    """The units that its header names."""
    own = filter(None, map(measure_in, (column.name, *column.below)))
    return list(own) or list(filter(None, map(measure_in_title, column.above)))


def measure_in_title(title: str) -> Measure | None:
    """Only as `Unit: t/h` or `Steam (t/h)`, since `Boiler of 8 t/h` says nothing of the column."""
    match = re.search(r"[(\[]([^()\[\]]+)[)\]]|\b(?i:units?|einheit|in)\b\W+(\S+)(.*)", title)
    if not match:
        return measure_named(title)
    return measure_named(match[1] or match[2] + match[3]) or measure_named(match[2] or "")


def _is_a_switch(column: Column, table: DatedTable) -> bool:
    """Beside other numbers, a column of 0 and 1 with no unit is no flow."""
    alone = not any(c.holds_values for c in table.of(column).columns if c != column)
    return set(column.sample) <= {"0", "1"} and not (alone or measures_of(column))


def _said(column: Column) -> str:
    return " ".join([column.words, *column.above, *column.below]).casefold()


def _may_flow(column: Column) -> bool:
    """`Steam at 10 bar, t/h` is a flow for all its bar."""
    words = column.own_words if column.tag.isdigit() else column.words  # As in `Point ID 7`.
    named_otherwise = _NO_FLOW.search(" ".join([words, *column.below]).casefold())
    is_a_rate = any(measure.is_rate for measure in measures_of(column))
    return not named_otherwise or (is_a_rate and "point" not in words)
