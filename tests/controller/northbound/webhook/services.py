"""Mocks of the four services, written from their documentation. Each refuses what that refuses.

A mock is a receiver's judge. `shown` holds what a person would read of each message.
"""

import json
import math
import re
from email.header import decode_header, make_header

from tests.controller.northbound.webhook.rig import Reply


class RefusedError(Exception):
    pass


def need(condition, reason):
    if not condition:
        raise RefusedError(reason)


def only(fields, *known):
    need(isinstance(fields, dict), "not an object")
    for name in fields:
        need(name in known, f'Unknown name "{name}": Cannot find field.')


def as_json(request):
    need(request.headers.get_content_type() == "application/json", "not JSON")
    try:
        return request.json
    except ValueError:
        raise RefusedError("not JSON") from None


class Service:
    gap_s = 0.0

    def __init__(self, limit_rate=False):
        self.shown, self._limit_rate, self._last_s = [], limit_rate, -math.inf

    def __call__(self, request):
        if self._limit_rate and request.time_s - self._last_s < self.gap_s:
            return Reply(429, headers=[("Retry-After", "1")])
        self._last_s = request.time_s
        try:
            self.shown.append(self.show(request))
        except RefusedError as error:
            return self.refusal(str(error))
        return self.success


class Slack(Service):
    """Incoming webhooks and Block Kit. Unknown fields are let pass, except within a block."""

    gap_s, success = 1.0, Reply(200, "ok")

    def refusal(self, reason):
        return Reply(400, reason if reason == "no_text" else "invalid_payload")

    def show(self, request):
        body = as_json(request)
        need(body.get("text") or body.get("blocks"), "no_text")
        need(len(blocks := body.get("blocks", [])) <= 50, "too many blocks")
        for block in blocks:
            only(block, "type", "text", "block_id")
            only(text := block["text"], "type", "text", "emoji", "verbatim")
            need(text["type"] == "plain_text" or block["type"] == "section", "wrong type")
            longest = {"header": 150, "section": 3000}.get(block["type"], 0)
            need(0 < len(text["text"]) <= longest, "wrong length")
        return "\n".join(block["text"]["text"] for block in blocks) or body["text"]


class Teams(Service):
    """The stock workflow. It answers 202 to anything, and shows only an Adaptive Card."""

    gap_s, success = 0.25, Reply(202)

    def refusal(self, reason):
        return self.success

    def show(self, request):
        body = as_json(request)
        need(len(request.content) <= 28_000, "too large")
        need(body.get("type") == "message" and body.get("attachments"), "no attachments")
        [attachment] = body["attachments"]
        need(attachment.get("contentType") == "application/vnd.microsoft.card.adaptive", "no card")
        need(attachment.get("contentUrl", "") is None, "contentUrl must be null")
        only(card := attachment["content"], "$schema", "type", "version", "body", "fallbackText")
        need(card["type"] == "AdaptiveCard" and "1.2" <= card["version"] <= "1.5", "no card")
        for block in card["body"]:
            only(block, "type", "inlines")
            need(block["type"] == "RichTextBlock", "unknown element")
            for run in block["inlines"]:
                only(run, "type", "text", "weight", "size", "color")
                need(run["type"] == "TextRun" and run["text"], "no text")
                colours = ("default", "dark", "light", "accent", "good", "warning", "attention")
                need(run.get("color", "default") in colours, "unknown colour")
        return "\n".join("".join(run["text"] for run in block["inlines"]) for block in card["body"])


class GoogleChat(Service):
    gap_s, success = 1.0, Reply(200, '{"name": "spaces/A/messages/B"}')

    def refusal(self, reason):
        error = {"code": 400, "message": reason, "status": "INVALID_ARGUMENT"}
        return Reply(400, json.dumps({"error": error}, indent=2))

    def show(self, request):
        only(body := as_json(request), "text", "cardsV2", "fallbackText", "thread")
        need(len(request.content) <= 32_000, "too large")
        need(body.get("text") or body.get("cardsV2"), "Message cannot be empty.")
        return re.sub(r"\*(\S.*?\S)\*", r"\1", body["text"], count=1)  # The title is bold.


class Ntfy(Service):
    """A server that takes no attachments. It shows any body as it is, JSON too."""

    success = Reply(200, '{"id": "A", "event": "message", "topic": "s3cret"}')

    def refusal(self, reason):
        return Reply(400, json.dumps({"http": 400, "error": reason}))

    def show(self, request):
        need(re.fullmatch(r"/[\w-]{1,64}", request.path), "invalid topic")
        need(len(request.content) <= 4096, "attachments not allowed")
        need(request.headers.get("X-Priority", "3") in list("12345"), "invalid priority")
        title = str(make_header(decode_header(request.headers.get("X-Title", ""))))
        need(len(title.encode()) <= 1024, "title too large")
        return f"{title}\n{request.content.decode()}".strip()


SERVICES = {"slack": Slack, "teams": Teams, "google-chat": GoogleChat, "ntfy": Ntfy}
