"""Which columns hold the prices of electricity and of gas."""

import re
from collections.abc import Callable

from controller.importers.prices.fuel import words_for_gas
from controller.importers.prices.money import PriceUnit, parse_price, unit_in
from controller.importers.report import Report, quoted
from controller.importers.table.columns import Column, DatedTable, columns_named

ELECTRICITY, GAS = "electricity_per_mwh", "gas_per_m3"
DAY_AHEAD = re.compile(r"day.?ahead|\b(da|dam|lb?mp|rrp|settlement point)\b|au[ck]tion")

_PRICE = re.compile(r"pri[cjx]|preis|pre[cçz]|\b(pris|cena|hinta|lb?mp|rrp|spot|rate|tarif+|per)\b")
_NO_PRICE = re.compile(r"co2|carbon|emission|congestion|volume|\b(loss\w*|mw|oil|steam|p?t?id)\b")
_MOST_LISTED = 30


def price_columns(table: DatedTable, currency: str, report: Report) -> dict[str, Column]:
    """By `ELECTRICITY` and `GAS`. `--column` chooses for the fuel that its column is of."""
    filled = [column for column in table.columns if any(map(parse_price, column.sample))]
    clean = {name: column for column in filled if (name := clean_name(column))}
    numeric = [column for column in filled if not column.holds_qualities]
    if (wanted := report.file.column) is not None:
        if not (named := columns_named(wanted, table.columns)):
            cause = f"no column is named {quoted(wanted)}; there are {_every(numeric)}"
            raise report.refusal(f"--column: {cause}")
        named = [column for column in named if column in filled] or named
        column = _one_of(list(filter(_is_a_price, named)) or named, False, currency, report)
        return clean | {GAS if _is_of_gas(column, table) else ELECTRICITY: column}
    prices = list(filter(_is_a_price, numeric))
    if not prices and len(numeric) == 1 and not _NO_PRICE.search(numeric[0].words):
        prices = numeric
    if not prices:
        hint = f"; those with numbers are {_every(numeric)}; choose with --column" * bool(numeric)
        raise report.refusal(f"has no prices, in a column like {ELECTRICITY}{hint}")
    by_fuel = {
        ELECTRICITY: [column for column in prices if not _is_of_gas(column, table)],
        GAS: [column for column in prices if _is_of_gas(column, table)],
    }
    if by_fuel[ELECTRICITY]:  # Beside it, a gas price that we cannot use is no reason to refuse.
        for column in (c for c in by_fuel[GAS] if header_unit(c).per != "m3"):
            report.note(f"left out {column}, as it is no price for a m³")
        by_fuel[GAS] = [column for column in by_fuel[GAS] if header_unit(column).per == "m3"]
    return {
        fuel: clean.get(fuel) or _one_of(columns, len(numeric) > 1, currency, report)
        for fuel, columns in by_fuel.items()
        if columns
    }


def clean_name(column: Column) -> str | None:
    """`ELECTRICITY` or `GAS`, however a spreadsheet's user may have spelt it."""
    letters = re.sub(r"[\W_]", "", column.name.casefold().replace("³", "3"))
    return next((name for name in (ELECTRICITY, GAS) if name.replace("_", "") == letters), None)


def header_unit(column: Column) -> PriceUnit:
    unit = PriceUnit()
    for text in (
        clean_name(column) or column.heading or column.name,
        *column.below,
        *reversed(column.above),
    ):
        unit = unit.filled_from(unit_in(text))
    return unit


def _one_of(columns: list[Column], among_others: bool, currency: str, report: Report) -> Column:
    signs: list[Callable[[Column], object]] = [
        lambda column: header_unit(column).is_in(currency),
        lambda column: "intraday" not in column.words,
        # ENTSO-E lists a second, small auction for some zones.
        lambda column: not re.search(r"sequence [2-9]", column.words),
    ]
    for sign in signs:
        columns = list(filter(sign, columns)) or columns
    if len(columns) > 1:
        raise report.refusal(
            f"has prices in {_every(columns)}; choose with --column, by number or part of a name"
        )
    if among_others:
        report.note(f"took the prices from {columns[0]} (--column)")
    return columns[0]


def _is_a_price(column: Column) -> bool:
    said = " ".join([column.own_words, *column.below]).casefold()
    is_named = _PRICE.search(said) or DAY_AHEAD.search(said) or clean_name(column)
    return bool(is_named or header_unit(column).has_known_money) and not _NO_PRICE.search(
        column.words
    )


def _is_of_gas(column: Column, table: DatedTable) -> bool:
    return header_unit(column).per in ("m3", "therm", "mmbtu") or bool(words_for_gas(column, table))


def _every(columns: list[Column]) -> str:
    """A market has many zones, and the user's must be among those shown."""
    names = [re.sub(r"(?<=\w) *\[.*", "", column.name) for column in columns]
    if len(set(names)) < len(names):
        names = [column.name for column in columns]
    shown = [f"{quoted(name)} ({c.number})" for name, c in zip(names, columns, strict=True)]
    more = len(shown) - _MOST_LISTED
    return ", ".join(shown[:_MOST_LISTED]) + f" and {more} more" * (more > 0) or "none"
