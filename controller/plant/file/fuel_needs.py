"""What the boilers need of their fuels' tables, and the limits that none of them could meet."""

from collections.abc import Iterator

from controller.plant.boiler import Boiler
from controller.plant.file.document import Document, if_valid, tables_of
from controller.plant.file.faults import MISSING, Fault, fields_of
from controller.plant.fuel import KEYS, Fuel
from controller.plant.schema import Header, Plant
from controller.plant.supplies import Electricity, Oil
from controller.plant.table import Table
from controller.text import closest

LIMITS = {
    Fuel.GAS: ("header", "gas_max_kg_s"),
    Fuel.OIL: ("oil", "max_kg_s"),
    Fuel.ELECTRICITY: ("electricity", "max_kw"),
}
"""The table and the key that limit each fuel's supply."""
_LIMITING: dict[Fuel, type[Table]] = {
    Fuel.GAS: Header,
    Fuel.OIL: Oil,
    Fuel.ELECTRICITY: Electricity,
}
_PRICES = {Fuel.OIL: '"0.95 /l"', Fuel.ELECTRICITY: '"80 /MWh"'}


def fuels_in(table: Document) -> list[Fuel]:
    """Those that a boiler's table speaks of, be it valid or not."""
    usual = table.get("fuel", Fuel.GAS)
    return [fuel for fuel, keys in KEYS.items() if fuel == usual or table.keys() & keys]


def lacking_tables(document: Document) -> Iterator[Fault]:
    unknown = document.keys() - fields_of(Plant).keys()  # A misspelt table has its own fault.
    for fuel, price in _PRICES.items():
        takers = [n for n, table in tables_of(document, "boiler") if fuel in fuels_in(table)]
        if takers and not (fuel in document or closest(fuel, unknown)):
            need = f"boiler {takers[0] + 1} takes {fuel}; write [{fuel}], and below it"
            yield Fault((fuel.value,), f"{MISSING}, and {need} price = {price}")


def unmet_limits(document: Document) -> Iterator[Fault]:
    parsed = [if_valid(Boiler, table) for _, table in tables_of(document, "boiler")]
    boilers = [boiler for boiler in parsed if boiler]
    if not boilers or len(boilers) < len(parsed):
        return
    fired = {fuel: [b.fired_on(fuel) for b in boilers if fuel in b.fuels] for fuel in Fuel}
    header = if_valid(Header, document.get("header"))
    if header and header.steam_max_kg_s < (least := min(b.steam_min_kg_s for b in boilers)):
        yield Fault(("header", "steam_max_kg_s"), f"is below every boiler's minimum ({least:g})")
    for fuel, (name, key) in LIMITS.items():
        least = min((boiler.low_fire_per_s for boiler in fired[fuel]), default=0.0)
        if (table := if_valid(_LIMITING[fuel], document.get(name))) and getattr(table, key) < least:
            yield Fault((name, key), f"is below every boiler's minimum ({least:g})")
    together = {
        "steam_min_kg_s": sum(boiler.steam_max_kg_s for boiler in boilers),
        "gas_min_kg_s": sum(boiler.full_fire_per_s for boiler in fired[Fuel.GAS]),
    }
    for key, most in together.items():
        if header and getattr(header, key) > most:
            yield Fault(("header", key), f"is above all the boilers together ({most:g})")
