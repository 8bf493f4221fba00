"""Running several strategies side by side on the cores."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import structlog

from controller.child import Child
from controller.errors import RunError
from controller.study.case import Case, Outcome
from controller.supervisor.strategy import Strategy

_MOST_PLOTTED_VALUES = 1_500_000  # Keeps a report of any length to about 10 MB.
_LOADING_S = 120.0

log = structlog.get_logger()


class Job(NamedTuple):
    case: Case
    strategy: Strategy
    csv: Path
    steps_per_point: int


class News(NamedTuple):
    steps: int
    warnings: list[tuple[str, dict[str, str]]]
    outcome: Outcome | None = None


def run_strategies(
    case: Case, strategies: Sequence[Strategy], folder: Path, advance: Callable[[int], None]
) -> dict[str, Outcome]:
    """Writes `STRATEGY.csv` for each. The first failure, or Ctrl-C, ends them all."""
    values = case.steps * len(strategies) * (4 + 3 * len(case.plant.boilers))
    steps_per_point = math.ceil(values / _MOST_PLOTTED_VALUES)
    abandoned = threading.Event()
    with ThreadPoolExecutor(_cores()) as pool:
        try:
            futures = {
                s.name: pool.submit(
                    _supervise,
                    Job(case, s, folder / f"{s.name}.csv", steps_per_point),
                    advance,
                    abandoned,
                )
                for s in strategies
            }
            for future in as_completed(futures.values()):
                future.result()
        finally:
            abandoned.set()
    return {name: future.result() for name, future in futures.items()}


def _supervise(job: Job, advance: Callable[[int], None], abandoned: threading.Event) -> Outcome:
    name = job.strategy.name
    deadline_s = _LOADING_S + 5 * job.case.plant.schedule.deadline_s
    with closing(Child(f"the study of {name}", "controller.study.worker:serve")) as child:
        question: Job | None = job
        while not abandoned.is_set():
            news: News = child.ask(question, deadline_s)
            question = None
            advance(news.steps)
            for text, details in news.warnings:
                log.warning(text, strategy=name, **details)
            if news.outcome:
                return news.outcome
    raise RunError(f"the study of {name} was abandoned")


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
