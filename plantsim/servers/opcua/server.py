"""An OPC UA server with a node for each of the devices' points."""

import asyncio
import uuid
from collections.abc import Mapping

from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from drivers.credentials import SIMULATOR, load_credentials
from drivers.encoding import Name, Point
from drivers.endpoint import Endpoint
from drivers.link import Link
from drivers.opcua import nodes
from drivers.opcua.protocol import names_of
from drivers.opcua.server import UaServer
from plantsim.faults import Kind
from plantsim.servers.interface import Server
from plantsim.servers.live import LiveHouse
from plantsim.servers.opcua.values import PointValues
from plantsim.servers.register_view import RegisterView

SLOW_TO_START = True  # Building the standard's address space takes a second.

_PUBLISH_S = 0.5  # Wall time.
_OTHER_NAMESPACE = "urn:boilerhouse:unused"
_CREATE_SESSION = ObjectIds.CreateSessionRequest_Encoding_DefaultBinary


class OpcUaServer(UaServer):
    keeps_sessions = True

    def __init__(
        self,
        house: LiveHouse,
        endpoint: Endpoint,
        links: Mapping[str, Link],
        tasks: asyncio.TaskGroup,
    ) -> None:
        login = next(iter(links.values())).login
        credentials = load_credentials(login, SIMULATOR) if login else None
        super().__init__(endpoint, "Boilerhouse simulator", credentials)
        self._faults = house.server_faults(links)
        self._views = [RegisterView(house, name, link) for name, link in links.items()]
        self._tasks = tasks
        self._values = PointValues(self, house, self._faults)
        self._folders: dict[tuple[Name, ...], Node] = {}
        self._tops: list[Node] = []
        self._publishing: asyncio.Task[None] | None = None

    def takes_a_second_connection(self) -> bool:
        return not self._faults.has(Kind.ONE_CONNECTION)

    def channel_lifetime_s(self) -> float | None:
        return self._faults.amount(Kind.SHORT_CHANNEL)

    def refusal_of(self, service: int, encrypted: bool) -> int | None:
        most = self._faults.amount(Kind.FEW_SESSIONS)
        if service == _CREATE_SESSION and most and len(self.sessions) >= most:
            return StatusCodes.BadTooManySessions
        return super().refusal_of(service, encrypted)

    async def start(self) -> None:
        await self.init()
        self.answer_from(self._values)
        await self._add_devices()
        await super().start()
        self._publishing = self._tasks.create_task(self._keep_publishing())

    async def stop(self) -> None:
        if self._publishing is not None:
            self._publishing.cancel()
        await super().stop()

    async def go_down(self) -> None:
        """Its namespaces move, as on a PLC with a new program. A new server would take a second."""
        await self.stop_listening()
        self._values.variables.clear()
        self._folders.clear()
        while self._tops:
            await self._tops.pop().delete(recursive=True)
            await asyncio.sleep(0)  # Deleting is slow, and other servers must go on answering.
        await self.register_namespace(_OTHER_NAMESPACE)
        standard, own, *ours, last = await self.get_namespace_array()
        await self.nodes.namespace_array.write_value([standard, own, last, *ours])
        await self._add_devices()

    async def come_back(self) -> None:
        await self.listen()

    async def _add_devices(self) -> None:
        # Devices may share a reading, such as their PLC's clock.
        places = {names_of(v.link, p): (v, p) for v in self._views for p in v.places}
        uris = (name.namespace for names in places for name in names)
        for uri in dict.fromkeys(uris):
            await self.register_namespace(uri)
        namespaces = await self.get_namespace_array()
        for view, point in places.values():
            variable = await self._add_variable(view, point, namespaces)
            await variable.set_writable(point.command)
            self._values.variables[variable.nodeid] = view, point
        await self._values.publish()

    async def _add_variable(self, view: RegisterView, point: Point, namespaces: list[str]) -> Node:
        *above, name = names_of(view.link, point)
        if point.path:
            node = self._any_id(name, namespaces)
        else:
            node, above = (
                nodes.node_id(name, namespaces),
                [name._replace(text=view.link.node or view.name)],
            )
            name = name._replace(text=point.name)
        folder, zero = await self._folder(tuple(above), namespaces), nodes.encode(point.kind, 0)
        variable = await folder.add_variable(node, nodes.browse_name(name, namespaces), zero.Value)
        if not above:
            self._tops.append(variable)
        return variable

    async def _folder(self, path: tuple[Name, ...], namespaces: list[str]) -> Node:
        if path and path not in self._folders:
            parent, name = await self._folder(path[:-1], namespaces), path[-1]
            self._folders[path] = await parent.add_object(
                self._any_id(name, namespaces), nodes.browse_name(name, namespaces)
            )
            if len(path) == 1:
                self._tops.append(self._folders[path])
        return self._folders[path] if path else self.nodes.objects

    def _any_id(self, name: Name, namespaces: list[str]) -> ua.NodeId:
        """New each time, and of a type that no profile's own ids can have."""
        return ua.NodeId(ua.Guid(str(uuid.uuid4())), ua.Int16(namespaces.index(name.namespace)))

    async def _keep_publishing(self) -> None:
        while True:
            await asyncio.sleep(_PUBLISH_S)
            await self._values.publish()


def server_at(
    house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link], tasks: asyncio.TaskGroup
) -> Server:
    return OpcUaServer(house, endpoint, links, tasks)
