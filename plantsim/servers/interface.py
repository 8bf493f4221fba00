"""What the simulator asks of a protocol, in the module `server` of that protocol's folder."""

import asyncio
from collections.abc import Mapping
from typing import Protocol

from drivers.endpoint import Endpoint
from drivers.link import Link
from plantsim.servers.live import LiveHouse


class Server(Protocol):
    """That of one endpoint."""

    async def start(self) -> None:
        """Raises `OSError` where it cannot listen."""

    async def stop(self) -> None:
        """It is called even if `start` has failed."""

    async def go_down(self) -> None:
        """Stop listening, and end every connection, until `come_back`."""

    async def come_back(self) -> None: ...

    def cut(self) -> None:
        """Drop the connections, and go on listening."""


class ServerModule(Protocol):
    SLOW_TO_START: bool
    """Whether starting blocks for so long that another server's client would see silence."""

    def server_at(
        self,
        house: LiveHouse,
        endpoint: Endpoint,
        links: Mapping[str, Link],
        tasks: asyncio.TaskGroup,
    ) -> Server: ...
