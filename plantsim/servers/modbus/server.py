"""Modbus units, served over TCP, and the choice of a server for each framing."""

import asyncio
from collections.abc import Mapping

from drivers.endpoint import Endpoint
from drivers.link import Link
from drivers.modbus.protocol import is_rtu
from drivers.modbus.pymodbus_adapter import TcpListener
from plantsim.servers.interface import Server
from plantsim.servers.live import LiveHouse
from plantsim.servers.modbus.gateway import Gateway
from plantsim.servers.modbus.rtu import RtuServer
from plantsim.servers.modbus.units import Units

SLOW_TO_START = False


class TcpServer:
    def __init__(self, house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link]) -> None:
        self._endpoint = endpoint
        self._units = Units(house, links)
        self._listener: TcpListener | None = None

    async def start(self) -> None:
        self._listener = TcpListener(self._endpoint, self._units, Gateway(self._units).carry)
        await self._listener.listen()

    async def stop(self) -> None:
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()
            for request in listener.waiting:
                request.cancel()
            if listener.waiting:
                await asyncio.wait(listener.waiting)

    go_down, come_back = stop, start

    def cut(self) -> None:
        if self._listener is not None:
            self._listener.cut()


def server_at(
    house: LiveHouse, endpoint: Endpoint, links: Mapping[str, Link], tasks: asyncio.TaskGroup
) -> Server:
    if is_rtu(endpoint):
        return RtuServer(house, endpoint, links, tasks)
    return TcpServer(house, endpoint, links)
