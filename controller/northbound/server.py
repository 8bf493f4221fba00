"""An OPC UA server that shows the tags, and takes nothing from any client."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from controller.northbound.tags import NAMESPACE, Tag, node_name, tags_of
from controller.operations.schema import Status
from drivers.clock import Clock
from drivers.credentials import Credentials
from drivers.endpoint import Endpoint
from drivers.opcua.nodes import status_of
from drivers.opcua.server import UaServer
from drivers.opcua.server_adapter import USER_SERVICES

# The standard's own nodes include writable ones and methods, so whole services are refused.
_SERVICES = USER_SERVICES - {
    ObjectIds.WriteRequest_Encoding_DefaultBinary,
    ObjectIds.CallRequest_Encoding_DefaultBinary,
}
_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_UNECE_CODES = {"kg/s": b"KGS", "bar": b"BAR", "%": b"P1", "h": b"HUR", "s": b"SEC", "kW": b"KWT"}

_Path = tuple[str, ...]


class ScadaServer(UaServer):
    """A boiler that leaves the plant keeps its nodes, out of service, and its subscribers."""

    def __init__(self, endpoint: Endpoint, credentials: Credentials | None) -> None:
        super().__init__(endpoint, "Boilerhouse", credentials)
        self._namespace = 0
        self._folders: dict[_Path, Node] = {(): self.nodes.objects}
        self._variables: dict[_Path, Node] = {}
        self._shown: dict[_Path, tuple[int, Any]] = {}
        self._full_scales: dict[_Path, float] = {}

    def refusal_of(self, service: int, encrypted: bool) -> int | None:
        if service not in _SERVICES:
            return StatusCodes.BadUserAccessDenied
        return super().refusal_of(service, encrypted)

    async def prepare(self) -> None:
        await self.init()
        self._namespace = await self.register_namespace(NAMESPACE)

    async def show(self, status: Status) -> None:
        """A source time is that of the scan in which the value or its quality last changed."""
        tags, time = {tag.path: tag for tag in tags_of(status)}, status.time.astimezone(UTC)
        for path, tag in tags.items():
            if path not in self._variables:
                self._variables[path] = await self._add(tag)
            if tag.full_scale is not None:
                await self._set_range(path, tag.full_scale)
            value = None if tag.value is None else ua.Variant(tag.value, tag.kind)
            await self._set(path, _quality(tag), value, time)
        for path in self._variables.keys() - tags.keys():
            await self._set(path, StatusCodes.BadOutOfService, None, time)

    async def show_nothing(self) -> None:
        for path in self._variables:
            await self._set(path, StatusCodes.BadNoCommunication, None, _now())

    async def _set(self, path: _Path, code: int, value: ua.Variant | None, time: datetime) -> None:
        if self._shown.get(path) == (code, value):
            return
        self._shown[path] = code, value
        times: dict[str, Any] = {"SourceTimestamp": time, "ServerTimestamp": _now()}
        data = ua.DataValue(value or ua.Variant(), status_of(code), **times)
        (await self.set_value(self._variables[path].nodeid, data)).check()

    async def _set_range(self, path: _Path, full_scale: float) -> None:
        if self._full_scales.get(path) == full_scale:
            return
        node_id, _ = self._names((*path, "EURange"))
        eu_range, node = ua.Range(ua.Double(0), ua.Double(full_scale)), self._variables[path]
        if path in self._full_scales:
            (await self.set_value(node_id, ua.DataValue(ua.Variant(eu_range)))).check()
            # Subscribers hear of a new range only with a value.
            (await self.set_value(node.nodeid, await node.read_data_value(False))).check()
        else:
            await node.add_property(node_id, "0:EURange", eu_range)
        self._full_scales[path] = full_scale

    async def _add(self, tag: Tag) -> Node:
        folder = await self._folder(tag.path[:-1])
        blank = ua.Variant([] if tag.array else ua.get_default_value(tag.kind), tag.kind)
        node = await folder.add_variable(*self._names(tag.path), blank)
        await node.write_value_rank(ua.ValueRank.OneDimension if tag.array else ua.ValueRank.Scalar)
        if tag.description:
            description = ua.DataValue(ua.Variant(ua.LocalizedText(tag.description)))
            await node.write_attribute(AttributeIds.Description, description)
        if tag.unit:
            unit: Any = {
                "NamespaceUri": _UNECE,
                "UnitId": int.from_bytes(_UNECE_CODES[tag.unit]),
                "DisplayName": ua.LocalizedText(tag.unit),
            }
            node_id, _ = self._names((*tag.path, "EngineeringUnits"))
            await node.add_property(node_id, "0:EngineeringUnits", ua.EUInformation(**unit))
        return node

    async def _folder(self, path: _Path) -> Node:
        if path not in self._folders:
            parent = await self._folder(path[:-1])
            self._folders[path] = await parent.add_folder(*self._names(path))
        return self._folders[path]

    def _names(self, path: _Path) -> tuple[ua.NodeId, ua.QualifiedName]:
        namespace = ua.Int16(self._namespace)
        node_id = ua.NodeId(ua.String(node_name(path)), namespace)
        return node_id, ua.QualifiedName(path[-1], namespace)


def _quality(tag: Tag) -> int:
    if tag.value is None:
        return StatusCodes.BadNoData
    return StatusCodes.UncertainSubstituteValue if tag.estimated else StatusCodes.Good


def _now() -> datetime:
    return datetime.fromtimestamp(Clock().now_s(), UTC)
