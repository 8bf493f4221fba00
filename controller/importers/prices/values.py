"""A column's prices in the plant's money, with NaN for each that is not published."""

import math
import re
from itertools import compress

import numpy as np

from controller.importers.cells.numbers import Array
from controller.importers.prices.choice import DAY_AHEAD, ELECTRICITY, GAS, header_unit
from controller.importers.prices.fuel import words_for_gas
from controller.importers.prices.money import (
    PriceUnit,
    believed,
    like_codes,
    parse_price,
    scale_of,
    unit_in,
)
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import UNITS, Column, DatedTable
from controller.importers.values.quality import flagged_rows
from controller.importers.values.readings import check_unread, with_decimal_mark

_CURRENCY = re.compile(r"\b(currency|währung|devise|valuta)\b")
_EXAMPLES = {ELECTRICITY: "/MWh or ct/kWh", GAS: "/m3"}
_NO_PRICE_OF_A_KWH = 3.0  # In euros.
_USUAL_PER_MWH = 100.0  # In euros.
_TOO_DEAR = 10  # Times the usual price: halfway, by ratio, to the hundredfold of cents.


def prices_of(
    whole: DatedTable,
    column: Column,
    fuel: str,
    given: str | None,
    currency: str,
    usual_per_mwh: float | None,
    report: Report,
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
    _check_money(unit, column, currency, report)
    if fuel == GAS and unit.per not in ("", "m3"):
        cause = f"{column} is a price of gas by its heat; convert it to {GAS}"
        if (words := words_for_gas(column, whole)) and words != column.name:
            cause += f", or if {quoted(words)} misleads, put 'electricity' in the column's name"
        raise report.refusal(cause)
    unit = _settled(unit, values, column, fuel, currency, report)
    if unit.per == "kwh" and not unit.hundredths:
        _check_size(unit, values, column, currency, usual_per_mwh, report)
    if (codes := like_codes(values)).any():
        report.note(
            f"took {quoted(column.cells[codes.argmax()])} in {column} as a price, in "
            f"{report.some(table.lines[codes], 'row')}; if it means no price, leave it empty"
        )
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
    stated += map(unit_in, table.titles)
    unit = PriceUnit()
    for each in stated:
        unit = unit.filled_from(each)
    with_money = [each for each in stated if each.money]
    if with_money and not with_money[0].per:  # The unit is pieced together.
        mixed = unit.per == "kwh" and len({each.hundredths for each in with_money}) > 1
        if mixed or (unit.hundredths and unit.per == "mwh"):
            cause = f"{column} may be in whole money or in hundredths"
            raise report.refusal(f"{cause}; give --unit, like EUR/MWh or ct/kWh")
    return unit


def _check_money(unit: PriceUnit, column: Column, currency: str, report: Report) -> None:
    if unit.is_in(currency):
        return
    if not unit.has_known_money:
        raise report.refusal(
            f"{column} is in {quoted(unit.money)}, which is not known as money; if that is "
            f"{currency} or its hundredth, give --unit, like {currency}/MWh or ct/kWh"
        )
    raise report.refusal(
        f"{column} is in {unit.money}, but the plant's currency is {currency}; "
        "export or convert the prices in that"
    )


def _check_size(
    unit: PriceUnit,
    per_kwh: Array,
    column: Column,
    currency: str,
    usual_per_mwh: float | None,
    report: Report,
) -> None:
    """Prices for a kWh are as often in hundredths as not. One spike says nothing of their unit."""
    if not usual_per_mwh or usual_per_mwh < 0:
        usual_per_mwh = _USUAL_PER_MWH * scale_of(currency)
    level_per_mwh = 1000 * np.nanpercentile(np.abs(per_kwh), 75)
    size = f"{column} comes to about {level_per_mwh:,.0f} {currency}/MWh"
    if level_per_mwh <= _TOO_DEAR * usual_per_mwh:
        if not unit.money:
            report.note(f"took {column} to be in {currency}/kWh (--unit)")
    elif unit.money:
        report.note(f"{size}; is it in hundredths? (--unit)")
    else:
        raise report.refusal(
            f"{size} unless it is in hundredths, and names no money; "
            f"give --unit, like ct/kWh or {currency}/kWh"
        )


def _settled(
    unit: PriceUnit, values: Array, column: Column, fuel: str, currency: str, report: Report
) -> PriceUnit:
    if unit.per in (("m3",) if fuel == GAS else ("mwh", "kwh")):
        return unit
    if unit.hundredths and not unit.per:
        cause = f"{column} is in hundredths, but does not say of what amount"
        raise report.refusal(f"{cause}; give --unit, like ct/{'m3' if fuel == GAS else 'kWh'}")
    # Wholesale markets trade in MWh, and often name their currency alone.
    wholesale = fuel == ELECTRICITY and (unit.money or DAY_AHEAD.search(column.words))
    large = np.nanmax(np.abs(values)) > _NO_PRICE_OF_A_KWH * scale_of(currency)
    if unit.per or not (wholesale and large):
        cause = f"{column} does not say what amount its prices are for"
        raise report.refusal(f"{cause}; give --unit, like {currency}{_EXAMPLES[fuel]}")
    report.note(f"took {column} to be in {currency}/MWh (--unit)")
    return unit._replace(per="mwh")
