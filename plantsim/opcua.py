"""The point map, served over OPC UA."""

import asyncio
from collections.abc import Mapping
from typing import Any

from asyncua import ua
from asyncua.common.node import Node
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary

from drivers import nodes
from drivers.credentials import SIMULATOR, load_credentials
from drivers.link import Endpoint, Link
from drivers.points import OPCUA_NAMESPACE, points_of
from drivers.uaserver import Conversation, UaServer
from plantsim.attributes import Attributes, UnheardError
from plantsim.faults import Kind
from plantsim.live import LiveHouse

_PUBLISH_S = 0.5  # Wall time.
_GRACE = 1.25  # The standard lets a channel outlive its lifetime by a quarter.
_OTHER_NAMESPACE = "urn:boilerhouse:unused"
_CREATE_SESSION = ObjectIds.CreateSessionRequest_Encoding_DefaultBinary


class OpcUaServer(UaServer):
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
        self.habits = house.habits(links)
        self._links, self._tasks = links, tasks
        self._attributes = Attributes(self.iserver.aspace, house, self.habits)
        self._devices: list[Node] = []
        self._publishing: asyncio.Task[None] | None = None

    def conversation(self, transport: asyncio.Transport) -> Conversation:
        if self.habits.has(Kind.ONE_CONNECTION) and self._has_other_than(transport):
            transport.close()
        return _Conversation(self, transport)

    async def start(self) -> None:
        await self.init()
        self.iserver.attribute_service = self._attributes
        await self._add_devices(await self.register_namespace(OPCUA_NAMESPACE))
        await super().start()
        self._publishing = self._tasks.create_task(self._keep_publishing())

    async def stop(self) -> None:
        if self._publishing is not None:
            self._publishing.cancel()
        await super().stop()

    async def go_down(self) -> None:
        """Its namespace moves, as on a PLC with a new program. A new server would take a second."""
        await self.stop_listening()
        self._attributes.variables.clear()
        while self._devices:
            await self._devices.pop().delete(recursive=True)
            await asyncio.sleep(0)  # Deleting is slow, and other servers must go on answering.
        await self.register_namespace(_OTHER_NAMESPACE)
        *others, first, second = await self.get_namespace_array()
        await self.nodes.namespace_array.write_value([*others, second, first])
        await self._add_devices(await self.get_namespace_index(OPCUA_NAMESPACE))

    async def come_back(self) -> None:
        await self.listen()

    def _has_other_than(self, transport: asyncio.Transport) -> bool:
        transports = self.iserver.asyncio_transports
        return any(other is not transport and not other.is_closing() for other in transports)

    async def _add_devices(self, namespace: int) -> None:
        for name, link in self._links.items():
            device = await self.nodes.objects.add_object(namespace, str(link.node))
            self._devices.append(device)
            for point in points_of(name):
                node, zero = nodes.node_id(namespace, link, point), nodes.encode(point.kind, 0)
                variable = await device.add_variable(node, f"{namespace}:{point.name}", zero.Value)
                await variable.set_writable(point.command)
                self._attributes.variables[node] = name, point
        await self._attributes.publish()

    async def _keep_publishing(self) -> None:
        while True:
            await asyncio.sleep(_PUBLISH_S)
            await self._attributes.publish()


class _Conversation(Conversation):
    server: OpcUaServer
    _expiry: asyncio.TimerHandle | None = None

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Any) -> None:
        self._cancel_expiry()
        if lifetime_s := self.server.habits.amount(Kind.SHORT_CHANNEL):
            request = struct_from_binary(ua.OpenSecureChannelRequest, body)
            request.Parameters.RequestedLifetime = round(1000 * lifetime_s)
            body = Buffer(struct_to_binary(request))
            loop = asyncio.get_running_loop()
            self._expiry = loop.call_later(_GRACE * lifetime_s, self._transport.abort)
        super().open_secure_channel(algohdr, seqhdr, body)

    async def close(self) -> None:
        self._cancel_expiry()
        await super().close()  # type: ignore[no-untyped-call]

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        most = self.server.habits.amount(Kind.FEW_SESSIONS)
        if typeid.Identifier == _CREATE_SESSION and most and len(self.server.sessions) >= most:
            raise ServiceError(StatusCodes.BadTooManySessions)
        try:
            return await super()._process_message(typeid, requesthdr, seqhdr, body)
        except UnheardError:
            return True  # The connection stays.

    def _should_close_session_on_transport_loss(self) -> bool:
        """On a PLC a session stays until its timeout, where asyncua's ends with its connection."""
        return self.session is not None and not self.session.is_activated()

    def _cancel_expiry(self) -> None:
        if self._expiry is not None:
            self._expiry.cancel()
