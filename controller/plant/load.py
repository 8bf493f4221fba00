"""Loading a plant file, with every fault listed at once."""

import re
import tomllib
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.errors import InputError
from controller.plant.faults import Fault, describe, faults_of, may_hold_a_password
from controller.plant.schema import FORMAT, Boiler, Header, Outage, Plant, Schedule, Site, Tracking
from controller.text import closest, read_text
from drivers.link import Link

_Model = TypeVar("_Model", bound=BaseModel)

# Slips that the TOML parser reports without a cause.
_SLIPS = {
    r"=\s*\d+,\d+\s*(#|$)": "write 1.25, not 1,25",
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?![:\d])": "a time needs seconds, as in 06:00:00",
    r"=\s*[“”„]": 'text needs straight quotes (")',
}


def load_plant(path: Path) -> Plant:
    text = read_text(path, limit_mb=10)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {_with_its_line(error, text)}") from error
    return parse_plant(document, str(path))


def _with_its_line(error: Exception, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line or may_hold_a_password(line):
        return str(error)
    hints = [hint for slip, hint in _SLIPS.items() if re.search(slip, line)]
    return "; ".join([f"{error}: {line[:80]!r}", *hints])


def parse_plant(document: dict[str, Any], source: str) -> Plant:
    if not document:
        raise InputError(f"{source}: is empty")
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source}: format: {version} is from a newer Boilerhouse; this one reads {FORMAT}"
        )
    faults = [
        fault
        for check in (_shared_names, _shared_links, _bad_outages, _header_misfits, _rate_misfits)
        for fault in check(document)
    ]
    try:
        plant = Plant.model_validate(document)
    except ValidationError as error:
        faults = faults_of(error, Plant) + faults
    if faults:
        raise InputError("\n".join(f"{source}: {describe(fault, document)}" for fault in faults))
    return plant


# The checks below span several tables. They read the raw document, and pass over what the schema
# will refuse anyway, so that one fault never hides another.


def _tables(document: dict[str, Any], key: str) -> list[tuple[int, dict[str, Any]]]:
    tables = document.get(key)
    if not isinstance(tables, list):
        return []
    return [(index, table) for index, table in enumerate(tables) if isinstance(table, dict)]


def _if_valid(model: type[_Model], table: object) -> _Model | None:
    try:
        return model.model_validate(table)
    except ValidationError:
        return None


def _names(document: dict[str, Any]) -> dict[int, str]:
    tables = _tables(document, "boiler")
    return {index: table["name"] for index, table in tables if isinstance(table.get("name"), str)}


def _shared_names(document: dict[str, Any]) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in _names(document).items():
        if first.setdefault(name, index) != index:
            yield Fault(("boiler", index, "name"), f"duplicates boiler {first[name] + 1}'s name")


def _shared_links(document: dict[str, Any]) -> Iterator[Fault]:
    owners: dict[object, str] = {}
    header = document.get("header")
    if isinstance(header, dict) and (link := _if_valid(Link, header.get("link"))):
        owners[link.device] = "the header"
    for index, table in _tables(document, "boiler"):
        if link := _if_valid(Link, table.get("link")):
            if link.device in owners:
                yield Fault(("boiler", index, "link"), f"duplicates that of {owners[link.device]}")
            owners.setdefault(link.device, f"boiler {index + 1} ({table.get('name')!r})")


def _bad_outages(document: dict[str, Any]) -> Iterator[Fault]:
    names = _names(document).values()
    site = _if_valid(Site, document.get("plant"))
    for index, table in _tables(document, "outage"):
        name = table.get("boiler")
        if isinstance(name, str) and name not in names:
            meant = closest(name, names)
            hint = f"; did you mean {meant!r}?" if meant else ""
            yield Fault(("outage", index, "boiler"), f"no boiler is named {name!r}{hint}")
        if outage := _if_valid(Outage, table):
            span = outage.span(site.zone if site else UTC)
            if span.end_s <= span.start_s:
                yield Fault(("outage", index, "to"), "must be later than from")


def _header_misfits(document: dict[str, Any]) -> Iterator[Fault]:
    header = _if_valid(Header, document.get("header"))
    parsed = [_if_valid(Boiler, table) for _, table in _tables(document, "boiler")]
    boilers = [boiler for boiler in parsed if boiler]
    if not header or not boilers or len(boilers) < len(parsed):
        return
    ranges = {
        "steam": [(b.steam_min_kg_s, b.steam_max_kg_s) for b in boilers],
        "gas": [(b.gas_at_min_kg_s, b.gas_at_max_kg_s) for b in boilers],
    }
    for flow, limits in ranges.items():
        least, most = min(low for low, _ in limits), sum(high for _, high in limits)
        if getattr(header, key := f"{flow}_max_kg_s") < least:
            yield Fault(("header", key), f"is below every boiler's minimum ({least:g})")
        if getattr(header, key := f"{flow}_min_kg_s") > most:
            yield Fault(("header", key), f"is above all the boilers together ({most:g})")


def _rate_misfits(document: dict[str, Any]) -> Iterator[Fault]:
    schedule = _if_valid(Schedule, document.get("schedule", {}))
    tracking = _if_valid(Tracking, document.get("tracking", {}))
    if schedule and tracking and tracking.step_s > schedule.step_s:
        yield Fault(("tracking", "step_s"), "is longer than the schedule's step_min")
    if tracking and tracking.scan_s > tracking.step_s:
        yield Fault(("tracking", "step_s"), f"is shorter than scan_s ({tracking.scan_s:g})")
