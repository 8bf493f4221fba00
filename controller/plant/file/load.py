"""Loading a plant file, and the checks that span several of its tables."""

import copy
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from controller.errors import InputError
from controller.plant.boiler import Boiler
from controller.plant.calendar import Outage
from controller.plant.file.document import (
    Document,
    read_document,
    refuse,
    tables_of,
    unknown_boilers,
    validated,
)
from controller.plant.file.faults import Fault, Place
from controller.plant.file.profiles import put_in_profiles, unmet_needs
from controller.plant.rules import rule_faults
from controller.plant.schema import Header, Plant, Schedule, Site, Tracking
from drivers.endpoint import Endpoint
from drivers.link import CERTS, Link

_Model = TypeVar("_Model", bound=BaseModel)
_PATHS = (("scada", "certs", CERTS), ("webhook", "url_file", ""), ("webhook", "token_file", ""))


def load_plant(path: Path) -> Plant:
    return parse_plant(read_document(path), str(path), path.parent)


def parse_plant(document: Document, source: str, folder: Path | None = None) -> Plant:
    """Paths in the document are relative to `folder`, or else to the working directory."""
    document = copy.deepcopy(document)
    tables = [(place, table.get("link")) for place, table in _devices(document)]
    unread, refusals = put_in_profiles(tables, (folder or Path()).absolute())
    if folder is not None:
        _anchor_paths(document, folder.absolute())
    checks = (
        _shared_names,
        _shared_links,
        _mixed_security,
        _mixed_lines,
        _bad_outages,
        _header_misfits,
        _rate_misfits,
        _bad_rules,
    )
    faults = [*unread, *(fault for check in checks for fault in check(document))]
    try:
        plant = validated(Plant, document, source, faults)
    except InputError as error:
        raise InputError("\n".join([str(error), *refusals])) from error
    refuse(source, document, unmet_needs(plant))
    return plant


def _anchor_paths(document: Document, folder: Path) -> None:
    for _, table in _devices(document):
        if (link := _if_valid(Link, table.get("link"))) and link.login:
            table["link"]["certs"] = str(folder / (link.certs or CERTS))
    for name, key, default in _PATHS:
        keys = document.get(name)
        if isinstance(keys, dict) and isinstance(path := keys.get(key, default), str) and path:
            keys[key] = str(folder / path)


def _devices(document: Document) -> Iterator[tuple[Place, Document]]:
    if isinstance(header := document.get("header"), dict):
        yield ("header",), header
    for index, table in tables_of(document, "boiler"):
        yield ("boiler", index), table


# The checks below read the raw document, and pass over what the schema
# will refuse anyway, so that one fault never hides another.


def _if_valid(model: type[_Model], table: object) -> _Model | None:
    try:
        return model.model_validate(table)
    except ValidationError:
        return None


def _names(document: Document) -> dict[int, str]:
    tables = tables_of(document, "boiler")
    return {index: table["name"] for index, table in tables if isinstance(table.get("name"), str)}


def _shared_names(document: Document) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in _names(document).items():
        if first.setdefault(name, index) != index:
            yield Fault(("boiler", index, "name"), f"duplicates boiler {first[name] + 1}'s name")


def _shared_links(document: Document) -> Iterator[Fault]:
    owners: dict[object, str] = {}
    header = document.get("header")
    if isinstance(header, dict) and (link := _if_valid(Link, header.get("link"))):
        owners[link.device] = "the header"
    for index, table in tables_of(document, "boiler"):
        if link := _if_valid(Link, table.get("link")):
            if link.device in owners:
                yield Fault(("boiler", index, "link"), f"duplicates that of {owners[link.device]}")
            owners.setdefault(link.device, f"boiler {index + 1} ({table.get('name')!r})")


def _mixed_security(document: Document) -> Iterator[Fault]:
    first: dict[Endpoint, Link] = {}
    for place, table in _devices(document):
        link = _if_valid(Link, table.get("link"))
        if link and first.setdefault(link.endpoint, link).login != link.login:
            yield Fault(
                (*place, "link"),
                f"must have the same security, certs and login as the first link to "
                f"{link.endpoint}, since they share a connection",
            )


def _mixed_lines(document: Document) -> Iterator[Fault]:
    first: dict[tuple[str, int], Link] = {}
    for place, table in _devices(document):
        if link := _if_valid(Link, table.get("link")):
            other = first.setdefault((link.endpoint.host, link.endpoint.port), link)
            if (other.serial, other.endpoint.framing) != (link.serial, link.endpoint.framing):
                keys = "baud, parity and stop_bits" if link.serial else "kind of url"
                cause = f"must have the same {keys} as the first link to {other.endpoint}"
                yield Fault((*place, "link"), cause)


def _bad_outages(document: Document) -> Iterator[Fault]:
    yield from unknown_boilers(document, "outage", _names(document).values())
    site = _if_valid(Site, document.get("plant"))
    for index, table in tables_of(document, "outage"):
        if outage := _if_valid(Outage, table):
            span = outage.span(site.zone if site else UTC)
            if span.end_s <= span.start_s:
                yield Fault(("outage", index, "to"), "must be later than from")


def _bad_rules(document: Document) -> Iterator[Fault]:
    return rule_faults(document.get("rules"), _names(document).values())


def _header_misfits(document: Document) -> Iterator[Fault]:
    header = _if_valid(Header, document.get("header"))
    parsed = [_if_valid(Boiler, table) for _, table in tables_of(document, "boiler")]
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


def _rate_misfits(document: Document) -> Iterator[Fault]:
    schedule = _if_valid(Schedule, document.get("schedule", {}))
    tracking = _if_valid(Tracking, document.get("tracking", {}))
    if schedule and tracking and tracking.step_s > schedule.step_s:
        yield Fault(("tracking", "step_s"), "is longer than the schedule's step_min")
    if tracking and tracking.scan_s > tracking.step_s:
        yield Fault(("tracking", "step_s"), f"is shorter than scan_s ({tracking.scan_s:g})")
