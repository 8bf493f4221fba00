"""The simulated house, served at a plant file's links."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager

from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.link import MODBUS, Link, by_endpoint
from plantsim.house import House
from plantsim.live import LiveHouse
from plantsim.modbus import serve_modbus
from plantsim.opcua import serve_opcua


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
        # Callers catch plain exceptions, their own among them. Others mostly follow from the first.
        first, *others = group.exceptions
        for other in others:
            first.add_note(f"Another task failed too: {other!r}")
    else:
        return
    raise first


async def _listen(
    house: LiveHouse, links: Mapping[str, Link], tasks: asyncio.TaskGroup, servers: AsyncExitStack
) -> None:
    groups = by_endpoint(links)
    # Building an OPC UA server blocks for a second, which a Modbus client would take for silence.
    for endpoint in sorted(groups, key=lambda endpoint: endpoint.scheme == MODBUS):
        if endpoint.scheme == MODBUS:
            server = serve_modbus(house, endpoint, groups[endpoint])
        else:
            server = serve_opcua(house, endpoint, groups[endpoint], tasks)
        try:
            await servers.enter_async_context(server)
        except (OSError, UnicodeError) as error:  # The latter: a host name that DNS cannot hold.
            raise ListenError(f"cannot listen on {endpoint}: {cause_of(error)}") from error
