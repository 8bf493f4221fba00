"""The order of messages, their retries and their failures, against a receiver on loopback."""

import logging

import httpx
import pytest
from structlog.testing import capture_logs

from controller.errors import InputError
from controller.northbound.webhook import outbox, post
from controller.northbound.webhook import sender as sending
from controller.northbound.webhook.answer import retry_after_s
from controller.northbound.webhook.formats import FORMATS
from controller.northbound.webhook.sender import AlarmSender
from controller.plant.file.load import load_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.service.edits import changes
from controller.service.files import Files
from tests.controller.northbound.webhook.rig import (
    PLANT,
    Reply,
    alarm,
    boilers,
    plant_with,
    post_once,
    receiver,
    sender,
)
from tests.controller.northbound.webhook.services import GoogleChat
from tests.processes import wait_until
from tests.support import PAPER_PLANT, free_port, paper_plant


@pytest.fixture(autouse=True)
def quick_to_see_an_edit(monkeypatch):
    monkeypatch.setattr(sending, "_LOOK_EVERY_S", 0.02)


def test_failures_are_retried_and_the_order_is_kept():
    with receiver(answers=[500, 429, 503]) as server, sender(url=server.url) as hook:
        for name in ("B1", "B2", "B3"):
            hook.tell(alarm(boiler=name))
        wait_until(lambda: len(server.taken) == 3 and not hook.failure)
    assert boilers(request.json for request in server.requests) == ["B1"] * 4 + ["B2", "B3"]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "no answer within 0.3 s"),
        (500, "it answers with status 500"),
        (
            Reply(410, "channel_is_archived"),
            "it answers with status 410 (channel_is_archived); the URL is no longer in use",
        ),
        (Reply(404, "Cannot POST /hook/s3cret"), "it answers with status 404; check the URL"),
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
    monkeypatch.setattr(outbox, "_MOST_WAITING", 3)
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


def refusing(status, *names):
    return lambda request: status if request.json["alarm"]["boiler"] in names else 200


@pytest.mark.parametrize("status", [400, 403, 413, 422])
def test_messages_that_are_always_refused_do_not_hold_up_the_next_and_are_counted(status):
    judge = refusing(status, "B1", "B2")
    with capture_logs() as logs, receiver(judge=judge) as server:
        hook = sender(url=server.url)
        for name in ("B1", "B2", "B3", "B4"):
            hook.tell(alarm(boiler=name))
        with hook:
            wait_until(lambda: len(server.taken) == 2 and not hook.failure)
    assert boilers(request.json for request in server.requests) == ["B1"] * 3 + ["B2", "B3", "B4"]
    assert [sent["dropped"] for sent in server.taken] == [2, 0]
    assert [line["boiler"] for line in logs] == ["B1", "B2"]


def test_a_new_alarm_does_not_wait_out_the_pause_of_a_refused_one(monkeypatch):
    monkeypatch.setattr(sending, "_FIRST_PAUSE_S", 600)
    monkeypatch.setattr(sending, "_LONGEST_PAUSE_S", 600)
    monkeypatch.setattr(sending, "_REFUSALS_TO_OVERTAKE", 1)
    with receiver(judge=refusing(400, "B1")) as server, sender(url=server.url) as hook:
        hook.tell(alarm(boiler="B1"))
        wait_until(lambda: hook.failure)
        hook.tell(alarm(boiler="B2"))
        wait_until(lambda: server.taken)
    assert boilers(request.json for request in server.requests) == ["B1", "B1", "B2"]


def test_while_all_are_refused_none_is_dropped_and_the_right_format_delivers_them(monkeypatch):
    monkeypatch.setitem(FORMATS, "google-chat", FORMATS["google-chat"]._replace(gap_s=0))
    with receiver(judge=(chat := GoogleChat())) as server:
        plants = [plant_with(url=server.url)]
        with AlarmSender(lambda: plants[-1]) as hook:
            for name in ("B1", "B2"):
                hook.tell(alarm(boiler=name))
            wait_until(lambda: len(server.requests) > 6)
            assert hook.failure == "it answers with status 400"
            plants.append(plant_with(url=server.url, format="google-chat"))
            wait_until(lambda: len(chat.shown) == 2)
    assert [text.splitlines()[0][-2:] for text in chat.shown] == ["B1", "B2"]


@pytest.mark.parametrize(
    ("status", "wait_s", "headers"),
    [
        (429, 0.3, {"Retry-After": "0.3"}),
        (
            503,
            1,
            {
                "Retry-After": "Mon, 05 Jan 2026 00:00:01 GMT",
                "Date": "Mon, 05 Jan 2026 00:00:00 GMT",
            },
        ),
    ],
)
def test_no_request_comes_before_retry_after_not_even_for_a_new_alarm(status, wait_s, headers):
    with (
        receiver(answers=[Reply(status, headers=headers)]) as server,
        sender(url=server.url) as hook,
    ):
        hook.tell(alarm(boiler="B1"))
        wait_until(lambda: server.requests)
        hook.tell(alarm(boiler="B2"))
        wait_until(lambda: len(server.taken) == 2)
    assert server.requests[1].time_s - server.requests[0].time_s >= wait_s
    assert boilers(server.taken) == ["B1", "B2"]


@pytest.mark.parametrize(
    ("asked", "wait_s"),
    [
        ("30", 30),
        ("Mon, 05 Jan 2026 00:02:00 GMT", 120),
        ("Monday, 05-Jan-26 00:02:00 GMT", 120),
        ("Mon Jan  5 00:02:00 2026", 120),
        ("Sun, 04 Jan 2026 00:00:00 GMT", 0),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 900),
        ("9" * 400, 900),
        *((absurd, 0) for absurd in ("", "-5", "nan", "soon", "Mon, 99 Jan 2026 00:00:00 GMT")),
    ],
    ids=lambda value: str(value)[:32],
)
def test_retry_after_is_seconds_or_a_date_within_bounds(asked, wait_s):
    headers = httpx.Headers({"Retry-After": asked, "Date": "Mon, 05 Jan 2026 00:00:00 GMT"})
    assert retry_after_s(headers) == wait_s


def test_a_date_without_the_receivers_own_is_measured_on_our_clock():
    dates = ("Thu, 01 Jan 2015 00:00:00 GMT", "Fri, 01 Jan 2100 00:00:00 GMT")
    assert [retry_after_s(httpx.Headers({"Retry-After": date})) for date in dates] == [0, 900]


def test_a_new_url_in_its_file_ends_the_old_receivers_wait(tmp_path):
    busy, address = Reply(503, headers={"Retry-After": "86400"}), tmp_path / "url"
    with receiver(answers=[busy]) as server:
        address.write_text(server.url)
        with sender(url_file=str(address)) as hook:
            hook.tell(alarm())
            wait_until(lambda: hook.failure)
            address.write_text(f"{server.url}/new")
            wait_until(lambda: server.taken)
    assert [request.path for request in server.requests] == ["/hook/s3cret", "/hook/s3cret/new"]


@pytest.mark.parametrize(("headers", "requests"), [({}, 3), ({"Retry-After": "60"}, 1)])
def test_a_stop_makes_a_last_try_unless_the_receiver_asked_for_time(headers, requests, monkeypatch):
    monkeypatch.setattr(sending, "_FIRST_PAUSE_S", 600)
    monkeypatch.setattr(sending, "_LONGEST_PAUSE_S", 600)
    monkeypatch.setattr(sending, "_CLOSING_S", 30)
    with receiver(answers=[Reply(503, headers=headers)]) as server, sender(url=server.url) as hook:
        hook.tell(alarm())
        wait_until(lambda: hook.failure)
        hook.tell(alarm())
    assert len(server.requests) == requests


def test_a_success_counts_though_its_body_never_ends(monkeypatch):
    monkeypatch.setattr(post, "_BODY_WITHIN_S", 0.1)
    with receiver(answers=[Reply(200, endless=True)]) as server:
        assert post_once(url=server.url).status == 200


@pytest.mark.parametrize(
    ("module", "name", "cause"),
    [
        (post, "_client", "an unforeseen fault: LookupError: no /***/***"),
        (sending, "target_of", "an unforeseen fault: LookupError"),
    ],
)
def test_an_unforeseen_fault_is_the_alarms_cause_and_the_sender_lives(
    module, name, cause, monkeypatch
):
    sound, calls = getattr(module, name), []

    def broken(*arguments):
        calls.append(arguments)
        raise LookupError(f"no {httpx.URL(server.url).path}")

    monkeypatch.setattr(module, name, broken)
    with capture_logs() as logs, receiver() as server, sender(url=server.url) as hook:
        hook.tell(alarm())
        wait_until(lambda: hook.failure == cause and len(calls) > 2)
        monkeypatch.setattr(module, name, sound)
        wait_until(lambda: server.taken and not hook.failure)
    assert [line["cause"] for line in logs if "in broken" in line["frames"]] == [cause]
    assert "s3cret" not in str(logs)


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
    edits = [[*changes(Files(before, None), Files(new, None))] for before in (PLANT, old)]
    assert all(edits)
    assert "s3cret" not in f"{stored} {edits} {new!r}"
    assert plant_from_json(stored).boilers == new.boilers


def test_the_format_is_stored_with_the_plant():
    stored = plant_as_json(paper_plant(webhook={"url_file": "a", "format": "teams"}))
    assert plant_from_json(stored).webhook.format == "teams"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('url = "example.com/s3cret"', "webhook: url: must look like https://HOST/PATH"),
        ('url = "https://example.com:x/s3cret"', "must look like"),
        ('url = "https://example.com/s3cret', "is not valid TOML"),
        ('url = ["https://example.com/s3cret"]', "must be text"),
        ('url_file = "a"\ntoken_header = "Key: s3cret"', "name of a header alone"),
        ('url_file = "a"\ntoken = "s3cret"', "unknown key"),
        ('url_file = "a"\nformat = "discord"', "format: must be .*google-chat"),
        ("", "needs either url or url_file"),
    ],
)
def test_a_faulty_table_is_refused_without_repeating_its_secret(tmp_path, lines, cause):
    (path := tmp_path / "plant.toml").write_text(f"{PAPER_PLANT.read_text()}[webhook]\n{lines}\n")
    with pytest.raises(InputError, match=cause) as refusal:
        load_plant(path)
    assert "s3cret" not in str(refusal.value)
