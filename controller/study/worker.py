"""One strategy's run, in a process of its own."""

from contextlib import ExitStack
from multiprocessing.connection import Connection
from typing import Any

from controller.errors import RunError
from controller.schedule.process import SolverProcess
from controller.study.loop import ClosedLoop
from controller.study.recorder import Recorder
from controller.study.runner import Job, News
from drivers.clock import wall_s

_REPORT_EVERY_S = 0.5


def serve(connection: "Connection[Any, Any]") -> None:
    """Takes a `Job`, and answers each question with `News` until the last holds the outcome."""
    job: Job = connection.recv()
    try:
        last = _run(job, connection)
    except RunError as error:
        connection.send(error)
    except ValueError as error:  # The simulated pressure has left the steam table.
        connection.send(RunError(f"the simulation broke down: {error}"))
    except OSError as error:
        connection.send(RunError(f"{job.csv.name} cannot be written: {error.strerror}"))
    else:
        connection.send(last)


def _run(job: Job, connection: "Connection[Any, Any]") -> News:
    with ExitStack() as stack:
        _, case, strategy = job.run
        scheduler = stack.enter_context(SolverProcess()) if strategy.needs_a_solver else None
        loop = ClosedLoop(case, strategy, scheduler)
        file = stack.enter_context(job.csv.open("w", newline="", encoding="utf-8"))
        recorder = Recorder(case, file, job.steps_per_point)
        steps, reported_s = 0, wall_s()
        for _ in loop.run():
            recorder.record(loop)
            steps += 1
            if wall_s() - reported_s > _REPORT_EVERY_S:
                connection.send(News(steps, loop.take_warnings()))
                connection.recv()
                steps, reported_s = 0, wall_s()
    return News(steps, loop.take_warnings(), recorder.outcome(loop))
