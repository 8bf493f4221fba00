"""From a profile's entries to points."""

import re
from dataclasses import replace
from typing import NamedTuple

from drivers.encoding import Code, Kind, Point
from drivers.points import COMMANDS, OTHER_LOAD, Fuel, Mode
from drivers.profiles.schema import (
    Entry,
    EntryError,
    Firing,
    Flag,
    Modes,
    Profile,
    Quantity,
    Ranges,
)
from drivers.registry import protocols_in
from drivers.units import LIQUID_FLOWS, MASS_FLOWS, POWERS, PRESSURES, VOLUME_FLOWS, Unit


class Ratings(NamedTuple):
    """What only a device's plant knows: the flows that are 100%, and the fuels' densities."""

    steam_kg_s: float = 1.0
    gas_kg_s: float = 1.0
    gas_kg_m3: float = 1.0
    oil_kg_s: float = 1.0
    oil_kg_m3: float = 1.0
    power_kw: float = 1.0


def point_of(profile: Profile, name: str, node: str, ratings: Ratings) -> Point:
    """Raises `EntryError` where the entry makes no sense."""
    entry: Entry = getattr(profile.point, name)
    [protocol] = protocols_in(profile)
    point = protocol.locate(profile, name, node)
    point = replace(
        point,
        command=name in COMMANDS,
        no_value=tuple(_as_raw(code, point.kind) for code in entry.no_value),
        bit=entry.bit,
        bits=entry.bits,
        shared=getattr(entry, "shared", False),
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
    if name == OTHER_LOAD:
        return POWERS
    units, full = {
        Fuel.GAS.meter: (_flows(VOLUME_FLOWS, ratings.gas_kg_m3), ratings.gas_kg_s),
        Fuel.OIL.meter: (_flows(LIQUID_FLOWS, ratings.oil_kg_m3), ratings.oil_kg_s),
        Fuel.ELECTRICITY.meter: (POWERS, ratings.power_kw),
    }.get(name, (MASS_FLOWS, ratings.steam_kg_s))
    return units | {"%": Unit(full / 100)}


def _flows(volumes: dict[str, Unit], density_kg_m3: float) -> dict[str, Unit]:
    return MASS_FLOWS | {word: Unit(unit.factor * density_kg_m3) for word, unit in volumes.items()}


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
