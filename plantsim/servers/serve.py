"""The simulated house, served at a plant file's links."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from importlib import import_module
from typing import cast

from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.endpoint import Endpoint
from drivers.link import Link, by_endpoint
from drivers.registry import PROTOCOLS
from drivers.tasks import first_of
from plantsim.faults import Kind
from plantsim.house import House
from plantsim.servers.interface import Server, ServerModule
from plantsim.servers.live import LiveHouse
from plantsim.servers.server_faults import ServerFaults

_APPLY_EVERY_S = 0.05  # Wall time.
_MODULES = {
    protocol.scheme: cast(ServerModule, import_module(f"plantsim.servers.{protocol.name}.server"))
    for protocol in PROTOCOLS
}


class ListenError(Exception):
    """A port cannot be bound. The message is one line, with the endpoint and the cause."""


@asynccontextmanager
async def serve(house: House, links: Mapping[str, Link], clock: Clock) -> AsyncIterator[None]:
    """Inside, every port listens and the house follows the clock.

    An error in the simulation interrupts the body, and is raised from here.
    """
    live = LiveHouse(house, clock)
    try:
        async with asyncio.TaskGroup() as tasks, AsyncExitStack() as servers:
            await _listen(live, links, tasks, servers)
            servers.callback(tasks.create_task(live.run()).cancel)
            yield
    except BaseExceptionGroup as group:
        first = first_of(group.exceptions)  # Callers catch plain exceptions, their own among them.
    else:
        return
    raise first


async def _listen(
    house: LiveHouse, links: Mapping[str, Link], tasks: asyncio.TaskGroup, servers: AsyncExitStack
) -> None:
    groups = by_endpoint(links)
    for endpoint in sorted(groups, key=lambda e: not _MODULES[e.scheme].SLOW_TO_START):
        server = _MODULES[endpoint.scheme].server_at(house, endpoint, groups[endpoint], tasks)
        servers.push_async_callback(server.stop)
        with _as_listen_error(endpoint):
            await server.start()
        faults = house.server_faults(groups[endpoint])
        applying = tasks.create_task(_apply_faults(server, endpoint, faults))
        servers.push_async_callback(_end, applying)


async def _apply_faults(server: Server, endpoint: Endpoint, faults: ServerFaults) -> None:
    """Take the server down, bring it back and cut its connections, as the faults have it."""
    down, cuts = False, faults.cuts
    while True:
        if faults.cuts != cuts:
            cuts = faults.cuts
            server.cut()
        if faults.has(Kind.SERVER_DOWN) != down:
            down = not down
            with _as_listen_error(endpoint):
                await (server.go_down() if down else server.come_back())
        await asyncio.sleep(_APPLY_EVERY_S)


async def _end(task: asyncio.Task[None]) -> None:
    """An error of the task's own reaches its group."""
    task.cancel()
    await asyncio.wait([task])


@contextmanager
def _as_listen_error(endpoint: Endpoint) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:  # The latter: a host name that DNS cannot hold.
        raise ListenError(f"cannot listen on {endpoint}: {cause_of(error)}") from error
