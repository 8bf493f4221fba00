"""The checks that span several of a plant file's tables.

They read the raw document, and pass over what the schema will refuse anyway, so that one fault
never hides another.
"""

from collections.abc import Iterator
from datetime import UTC

from controller.plant.calendar import Outage
from controller.plant.file.document import (
    Document,
    if_valid,
    tables_of,
    unknown_boilers,
)
from controller.plant.file.faults import Fault, Place
from controller.plant.file.fuel_needs import lacking_tables, unmet_limits
from controller.plant.file.needs import command_faults, standby_faults
from controller.plant.rules import rule_faults
from controller.plant.schema import Schedule, Site, Tracking
from drivers.endpoint import Endpoint
from drivers.link import Link


def cross_table_faults(document: Document) -> list[Fault]:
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
    return [fault for check in checks for fault in check(document)]


def devices(document: Document) -> Iterator[tuple[Place, Document]]:
    if isinstance(header := document.get("header"), dict):
        yield ("header",), header
    for index, table in tables_of(document, "boiler"):
        yield ("boiler", index), table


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
    for place, table in devices(document):
        link = if_valid(Link, table.get("link"))
        if link and first.setdefault(link.endpoint, link).login != link.login:
            yield Fault(
                (*place, "link"),
                f"must have the same security, certs and login as the first link to "
                f"{link.endpoint}, since they share a connection",
            )


def _mixed_lines(document: Document) -> Iterator[Fault]:
    first: dict[tuple[str, int], Link] = {}
    for place, table in devices(document):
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
