"""From a profile's entries to points."""

import re
from dataclasses import replace
from typing import NamedTuple

from drivers.encoding import Code, Kind, Name, Point, Table
from drivers.points import COMMANDS, Mode
from drivers.profile import (
    NODE,
    REFERENCES,
    Entry,
    Firing,
    Flag,
    Modbus,
    Modes,
    Profile,
    Quantity,
    Ranges,
)
from drivers.units import MASS_FLOWS, PRESSURES, VOLUME_FLOWS, Unit

_TABLES = {0: Table.COIL, 1: Table.DISCRETE, 3: Table.INPUT, 4: Table.HOLDING}
_OWN_NAMESPACE = re.compile(r"nsu=([^;]+);(.+)")


class Ratings(NamedTuple):
    """What only a device's plant knows: the flows that are 100%, and the fuel's density."""

    steam_kg_s: float = 1.0
    gas_kg_s: float = 1.0
    gas_kg_m3: float = 1.0


class EntryError(ValueError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def point_of(profile: Profile, name: str, node: str, ratings: Ratings) -> Point:
    """Raises `EntryError` where the entry makes no sense."""
    entry: Entry = getattr(profile.point, name)
    if profile.opcua:
        point = _on_opcua(name, entry, profile.opcua.namespace, node)
    else:
        assert profile.modbus
        point = _on_modbus(name, entry, profile.modbus)
    point = replace(
        point,
        command=name in COMMANDS,
        no_value=tuple(_as_raw(code, point.kind) for code in entry.no_value),
        bit=entry.bit,
        bits=entry.bits,
    )
    if isinstance(entry, Quantity):
        rests = isinstance(entry, Firing) and entry.low_fire_pct > 0
        return replace(point, unit=scaled(entry, _unit(name, entry, ratings)), rests_at_zero=rests)
    if isinstance(entry, Flag):
        return _as_flag(point, entry)
    if isinstance(entry, Modes):
        codes = [code for mode in Mode for code in _codes(getattr(entry, mode.label), mode)]
        return replace(point, codes=tuple(codes or (Code(m.value, m.value, m) for m in Mode)))
    return point


def units_of(name: str, ratings: Ratings) -> dict[str, Unit]:
    """The units that a point may come in. A pressure has to say if it is gauge or absolute."""
    if name.endswith("_bar"):
        return {word if unit.offset else f"{word}a": unit for word, unit in PRESSURES.items()}
    if name.endswith("_pct"):
        return {"%": Unit(1.0)}
    if name != "gas_kg_s":
        return MASS_FLOWS | {"%": Unit(ratings.steam_kg_s / 100)}
    volumes = {word: Unit(unit.factor * ratings.gas_kg_m3) for word, unit in VOLUME_FLOWS.items()}
    return MASS_FLOWS | volumes | {"%": Unit(ratings.gas_kg_s / 100)}


def scaled(entry: Quantity, unit: Unit) -> Unit:
    """From the raw field, by way of the device's unit, to ours."""
    if isinstance(entry, Firing):
        stretch = 100 / (100 - entry.low_fire_pct)
        unit = Unit(stretch, -entry.low_fire_pct * stretch)
    return Unit(entry.scale * unit.factor, unit.to_ours(entry.offset))


def _unit(name: str, entry: Quantity, ratings: Ratings) -> Unit:
    units = units_of(name, ratings)
    spelt = re.sub(r"[\s()]", "", entry.unit).replace("³", "3").replace("/hr", "/h").lower()
    for word, unit in units.items():
        if word.lower() == spelt:
            return unit
    for word in units:
        if word.lower() == f"{spelt}g":
            raise EntryError("unit", f'must say gauge or absolute: "{word}" or "{word[:-1]}a"')
    raise EntryError("unit", f"must be one of {', '.join(units)}, not {entry.unit!r}")


def _on_modbus(name: str, entry: Entry, modbus: Modbus) -> Point:
    if entry.id or entry.path:
        raise EntryError("id" if entry.id else "path", "is for OPC UA; give an address")
    table, address = _wire_address(entry, modbus.address_base)
    kind = Kind(entry.type or ("bool" if table.of_bits else "uint16"))
    if table.of_bits and kind is not Kind.BOOL:
        raise EntryError("type", f'must be "bool" in the {table.value} table')
    if not 0 <= address <= 0x10000 - kind.registers:
        raise EntryError("address", f"is out of range with address_base = {modbus.address_base}")
    return Point(
        name,
        kind,
        address,
        table,
        low_word_first=(entry.word_order or modbus.word_order) == "low-first",
        low_byte_first=(entry.byte_order or modbus.byte_order) == "low-first" and not table.of_bits,
    )


def _wire_address(entry: Entry, base: int) -> tuple[Table, int]:
    if entry.address is None:
        raise EntryError("address", "is missing")
    if base != REFERENCES:
        if entry.table is None:
            raise EntryError("table", "is missing")
        return Table(entry.table), entry.address - base
    digit, number = divmod(entry.address, 10_000 if entry.address < 100_000 else 100_000)
    if digit not in _TABLES:
        raise EntryError("address", "must look like 1, 10001, 30001 or 40001")
    if entry.table not in (None, _TABLES[digit].value):
        raise EntryError("table", f"differs from the address's, which is {_TABLES[digit].value}")
    return _TABLES[digit], number - 1


def _on_opcua(name: str, entry: Entry, namespace: str, node: str) -> Point:
    def named(text: str) -> Name:
        own = _OWN_NAMESPACE.fullmatch(text)
        uri, text = (own[1], own[2]) if own else (namespace, text)
        return Name(uri, text.replace(NODE, node))

    for key in ("table", "address", "word_order", "byte_order"):
        if getattr(entry, key) is not None:
            raise EntryError(key, "is for Modbus")
    if bool(entry.id) == bool(entry.path):
        raise EntryError("", "needs either an id or a path")
    if entry.type is None:
        raise EntryError("type", "is missing")
    if entry.id is None:
        return Point(name, Kind(entry.type), path=tuple(map(named, entry.path)))
    if entry.id.startswith("ns="):
        raise EntryError("id", "must leave out ns=, since a restart can change that number")
    if not re.fullmatch(r"s=.+|i=[0-9]{1,9}", named(entry.id).text):
        raise EntryError("id", 'must look like "s=Boiler.Mode" or "i=1042"')
    return Point(name, Kind(entry.type), node=named(entry.id))


def _as_raw(code: float, kind: Kind) -> float:
    """Manuals give the codes of a signed register in hex, as in 0x8000."""
    least, most = kind.limits
    if not kind.is_float and least < 0 and most < code <= most - least:
        return code + 2 * least
    if not kind.holds(code):
        raise EntryError("no_value", f"{code:.10g} does not fit a {kind.value}")
    return code


def _as_flag(point: Point, entry: Flag) -> Point:
    """Where only the codes for yes or for no are given, every other code means the opposite."""
    yes, no = (0.0, 1.0) if entry.inverted else (1.0, 0.0)
    if not entry.yes and not entry.no:
        return replace(point, codes=(Code(0, 0, no), Code(1, 1, yes)))
    otherwise = None if entry.yes and entry.no else no if entry.yes else yes
    return replace(point, codes=_codes(entry.yes, yes) + _codes(entry.no, no), otherwise=otherwise)


def _codes(ranges: Ranges, meaning: float) -> tuple[Code, ...]:
    return tuple(Code(low, high, meaning) for low, high in ranges)
