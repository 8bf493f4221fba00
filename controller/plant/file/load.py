"""Loading a plant file."""

import copy
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.plant.file.bounds import bound_faults
from controller.plant.file.cross_checks import cross_table_faults, devices
from controller.plant.file.document import (
    Document,
    if_valid,
    read_document,
    refuse,
    validated,
)
from controller.plant.file.faults import MISSING, Fault, Place
from controller.plant.file.profiles import put_in_profiles, unmet_needs
from controller.plant.file.properties import Assumed
from controller.plant.file.translation import Translation
from controller.plant.schema import Plant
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
    tables = [(place, table.get("link")) for place, table in devices(document)]
    unread, refusals = put_in_profiles(tables, (folder or Path()).absolute())
    translation = Translation(document)
    if folder is not None:
        _anchor_paths(document, folder.absolute())
    faults = [*unread, *cross_table_faults(document)]
    if needs_links:
        cause = f"{MISSING}, and only check, plan, study and identify work without it"
        faults += [Fault((*place, "link"), cause) for place in unlinked]
    try:
        plant = validated(Plant, document, source, faults, translation.reworded)
    except InputError as error:
        raise InputError("\n".join([str(error), *refusals])) from error
    refuse(source, document, unmet_needs(plant))
    refuse(source, document, translation.reworded(bound_faults(plant)))
    return PlantFile(plant, translation.assumed, list(unlinked.values()))


def _link_to_nowhere(document: Document) -> dict[Place, str]:
    """Gives a link to each device that has none, and returns their names."""
    if document:
        document.setdefault("header", {})
    names = {}
    for port, (place, table) in enumerate(devices(document), start=1):
        if "link" not in table:
            table["link"] = {"url": f"{_NOWHERE}:{port}", "unit": 1}
            names[place] = table.get("name", HEADER)
    return names


def _anchor_paths(document: Document, folder: Path) -> None:
    for _, table in devices(document):
        if (link := if_valid(Link, table.get("link"))) and link.login:
            table["link"]["certs"] = str(folder / (link.certs or CERTS))
    for name, key, default in _PATHS:
        keys = document.get(name)
        if isinstance(keys, dict) and isinstance(path := keys.get(key, default), str) and path:
            keys[key] = str(folder / path)
