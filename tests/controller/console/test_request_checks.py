import asyncio
from contextlib import asynccontextmanager, suppress

from controller.console import connections, request_checks
from tests.controller.console.served import OPERATOR, PASSWORD
from tests.processes import until

HOLD = {"action": "hold_off", "boiler": "B2", "minutes": 30}
POST = b"POST /api/session HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"


@asynccontextmanager
async def connected(bench, sent=b"", source="127.0.0.1"):
    address = ("127.0.0.1", bench.table.port)
    reader, writer = await asyncio.open_connection(*address, local_addr=(source, 0))
    writer.write(sent)
    try:
        yield reader, writer
    finally:
        writer.transport.abort()


async def all_of(reader):
    with suppress(ConnectionResetError):
        return await reader.read()
    return b""


async def test_other_sites_pages_can_change_nothing_and_read_nothing(bench):
    login = {"name": "olga", "password": PASSWORD}
    await bench.http.post("/api/session", json=login)
    for headers in [
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
        {"Sec-Fetch-Site": "same-site", "Origin": bench.server.url},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ]:
        for method, path, body in [
            ("POST", "/api/orders", HOLD),
            ("POST", "/api/session", login),
            ("DELETE", "/api/session", None),
            ("OPTIONS", "/api/orders", None),
        ]:
            answer = await bench.http.request(method, path, json=body, headers=headers)
            assert answer.status_code == 403, (path, headers)
            assert not any(name.startswith("access-control") for name in answer.headers)
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert (await bench.http.get("/api/status", headers=foreign)).status_code == 403
    assert (await bench.http.post("/api/orders", data=HOLD)).status_code == 415
    assert not bench.operations.status.orders

    link = foreign | {"Sec-Fetch-Mode": "navigate"}
    assert (await bench.http.get("/", headers=link)).status_code == 200
    for ours in ({"Origin": bench.server.url}, {"Sec-Fetch-Site": "same-origin"}):
        assert (await bench.http.post("/api/orders", json=HOLD, headers=ours)).status_code == 201


async def test_it_answers_only_to_addresses_and_its_own_names(bench):
    async def status(host):
        answer = await bench.http.get("/api/status", headers=OPERATOR | {"Host": host})
        return answer.status_code

    for host in ("localhost:8750", "[::1]:8750", "192.0.2.7"):
        assert await status(host) == 200
    for host in ("gateway.example", "127.0.0.1.other.example", "localhost@other.example", ""):
        assert await status(host) == 400
    bench.edit(hosts=("Gateway.example",))
    assert await status("gateway.EXAMPLE.:8750") == 200


async def test_every_answer_forbids_frames_foreign_scripts_and_keeping_data(bench):
    for path, keep in [
        ("/", "no-cache"),
        ("/api/status", "no-store"),
        ("/nothing", "no-store"),
    ]:
        headers = (await bench.http.get(path)).headers
        policy = headers["content-security-policy"]
        assert "default-src 'self'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert (headers["x-content-type-options"], headers["cache-control"]) == ("nosniff", keep)


async def test_an_oversized_request_is_refused_without_being_read(bench):
    chunk = b"2000\r\n" + b" " * 0x2000 + b"\r\n"
    for request, status in [
        (POST + b"Content-Length: 1000000000\r\n\r\n", b" 413 "),
        (POST + b"Transfer-Encoding: chunked\r\n\r\n" + 3 * chunk, b" 413 "),
        (POST + b"Cookie: " + b"x" * 20_000, b" 400 "),
    ]:
        async with connected(bench, request) as (reader, _):
            assert status in await reader.readline()


async def test_a_request_that_dawdles_is_cut_off(bench, monkeypatch):
    monkeypatch.setattr(request_checks, "BODY_S", 0.1)
    async with connected(bench, POST + b"Content-Length: 100\r\n\r\n{") as (reader, _):
        assert b" 408 " in await all_of(reader)
    monkeypatch.setattr(connections, "REQUEST_S", 0.1)
    async with connected(bench) as (silent, _), connected(bench, POST) as (unfinished, _):
        assert await all_of(silent) == await all_of(unfinished) == b""


async def test_whoever_has_too_many_connections_loses_their_own(bench, monkeypatch):
    monkeypatch.setattr(connections, "MOST_CONNECTIONS", 4)
    monkeypatch.setattr(connections, "REQUEST_S", 600.0)
    async with connected(bench, source="127.0.0.2") as (control_room, asking):
        crowd = [await asyncio.open_connection("127.0.0.1", bench.table.port) for _ in range(10)]
        await until(lambda: sum(reader.at_eof() for reader, _ in crowd) == 7)
        asking.write(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b" 200 " in await control_room.readline()
        assert (await bench.http.get("/healthz")).status_code == 200
        for _, writer in crowd:
            writer.transport.abort()


async def test_many_requests_at_once_leave_the_loop_its_turns(bench):
    turns, seen = 0, []

    async def app(*_):
        seen.append(turns)

    async def receive():
        return {"type": "http.request"}

    checked = request_checks.RequestChecks(app, lambda: bench.table)
    scope = {"type": "http", "method": "GET", "headers": [(b"host", b"localhost")]}
    requests = asyncio.gather(*(checked(scope, receive, None) for _ in range(20)))
    while not requests.done():
        turns += 1
        await asyncio.sleep(0)
    assert len(set(seen)) == 20
