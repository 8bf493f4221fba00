"""The service's side of the scheduler: the scan leaves a request, and finds a plan later."""

import asyncio

import structlog

from controller.errors import RunError
from controller.plant.schema import Plant
from controller.schedule.problem import Plan, Problem
from controller.schedule.process import SolverProcess
from drivers.clock import wall_s

log = structlog.get_logger()


class PlanQueue:
    def __init__(self, scheduler: SolverProcess) -> None:
        self.plan: Plan | None = None
        """The newest plan. It stays when a later request fails."""
        self._failure = ""
        self._scheduler = scheduler
        self._boilers: list[str] = []
        self._wanted = False
        """Whether the plan that is being solved is still of use."""
        self._requests: asyncio.Queue[Problem] = asyncio.Queue()

    @property
    def failure(self) -> str:
        """What has gone wrong since the last good solve. A process can die between requests too."""
        if not self._failure and not self._scheduler.child.alive:
            self._failure = "the scheduler ended unexpectedly"
        return self._failure

    def serve(self, plant: Plant) -> None:
        """From now on, a plan for other boilers than this plant's is of no use."""
        if _names(plant) != self._boilers:
            self._boilers = _names(plant)
            self.forget()

    def forget(self) -> None:
        """Drop the plan, and any that has been asked for."""
        self.plan, self._wanted = None, False
        self._drop_the_request()

    def request(self, problem: Problem) -> None:
        """A newer request replaces one that still waits."""
        self._drop_the_request()
        self._requests.put_nowait(problem)

    async def run(self) -> None:
        while True:
            problem = await self._requests.get()
            self._wanted = True
            began_s, limit_s = wall_s(), problem.plant.schedule.deadline_s
            try:
                plan = await asyncio.to_thread(self._scheduler.solve, problem, limit_s)
            except (RunError, OSError) as error:  # The latter: no new process could be started.
                self._failure = str(error)
                continue
            except asyncio.CancelledError:
                self._scheduler.child.kill()  # Or the service could not end before the solve did.
                raise
            if self._wanted:
                self.plan, self._failure = plan, ""
                _log_plan(plan, problem, wall_s() - began_s)

    def _drop_the_request(self) -> None:
        if not self._requests.empty():
            self._requests.get_nowait()


def _names(plant: Plant) -> list[str]:
    return [boiler.name for boiler in plant.boilers]


def _log_plan(plan: Plan, problem: Problem, took_s: float) -> None:
    modes = zip(problem.plant.boilers, plan.steps[0].modes, strict=True)
    details = {
        "start": problem.plant.local_time(plan.start_s).isoformat(timespec="seconds"),
        "firing": [boiler.name for boiler, mode in modes if mode.fired],
        "status": plan.status,
        "took_s": round(took_s, 3),
    }
    log.info("new plan", shortfall_t=round(plan.shortfall_t, 3), **details)
