"""A client's choice of some items of an array, or some characters of a text (OPC UA Part 4)."""

import re
from dataclasses import replace
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from drivers.opcua.nodes import no_value, status_of

_DIMENSION = re.compile(r"([0-9]{1,10})(?::([0-9]{1,10}))?")


def slices_of(index_range: str | None) -> list[slice] | None:
    """One for each dimension of a range like `2`, `0:5` or `0:5,1`. None where it is invalid."""
    slices = []
    for dimension in index_range.split(",") if index_range else ():
        if not (match := _DIMENSION.fullmatch(dimension)):
            return None
        first, last = int(match[1]), int(match[2] or match[1])
        if match[2] and last <= first:
            return None
        slices.append(slice(first, last + 1))
    return slices


def within(data: ua.DataValue, index_range: str | None) -> ua.DataValue:
    """A range may end beyond the value. A bad value keeps its own status, which says more."""
    if (slices := slices_of(index_range)) is None:
        return no_value(StatusCodes.BadIndexRangeInvalid)
    if not slices or not data.Value or (data.StatusCode and data.StatusCode.is_bad()):
        return data
    if (part := _part(data.Value.Value, slices)) is None:
        status = status_of(StatusCodes.BadIndexRangeNoData)
        return replace(data, Value=ua.Variant(), StatusCode=status)
    return replace(data, Value=ua.Variant(part, data.Value.VariantType))


def _part(value: Any, slices: list[slice]) -> Any:
    """None where the value has nothing in the range. Among texts, one that is too short is null."""
    outer, *inner = slices
    if not isinstance(value, list | str | bytes) or not (part := value[outer]):
        return None
    if not inner:
        return part
    parts = [_part(item, inner) for item in part] if isinstance(part, list) else []
    return parts if any(parts) else None
