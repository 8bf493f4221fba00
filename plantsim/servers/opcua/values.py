"""Reads and writes of the devices' OPC UA nodes."""

from collections.abc import Iterable, Sequence

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from drivers.encoding import Point
from drivers.opcua import nodes
from drivers.opcua.index_range import slices_of
from drivers.opcua.server_adapter import BaseServer, NoAnswerError
from plantsim.faults import Kind
from plantsim.servers.live import LiveHouse
from plantsim.servers.register_view import RegisterView
from plantsim.servers.server_faults import ServerFaults

_SILENT = nodes.no_value(StatusCodes.BadNoCommunication)


class PointValues:
    """They go straight to the house, and so are never stale."""

    def __init__(self, server: BaseServer, house: LiveHouse, faults: ServerFaults) -> None:
        self._server, self._house, self._faults = server, house, faults
        self.variables: dict[ua.NodeId, tuple[RegisterView, Point]] = {}
        """The device and the point behind each node."""

    def read(self, items: Sequence[ua.ReadValueId]) -> dict[int, ua.DataValue]:
        devices, results = {view: view.read() for view in self._heard(items)}, {}
        for index, item in enumerate(items):
            if self._is_a_point(item):
                view, point = self.variables[item.NodeId]
                results[index] = _shown(point, devices[view][point])
        return results

    def write(self, items: Sequence[ua.WriteValue]) -> list[int]:
        devices: dict[RegisterView, dict[str, float]] = {view: {} for view in self._heard(items)}
        codes = [self._accept(item, devices) for item in items]
        for view, values in devices.items():
            if values:
                view.write(values)
        return codes

    async def publish(self) -> None:
        """Subscriptions watch the address space, which no read or write of the map touches."""
        views = dict.fromkeys(view for view, _ in self.variables.values())
        devices = {v: v.read() for v in views if not self._house.interface(v.name).silent}
        for node, (view, point) in list(self.variables.items()):
            data = _shown(point, devices[view][point]) if view in devices else _SILENT
            await self._server.set_value(node, data)

    def _is_a_point(self, item: ua.ReadValueId | ua.WriteValue) -> bool:
        return item.AttributeId == AttributeIds.Value and item.NodeId in self.variables

    def _heard(self, items: Iterable[ua.ReadValueId | ua.WriteValue]) -> list[RegisterView]:
        """The devices that a request is for, if they hear it."""
        views = dict.fromkeys(self.variables[i.NodeId][0] for i in items if self._is_a_point(i))
        if views:
            self._house.refresh()
            if not self._faults.answers(view.name for view in views):
                raise NoAnswerError
        for view in views:
            view.hear()
        return list(views)

    def _accept(self, item: ua.WriteValue, devices: dict[RegisterView, dict[str, float]]) -> int:
        if not self._server.has_node(item.NodeId):
            return StatusCodes.BadNodeIdUnknown
        if not self._is_a_point(item):
            return StatusCodes.BadNotWritable
        view, point = self.variables[item.NodeId]
        if not point.command or view.refuses_writes:
            return StatusCodes.BadNotWritable
        if (slices := slices_of(item.IndexRange)) is None:
            return StatusCodes.BadIndexRangeInvalid
        if slices:  # No point is an array.
            return StatusCodes.BadIndexRangeNoData
        stamped = item.Value.SourceTimestamp or item.Value.ServerTimestamp
        if stamped and self._faults.has(Kind.NO_TIMESTAMPS):
            return StatusCodes.BadWriteNotSupported
        raw, variant = nodes.decode(item.Value), item.Value.Value
        if raw is None or not variant or variant.VariantType != nodes.VARIANT_TYPES[point.kind]:
            return StatusCodes.BadTypeMismatch
        if (value := point.value(raw)) is None:
            return StatusCodes.BadOutOfRange
        devices[view][point.name] = value
        return StatusCodes.Good


def _shown(point: Point, raw: float) -> ua.DataValue:
    if point.kind.holds(raw):
        return nodes.encode(point.kind, raw)
    return nodes.no_value(StatusCodes.BadSensorFailure)
