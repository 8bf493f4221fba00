"""Points as OPC UA nodes and values."""

from asyncua import ua

from drivers.link import Link
from drivers.points import Kind, Point

VARIANT_TYPES = {
    Kind.BOOL: ua.VariantType.Boolean,
    Kind.UINT16: ua.VariantType.UInt16,
    Kind.UINT32: ua.VariantType.UInt32,
    Kind.FLOAT32: ua.VariantType.Float,
}
_PYTHON_TYPES = {Kind.BOOL: bool, Kind.UINT16: int, Kind.UINT32: int, Kind.FLOAT32: float}


def node_id(namespace: int, link: Link, point: Point) -> ua.NodeId:
    return ua.NodeId(ua.String(f"{link.node}.{point.name}"), ua.Int16(namespace))


def encode(kind: Kind, value: float) -> ua.DataValue:
    """A value without timestamps, since many PLCs refuse a write that has one."""
    return ua.DataValue(ua.Variant(_PYTHON_TYPES[kind](value), VARIANT_TYPES[kind]))


def decode(data: ua.DataValue) -> float | None:
    """The number, if it is one and its status is good. An uncertain status is not."""
    good = data.StatusCode is None or data.StatusCode.is_good()
    value = None if data.Value is None else data.Value.Value
    return float(value) if good and isinstance(value, int | float) else None
