"""Turning a failed validation into lines that an engineer can act on."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from controller.plant.file.measures import measure_of
from controller.text import closest
from drivers.profiles.schema import Profile

Place = tuple[str | int, ...]
MISSING = "is missing"
_PERIODS = "electricity", "period"  # The one array of tables that is within another table.

_CAUSES = {
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
    "string_too_short": "must not be empty",
    "datetime_type": "must be a time without quotes, such as 2026-01-05T06:00:00",
    "date_type": "must be a date without quotes, such as 2026-12-25",
    "model_type": "must be a table",
    "tuple_type": "must be a list, or tables headed in [[double brackets]]",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "value_error": "{error}",
}


class Fault(NamedTuple):
    place: Place
    cause: str


class _Table(NamedTuple):
    path: tuple[str, ...]
    keys: list[str]
    repeated: bool


def faults_of(error: ValidationError, model: type[BaseModel]) -> list[Fault]:
    """One fault for each mistake: a misspelt key is not reported as missing too."""
    details = error.errors()
    missing = [detail["loc"] for detail in details if detail["type"] == "missing"]
    faults = []
    for detail in details:
        place = detail["loc"]
        if detail["type"] == "extra_forbidden":
            table, key = place[:-1], str(place[-1])
            absent = [str(other[-1]) for other in missing if other[:-1] == table]
            meant = closest(key, absent) or closest(key, _keys_at(model, table))
            hint = f"; did you mean {meant}?{_its_unit(meant, key)}" if meant else ""
            if meant in absent:
                missing.remove((*table, meant))
            elif home := _heading_of(key, model):
                hint = f" here; it belongs under {home}"
            faults.append(Fault(place, f"unknown key{hint}"))
        elif detail["type"] != "missing" and not _short_of_bad_entries(detail):
            faults.append(Fault(place, cause_of(detail)))
    return faults + [Fault(place, MISSING) for place in missing]


def describe(fault: Fault, document: dict[str, Any]) -> str:
    """The fault behind its place, as in `boiler 2 (B2): link.unit: must be at most 255`."""
    table, *keys = fault.place
    parts = [_shown(table)]
    if keys and isinstance(index := keys[0], int):
        entry = document[str(table)][index]
        name = entry.get("name") if isinstance(entry, dict) else None
        parts = [f"{table} {index + 1}" + (f" ({_shown(name)})" if isinstance(name, str) else "")]
        keys = keys[1:]
    elif (table, *keys[:1]) == _PERIODS and keys[1:] and isinstance(index := keys[1], int):
        parts, keys = [f"{'.'.join(_PERIODS)} {index + 1}"], keys[2:]
    if keys:
        parts.append(".".join(_shown(key) for key in keys if isinstance(key, str)))
    return ": ".join([*parts, fault.cause])


def may_hold_a_password(text: str) -> bool:
    """A web address, one with `user:password@`, or a line naming a password, is never repeated."""
    return any(sign in text.lower() for sign in ("@", "password", "http"))


def _its_unit(meant: str, typed: str) -> str:
    """Taking a hint must not change what a number means unnoticed."""
    measure = measure_of(meant)
    if measure is None or typed.lower().endswith((measure.suffix, f"{measure.suffix}s")):
        return ""
    return f" That is in {measure.unit}"


def _shown(key: str | int) -> str:
    return str(key) if str(key).isprintable() else repr(key)


def _short_of_bad_entries(detail: ErrorDetails) -> bool:
    """Whether a list is too short only because its faulty entries, reported already, fell out."""
    return detail["type"] == "too_short" and len(detail["input"]) >= detail["ctx"]["min_length"]


def cause_of(detail: ErrorDetails) -> str:
    template = _CAUSES.get(detail["type"])
    cause = template.format(**detail.get("ctx", {})) if template else detail["msg"]
    value = detail["input"]
    quotable = isinstance(value, str | int | float) and not may_hold_a_password(str(value))
    secret = detail["loc"][:1] == ("webhook",) and isinstance(value, str)
    return f"{cause}, not {value!r}" if quotable and not secret else cause


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    path = tuple(key for key in place if isinstance(key, str))
    return next(table.keys for table in _tables(model) if table.path == path)


def _heading_of(key: str, model: type[BaseModel]) -> str | None:
    """Where a key has one home only: a forgotten heading puts it into the table above."""
    homes = headings(model, lambda known: known == key)
    return homes[0] if len(homes) == 1 else None


def headings(model: type[BaseModel], is_meant: Callable[[str], bool]) -> list[str]:
    """Of the tables that have such a key. That of the top level is empty."""
    tables = (table for table in _tables(model) if any(map(is_meant, table.keys)))
    brackets = ((".".join(t.path), bool(t.path) + t.repeated) for t in tables)
    return [f"{'[' * count}{path}{']' * count}" for path, count in brackets]


def _tables(
    model: type[BaseModel], path: tuple[str, ...] = (), repeated: bool = False
) -> Iterator[_Table]:
    yield _Table(path, list(fields_of(model)), repeated)
    for key, inner, is_array in inner_tables(model):
        yield from _tables(inner, (*path, key), is_array)


def fields_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """By their keys in the file."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def inner_tables(model: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel], bool]]:
    """The key and the model of each table within one, and whether it is an array of them."""
    for key, field in fields_of(model).items():
        for inner in (*get_args(field.annotation), field.annotation):
            if not (isinstance(inner, type) and issubclass(inner, BaseModel)):
                continue
            if inner is not Profile:  # A profile's keys belong in its own file.
                yield key, inner, get_origin(field.annotation) is tuple
