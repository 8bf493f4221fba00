import asyncio
import json
import socket

import pytest

from controller.cli import status as command
from controller.cli.arguments import parse
from controller.errors import InputError, RunError
from plantsim.faults import Kind
from tests.controller.console import served
from tests.controller.console.certificates import KEYS, make_certificate
from tests.controller.console.served import OPERATOR
from tests.processes import until
from tests.support import PAPER_PLANT, boilerhouse


@pytest.fixture
def status(capsys):
    async def run(*arguments):
        capsys.readouterr()
        await asyncio.to_thread(command.main, parse(["status", *map(str, arguments)]))
        return capsys.readouterr().out

    return run


@pytest.fixture
async def bench(tmp_path):
    async with served.bench(tmp_path) as running:
        yield running


@pytest.fixture
def unanswered():
    """An address of the test's own, where nothing listens."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound, f"http://127.0.0.1:{bound.getsockname()[1]}"


async def test_it_shows_boilers_alarms_orders_and_moves(bench, status, monkeypatch, unanswered):
    monkeypatch.setenv("http_proxy", unanswered[1])
    monkeypatch.setenv("no_proxy", "")
    bench.rig.inject(Kind.TRIP, "B3")
    bench.scan(4)
    order = {"action": "hold_off", "boiler": "B4", "minutes": 30, "note": "[red]leak[/red]"}
    await bench.http.post("/api/orders", json=order, headers=OPERATOR)
    shown = await status("--url", bench.server.url)
    for expected in ("controlling", "locked_out", "B3: Locked out", "(olga: [red]leak[/red])"):
        assert expected in shown
    assert "start B" in shown.partition("Next:")[2]
    as_json = json.loads(await status("--url", bench.server.url, "--json"))
    assert as_json == (await bench.http.get("/api/status")).json()


async def test_no_text_can_drive_the_terminal(bench, status):
    name = "\x1b]0;x\x07\x9b2J\u202e"
    bench.operations._status = bench.operations.status.model_copy(update={"plant": name})
    for options in ([], ["--json"]):
        shown = await status("--url", bench.server.url, *options)
        assert "]0;x" in shown
        assert not set("\x1b\x07\x9b\u202e") & set(shown)


async def test_it_sends_a_token_and_trusts_the_plant_files_certificate(bench, status, tmp_path):
    certificate = make_certificate(tmp_path, "gateway.example")
    bench.edit(login_on_loopback=True, **KEYS)
    await until(lambda: bench.server.url == bench.table.url())
    keys = "".join(f'{key} = "{getattr(bench.table, key)}"\n' for key in ("listen", *KEYS))
    (plant := tmp_path / "plant.toml").write_text(f"{PAPER_PLANT.read_text()}\n[console]\n{keys}")
    (token := tmp_path / "token").write_text("token-of-victor\n")
    assert "Demand is covered" in await status(plant, "--token-file", token)
    for arguments, cause in [
        ([plant], "--token-file"),
        (["--url", bench.server.url], "not trusted"),
        (["--url", bench.server.url, "--ca", certificate], "mismatch"),
        (["--url", bench.table.listen], "https://"),
    ]:
        with pytest.raises(RunError, match=cause):
            await status(*arguments)


async def test_a_service_that_has_stalled_or_is_silent_is_a_failure(
    bench, status, monkeypatch, unanswered
):
    bench.context._serialised = bench.operations.status, b'{"of": "another program"}'
    with pytest.raises(RunError, match="not as this version of Boilerhouse"):
        await status("--url", bench.server.url)
    bench.stall()
    with pytest.raises(RunError, match="stopped scanning"):
        await status("--url", bench.server.url)
    silent, url = unanswered
    silent.listen()
    monkeypatch.setattr(command, "DEADLINE_S", 0.1)
    with pytest.raises(RunError, match="gave no answer"):
        await status("--url", url)


def test_with_no_service_it_exits_with_1(unanswered):
    result = boilerhouse("status", "--url", unanswered[1])
    assert (result.returncode, result.stdout) == (1, "")
    assert "is the service running" in result.stderr


async def test_bad_arguments_are_explained(status, unanswered):
    url = unanswered[1]
    for arguments, cause in [
        ([PAPER_PLANT], r"has no \[console\] table"),
        (["--url", url.replace("http", "ftp")], "--url: must be like"),
        (["--url", url.replace("//", "//anna:secret@")], "no user or password"),
        (["--url", f"{url}x"], "--url: must be like"),
        (["--url", url, "--token-file", PAPER_PLANT], "must hold a token"),
        (["--url", url, "--ca", PAPER_PLANT], "is not a certificate"),
    ]:
        with pytest.raises(InputError, match=cause):
            await status(*arguments)


async def test_proxy_settings_are_read_as_the_webhook_reads_them(status, monkeypatch, unanswered):
    monkeypatch.setenv("no_proxy", "[::1],10.0.0.0/8")
    monkeypatch.setenv("http_proxy", unanswered[1])
    with pytest.raises(RunError, match="cannot be reached through the proxy in HTTP_PROXY"):
        await status("--url", "http://gateway.invalid:8750")
    monkeypatch.setenv("http_proxy", "ftp://secret@127.0.0.1")
    with pytest.raises(InputError, match=r"^HTTP_PROXY: must look like"):
        await status("--url", "http://gateway.invalid:8750")
