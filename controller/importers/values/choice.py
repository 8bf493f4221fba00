"""Which column holds the steam or the gas, and in which unit."""

import re
from typing import NamedTuple

from controller.importers.cells.measures import Measure, measure_in, measure_named
from controller.importers.report import Report, quoted
from controller.importers.table.columns import Column, DatedTable, column_named, numbered

QUALITY = re.compile(r"\b(quality|qualität|status)\b")
UNITS = re.compile(r"\b(units?|uom|einheit)$")

_STEAM = r"steam|dampf|vapeur|vapor|stoom|\bstm\b"
_GAS = r"gas\b|\bgas|\bgaz\b|fuel|brennstoff"
_NO_FLOW = re.compile(
    r"temp(?!o)|press|druck|level|enthalp|densit|\b(price|cost|mode|state|id|index|row|nr|year|month)\b"
    r"|\bset[ -]?point|°|%|\b(deg ?[cf]|bar[ag]?|psi[ag]?|[km]pa)\b|^no\.?$|flue|abgas"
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
    "gas", _GAS, f"{_STEAM}|{_OTHER_FLOWS}", "kg/h, m3/h or kW", "--gas-column", "--gas-unit"
)


def choose_column(
    table: DatedTable, columns: list[Column], wanted: Quantity, report: Report
) -> Column:
    """One of `columns`, unless the user has named another of the table."""
    if wanted.column is not None:
        return column_named(wanted.column, table.columns, wanted.column_option, report)
    numeric = [c for c in columns if c.has_numbers and not QUALITY.search(c.words)]
    found = [c for c in columns if c.name.casefold() == f"{wanted.name}_kg_s"]
    found = found or candidates(columns, wanted)
    if not found:
        flows = [c for c in numeric if not re.search(wanted.other_words, _said(c)) and _may_flow(c)]
        found = flows if len(flows) < 2 else [c for c in flows if _measures(c)] or flows
    if len(found) != 1:
        cause = f"{wanted.name} may be in {numbered(found)}"
        if not found:
            cause = f"has no column of {wanted.name}; those with numbers are {numbered(numeric)}"
        hint = f"; choose with {wanted.column_option}" if found or numeric else ""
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
        and not QUALITY.search(column.words)
        and (column.has_numbers or _measures(column))
    ]
    found = [c for c in flows if re.search(wanted.words, c.words)] or [
        c
        for c in flows
        if re.search(wanted.words, _said(c)) and not re.search(wanted.other_words, c.words)
    ]
    # Of `Steam boiler 1 gas` and `Steam boiler 1 steam`, only the second is steam.
    return [c for c in found if not re.search(wanted.other_words, c.words)] or found


def choose_measure(
    table: DatedTable, column: Column, in_cells: set[str], wanted: Quantity, report: Report
) -> Measure | None:
    """By the option, the header, a column of units, the cells themselves, or the title."""
    if beside := table.beside(column, UNITS):
        in_cells = in_cells | set(filter(None, beside.cells))
    per_cell = [measure for text in sorted(in_cells) if (measure := measure_named(text))]
    stated = _measures(column) + per_cell
    if wanted.unit is not None:
        stated = [_given(wanted.unit, stated, wanted, report), *per_cell * (len(in_cells) > 1)]
    if not stated and sum(c.has_numbers for c in table.columns) == 1:
        stated = [m for title in table.titles if (m := _in_a_title(title))]
    if other := next((m for m in stated if not m.agrees_with(stated[0])), None):
        hint = "give it one unit" if len(in_cells) > 1 else f"say which with {wanted.unit_option}"
        raise report.refusal(f"{column} is in both {stated[0].name} and {other.name}; {hint}")
    if stated and wanted.unit is None and stated[0].name != "kg/s":
        report.note(f"took {column} to be in {stated[0].name} ({wanted.unit_option})")
    return stated[0] if stated else None


def _given(unit: str, stated: list[Measure], wanted: Quantity, report: Report) -> Measure:
    if not (measure := measure_named(unit)):
        cause = f"{quoted(unit)} is no unit that is known, like {wanted.units}"
        raise report.refusal(f"{wanted.unit_option}: {cause}")
    if stated and not stated[0].agrees_with(measure):
        report.note(f"says {stated[0].name}, but {wanted.unit_option} {measure.name} holds")
    return measure


def _measures(column: Column) -> list[Measure]:
    own = filter(None, map(measure_in, (column.name, *column.below)))
    return list(own) or list(filter(None, map(_in_a_title, column.above)))


def _in_a_title(title: str) -> Measure | None:
    """Only as `Unit: t/h` or `Steam (t/h)`, since `Boiler of 8 t/h` says nothing of the column."""
    match = re.search(r"[(\[]([^()\[\]]+)[)\]]|\b(?i:units?|einheit|in)\b\W+(\S+)", title)
    return measure_named((match[1] or match[2]) if match else title)


def _said(column: Column) -> str:
    return " ".join([column.words, *column.above, *column.below]).casefold()


def _may_flow(column: Column) -> bool:
    """`Steam at 10 bar, t/h` is a flow for all its bar."""
    named_otherwise = _NO_FLOW.search(" ".join([column.words, *column.below]).casefold())
    is_a_rate = any(measure.is_rate for measure in _measures(column))
    return not named_otherwise or (is_a_rate and "point" not in column.words)
