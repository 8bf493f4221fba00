"""These fail if uvicorn changes what the adapter relies on."""

import asyncio
import socket

from starlette.responses import Response

from controller.console.uvicorn_adapter import HttpConnection, HttpServer
from tests.adapters import overridden


def test_the_methods_that_are_overridden_are_still_there():
    assert overridden(HttpConnection) == {"connection_lost", "on_response_complete"}


async def test_a_connection_shows_how_far_its_request_has_come():
    asked, may_answer = asyncio.Event(), asyncio.Event()

    async def app(scope, receive, send):
        asked.set()
        await may_answer.wait()
        await Response("done")(scope, receive, send)

    server, (ours, theirs) = HttpServer(app, keep_alive_s=20), socket.socketpair()
    connection = server.connection()
    made_s = connection.since_s
    assert not connection.abort()
    async with asyncio.timeout(10):
        await asyncio.get_running_loop().connect_accepted_socket(lambda: connection, ours)
        with theirs:
            assert not connection.answering
            theirs.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            await asked.wait()
            assert (connection.answering, connection.since_s) == (True, made_s)

            may_answer.set()
            await server.finish(within_s=10)
            assert not connection.answering
            assert connection.since_s > made_s
            assert theirs.recv(1000).endswith(b"done")

            assert connection.abort()
            await connection.ended.wait()
