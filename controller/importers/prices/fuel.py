"""Whether a price is of gas. In EUR/MWh only the file's words tell it from one of electricity."""

import re

from controller.importers.table.columns import Column, DatedTable, words_of

# A compound ends in the word, like Erdgas, or goes on with one of trade, like Gaspreis.
_GAS = re.compile(
    r"g[aá](ss?|z)(\b|pr[eiíy]|tari|[ck]ost|spot|mark|b[öø]rs|beurs|index|rate|day|tag|pool|hub"
    r"|bezug|arbeit|handel|ár)|\b(erd|aard|natur)gas|kaasu"
    r"|\b(gazu|plynu?|metano|methane|lng|ttf|nbp|peg|psv|cegh|ztp|henry hub)\b"
)
_ONLY_LOOKS_SO = re.compile(
    r"(vegas|b[ou]+rgas|cargas|entregas|bodegas|ortegas)\b|\bgas (&|and) electric\b"
)
_ELECTRICITY = re.compile(
    r"[eé]l[eé][ckt]tr|stroo?m|strøm|sähkö|\b(power|elec|el|elpris\w*|elspot\w*|lb?mp|rrp)\b"
)
_OF_A_PRODUCT = re.compile(
    r"commodity|produ[ck]t|\b(hub|marke?t|index|contract|instrument|series|sparte)\b"
    r"|^(fuel|energy|name|type|description)( type)?$"
)


def words_for_gas(column: Column, table: DatedTable) -> str | None:
    """The text that says so: its name, its header's other rows, a column of products or a title."""
    products = [
        cell
        for other in table.of(column).columns
        if _OF_A_PRODUCT.search(other.own_words) and not other.has_numbers
        for cell in other.cells.few_distinct(1) or ()
    ]
    for text in (column.name, *column.below, *reversed(column.above), *products):
        if _names_gas(text):
            return text
        if _names_electricity(text):
            return None
    # Under "Power and gas", what stands beside the gas is the power.
    beside_gas = any(_names_gas(other.name) for other in table.columns)
    titles = (title for title in table.titles if not (beside_gas and _names_electricity(title)))
    return next(filter(_names_gas, titles), None)


def _names_gas(text: str) -> bool:
    return bool(_GAS.search(_ONLY_LOOKS_SO.sub("", words_of(text))))


def _names_electricity(text: str) -> bool:
    return bool(_ELECTRICITY.search(words_of(text)))
