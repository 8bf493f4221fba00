"""A column's prices in the plant's money, with NaN for each that is not published."""

import math
import re
from itertools import compress

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.prices.choice import DAY_AHEAD, ELECTRICITY, GAS, header_unit
from controller.importers.prices.fuel import words_for_gas
from controller.importers.prices.money import PriceUnit, believed, parse_price, scale_of, unit_in
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import UNITS, Column, DatedTable
from controller.importers.values.quality import flagged_rows
from controller.importers.values.readings import check_unread, with_decimal_mark

_CURRENCY = re.compile(r"\b(currency|währung|devise|valuta)\b")
_EXAMPLES = {ELECTRICITY: "/MWh, /kWh or ct/kWh", GAS: "/m3"}
_NO_PRICE_OF_A_KWH = 3.0  # In euros.


def prices_of(
    whole: DatedTable, column: Column, fuel: str, given: str | None, currency: str, report: Report
) -> Array:
    """For a MWh or a m³, in each of the column's rows. `given` is the user's word on its unit."""
    table = whole.of(column)
    point, comma, written = _numbers(column)
    check_unread(np.isnan(point) & np.isnan(comma), table, column, report)
    values = with_decimal_mark(whole, column, point, comma, None, report)
    values[flagged_rows(table, column, values, report)] = math.nan
    if (missing := np.isnan(values)).all():
        raise report.refusal(f"{column} has no prices")
    if missing.any():
        cells = list(dict.fromkeys(compress(column.cells, missing)))[:3]
        shown = listed(quoted(cell) if cell else "empty" for cell in cells)
        report.note(f"{column} has no price in {report.some(table.lines[missing], 'row')}: {shown}")
    unit = _stated_unit(table, column, written, given, report)
    if not unit.is_in(currency):
        raise report.refusal(
            f"{column} is in {unit.money}, but the plant's currency is {currency}; "
            "export or convert the prices in that"
        )
    if fuel == GAS and unit.per not in ("", "m3"):
        cause = f"{column} is a price of gas by its heat; convert it to {GAS}"
        if (words := words_for_gas(column, whole)) and words != column.name:
            cause += f", or if {quoted(words)} misleads, put 'electricity' in the column's name"
        raise report.refusal(cause)
    unit = _settled(unit, values, column, fuel, currency, report)
    values = np.round(values * unit.factor, 9)
    low, high = believed("m3" if fuel == GAS else "mwh", currency)
    if len(absurd := np.flatnonzero((values < low) | (values > high))):
        raise report.refusal(
            f"{quoted(column.cells[absurd[0]])} in {column} comes to {values[absurd[0]]:,g} "
            f"{currency}/{'m³' if fuel == GAS else 'MWh'}, and a price lies between {low:,.0f} and "
            f"{high:,.0f}; correct it or leave it empty, or give its unit with --unit",
            table.lines[absurd[0]],
        )
    return values


def _numbers(column: Column) -> tuple[Array, Array, set[str]]:
    """Each cell with a decimal point and with a decimal comma, and the units beside the figures."""
    prices = list(map(parse_price, column.cells))
    pairs = np.array([price[:2] if price else (math.nan, math.nan) for price in prices])
    return pairs[:, 0], pairs[:, 1], {price.unit for price in prices if price and price.unit}


def _stated_unit(
    table: DatedTable, column: Column, written: set[str], given: str | None, report: Report
) -> PriceUnit:
    """By the option, the cells, the header, a column of units or currencies, and the titles."""
    beside = [c for c in table.columns if UNITS.search(c.own_words) or _CURRENCY.search(c.words)]
    stated = [unit_in(given or "")]
    if given is not None and not stated[0].per:
        raise report.refusal(f"--unit: {quoted(given)} is no price's unit, like EUR/MWh or ct/kWh")
    for texts in (written, *(set(other.cells) for other in beside)):
        if len(units := set(filter(any, map(unit_in, texts)))) > 1:
            raise report.refusal(f"{column} changes its unit; export the prices in one")
        stated += units
    stated.insert(1 + bool(written), header_unit(column))
    unit = PriceUnit()
    for each in (*stated, *map(unit_in, table.titles)):
        unit = unit.filled_from(each)
    return unit._replace(hundredths=stated[0].hundredths) if given else unit


def _settled(
    unit: PriceUnit, values: Array, column: Column, fuel: str, currency: str, report: Report
) -> PriceUnit:
    if unit.per in (("m3",) if fuel == GAS else ("mwh", "kwh")):
        return unit
    # Wholesale markets trade in MWh, and often name their currency alone.
    wholesale = fuel == ELECTRICITY and (unit.money or DAY_AHEAD.search(column.words))
    large = np.nanmax(np.abs(values)) > _NO_PRICE_OF_A_KWH * scale_of(currency)
    if unit.per or not (wholesale and large):
        cause = f"{column} does not say what amount its prices are for"
        raise report.refusal(f"{cause}; give --unit, like {currency}{_EXAMPLES[fuel]}")
    report.note(f"took {column} to be in {currency}/MWh (--unit)")
    return unit._replace(per="mwh")
