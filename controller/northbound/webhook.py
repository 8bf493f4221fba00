"""Sending alarms to the webhook, in order, from a thread that the scan never waits for."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from typing import Self

import structlog

from controller.control.alarm_table import Severity
from controller.northbound.message import message
from controller.northbound.post import PostError, post, target_of
from controller.operations.schema import AlarmStatus
from controller.plant.northbound import Webhook
from controller.plant.schema import Plant
from drivers.clock import wall_s
from drivers.credentials import CredentialError

_MOST_WAITING = 500
_LOOK_EVERY_S = 0.2
_FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 60.0
_HOPELESS_TRIES = 3
_CLOSING_S = 3.0
_RANKS = {severity.value: rank for rank, severity in enumerate(Severity)}

log = structlog.get_logger()


class AlarmSender:
    """`plant` gives the newest at each call."""

    def __init__(self, plant: Callable[[], Plant]) -> None:
        self._plant = plant
        self._waiting: deque[AlarmStatus] = deque()
        self._dropped = self._refusals = 0
        self._unusable = self._undelivered = ""
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="webhook", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_S)
        if lost := len(self._waiting) + self._dropped:
            log.warning("alarms never reached the webhook", count=lost)

    @property
    def failure(self) -> str:
        if not self._thread.is_alive():
            return "its sender has ended unexpectedly"
        return self._unusable or self._undelivered

    def tell(self, alarm: AlarmStatus) -> None:
        """The webhook's own alarm is not sent, or each failure would make another message."""
        table = self._plant().webhook
        if not table or alarm.key == "webhook":
            return
        if _RANKS[alarm.severity] <= _RANKS[table.least_severity]:
            with self._lock:
                self._waiting.append(alarm)
                if len(self._waiting) > _MOST_WAITING:
                    # The oldest of the least severe, but not the first, which may be on its way.
                    _, *others = self._waiting
                    self._drop(max(others, key=lambda other: _RANKS[other.severity]))

    def _run(self) -> None:
        pause_s = _FIRST_PAUSE_S
        with asyncio.Runner() as runner:
            while self._waiting or not self._closing.is_set():
                table, closing = self._plant().webhook, self._closing.is_set()
                if not table:
                    self._forget()
                elif not runner.run(self._deliver(table)):
                    if closing:
                        return
                    self._pause(pause_s, table, idle=False)
                    pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                    continue
                pause_s = _FIRST_PAUSE_S
                self._pause(_FIRST_PAUSE_S, table, idle=True)

    async def _deliver(self, table: Webhook) -> bool:
        """Whether all is well. A missing token shows before there is an alarm to lose by it."""
        try:
            target, self._unusable = target_of(table), ""
        except CredentialError as error:
            self._unusable = str(error)
            return False
        if not self._waiting:
            return True
        alarm, dropped = self._waiting[0], self._dropped
        content = message(alarm, self._plant().site.name, dropped).model_dump_json()
        try:
            await post(target, content, table.timeout_s)
        except PostError as error:
            self._undelivered, self._refusals = str(error), self._refusals + error.hopeless
            if self._refusals >= _HOPELESS_TRIES:
                with self._lock:
                    self._drop(alarm)
                self._refusals = 0
            return False
        with self._lock:
            self._waiting.popleft()
            self._dropped -= dropped
        self._undelivered, self._refusals = "", 0
        return True

    def _drop(self, alarm: AlarmStatus) -> None:
        self._waiting.remove(alarm)
        self._dropped += 1
        log.warning("a message to the webhook is dropped", about=alarm.key, boiler=alarm.boiler)

    def _forget(self) -> None:
        with self._lock:
            self._waiting.clear()
            self._dropped, self._unusable, self._undelivered = 0, "", ""

    def _pause(self, seconds: float, table: Webhook | None, idle: bool) -> None:
        """An edit of the table ends it, and so does an alarm where there was nothing to do."""
        until_s = wall_s() + seconds
        while (left_s := until_s - wall_s()) > 0 and self._plant().webhook == table:
            if (idle and self._waiting) or self._closing.wait(min(left_s, _LOOK_EVERY_S)):
                return
