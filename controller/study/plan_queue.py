"""The scheduler as a study meets it: it answers at once, unless the scenario says otherwise."""

from collections.abc import Callable

from controller.errors import RunError
from controller.schedule.problem import Plan, Problem
from controller.study.case import Case
from controller.study.scenario import FAILED_PLANS, LATE_PLANS

_INSTANT_S = 1e-6


class SimulatedPlanQueue:
    """As in the service, one problem is solved at a time, and a newer replaces one that waits."""

    def __init__(self, case: Case, solve: Callable[[Problem], Plan]) -> None:
        self.plan: Plan | None = None
        self.troubles: dict[str, str] = {}
        self._solve = solve
        self._late, self._failed = (
            case.scenario.spans(kind, case.plant, case.start_s)
            for kind in (LATE_PLANS, FAILED_PLANS)
        )
        self._waiting: Problem | None = None
        self._under_way: tuple[float, Problem] | None = None

    def request(self, problem: Problem, now_s: float) -> None:
        self._waiting = problem
        self.advance_to(now_s)

    def advance_to(self, now_s: float) -> None:
        while True:
            if self._under_way is None and self._waiting:
                delays_s = (event.amount for span, event in self._late if span.holds(now_s))
                self._under_way = now_s + max(delays_s, default=0.0), self._waiting
                self._waiting = None
            if self._under_way is None or self._under_way[0] > now_s + _INSTANT_S:
                return
            (_, problem), self._under_way = self._under_way, None
            self._answer(problem, now_s)

    def _answer(self, problem: Problem, now_s: float) -> None:
        if any(span.holds(now_s) for span, _ in self._failed):
            self.troubles = {"scheduler": "the scenario makes it fail"}
            return
        try:
            self.plan, self.troubles = self._solve(problem), {}
        except RunError as error:
            self.troubles = {"scheduler": str(error)}
