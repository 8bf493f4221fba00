"""The scheduler in a process of its own, because only that can hold HiGHS to a deadline."""

from typing import Self

from controller.child import Child
from controller.schedule.problem import Plan, Problem

_LOADING_S = 60.0
_GRACE_S = 2.0


class SolverProcess:
    """A process that dies or overruns fails its one request, and the next gets a new process."""

    child: Child
    _ready: bool

    def __init__(self) -> None:
        self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.child.close()

    def wait_until_ready(self) -> None:
        if not self.child.alive:
            self.child.close()
            self._start()
        if not self._ready:
            self._ready = self.child.ask(None, _LOADING_S)

    def solve(self, problem: Problem, limit_s: float) -> Plan:
        """The best plan found within about `limit_s` of wall time."""
        self.wait_until_ready()
        plan: Plan = self.child.ask((problem, limit_s), 1.2 * limit_s + _GRACE_S)
        return plan

    def _start(self) -> None:
        self.child = Child("the scheduler", "controller.schedule.solver:serve")
        self._ready = False
