import asyncio
import socket
from contextlib import suppress

import pytest
from starlette.responses import Response

from controller.console.connections import Connections
from drivers.tasks import alongside


@pytest.mark.parametrize("turns", range(6))
async def test_whoever_calls_as_serving_ends_is_hung_up_on(turns):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        async with alongside(Connections(Response()).serve(listener, None)):
            await asyncio.sleep(0.05)
            caller = socket.create_connection(listener.getsockname(), timeout=10)
            for _ in range(turns):
                await asyncio.sleep(0)
    with caller, suppress(ConnectionResetError):
        assert await asyncio.to_thread(caller.recv, 1) == b""
