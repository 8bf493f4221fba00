"""The webhook, against a receiver on loopback."""

import logging

import pytest
from structlog.testing import capture_logs

from controller.control.notices import Notice
from controller.errors import InputError
from controller.northbound import webhook
from controller.northbound.message import chat_text, message
from controller.northbound.webhook import AlarmSender
from controller.operations.alarm_list import AlarmList
from controller.plant.file.load import load_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.service.edits import changes
from controller.service.settings import Settings
from tests.controller.northbound.support import receiver
from tests.processes import wait_until
from tests.support import PAPER_PLANT, START_S, free_port, paper_plant

PLANT = paper_plant()


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(webhook, "_FIRST_PAUSE_S", 0.02)
    monkeypatch.setattr(webhook, "_LONGEST_PAUSE_S", 0.1)


def alarm(key="locked_out", boiler="B1", cause=None):
    return AlarmList(0).note(Notice("error", "", boiler, key, cause), PLANT, START_S)[0]


def sender(**table):
    plant = paper_plant(webhook=table)
    return AlarmSender(lambda: plant)


def boilers(messages):
    return [message["alarm"]["boiler"] for message in messages]


def test_a_message_has_a_line_for_people_and_fields_for_programs():
    raised = alarm(cause="fault code 1")
    sent = message(raised, "Works", 0)
    assert sent.text == (
        "High alarm at Works, B1, 2026-01-05 00:00 CET: Locked out. Find the cause, and reset it "
        "on site. Cause: fault code 1."
    )
    assert (sent.event, sent.alarm) == ("raised", raised)
    cleared = message(raised.model_copy(update={"cleared": raised.raised}), "Works", 0)
    assert (cleared.event, cleared.text[:17]) == ("cleared", "Cleared at Works,")


@pytest.mark.parametrize(
    "markup",
    [
        "<!channel>",
        "@all",
        "[a](b)",
        "*a*",
        "_a_",
        "`a`",
        "~a~",
        "&lt;",
        "https://a",
        "www.a",
        "\n",
    ],
)
def test_markup_in_a_name_stays_text_in_the_line_and_exact_in_the_fields(markup):
    sent = message(alarm(boiler=f"B {markup} 1"), "Works", 0)
    assert markup not in sent.text
    assert sent.alarm.boiler == f"B {markup} 1"


def test_plain_names_are_left_as_they_are():
    assert chat_text("Kessel Süd #2 (R&D), gas_kg_s") == "Kessel Süd #2 (R&D), gas_kg_s"


def test_failures_are_retried_and_the_order_is_kept():
    with receiver(answers=[500, 429, 503]) as server, sender(url=server.url) as hook:
        for name in ("B1", "B2", "B3"):
            hook.tell(alarm(boiler=name))
        wait_until(lambda: len(server.taken) == 3 and not hook.failure)
    assert boilers(body for *_, body in server.requests) == ["B1"] * 4 + ["B2", "B3"]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "no answer within 0.3 s"),
        (500, "it answers with status 500"),
        (307, "it answers with status 307, and redirects are not followed"),
    ],
)
def test_the_cause_stands_until_a_message_gets_through(answer, cause, caplog):
    caplog.set_level(logging.DEBUG)
    with receiver(answers=[answer] * 9999) as server, sender(url=server.url, timeout_s=0.3) as hook:
        hook.tell(alarm())
        wait_until(lambda: hook.failure == cause and server.requests)
        server.answers.clear()
        wait_until(lambda: server.taken and not hook.failure)
    assert {path for path, *_ in server.requests} == {"/hook/s3cret"}
    assert "s3cret" not in caplog.text


def test_a_full_queue_drops_the_least_severe_and_says_so(monkeypatch):
    monkeypatch.setattr(webhook, "_MOST_WAITING", 3)
    port = free_port()
    with capture_logs() as logs, sender(url=f"http://127.0.0.1:{port}/") as hook:
        for number, key in enumerate(["silent", "locked_out", "silent", "silent", "locked_out"]):
            hook.tell(alarm(key, f"B{number}"))
        wait_until(lambda: hook.failure == "connection refused")
        with receiver(port) as server:
            wait_until(lambda: len(server.taken) == 3)
    assert boilers(server.taken) == ["B0", "B1", "B4"]
    assert [line["boiler"] for line in logs] == ["B2", "B3"]
    assert sum(sent["dropped"] for sent in server.taken) == 2
    assert any("Earlier messages lost: " in sent["text"] for sent in server.taken)


def test_a_message_that_is_always_refused_does_not_hold_up_the_next():
    with receiver(answers=[400] * 3) as server, sender(url=server.url) as hook:
        hook.tell(alarm(boiler="B1"))
        hook.tell(alarm(boiler="B2"))
        wait_until(lambda: server.taken)
    assert (boilers(server.taken), server.taken[0]["dropped"]) == (["B2"], 1)


def test_neither_a_lesser_alarm_nor_the_webhooks_own_is_sent():
    with receiver() as server, sender(url=server.url) as hook:
        for key in ("bad_meter", "webhook", "silent"):
            hook.tell(alarm(key))
        wait_until(lambda: server.taken)
    assert [sent["alarm"]["key"] for sent in server.taken] == ["silent"]


@pytest.mark.parametrize(
    ("keys", "header", "value"),
    [({}, "Authorization", "Bearer t0ken"), ({"token_header": "X-Key"}, "X-Key", "t0ken")],
)
def test_a_missing_token_shows_at_once_and_needs_no_restart(tmp_path, keys, header, value):
    token, address = tmp_path / "token", tmp_path / "url"
    with receiver() as server:
        address.write_text(f"{server.url}\n")
        with sender(url_file=str(address), token_file=str(token), **keys) as hook:
            cause = wait_until(lambda: hook.failure)
            assert cause == f"{token}: cannot be read: no such file or directory"
            hook.tell(alarm())
            token.write_text("t0ken\n")
            wait_until(lambda: server.taken and not hook.failure)
    assert server.requests[0][1][header] == value


def test_what_waits_goes_to_an_edited_address_and_a_removed_table_clears_the_failure():
    plants = [paper_plant(webhook={"url": f"http://127.0.0.1:{free_port()}/"})]
    with receiver() as server, AlarmSender(lambda: plants[-1]) as hook:
        for edited in (paper_plant(webhook={"url": server.url}), PLANT):
            plants.append(plants[0])
            hook.tell(alarm())
            wait_until(lambda: hook.failure)
            plants.append(edited)
            wait_until(lambda: not hook.failure)
    assert len(server.taken) == 1


def test_the_url_is_in_neither_the_stored_plant_nor_the_record_of_an_edit():
    old, new = (paper_plant(webhook={"url": f"https://example.com/s3cret{n}"}) for n in (1, 2))
    stored = plant_as_json(new)
    edits = [[*changes(Settings(before, None), Settings(new, None))] for before in (PLANT, old)]
    assert all(edits)
    assert "s3cret" not in f"{stored} {edits} {new!r}"
    assert plant_from_json(stored).boilers == new.boilers


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('url = "example.com/s3cret"', "webhook: url: must look like https://HOST/PATH"),
        ('url = "https://example.com:x/s3cret"', "must look like"),
        ('url = "https://example.com/s3cret', "is not valid TOML"),
        ('url = ["https://example.com/s3cret"]', "must be text"),
        ('url_file = "a"\ntoken_header = "Key: s3cret"', "name of a header alone"),
        ('url_file = "a"\ntoken = "s3cret"', "unknown key"),
        ("", "needs either url or url_file"),
    ],
)
def test_a_faulty_table_is_refused_without_repeating_its_secret(tmp_path, lines, cause):
    (path := tmp_path / "plant.toml").write_text(f"{PAPER_PLANT.read_text()}[webhook]\n{lines}\n")
    with pytest.raises(InputError, match=cause) as refusal:
        load_plant(path)
    assert "s3cret" not in str(refusal.value)
