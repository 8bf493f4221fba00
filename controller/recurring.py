"""Calendar work, which APScheduler runs in a thread."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import structlog
from apscheduler.events import EVENT_JOB_ERROR, EVENT_JOB_MAX_INSTANCES
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from drivers.clock import Clock

log = structlog.get_logger()

logging.getLogger("apscheduler").setLevel(logging.CRITICAL + 1)  # Its lines are not JSON.


class Job(NamedTuple):
    """One that is on the calendar."""

    entry: Any

    def run_after(self, wait_s: float) -> None:
        """Due whenever the system's clock is set: the calendar goes by that, and would wait."""
        self.entry.modify(next_run_time=_after(wait_s))


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler's own would list each run that a leap of the clock has missed, by the million."""

    def __init__(self, every_s: float) -> None:
        self._interval = timedelta(seconds=every_s)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return now + self._interval


@contextmanager
def recurring(
    job: Callable[[], None], first_after_s: float, every_s: float, failed: Callable[[str], None]
) -> Iterator[Job]:
    """In UTC, which has no summer time. A run that is late is made, and made once.

    APScheduler would only log a job that raises or hangs, so `failed` is given the cause.
    """

    def note(event: Any) -> None:
        if event.code == EVENT_JOB_ERROR:
            log.error("calendar work failed", cause=repr(event.exception), where=event.traceback)
            failed(str(event.exception) or type(event.exception).__name__)
        else:
            failed("the last run has still not ended")

    calendar = BackgroundScheduler(timezone=UTC)
    calendar.add_listener(note, EVENT_JOB_ERROR | EVENT_JOB_MAX_INSTANCES)
    entry = calendar.add_job(
        job, _Every(every_s), next_run_time=_after(first_after_s), misfire_grace_time=None
    )
    calendar.start()
    try:
        yield Job(entry)
    finally:
        calendar.shutdown(wait=False)


def _after(wait_s: float) -> datetime:
    return datetime.fromtimestamp(Clock().now_s() + wait_s, UTC)
