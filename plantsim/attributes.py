"""Reads and writes of the devices' OPC UA nodes."""

from collections.abc import Iterable

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from drivers.encoding import Point
from drivers.opcua import nodes
from plantsim.faults import Kind
from plantsim.front import Front
from plantsim.habits import Habits
from plantsim.live import LiveHouse

_SERVER_ITSELF = User(role=UserRole.Admin)


class UnheardError(Exception):
    """The request gets no answer at all."""


class Attributes(AttributeService):
    """They go straight to the house, and so are never stale."""

    def __init__(self, space: AddressSpace, house: LiveHouse, habits: Habits) -> None:
        super().__init__(space)
        self._house, self._habits = house, habits
        self.variables: dict[ua.NodeId, tuple[Front, Point]] = {}
        """The device and the point behind each node."""

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = super().read(params)
        devices = {front: front.read() for front in self._heard(params.NodesToRead)}
        for index, item in enumerate(params.NodesToRead):
            if self._is_a_point(item):
                front, point = self.variables[item.NodeId]
                results[index] = _shown(point, devices[front][point])
        return results

    async def write(
        self, params: ua.WriteParameters, user: User = _SERVER_ITSELF
    ) -> list[ua.StatusCode]:
        if user.role is UserRole.Admin:  # No client gets this role.
            return await super().write(params, user)
        devices: dict[Front, dict[str, float]] = {f: {} for f in self._heard(params.NodesToWrite)}
        codes = [self._accept(item, devices) for item in params.NodesToWrite]
        for front, values in devices.items():
            if values:
                front.write(values)
        return [ua.StatusCode(ua.UInt32(code)) for code in codes]

    async def publish(self) -> None:
        """Subscriptions watch the address space, which no read or write of the map touches."""
        fronts = dict.fromkeys(front for front, _ in self.variables.values())
        devices = {f: f.read() for f in fronts if not self._house.interface(f.name).silent}
        for node, (front, point) in list(self.variables.items()):
            if front in devices:
                data = _shown(point, devices[front][point])
                await self._aspace.write_attribute_value(node, AttributeIds.Value, data)

    def _is_a_point(self, item: ua.ReadValueId | ua.WriteValue) -> bool:
        return item.AttributeId == AttributeIds.Value and item.NodeId in self.variables

    def _heard(self, items: Iterable[ua.ReadValueId | ua.WriteValue]) -> list[Front]:
        """The devices that a request is for, if they hear it."""
        fronts = dict.fromkeys(self.variables[i.NodeId][0] for i in items if self._is_a_point(i))
        if fronts:
            self._house.refresh()
            if not self._habits.answers(front.name for front in fronts):
                raise UnheardError
        for front in fronts:
            front.hear()
        return list(fronts)

    def _accept(self, item: ua.WriteValue, devices: dict[Front, dict[str, float]]) -> int:
        if item.NodeId not in self._aspace:
            return StatusCodes.BadNodeIdUnknown
        if not self._is_a_point(item):
            return StatusCodes.BadNotWritable
        front, point = self.variables[item.NodeId]
        if not point.command or front.refuses_writes:
            return StatusCodes.BadNotWritable
        stamped = item.Value.SourceTimestamp or item.Value.ServerTimestamp
        if stamped and self._habits.has(Kind.NO_TIMESTAMPS):
            return StatusCodes.BadWriteNotSupported
        raw, variant = nodes.decode(item.Value), item.Value.Value
        if raw is None or not variant or variant.VariantType != nodes.VARIANT_TYPES[point.kind]:
            return StatusCodes.BadTypeMismatch
        if (value := point.value(raw)) is None:
            return StatusCodes.BadOutOfRange
        devices[front][point.name] = value
        return StatusCodes.Good


def _shown(point: Point, raw: float) -> ua.DataValue:
    if point.kind.holds(raw):
        return nodes.encode(point.kind, raw)
    return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadSensorFailure)))
