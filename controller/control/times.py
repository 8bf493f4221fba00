"""The core's times are Unix seconds."""

from collections.abc import Mapping
from itertools import repeat
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

NEVER_S = -1e12
"""So long ago that every wait since then is over."""
INSTANT_S = 1e-3
"""Times that are closer than this are the same."""

UnixTime = Annotated[float, "a moment, and not a duration"]
"""A memory gives this type to each moment that it holds, so that `shifted` can find it."""

_Memory = TypeVar("_Memory")


def shifted(memory: _Memory, by_s: float) -> _Memory:
    """As it would be if the clock had always been so far ahead."""
    moved: _Memory = _shifted(memory, type(memory), by_s)
    return moved


def _shifted(value: Any, kind: Any, by_s: float) -> Any:
    parts = get_args(kind)
    if value is None:
        return None
    if kind == UnixTime:
        return value if value == NEVER_S else value + by_s
    if get_origin(kind) in (Union, UnionType):
        return _shifted(value, parts[0], by_s)
    if hasattr(value, "_fields"):
        fields = get_type_hints(type(value), include_extras=True)
        return value._make(map(_shifted, value, fields.values(), repeat(by_s)))
    if isinstance(value, Mapping):
        return {key: _shifted(part, parts[1], by_s) for key, part in value.items()}
    if isinstance(value, tuple):
        kinds = repeat(parts[0]) if parts[-1] is ... else parts
        return tuple(map(_shifted, value, kinds, repeat(by_s)))
    return value
