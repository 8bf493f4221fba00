"""The service's log: it cannot stop control, and it shows each hour that nothing piles up."""

import asyncio
import io
import os
import threading

import structlog

from drivers.clock import Clock

_VITALS_EVERY_S = 3600.0

log = structlog.get_logger()


class Journal(io.StringIO):
    """Stands in for stderr, which may be a file on a full disk. A failure loses the line."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self.failure = ""
        self._descriptor = descriptor

    def write(self, text: str) -> int:
        unwritten = text.encode(errors="backslashreplace")
        try:
            while unwritten:
                unwritten = unwritten[os.write(self._descriptor, unwritten) :]
                self.failure = ""
        except OSError as error:
            self.failure = str(error)
        return len(text)


async def report_vitals(clock: Clock) -> None:
    while True:
        await clock.sleep_until(clock.now_s() + _VITALS_EVERY_S)
        log.info("still running", tasks=len(asyncio.all_tasks()), threads=threading.active_count())
