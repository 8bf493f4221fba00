"""Modbus units, served over TCP, and the choice of a server for each framing."""

import asyncio
from collections.abc import Mapping
from typing import Any

from pymodbus.pdu import ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler

from drivers.endpoint import Endpoint
from drivers.link import Link
from drivers.modbus.protocol import is_rtu
from plantsim import faults
from plantsim.servers.interface import Server
from plantsim.servers.live import LiveHouse
from plantsim.servers.modbus.rtu import RtuServer
from plantsim.servers.modbus.units import Units

SLOW_TO_START = False


class _Conversation(ServerRequestHandler):
    """The server's side of one connection."""

    def callback_connected(self) -> None:
        super().callback_connected()
        others = (c for c in self.server.active_connections.values() if c is not self)
        if self.server.units.faults.has(faults.Kind.ONE_CONNECTION) and any(others):
            self.close()

    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        if self.server.units.answers(pdu.dev_id):
            await super().handle_request(pdu, addr)


class _Listener(ModbusTcpServer):
    def __init__(self, endpoint: Endpoint, units: Units) -> None:
        super().__init__([], address=(endpoint.host, endpoint.port))
        self.context = self.units = units

    def callback_new_connection(self) -> _Conversation:
        return _Conversation(self, None, None, None)  # type: ignore[no-untyped-call]

    async def listen(self) -> bool:
        """Raises the reason for a failure, where pymodbus would only log it."""
        self.is_listener = True
        self.transport = await self.call_create()
        return True


class TcpServer:
    def __init__(self, house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link]) -> None:
        self._endpoint = endpoint
        self._units = Units(house, links)
        self._listener: _Listener | None = None

    async def start(self) -> None:
        self._listener = _Listener(self._endpoint, self._units)
        await self._listener.listen()

    async def stop(self) -> None:
        if self._listener is not None:
            self._listener.close()
            self._listener = None

    go_down, come_back = stop, start

    def cut(self) -> None:
        if self._listener is not None:
            for connection in list(self._listener.active_connections.values()):
                connection.close()


def server_at(
    house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link], tasks: asyncio.TaskGroup
) -> Server:
    if is_rtu(endpoint):
        return RtuServer(house, endpoint, links, tasks)
    return TcpServer(house, endpoint, links)
