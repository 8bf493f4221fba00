"""The unit of a column's readings, with any factor that belongs to it."""

import re
from typing import NamedTuple

import numpy as np

from controller.importers.cells.measures import (
    Measure,
    doubt_in,
    has_a_factor,
    measure_given,
    measure_in,
    measure_named,
)
from controller.importers.cells.numbers import Array
from controller.importers.cells.packed import Codes, Mask, coded
from controller.importers.report import Report, quoted
from controller.importers.table.columns import UNITS, Column, DatedTable
from controller.importers.values.choice import Quantity, measure_in_title, measures_of

_MULTIPLIER = re.compile(r"^(multiplier|factor|faktor|scale)$")


class RowUnits(NamedTuple):
    """The units that rows name, and each row's place among them. No unit is an empty text."""

    texts: list[str]
    of_row: Codes


def choose_measure(
    table: DatedTable, column: Column, own: RowUnits, read: Mask, wanted: Quantity, report: Report
) -> tuple[Measure | None, Array | float]:
    """By the option, the header, the rows or the title; and what brings each row to that unit."""
    texts, of_row = own if any(own.texts) else _beside(table, column) or own
    used = [texts[place] for place in np.flatnonzero(np.bincount(of_row[read]))]
    in_rows = {text: measure for text in used if (measure := measure_named(text))}
    stated = measures_of(column)
    mixed = len({measure[1:] for measure in in_rows.values()}) > 1
    if not mixed:
        stated += in_rows.values()
    if not stated and sum(other.holds_values for other in table.columns) == 1:
        stated = list(filter(None, map(measure_in_title, table.titles)))
    doubt = _doubt(table, column, used, stated)
    if wanted.unit is not None:
        stated = [_given(wanted.unit, stated, doubt, wanted, report)]
    elif doubt:
        raise report.refusal(f"{doubt}; give {wanted.unit_option} with any factor, {_like(wanted)}")
    if other := next((m for m in stated if not m.agrees_with(stated[0])), None):
        cause = f"{column} is in both {stated[0].name} and {other.name}"
        raise report.refusal(f"{cause}; say which with {wanted.unit_option}")
    if in_rows and (odd := [text for text in used if text and text not in in_rows]):
        cause = f"{column} is in both {next(iter(in_rows))} and {quoted(odd[0])}; give it one unit"
        raise report.refusal(cause, table.lines[np.argmax(of_row == texts.index(odd[0]))])
    if mixed:
        if "" in used and not stated:
            cause = f"{column} names no unit here, and several elsewhere; give {wanted.unit_option}"
            raise report.refusal(cause, table.lines[np.argmax(read & (of_row == texts.index("")))])
        measure = stated[0] if stated else next(iter(in_rows.values()))
        sizes = [_ratio(in_rows.get(text, measure), measure, column, report) for text in texts]
        report.note(f"took each row of {column} in its own unit: {', '.join(in_rows)}")
        return measure, np.array(sizes)[of_row]
    if stated and wanted.unit is None and stated[0].name != "kg/s":
        report.note(f"took {column} to be in {stated[0].name} ({wanted.unit_option})")
    return stated[0] if stated else None, 1.0


def _beside(table: DatedTable, column: Column) -> RowUnits | None:
    units = table.beside(column, UNITS)
    return RowUnits(*coded(units.cells)) if units else None


def _doubt(table: DatedTable, column: Column, in_rows: list[str], stated: list[Measure]) -> str:
    """Why the unit may be a multiple of the one that was found."""
    for text in (column.name, *column.below, *column.above, *in_rows):
        # With no unit, a lone letter or number is more often a name.
        if (doubt := doubt_in(text)) and (text.casefold() != doubt or text == "000"):
            return _in_words(text, doubt)
    for title in filter(has_a_factor, table.titles):
        measure = measure_in(title)
        if not (measure and stated and (measure == stated[0] or measure.kind != stated[0].kind)):
            return f"{quoted(title)} names a factor, which may be that of {column}"
    factors = table.beside(column, _MULTIPLIER)
    if factors and not all(re.fullmatch(r"1([.,]0*)?", cell) for cell in factors.sample):
        return f"{factors} may hold a factor of {column}"
    return ""


def _in_words(text: str, doubt: str) -> str:
    if doubt == "m":
        return f"the M in {quoted(text)} may mean a thousand or a million"
    return f"{quoted(doubt)} in {quoted(text)} may change the size of the unit"


def _like(wanted: Quantity) -> str:
    return "like klb/h or '1000 kg/h'" if wanted.name == "steam" else "like MMBtu/h or '1000 ft3/h'"


def _given(
    unit: str, stated: list[Measure], doubt: str, wanted: Quantity, report: Report
) -> Measure:
    if not (measure := measure_given(unit)):
        cause = f"{quoted(unit)} is no unit that is known, like {wanted.units}"
        if doubt_in(unit):
            cause = f"{_in_words(unit, doubt_in(unit))}; write it {_like(wanted)}"
        raise report.refusal(f"{wanted.unit_option}: {cause}")
    if doubt:
        report.note(f"{doubt}; {wanted.unit_option} {measure.name} holds, with no other factor")
    elif stated and not stated[0].agrees_with(measure):
        report.note(f"says {stated[0].name}, but {wanted.unit_option} {measure.name} holds")
    return measure


def _ratio(own: Measure, common: Measure, column: Column, report: Report) -> float:
    """A dashboard changes from kW to MW as the value grows."""
    if (own.kind, own.is_rate) != (common.kind, common.is_rate):
        raise report.refusal(f"{column} is in both {common.name} and {own.name}; give it one unit")
    return own.size / common.size
