"""Sending alarms to the webhook, in order, from a thread that the scan never waits for."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import structlog

from controller.northbound.webhook.formats import FORMATS
from controller.northbound.webhook.outbox import RANKS, Entry, Outbox
from controller.northbound.webhook.post import PostError, post, unforeseen
from controller.northbound.webhook.proxy import ProxySettingError, proxy_for
from controller.northbound.webhook.target import Target, notes_on, target_of
from controller.operations.schema import AlarmStatus
from controller.plant.schema import Plant
from drivers.clock import wall_s
from drivers.credentials import CredentialError

_LOOK_EVERY_S = 1.0
_FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 60.0
_REFUSALS_TO_OVERTAKE = 3
_CLOSING_S = 3.0

log = structlog.get_logger()


@dataclass
class _Turn:
    """When the next request may go, and with which message."""

    allowed_at_s: float = -math.inf
    """By the receiver's rate limit, or its `Retry-After`."""
    pause_s: float = 0.0
    retry_at_s: float = -math.inf
    refused: bool = False
    overtaker: Entry | None = None


class AlarmSender:
    """`plant` gives the newest at each call. What waits is kept in the folder `state`."""

    def __init__(self, plant: Callable[[], Plant], state: Path | None = None) -> None:
        self._plant, self._outbox = plant, Outbox(state)
        self._target: Target | None = None
        self._turn = _Turn()
        self._unusable = self._undelivered = ""
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="webhook", daemon=True)

    def __enter__(self) -> Self:
        self._outbox.__enter__()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSING_S)
        self._outbox.__exit__(*exception)

    @property
    def failure(self) -> str:
        if not self._thread.is_alive():
            return "its sender has ended unexpectedly"
        cause = self._unusable or self._undelivered
        return "; ".join(filter(None, [cause, self._outbox.damage, cause and self._outbox.unsaved]))

    def tell(self, alarm: AlarmStatus) -> None:
        """The webhook's own alarm is not sent, or each failure would make another message."""
        table = self._plant().webhook
        if (
            table
            and alarm.key != "webhook"
            and RANKS[alarm.severity] <= RANKS[table.least_severity]
        ):
            cause = alarm.cause.encode(errors="replace").decode()  # A path may be in any encoding.
            self._outbox.add(alarm.model_copy(update={"cause": cause}))
            self._wake.set()

    def _run(self) -> None:
        while not self._closing:
            self._wake.wait(min(self._step(), _LOOK_EVERY_S))
            self._wake.clear()
        # What waits gets a last try, as far as the receiver allows.
        self._turn.retry_at_s, until_s = -math.inf, wall_s() + _CLOSING_S
        while self._outbox.entries:
            rest_s = self._step()
            if self._unusable or self._undelivered or wall_s() + rest_s >= until_s:
                return
            time.sleep(rest_s)

    def _step(self) -> float:
        """The seconds until there may be more to do."""
        try:
            rest_s, self._unusable = self._send_if_due(self._plant()), ""
            return rest_s
        except (CredentialError, ProxySettingError) as error:
            self._unusable = str(error)
        except Exception as error:  # noqa: BLE001  Alarms must outlive any fault of ours.
            fault = unforeseen(error)
            _log_once(fault, self._unusable)
            self._unusable = str(fault)
        return _FIRST_PAUSE_S

    def _send_if_due(self, plant: Plant) -> float:
        if not plant.webhook:
            self._outbox.clear()
            self._target, self._undelivered = None, ""
            return math.inf
        # A missing token or a malformed proxy shows before there is an alarm to hold up.
        target = target_of(plant.webhook)
        proxy_for(target.url)
        if target != self._target:
            self._begin_anew(target)
        if not (entries := self._outbox.entries):
            return math.inf
        if (rest_s := self._due_at_s() - wall_s()) > 0:
            return rest_s
        asyncio.run(self._send(target, self._turn.overtaker or entries[0], plant))
        return 0.0

    def _begin_anew(self, target: Target) -> None:
        """Neither a pause nor a refusal under the old settings holds for the new."""
        self._target, self._turn = target, _Turn()
        for entry in self._outbox.entries:
            entry.refusals = 0
        for note in notes_on(target):
            log.warning("the webhook's settings may be wrong", cause=note)

    def _due_at_s(self) -> float:
        """No pause holds a new message up behind one that is refused."""
        turn = self._turn
        if turn.refused and self._untried():
            return turn.allowed_at_s
        return max(turn.allowed_at_s, turn.retry_at_s)

    async def _send(self, target: Target, entry: Entry, plant: Plant) -> None:
        lost, gap_s = self._outbox.lost_before(entry), FORMATS[target.table.format].gap_s
        try:
            await post(target, entry.alarm, plant.site, lost)
        except PostError as error:
            _log_once(error, self._undelivered)
            entry.refusals += error.is_refusal
            pause_s = min(2 * self._turn.pause_s or _FIRST_PAUSE_S, _LONGEST_PAUSE_S)
            self._turn = _Turn(
                allowed_at_s=wall_s() + max(gap_s, error.answer.wait_s if error.answer else 0),
                pause_s=pause_s,
                retry_at_s=wall_s() + pause_s,
                refused=error.is_refusal,
                overtaker=self._untried() if error.is_refusal else None,
            )
            self._undelivered = str(error)
        else:
            self._outbox.delivered(entry, lost)
            self._undelivered, self._turn = "", _Turn(allowed_at_s=wall_s() + gap_s)

    def _untried(self) -> Entry | None:
        """The message to try behind a first one that is refused again and again.

        Only its delivery shows that the fault lay in those before it. Under a wrong format or a
        revoked URL all are refused, and so all are kept.
        """
        entries = self._outbox.entries
        if not entries or entries[0].refusals < _REFUSALS_TO_OVERTAKE:
            return None
        return next((entry for entry in entries if not entry.refusals), None)


def _log_once(error: PostError, standing: str) -> None:
    """The alarm logs the cause. This adds what a programmer needs of an unforeseen one."""
    if error.frames and str(error) != standing:
        log.error("a fault in the webhook's sender", cause=str(error), frames=error.frames)
