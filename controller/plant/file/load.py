"""Loading a plant file, and the checks that span several of its tables."""

import copy
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.plant.calendar import Outage
from controller.plant.file.document import (
    Document,
    if_valid,
    read_document,
    refuse,
    tables_of,
    unknown_boilers,
    validated,
)
from controller.plant.file.faults import MISSING, Fault, Place
from controller.plant.file.fuel_needs import lacking_tables, unmet_limits
from controller.plant.file.needs import command_faults, standby_faults
from controller.plant.file.profiles import put_in_profiles, unmet_needs
from controller.plant.file.properties import Assumed
from controller.plant.file.translation import Translation
from controller.plant.rules import rule_faults
from controller.plant.schema import Plant, Schedule, Site, Tracking
from drivers.endpoint import Endpoint
from drivers.link import CERTS, Link
from drivers.points import HEADER

_PATHS = (("scada", "certs", CERTS), ("webhook", "url_file", ""), ("webhook", "token_file", ""))
_NOWHERE = "modbus://no-link.invalid"  # No host can have this name.


class PlantFile(NamedTuple):
    plant: Plant
    assumed: list[Assumed]
    unlinked: list[str]
    """The devices that have no link. Each has one to nowhere, with the standard map."""


def load_plant(path: Path, *, needs_links: bool = True) -> Plant:
    """Only a command that reaches no device may do without links."""
    return parse_plant(read_document(path), str(path), path.parent, needs_links=needs_links)


def parse_plant(
    document: Document, source: str, folder: Path | None = None, *, needs_links: bool = True
) -> Plant:
    """Paths in the document are relative to `folder`, or else to the working directory."""
    return _parsed(document, source, folder, needs_links).plant


def inspect_plant(path: Path) -> PlantFile:
    return _parsed(read_document(path), str(path), path.parent, needs_links=False)


def _parsed(document: Document, source: str, folder: Path | None, needs_links: bool) -> PlantFile:
    document = copy.deepcopy(document)
    unlinked = _link_to_nowhere(document)
    tables = [(place, table.get("link")) for place, table in _devices(document)]
    unread, refusals = put_in_profiles(tables, (folder or Path()).absolute())
    translation = Translation(document)
    if folder is not None:
        _anchor_paths(document, folder.absolute())
    checks = (
        _shared_names,
        _shared_links,
        _mixed_security,
        _mixed_lines,
        _bad_outages,
        lacking_tables,
        unmet_limits,
        _rate_misfits,
        _bad_rules,
        command_faults,
        standby_faults,
    )
    faults = [*unread, *(fault for check in checks for fault in check(document))]
    if needs_links:
        cause = f"{MISSING}, and only check, plan, study and identify work without it"
        faults += [Fault((*place, "link"), cause) for place in unlinked]
    try:
        plant = validated(Plant, document, source, faults, translation.reworded)
    except InputError as error:
        raise InputError("\n".join([str(error), *refusals])) from error
    refuse(source, document, unmet_needs(plant))
    return PlantFile(plant, translation.assumed, list(unlinked.values()))


def _link_to_nowhere(document: Document) -> dict[Place, str]:
    """Gives a link to each device that has none, and returns their names."""
    if document:
        document.setdefault("header", {})
    names = {}
    for port, (place, table) in enumerate(_devices(document), start=1):
        if "link" not in table:
            table["link"] = {"url": f"{_NOWHERE}:{port}", "unit": 1}
            names[place] = table.get("name", HEADER)
    return names


def _anchor_paths(document: Document, folder: Path) -> None:
    for _, table in _devices(document):
        if (link := if_valid(Link, table.get("link"))) and link.login:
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
    if isinstance(header, dict) and (link := if_valid(Link, header.get("link"))):
        owners[link.device] = "the header"
    for index, table in tables_of(document, "boiler"):
        if link := if_valid(Link, table.get("link")):
            if link.device in owners:
                yield Fault(("boiler", index, "link"), f"duplicates that of {owners[link.device]}")
            owners.setdefault(link.device, f"boiler {index + 1} ({table.get('name')!r})")


def _mixed_security(document: Document) -> Iterator[Fault]:
    first: dict[Endpoint, Link] = {}
    for place, table in _devices(document):
        link = if_valid(Link, table.get("link"))
        if link and first.setdefault(link.endpoint, link).login != link.login:
            yield Fault(
                (*place, "link"),
                f"must have the same security, certs and login as the first link to "
                f"{link.endpoint}, since they share a connection",
            )


def _mixed_lines(document: Document) -> Iterator[Fault]:
    first: dict[tuple[str, int], Link] = {}
    for place, table in _devices(document):
        if link := if_valid(Link, table.get("link")):
            other = first.setdefault((link.endpoint.host, link.endpoint.port), link)
            if (other.serial, other.endpoint.framing) != (link.serial, link.endpoint.framing):
                keys = "baud, parity and stop_bits" if link.serial else "kind of url"
                cause = f"must have the same {keys} as the first link to {other.endpoint}"
                yield Fault((*place, "link"), cause)


def _bad_outages(document: Document) -> Iterator[Fault]:
    yield from unknown_boilers(document, "outage", _names(document).values())
    site = if_valid(Site, document.get("plant"))
    for index, table in tables_of(document, "outage"):
        if outage := if_valid(Outage, table):
            span = outage.span(site.zone if site else UTC)
            if span.end_s <= span.start_s:
                yield Fault(("outage", index, "to"), "must be later than from")


def _bad_rules(document: Document) -> Iterator[Fault]:
    return rule_faults(document.get("rules"), _names(document).values())


def _rate_misfits(document: Document) -> Iterator[Fault]:
    schedule = if_valid(Schedule, document.get("schedule", {}))
    tracking = if_valid(Tracking, document.get("tracking", {}))
    if schedule and tracking and tracking.step_s > schedule.step_s:
        yield Fault(("tracking", "step_s"), "is longer than the schedule's step_min")
    if tracking and tracking.scan_s > tracking.step_s:
        yield Fault(("tracking", "step_s"), f"is shorter than scan_s ({tracking.scan_s:g})")
