"""The one source of time. The linter bans the others."""

import asyncio
import time
from dataclasses import dataclass, field


def wall_s() -> float:
    """Seconds on the monotonic clock, for deadlines. Only differences mean anything."""
    return time.monotonic()


@dataclass
class Clock:
    """Plant time in Unix seconds.

    It runs on the monotonic clock, so setting the system's clock does not move it until its owner
    moves `start_s`. A copy in another process on the same machine tells the same time.
    """

    start_s: float = field(default_factory=time.time)
    speed: float = 1.0
    origin_s: float = field(default_factory=wall_s)

    def now_s(self) -> float:
        return self.start_s + (wall_s() - self.origin_s) * self.speed

    def run_at(self, speed: float) -> None:
        """Carry on from now at another speed. At a speed of 0 the clock waits to be started."""
        self.start_s, self.origin_s, self.speed = self.now_s(), wall_s(), speed

    async def sleep_until(self, time_s: float) -> None:
        await asyncio.sleep(max(0.0, (time_s - self.now_s()) / self.speed))
