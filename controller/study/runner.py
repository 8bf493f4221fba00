"""Making several runs side by side on the cores."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from controller.child import Child
from controller.errors import RunError
from controller.study.case import Case, Outcome
from controller.study.strategies import Strategy

_MOST_PLOTTED_VALUES = 1_500_000  # Keeps a report of any length to about 10 MB.
_LOADING_S = 120.0

Warnings = list[tuple[str, dict[str, str]]]
"""What the service would have logged, each with its details."""


class Run(NamedTuple):
    name: str
    case: Case
    strategy: Strategy


class Job(NamedTuple):
    run: Run
    csv: Path
    steps_per_point: int


class News(NamedTuple):
    steps: int
    warnings: Warnings
    outcome: Outcome | None = None


def steps_per_point(plotted: Sequence[Run]) -> int:
    case = plotted[0].case
    by_fuel = len(case.plant.fuels) if len(case.plant.fuels) > 1 else 0
    values = case.steps * len(plotted) * (4 + 3 * len(case.plant.boilers) + by_fuel)
    return math.ceil(values / _MOST_PLOTTED_VALUES)


def run_jobs(
    jobs: Sequence[Job], advance: Callable[[int], None]
) -> dict[str, tuple[Outcome, Warnings]]:
    """By their names. The first failure, or Ctrl-C, ends them all."""
    crew = _Crew(advance)
    with ThreadPoolExecutor(_cores()) as pool:
        try:
            futures = {job.run.name: pool.submit(crew.run, job) for job in jobs}
            for future in as_completed(futures.values()):
                future.result()
        finally:
            crew.dismiss()
    return {name: future.result() for name, future in futures.items()}


class _Crew:
    """The workers' processes, each watched by a thread."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self._advance = advance
        self._children: list[Child] = []
        self._dismissed = False

    def run(self, job: Job) -> tuple[Outcome, Warnings]:
        name = job.run.name
        question: Job | None = job
        warnings: Warnings = []
        deadline_s = _LOADING_S + 5 * job.run.case.plant.schedule.deadline_s
        with closing(Child(f"the study of {name}", "controller.study.worker:serve")) as child:
            self._children.append(child)
            while not self._dismissed:
                news: News = child.ask(question, deadline_s)
                question = None
                self._advance(news.steps)
                warnings += news.warnings
                if news.outcome:
                    return news.outcome, warnings
        raise RunError(f"the study of {name} was abandoned")

    def dismiss(self) -> None:
        self._dismissed = True
        for child in self._children:
            child.kill()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
