"""What waits for the webhook, across a restart."""

import json
import threading
import time

import pytest
from structlog.testing import capture_logs

from controller.errors import InputError
from controller.northbound.webhook import outbox
from controller.northbound.webhook.outbox import Outbox
from controller.northbound.webhook.sender import AlarmSender
from controller.stored import StoredFile
from tests.controller.northbound.webhook.rig import PLANT, alarm, boilers, cleared, receiver, sender
from tests.processes import wait_until
from tests.support import free_port


def waiting_in(state):
    return [entry.alarm for entry in Outbox(state).entries]


def events(messages):
    return [(message["alarm"]["boiler"], message["event"]) for message in messages]


@pytest.fixture
def down():
    return f"http://127.0.0.1:{free_port()}/s3cret"


@pytest.fixture
def saves(monkeypatch):
    """The thread of each."""
    threads, save = [], StoredFile.save

    def noting(file, content):
        save(file, content)
        threads.append(threading.current_thread())

    monkeypatch.setattr(StoredFile, "save", noting)
    return threads


def test_what_waits_goes_first_after_a_restart_and_no_standing_alarm_goes_twice(tmp_path):
    sent, waits, ended, new = (alarm(boiler=f"B{number}") for number in (1, 2, 3, 4))
    with receiver(answers=[200] + [503] * 9999) as server:
        with sender(tmp_path, url=server.url) as hook:
            for each in (sent, waits, ended, cleared(ended)):
                hook.tell(each)
            wait_until(lambda: hook.failure)
        server.answers.clear()
        with sender(tmp_path, url=server.url) as hook:
            for each in (sent, waits, new, cleared(sent)):  # As the scan finds them again.
                hook.tell(each)
            wait_until(lambda: len(server.taken) >= 6 and not hook.failure)
    assert events(server.taken) == [
        *[("B1", "raised"), ("B2", "raised"), ("B3", "raised"), ("B3", "cleared")],
        *[("B4", "raised"), ("B1", "cleared")],
    ]
    assert "2026-01-05 00:00 CET" in server.taken[1]["text"]
    assert waiting_in(tmp_path) == []


def test_an_alarm_whose_end_was_told_just_before_a_kill_is_told_anew_if_it_stands(tmp_path):
    stands = alarm()
    with Outbox(tmp_path) as box:
        box.add(stands)
        box.add(cleared(stands))
    with Outbox(tmp_path) as box:
        box.add(stands)
    assert waiting_in(tmp_path) == [stands, cleared(stands), stands]


def test_an_alarm_is_stored_while_a_request_hangs_and_with_no_secret(tmp_path):
    (token := tmp_path / "token").write_text("s3cret-token")
    alarms = [alarm(), alarm()]
    with (
        receiver(answers=[None]) as server,
        sender(tmp_path, url=server.url, token_file=str(token)) as hook,
    ):
        hook.tell(alarms[0])
        wait_until(lambda: server.requests)
        hook.tell(alarms[1])
        wait_until(lambda: waiting_in(tmp_path) == alarms)
        assert "s3cret" not in (tmp_path / "webhook.json").read_text()
        server.closing.set()


def test_only_a_change_is_written_and_not_by_the_callers_thread(tmp_path, saves):
    with receiver(answers=[503] * 9999) as server:
        with sender(tmp_path, url=server.url):
            pass
        assert not saves
        for _ in range(2):
            server.requests.clear()
            with sender(tmp_path, url=server.url) as hook:
                if not saves:
                    hook.tell(alarm())
                wait_until(lambda: len(server.requests) > 2)
    assert len(saves) == 1
    assert saves != [threading.current_thread()]


def test_writes_slow_down_once_their_budget_is_spent_and_a_stop_loses_nothing(
    tmp_path, saves, monkeypatch
):
    monkeypatch.setattr(outbox, "_SAVED_UP_S", 100)  # 23 kB, which the second write overdraws.
    with Outbox(tmp_path) as box:
        for count in (1, 2):
            box.add(alarm())
            wait_until(lambda count=count: len(saves) == count)
        for _ in range(5):
            box.add(alarm())
            time.sleep(0.02)
        assert len(saves) == 2
    assert len(waiting_in(tmp_path)) == 7


def test_the_file_is_bounded_and_keeps_the_count_of_those_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_MOST_WAITING", 3)
    with Outbox(tmp_path) as box:
        for _ in range(10):
            box.add(alarm())
    with receiver() as server, sender(tmp_path, url=server.url) as hook:
        for count in range(3, 10):
            wait_until(lambda count=count: len(server.taken) == count)
            hook.tell(alarm())
    assert [sent["dropped"] for sent in server.taken[:3]] == [7, 0, 0]
    assert len(json.loads((tmp_path / "webhook.json").read_text())["announced"]) == 3


@pytest.mark.parametrize(
    "content", [b"", b"\0\xff", b'{"format": 1}', b'{"format": 1, "waiting": [{"id": 1}], "dro']
)
def test_a_damaged_file_is_set_aside_and_is_an_alarm_until_a_message_passes(tmp_path, content):
    (tmp_path / "webhook.json").write_bytes(content)
    with receiver() as server, sender(tmp_path, url=server.url) as hook:
        assert hook.failure == (
            "any messages that waited in webhook.json are lost: it is damaged; "
            "it is kept as damaged-webhook.json"
        )
        hook.tell(alarm())
        wait_until(lambda: not hook.failure)
    assert boilers(server.taken) == ["B1"]
    assert (tmp_path / "damaged-webhook.json").read_bytes() == content


def test_a_newer_file_is_refused_and_left_untouched(tmp_path):
    (path := tmp_path / "webhook.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"webhook\.json: format 2 is from a newer Boilerhouse"):
        AlarmSender(lambda: PLANT, tmp_path)
    assert path.read_text() == '{"format": 2}'


def test_a_failing_disk_joins_the_cause_and_is_tried_again(tmp_path, down, monkeypatch):
    monkeypatch.setattr(outbox, "_SAVE_AGAIN_S", 0.02)
    (obstacle := tmp_path / "webhook.unfinished").mkdir()
    with sender(tmp_path, url=down) as hook:
        hook.tell(alarm())
        cause = "connection refused; a restart would lose what waits: is a directory"
        wait_until(lambda: hook.failure == cause)
        obstacle.rmdir()
        wait_until(lambda: hook.failure == "connection refused")
        assert len(waiting_in(tmp_path)) == 1


def test_a_cause_that_names_a_file_in_another_encoding_is_stored_and_sent(tmp_path, down):
    with sender(tmp_path, url=down) as hook:
        hook.tell(alarm("plant_file", None, "S\udcfcd.toml: cannot be read"))
    with receiver() as server, sender(tmp_path, url=server.url):
        wait_until(lambda: server.taken)
    assert server.taken[0]["alarm"]["cause"] == "S?d.toml: cannot be read"


def test_without_a_state_folder_the_log_counts_what_a_stop_loses(down):
    with capture_logs() as logs, sender(url=down) as hook:
        hook.tell(alarm())
    assert [(line["event"], line["count"]) for line in logs] == [
        ("alarms never reached the webhook", 1)
    ]
