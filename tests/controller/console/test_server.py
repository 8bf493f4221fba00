import asyncio
import signal
import socket
import ssl

import httpx
import pytest
from pydantic import ValidationError
from structlog.testing import capture_logs

from controller.console import server
from controller.plant.northbound import Console
from drivers.tasks import alongside
from tests.controller.console import served
from tests.controller.console.certificates import KEYS, make_certificate
from tests.controller.console.served import PASSWORD
from tests.processes import until


@pytest.fixture(autouse=True)
def _in_a_hurry(monkeypatch):
    monkeypatch.setattr(server, "_LOOK_EVERY_S", 0.02)
    monkeypatch.setattr(server, "_RETRY_AFTER_S", 0.02)


def trouble(bench, text):
    return until(lambda: text in bench.server.troubles["console"])


async def test_a_port_in_use_is_a_trouble_until_it_is_free(bench):
    with socket.create_server(("127.0.0.1", 0)) as other:
        bench.edit(listen=f"127.0.0.1:{other.getsockname()[1]}")
        await trouble(bench, f"cannot listen on {bench.table.listen}: address already in use")
    await until(lambda: bench.server.url)
    assert bench.server.troubles == {"console": ""}
    async with bench.client() as moved:
        assert (await moved.get("/healthz")).status_code == 200


async def test_the_demos_console_takes_a_free_port_where_its_own_is_in_use(bench):
    second = server.ConsoleServer(bench.context, bench.folder, or_any_port=True)
    async with alongside(second.run()):
        await second.tried.wait()
        assert second.url != bench.server.url
        assert (await bench.http.get(f"{second.url}/healthz")).status_code == 200


async def test_without_its_table_nothing_listens(bench):
    await bench.http.get("/healthz")
    table, bench.table = bench.table, None
    await until(lambda: not bench.server.url)
    with pytest.raises(httpx.TransportError):
        await bench.http.get("/healthz")
    bench.table = table
    await until(lambda: bench.server.url)
    assert (await bench.http.get("/healthz")).status_code == 200


async def test_tls_never_falls_back_to_plain_and_takes_up_a_new_certificate(bench):
    async def log_in():
        trust = ssl.create_default_context(cafile=bench.folder / KEYS["certificate"])
        trust.check_hostname = False
        async with asyncio.timeout(60), bench.client(verify=trust) as http:
            while True:
                try:
                    login = {"name": "olga", "password": PASSWORD}
                    return await http.post("/api/session", json=login)
                except httpx.TransportError:
                    await asyncio.sleep(0.02)

    bench.edit(**KEYS)
    await trouble(bench, "console.pem: cannot be read: No such file")
    with pytest.raises(httpx.ConnectError):
        await bench.http.get("/healthz")
    for name in KEYS.values():
        (bench.folder / name).write_text("nonsense")
    await trouble(bench, "are not a certificate and its key")
    for _ in range(2):
        make_certificate(bench.folder)
        assert "Secure" in (await log_in()).headers["set-cookie"]
    with pytest.raises(httpx.TransportError):
        await bench.http.get("/healthz")


async def test_it_warns_where_logins_would_cross_a_network_unencrypted(tmp_path, monkeypatch):
    for loopback in (True, False):
        monkeypatch.setattr(server, "is_loopback", lambda _, answer=loopback: answer)
        with capture_logs() as logs:
            async with served.bench(tmp_path, scans=0):
                pass
        assert any("unencrypted" in line["event"] for line in logs) != loopback


async def test_a_fault_of_its_own_is_a_trouble_and_is_retried(bench, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bench.server, "_stamp", lambda _: 1 / 0)
        await trouble(bench, "ZeroDivisionError")
    await until(lambda: bench.server.url)
    assert (await bench.http.get("/healthz")).status_code == 200


async def test_it_leaves_the_signals_alone(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    async with served.bench(tmp_path, scans=0):
        assert signal.getsignal(signal.SIGTERM) is before


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        *(
            ({"listen": listen}, "an address and a port")
            for listen in (
                "8750",
                "gateway",
                ":80",
                "a:0",
                "a:70000",
                "1.2.3:80",
                "::1:80",
                "a b:1",
            )
        ),
        ({"listen": "http://127.0.0.1:8750"}, "an address and a port"),
        ({"hosts": ["gateway:8750"]}, "with no port"),
        ({"hosts": ["*"]}, "a name alone"),
        ({"certificate": "console.pem"}, "both certificate and key"),
    ],
)
def test_the_table_refuses_what_could_not_be_served(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Console(**keys)


def test_the_gateway_reaches_its_console_on_loopback_where_it_can():
    assert Console(listen="0.0.0.0:80").url() == "http://127.0.0.1:80"
    assert Console(listen="[::]:443", **KEYS).url() == "https://[::1]:443"
    assert Console(listen="192.0.2.7:8750").url() == "http://192.0.2.7:8750"
