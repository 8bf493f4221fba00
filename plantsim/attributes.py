"""Reads and writes of the point map's OPC UA nodes."""

from collections.abc import Iterable

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from drivers import nodes
from drivers.points import Point
from plantsim.faults import Kind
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
        self.variables: dict[ua.NodeId, tuple[str, Point]] = {}
        """The device and the point behind each node."""

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = super().read(params)
        devices = {name: self._house.read(name) for name in self._heard(params.NodesToRead)}
        for index, item in enumerate(params.NodesToRead):
            if self._is_a_point(item):
                name, point = self.variables[item.NodeId]
                results[index] = _shown(point, devices[name][point.name])
        return results

    async def write(
        self, params: ua.WriteParameters, user: User = _SERVER_ITSELF
    ) -> list[ua.StatusCode]:
        if user.role is UserRole.Admin:  # No client gets this role.
            return await super().write(params, user)
        devices: dict[str, dict[str, float]] = {n: {} for n in self._heard(params.NodesToWrite)}
        codes = [self._accept(item, devices) for item in params.NodesToWrite]
        for name, values in devices.items():
            if values:
                self._house.write(name, values)
        return [ua.StatusCode(ua.UInt32(code)) for code in codes]

    async def publish(self) -> None:
        """Subscriptions watch the address space, which no read or write of the map touches."""
        names = dict.fromkeys(name for name, _ in self.variables.values())
        devices = {n: self._house.read(n) for n in names if not self._house.interface(n).silent}
        for node, (name, point) in list(self.variables.items()):
            if name in devices:
                data = _shown(point, devices[name][point.name])
                await self._aspace.write_attribute_value(node, AttributeIds.Value, data)

    def _is_a_point(self, item: ua.ReadValueId | ua.WriteValue) -> bool:
        return item.AttributeId == AttributeIds.Value and item.NodeId in self.variables

    def _heard(self, items: Iterable[ua.ReadValueId | ua.WriteValue]) -> list[str]:
        """The devices that a request is for, if they hear it."""
        names = dict.fromkeys(self.variables[i.NodeId][0] for i in items if self._is_a_point(i))
        if names:
            self._house.refresh()
            if not self._habits.answers(names):
                raise UnheardError
        return list(names)

    def _accept(self, item: ua.WriteValue, devices: dict[str, dict[str, float]]) -> int:
        if item.NodeId not in self._aspace:
            return StatusCodes.BadNodeIdUnknown
        if not self._is_a_point(item):
            return StatusCodes.BadNotWritable
        name, point = self.variables[item.NodeId]
        if not point.command or self._house.interface(name).refuses_writes:
            return StatusCodes.BadNotWritable
        stamped = item.Value.SourceTimestamp or item.Value.ServerTimestamp
        if stamped and self._habits.has(Kind.NO_TIMESTAMPS):
            return StatusCodes.BadWriteNotSupported
        value, variant = nodes.decode(item.Value), item.Value.Value
        if value is None or not variant or variant.VariantType != nodes.VARIANT_TYPES[point.kind]:
            return StatusCodes.BadTypeMismatch
        devices[name][point.name] = value
        return StatusCodes.Good


def _shown(point: Point, value: float) -> ua.DataValue:
    if point.kind.holds(value):
        return nodes.encode(point.kind, value)
    return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadSensorFailure)))
