"""Reading a user's TOML file into a validated model, with every fault listed at once."""

import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from controller.errors import InputError
from controller.plant.file.faults import Fault, describe, faults_of, may_hold_a_password
from controller.text import closest, read_text

Document = dict[str, Any]
_Model = TypeVar("_Model", bound=BaseModel)

# Slips that the TOML parser reports without a cause.
_SLIPS = {
    r"=\s*\d+,\d+\s*(#|$)": "write 1.25, not 1,25",
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?![:\d])": "a time needs seconds, as in 06:00:00",
    r"\xa0": "type a plain space for each \\xa0",
    r"=\s*[“”„]": 'text needs straight quotes (")',
}
_PATH = re.compile(r"""\b(profile|certs|\w+_file)\s*=\s*("[^"\n]*"|'[^'\n]*')""")
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9A-Fa-f]{4})")


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, limit_mb=10), str(path))


def parse_document(text: str, source: str) -> Document:
    try:
        return tomllib.loads(_with_forward_slashes(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {_with_its_line(error, text)}") from error


def validated(
    model: type[_Model],
    document: Document,
    source: str,
    other_faults: Iterable[Fault] = (),
    reworded: Callable[[Iterable[Fault]], Iterable[Fault]] = list,
) -> _Model:
    """The model must have a `format` field, whose default is the newest version."""
    if not document:
        raise InputError(f"{source}: is empty")
    version, newest = document.get("format"), model.model_fields["format"].default
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{source}: format: {version} is from a newer Boilerhouse; this one reads {newest}"
        )
    faults = list(other_faults)
    try:
        result = model.model_validate(document)
    except ValidationError as error:
        faults = faults_of(error, model) + faults
    refuse(source, document, reworded(faults))
    return result


def refuse(source: str, document: Document, faults: Iterable[Fault]) -> None:
    """Raises `InputError` with a line for each fault, if there is any."""
    if lines := [f"{source}: {describe(fault, document)}" for fault in faults]:
        raise InputError("\n".join(lines))


def if_valid(model: type[_Model], table: object) -> _Model | None:
    """For a check that leaves a table's own faults to the schema."""
    try:
        return model.model_validate(table)
    except ValidationError:
        return None


def tables_of(document: Document, key: str) -> list[tuple[int, Document]]:
    """The well-formed tables of an array, each with its index."""
    tables = document.get(key)
    if not isinstance(tables, list):
        return []
    return [(index, table) for index, table in enumerate(tables) if isinstance(table, dict)]


def unknown_boilers(document: Document, key: str, names: Iterable[str]) -> Iterator[Fault]:
    for index, table in tables_of(document, key):
        name = table.get("boiler")
        if isinstance(name, str) and name not in names:
            meant = closest(name, names)
            hint = f"; did you mean {meant!r}?" if meant else ""
            yield Fault((key, index, "boiler"), f"no boiler is named {name!r}{hint}")


def _with_forward_slashes(text: str) -> str:
    """In a path that was typed on Windows, TOML would take each backslash for an escape."""
    return _PATH.sub(lambda path: _BACKSLASH.sub("/", path[0]), text)


def _with_its_line(error: Exception, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line or may_hold_a_password(line):
        return str(error)
    hints = [hint for slip, hint in _SLIPS.items() if re.search(slip, line)]
    return "; ".join([f"{error}: {line[:80]!r}", *hints])
