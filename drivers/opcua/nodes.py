"""Points as OPC UA nodes and values."""

from collections.abc import Sequence

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from drivers.encoding import Kind, Name

VARIANT_TYPES = {
    Kind.BOOL: ua.VariantType.Boolean,
    Kind.UINT8: ua.VariantType.Byte,
    Kind.INT16: ua.VariantType.Int16,
    Kind.UINT16: ua.VariantType.UInt16,
    Kind.INT32: ua.VariantType.Int32,
    Kind.UINT32: ua.VariantType.UInt32,
    Kind.FLOAT32: ua.VariantType.Float,
    Kind.FLOAT64: ua.VariantType.Double,
}


def node_id(name: Name, namespaces: Sequence[str]) -> ua.NodeId:
    index, text = ua.Int16(namespaces.index(name.namespace)), name.text[2:]
    return ua.NodeId(ua.Int32(int(text)) if name.text[0] == "i" else ua.String(text), index)


def browse_name(name: Name, namespaces: Sequence[str]) -> ua.QualifiedName:
    return ua.QualifiedName(name.text, namespaces.index(name.namespace))


def browse_path(path: Sequence[Name], namespaces: Sequence[str]) -> ua.BrowsePath:
    """From the Objects folder."""
    downward = ua.NodeId(ua.Int32(ObjectIds.HierarchicalReferences))
    steps = [
        ua.RelativePathElement(downward, False, True, browse_name(name, namespaces))  # type: ignore[arg-type]
        for name in path
    ]
    return ua.BrowsePath(ua.NodeId(ua.Int32(ObjectIds.ObjectsFolder)), ua.RelativePath(steps))


def encode(kind: Kind, raw: float) -> ua.DataValue:
    """A value alone, since many PLCs refuse a write that has a timestamp or a status, even Good."""
    value = float(raw) if kind.is_float else bool(raw) if kind is Kind.BOOL else int(raw)
    return ua.DataValue(ua.Variant(value, VARIANT_TYPES[kind]), StatusCode=None)


def status_of(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def no_value(code: int) -> ua.DataValue:
    return ua.DataValue(StatusCode=status_of(code))


def decode(data: ua.DataValue) -> float | None:
    """The number, if it is one and its status is good. An uncertain status is not."""
    good = data.StatusCode is None or data.StatusCode.is_good()
    value = None if data.Value is None else data.Value.Value
    return float(value) if good and isinstance(value, int | float) else None
