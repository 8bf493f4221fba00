"""What is said in each format, against mocks of the services."""

import json
from argparse import Namespace
from contextlib import ExitStack

import pytest

from controller.cli import check
from controller.control.alarm_table import ALARMS
from controller.northbound.webhook.formats import FORMATS
from controller.northbound.webhook.message import card, chat_text, message
from controller.northbound.webhook.post import PostError
from controller.northbound.webhook.target import target_of
from controller.plant.webhook import Webhook
from drivers.credentials import CredentialError
from tests.controller.northbound.webhook.rig import (
    SITE,
    Reply,
    alarm,
    cleared,
    post_once,
    receiver,
    sender,
)
from tests.controller.northbound.webhook.services import SERVICES, GoogleChat, Ntfy, Teams
from tests.processes import wait_until
from tests.support import PAPER_PLANT

MARKUP = ["<!channel>", "@all", "[a](b)", "*a*", "_a_", "`a`", "~a~", "&lt;", "https://a", "www.a"]
MARKUP_OF_APPS = ["<users/all>", "<at>a</at>", "example.com", ":fire:", "{{DATE(2026)}}", "\u202e"]


def shown(name, about, **keys):
    with receiver(judge=(service := SERVICES[name]())) as server:
        post_once(about, url=server.url_at("127.0.0.1", "/topic"), format=name, **keys)
    [text], [request] = service.shown, server.requests
    return text, request


def test_by_default_a_message_has_a_line_for_people_and_fields_for_programs():
    raised = alarm(cause="fault code 1")
    with receiver() as server:
        post_once(raised, url=server.url)
        post_once(cleared(raised), url=server.url)
    assert server.taken[0] == {
        "format": 1,
        "text": "High alarm at Works, B1, 2026-01-05 00:00 CET: Locked out. Find the cause, and "
        "reset it on site. Cause: fault code 1.",
        "plant": "Works",
        "event": "raised",
        "alarm": raised.model_dump(mode="json"),
        "dropped": 0,
    }
    assert server.taken[1]["event"] == "cleared"
    assert server.taken[1]["text"].startswith("Cleared at Works, B1, 2026-01-05 00:15 CET")


@pytest.mark.parametrize("markup", [*MARKUP, "\n"])
def test_markup_in_a_name_stays_text_in_the_line_and_exact_in_the_fields(markup):
    sent = message(alarm(boiler=f"B {markup} 1"), SITE, 0)
    assert markup not in sent.text
    assert sent.alarm.boiler == f"B {markup} 1"


def test_plain_text_is_left_as_it_is():
    plain = "Kessel Süd #2 (R&D), No. 1, gas_kg_s at 2.5 since 03:10:00"
    assert chat_text(plain) == plain
    assert card(alarm(cause=plain), SITE, 0).lines[1] == f"Cause: {plain}."
    for row in ALARMS.values():
        assert card(alarm(row.key), SITE, 0).lines[0] == row.text.replace("`", "\uff40")


@pytest.mark.parametrize("name", SERVICES)
def test_an_alarm_and_its_end_read_alike_in_each_service(name):
    raised = alarm(boiler="Kessel Süd 锅炉", cause="fault code 1")
    assert shown(name, raised)[0].splitlines() == [
        "🔴 High alarm at Works, Kessel Süd 锅炉",
        "Locked out. Find the cause, and reset it on site.",
        "Cause: fault code 1.",
        "Meanwhile: Commands copy what the boiler does, and the others follow demand.",
        "Raised 2026-01-05 00:00 CET.",
    ]
    assert shown(name, cleared(raised), dropped=2)[0].splitlines() == [
        "✅ Cleared at Works, Kessel Süd 锅炉",
        "It was: Locked out.",
        "Cause: fault code 1.",
        "Raised 2026-01-05 00:00 CET, cleared 2026-01-05 00:15 CET.",
        "Earlier messages lost: 2. See the console.",
    ]


@pytest.mark.parametrize("name", SERVICES)
def test_users_text_makes_no_markup_line_or_header(name):
    signs = " ".join(MARKUP + MARKUP_OF_APPS)
    site = SITE.model_copy(update={"name": "<!here> =?UTF-8?Q?=0A?= *a*"})
    about = alarm(boiler="B1\r\nX-Click: https://a", cause=f"{signs}\n- item")
    text, request = shown(name, about, site=site)
    everything = text + request.content.decode()
    assert [each for each in [*MARKUP, *MARKUP_OF_APPS, "<!here>"] if each in everything] == []
    assert len(text.splitlines()) == 5
    assert "=?UTF-8?Q?=0A?=" in text
    assert "X-Click" not in request.headers


@pytest.mark.parametrize("name", SERVICES)
def test_text_of_any_length_is_cut_to_what_the_service_takes(name):
    long = "🔥" * 20_000
    site = SITE.model_copy(update={"name": long})
    text, _ = shown(name, alarm(boiler=long, cause=long), site=site)
    assert text.count("…") == 3
    assert text.endswith("Raised 2026-01-05 00:00 CET.")


def test_slacks_notification_says_what_is_wrong():
    body = json.loads(FORMATS["slack"].body(alarm(boiler="R&D"), SITE, 0).content)
    assert body["text"].startswith("🔴 High alarm at Works, R&amp;D: Locked out.")
    assert body["mrkdwn"] is False


def test_in_ntfy_only_a_high_alarm_is_urgent_and_an_end_is_silent():
    alarms = [alarm("locked_out"), alarm("silent"), alarm("bad_meter"), cleared(alarm())]
    assert [shown("ntfy", each)[1].headers["X-Priority"] for each in alarms] == list("5322")


def test_ntfy_needs_a_topic():
    with pytest.raises(CredentialError, match="webhook: url: must name the topic"):
        target_of(Webhook(url="https://ntfy.example", format="ntfy"))


def test_the_default_body_is_refused_lost_or_shown_raw_by_three_of_them():
    with receiver(judge=GoogleChat()) as server:
        with pytest.raises(PostError) as refusal:
            post_once(url=server.url_at("chat.googleapis.com"))
        server.judge = teams = Teams()
        assert (post_once(url=server.url).status, teams.shown) == (202, [])
        server.judge = ntfy = Ntfy()
        post_once(url=server.url_at("127.0.0.1", "/topic"))
    assert ntfy.shown[0].startswith('{"format":1')
    assert str(refusal.value) == (
        "it answers with status 400; the URL is one of Google Chat, "
        'which wants format = "google-chat"'
    )


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("https://hooks.slack.com/services/T/B/X", "slack"),
        ("https://prod-1.westeurope.logic.azure.com:443/workflows/a?sig=b", "teams"),
        ("https://a.0b.environment.api.powerplatform.com/powerautomate/a", "teams"),
        ("https://works.webhook.office.com/webhookb2/a", "teams"),
        ("https://CHAT.googleapis.com/v1/spaces/A/messages?key=b", "google-chat"),
        ("https://ntfy.sh/topic", "ntfy"),
        ("https://ntfy.works.example/topic", "ntfy"),
    ],
)
def test_a_services_own_url_gets_a_hint_unless_its_format_or_json_is_stated(url, name):
    other = "slack" if name != "slack" else "teams"
    for keys in ({}, {"format": other}):
        assert target_of(Webhook(url=url, **keys)).misfit.endswith(f'format = "{name}"')
    for stated in (name, "json"):
        assert not target_of(Webhook(url=url, format=stated)).misfit
    assert not target_of(Webhook(url=f"https://works.example/{url[8:]}")).misfit


def test_a_failure_that_teams_tells_within_a_200_is_a_failure():
    reply = Reply(200, "Microsoft Teams endpoint returned HTTP error 429 with ContextId 1")
    with receiver(answers=[reply]) as server, pytest.raises(PostError, match="status 429"):
        post_once(url=server.url, format="teams")


def test_a_burst_keeps_within_each_services_rate():
    with ExitStack() as stack:
        servers = []
        for name, service in SERVICES.items():
            servers.append(server := stack.enter_context(receiver(judge=service(limit_rate=True))))
            hook = stack.enter_context(sender(url=server.url_at("127.0.0.1", "/a"), format=name))
            hook.tell(alarm())
            hook.tell(alarm())
        wait_until(lambda: all(len(server.judge.shown) == 2 for server in servers))
    assert [len(server.requests) for server in servers] == [2] * 4


def test_check_gives_the_hint(tmp_path, capsys):
    table = '[webhook]\nurl = "https://ntfy.example/a"'
    (path := tmp_path / "plant.toml").write_text(PAPER_PLANT.read_text() + table)
    check.main(Namespace(plant=path))
    assert "Note: webhook: the URL is one of ntfy, which wants" in capsys.readouterr().out
