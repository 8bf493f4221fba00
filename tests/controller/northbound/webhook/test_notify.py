"""`boilerhouse notify`"""

from argparse import Namespace

import pytest

from controller.cli.notify import main
from controller.errors import InputError, RunError
from drivers.clock import Clock
from tests.controller.northbound.webhook.proxies import proxy
from tests.controller.northbound.webhook.rig import Reply, receiver
from tests.controller.northbound.webhook.services import SERVICES, GoogleChat, Teams
from tests.support import PAPER_PLANT


@pytest.fixture
def notify(tmp_path, capsys):
    """It gives the exit status, and all that the user is told."""

    def run(**table):
        keys = "".join(f'{key} = "{value}"\n' for key, value in table.items())
        (path := tmp_path / "plant.toml").write_text(
            PAPER_PLANT.read_text() + (keys and f"[webhook]\n{keys}")
        )
        status, failure = 0, ""
        try:
            main(Namespace(plant=path, launched=Clock()))
        except (InputError, RunError) as error:
            status, failure = 2 if isinstance(error, InputError) else 1, f"{error}\n"
        out, err = capsys.readouterr()
        assert "s3cret" not in err + out + failure
        return status, err + out + failure

    return run


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_shows_the_test_message(name, notify):
    with receiver(judge=(service := SERVICES[name]())) as server:
        status, said = notify(url=server.url_at("127.0.0.1", "/s3cret"), format=name)
    assert status == 0
    assert f"took the test message with status {service.success.status}." in said
    assert service.success.text.replace("s3cret", "***") in said
    assert ("proves nothing until you see the card" in said) == (name == "teams")
    assert service.shown[0].startswith("🔔 Test message at Five generators at 57 bar\nThis is a")


def test_a_program_can_tell_the_test_by_its_key_and_the_proxy_is_named(notify, monkeypatch):
    with receiver() as server, proxy("socks5") as way:
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{way.port}")
        _, said = notify(url=server.url_at("hook.example"))
    assert "status 200, through the proxy in ALL_PROXY." in said
    [sent] = server.taken
    assert (sent["alarm"]["key"], sent["text"][:15]) == ("test", "Test message at")


def test_the_202_of_teams_to_the_default_body_comes_with_a_hint_and_a_caveat(notify):
    with receiver(judge=Teams()) as server:
        _, said = notify(url=server.url_at("a.logic.azure.com"))
    assert said.startswith('Note: the URL is one of Teams, which wants format = "teams".')
    assert "proves nothing" in said


def test_a_refusal_exits_1_with_the_receivers_words(notify):
    with receiver(judge=GoogleChat()) as server:
        status, said = notify(url=server.url)
    assert status == 1
    assert said.startswith("The test message was not delivered: it answers with status 400.")
    assert "Cannot find field" in said


def test_an_answer_shows_no_secret_and_no_control_sign(notify, tmp_path):
    (tmp_path / "token").write_text("s3cret-t0ken")
    reply = Reply(
        429, "\x1b[2J /s3cret-a?key=s3cret%3Db s3cret=b s3cret-t0ken", {"Retry-After": "30"}
    )
    with receiver(answers=[reply]) as server:
        url = server.url_at("127.0.0.1", "/s3cret-a?key=s3cret%3Db")
        status, said = notify(url=url, token_file="token")
    assert status == 1
    assert said.endswith("Its answer: [2J /***?key=*** *** ***\nTry again in 30 s.\n")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({}, "plant.toml: has no [webhook]"),
        ({"url_file": "none"}, "none: cannot be read: no such file"),
        ({"url": "hook.example/s3cret"}, "webhook: url: must look like"),
        ({"url": "https://xn--/s3cret"}, "webhook: url: must look like"),
        ({"url": "https://hook.example/s3cret"}, "HTTPS_PROXY: must look like"),
    ],
)
def test_bad_input_exits_2(table, cause, notify, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "anna:s3cret")
    status, said = notify(**table)
    assert status == 2
    assert cause in said
