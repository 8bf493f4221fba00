"""The service's side of the day plan. It has a thread of its own, so no near plan waits for it."""

import asyncio
import threading

import structlog

from controller.errors import RunError
from controller.schedule.day_ahead.plan import DayPlan, DayProblem
from controller.schedule.day_ahead.search import plan_the_day
from drivers.clock import wall_s

log = structlog.get_logger()


class DayPlans:
    def __init__(self) -> None:
        self.plan: DayPlan | None = None
        """The newest. It stays when a later request fails."""
        self.failure = ""
        self._requests: asyncio.Queue[DayProblem] = asyncio.Queue()
        self._ending = threading.Event()

    def request(self, day: DayProblem) -> None:
        """A newer request replaces one that still waits."""
        if not self._requests.empty():
            self._requests.get_nowait()
        self._requests.put_nowait(day)

    async def run(self) -> None:
        try:
            while True:
                await self._answer(await self._requests.get())
        finally:
            self._ending.set()

    async def _answer(self, day: DayProblem) -> None:
        deadline_s = wall_s() + day.problem.plant.schedule.deadline_s

        def out_of_time() -> bool:
            return self._ending.is_set() or wall_s() > deadline_s

        try:
            self.plan, self.failure = await asyncio.to_thread(plan_the_day, day, out_of_time), ""
        except RunError as error:
            self.failure = str(error)
        except Exception as error:  # It is not worth the boilers' control.
            log.exception("the day plan failed")
            self.failure = repr(error)
