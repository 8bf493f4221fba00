"""Each service's body and habits. A new service is a function and a row of `FORMATS`."""

import base64
import json
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from controller.northbound.webhook.message import card, message
from controller.operations.schema import AlarmStatus
from controller.plant.schema import Site
from controller.plant.webhook import FormatName

_JSON = {"Content-Type": "application/json"}


class Body(NamedTuple):
    content: str
    headers: Mapping[str, str]


class _Look(NamedTuple):
    sign: str
    teams_colour: str
    ntfy_priority: int
    """5 vibrates at length and pops up, 3 is an ordinary notification, and 2 makes no sound."""


_LOOKS = {
    "high": _Look("🔴", "attention", 5),
    "medium": _Look("🟠", "warning", 3),
    "low": _Look("🔵", "accent", 2),
    "cleared": _Look("✅", "good", 2),
    "test": _Look("🔔", "default", 5),
}


def _json(alarm: AlarmStatus, site: Site, dropped: int) -> Body:
    return Body(message(alarm, site, dropped).model_dump_json(), _JSON)


def _slack(alarm: AlarmStatus, site: Site, dropped: int) -> Body:
    """The channel shows the blocks, and a notification the text."""
    level, title, lines = card(alarm, site, dropped)
    title = f"{_LOOKS[level].sign} {title}"
    blocks = [
        {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}
        for kind, text in (("header", title), ("section", "\n".join(lines)))
    ]
    text = f"{title}: {lines[0]}".replace("&", "&amp;")
    return _as_json({"text": text, "mrkdwn": False, "blocks": blocks})


def _teams(alarm: AlarmStatus, site: Site, dropped: int) -> Body:
    """Version 1.2 is the first with runs of text, which take no Markdown."""
    level, title, lines = card(alarm, site, dropped)
    look = _LOOKS[level]
    heading = {"weight": "bolder", "size": "medium", "color": look.teams_colour}
    runs = [{"text": f"{look.sign} {title}", **heading}, *({"text": line} for line in lines)]
    content = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "fallbackText": f"{title}: {lines[0]}",
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs
        ],
    }
    kind = "application/vnd.microsoft.card.adaptive"
    attachment = {"contentType": kind, "contentUrl": None, "content": content}
    return _as_json({"type": "message", "attachments": [attachment]})


def _google_chat(alarm: AlarmStatus, site: Site, dropped: int) -> Body:
    level, title, lines = card(alarm, site, dropped)
    return _as_json({"text": "\n".join([f"{_LOOKS[level].sign} *{title}*", *lines])})


def _ntfy(alarm: AlarmStatus, site: Site, dropped: int) -> Body:
    """The title is one word of RFC 2047, so that any name passes as a header, and only as one."""
    level, title, lines = card(alarm, site, dropped)
    look = _LOOKS[level]
    word = base64.b64encode(f"{look.sign} {title}".encode()).decode()
    headers = {
        "Content-Type": "text/plain; charset=utf-8",
        "X-Title": f"=?UTF-8?B?{word}?=",
        "X-Priority": str(look.ntfy_priority),
    }
    return Body("\n".join(lines), headers)


def _as_json(content: object) -> Body:
    return Body(json.dumps(content, ensure_ascii=False), _JSON)


class Format(NamedTuple):
    receiver: str
    body: Callable[[AlarmStatus, Site, int], Body]
    address: str = ""
    """The pattern with which the host and path of the service's own URLs begin."""
    gap_s: float = 0.0
    """Between two requests, by its rate limit."""
    late_status: str = ""
    """The pattern of a failure's status in the body of an answer that claims success."""
    caveat: str = ""
    """What a success does not prove."""


FORMATS: Mapping[FormatName, Format] = {
    "json": Format("The receiver", _json),
    "slack": Format("Slack", _slack, r"hooks\.slack(-gov)?\.com/services/", gap_s=1.0),
    "teams": Format(
        "Teams",
        _teams,
        r"[^/]+\.(logic\.azure\.(com|us)|api\.powerplatform\.com|webhook\.office\.com)/",
        gap_s=0.25,
        late_status=r"Microsoft Teams endpoint returned HTTP error ([45]\d\d)",
        caveat="Teams answers before its workflow runs, so this proves nothing until you see the "
        "card. If none comes, look at the workflow's run history.",
    ),
    "google-chat": Format("Google Chat", _google_chat, r"chat\.googleapis\.com/", gap_s=1.0),
    "ntfy": Format("ntfy", _ntfy, r"ntfy\.[^/]+/"),
}


def format_at(host: str, path: str) -> FormatName | None:
    """That of the service to which an address plainly belongs."""
    fits = (
        n for n, each in FORMATS.items() if each.address and re.match(each.address, host + path)
    )
    return next(fits, None)
