"""The point map, served over OPC UA."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from drivers import nodes
from drivers.link import Endpoint, Link
from drivers.points import OPCUA_NAMESPACE, Point, points_of
from plantsim.live import LiveHouse

_PUBLISH_S = 0.5  # Wall time.
_SERVER_ITSELF = User(role=UserRole.Admin)

_Variables = dict[ua.NodeId, tuple[str, Point]]
"""The device and the point behind each node."""


class _Attributes(AttributeService):
    """Reads and writes of the map's values go straight to the house, and so are never stale."""

    def __init__(self, space: AddressSpace, house: LiveHouse, variables: _Variables) -> None:
        super().__init__(space)
        self._house = house
        self._variables = variables

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = super().read(params)
        devices: dict[str, dict[str, float]] = {}
        for index, item in enumerate(params.NodesToRead):
            if item.AttributeId == AttributeIds.Value and item.NodeId in self._variables:
                name, point = self._variables[item.NodeId]
                if name not in devices:
                    devices[name] = self._house.read(name)
                results[index] = nodes.encode(point.kind, devices[name][point.name])
        return results

    async def write(
        self, params: ua.WriteParameters, user: User = _SERVER_ITSELF
    ) -> list[ua.StatusCode]:
        if user.role is UserRole.Admin:  # No client gets this role.
            return await super().write(params, user)
        devices: dict[str, dict[str, float]] = {}
        codes = [self._accept(item, devices) for item in params.NodesToWrite]
        for name, values in devices.items():
            self._house.write(name, values)
        return [ua.StatusCode(ua.UInt32(code)) for code in codes]

    async def keep_publishing(self) -> None:
        """Subscriptions watch the address space, which no read or write of the map touches."""
        value = AttributeIds.Value
        items = [ua.ReadValueId(node, value) for node in self._variables]
        while True:
            results = self.read(ua.ReadParameters(NodesToRead=items))
            for node, data in zip(self._variables, results, strict=True):
                await self._aspace.write_attribute_value(node, value, data)
            await asyncio.sleep(_PUBLISH_S)

    def _accept(self, item: ua.WriteValue, devices: dict[str, dict[str, float]]) -> int:
        if item.NodeId not in self._aspace:
            return StatusCodes.BadNodeIdUnknown
        if item.AttributeId != AttributeIds.Value or item.NodeId not in self._variables:
            return StatusCodes.BadNotWritable
        name, point = self._variables[item.NodeId]
        if not point.command:
            return StatusCodes.BadNotWritable
        value, variant = nodes.decode(item.Value), item.Value.Value
        if value is None or not variant or variant.VariantType != nodes.VARIANT_TYPES[point.kind]:
            return StatusCodes.BadTypeMismatch
        devices.setdefault(name, {})[point.name] = value
        return StatusCodes.Good


@asynccontextmanager
async def serve_opcua(
    house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link], tasks: asyncio.TaskGroup
) -> AsyncIterator[None]:
    server = Server()
    await server.init()
    server.set_endpoint(f"{endpoint}/")
    server.set_server_name("Boilerhouse simulator")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.allow_remote_admin(False)
    variables = await _add_variables(server, house, links)
    attributes = _Attributes(server.iserver.aspace, house, variables)
    server.iserver.attribute_service = attributes
    await _start(server)
    publishing = tasks.create_task(attributes.keep_publishing())
    try:
        yield
    finally:
        publishing.cancel()
        await _stop(server)


async def _add_variables(server: Server, house: LiveHouse, links: Mapping[str, Link]) -> _Variables:
    namespace = await server.register_namespace(OPCUA_NAMESPACE)
    variables: _Variables = {}
    for name, link in links.items():
        device = await server.nodes.objects.add_object(namespace, str(link.node))
        values = house.read(name)
        for point in points_of(name):
            node = nodes.node_id(namespace, link, point)
            first = nodes.encode(point.kind, values[point.name]).Value
            variable = await device.add_variable(node, f"{namespace}:{point.name}", first)
            await variable.set_writable(point.command)
            variables[node] = name, point
    return variables


async def _start(server: Server) -> None:
    """Listen. asyncua logs a traceback for a busy port before it raises, and once is enough."""

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], OSError))

    logger = logging.getLogger(Server.__module__)
    logger.addFilter(is_news)
    try:
        await server.start()
    finally:
        logger.removeFilter(is_news)


async def _stop(server: Server) -> None:
    # asyncua would wait up to a second for the task that updates the server's time of day.
    timekeeper, server.iserver.time_task = server.iserver.time_task, None
    if timekeeper is not None:
        timekeeper.cancel()
    await server.stop()
