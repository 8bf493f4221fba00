"""The simulated house, served at a plant file's links."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager

from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.endpoint import Endpoint
from drivers.link import Link, by_endpoint
from drivers.modbus.protocol import MODBUS
from drivers.tasks import first_of
from plantsim.faults import Kind
from plantsim.habits import Habits
from plantsim.house import House
from plantsim.live import LiveHouse
from plantsim.modbus import ModbusServer
from plantsim.opcua import OpcUaServer
from plantsim.rtu import RtuServer

_TEND_S = 0.05  # Wall time.

_Server = ModbusServer | OpcUaServer | RtuServer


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
    # Building an OPC UA server blocks for a second, which a Modbus client would take for silence.
    for endpoint in sorted(groups, key=lambda endpoint: endpoint.scheme == MODBUS.scheme):
        server: _Server
        if endpoint.framing:
            server = RtuServer(house, endpoint, groups[endpoint], tasks)
        elif endpoint.scheme == MODBUS.scheme:
            server = ModbusServer(house, endpoint, groups[endpoint])
        else:
            server = OpcUaServer(house, endpoint, groups[endpoint], tasks)
        servers.push_async_callback(server.stop)
        with _as_listen_error(endpoint):
            await server.start()
        tending = tasks.create_task(_tend(server, endpoint, house.habits(groups[endpoint])))
        servers.push_async_callback(_end, tending)


async def _tend(server: _Server, endpoint: Endpoint, habits: Habits) -> None:
    """Take the server down, bring it back and cut its connections, as the faults have it."""
    down, cuts = False, habits.cuts
    while True:
        if habits.cuts != cuts:
            cuts = habits.cuts
            server.cut()
        if habits.has(Kind.SERVER_DOWN) != down:
            down = not down
            with _as_listen_error(endpoint):
                await (server.go_down() if down else server.come_back())
        await asyncio.sleep(_TEND_S)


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
