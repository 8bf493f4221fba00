"""A report beside a running service, in a process of its own. A thread would hold up the scan."""

import os
import threading
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from controller.child import Child
from controller.errors import InputError, RunError
from controller.history import database
from controller.history.export import newest_plant
from controller.reports.forms import Form, in_form
from controller.reports.report import Question, make_report
from controller.text import no_such_boiler

_DEADLINE_S = 110.0  # The page waits for two minutes.


class NoSuchBoilerError(RunError):
    pass


class Order(NamedTuple):
    state: Path
    question: Question
    form: Form
    boiler: str | None


class Made(NamedTuple):
    content: bytes
    stem: str
    """For a file's name. It has the dates, and nothing that a user wrote."""


class ReportProcess:
    """It makes one report and ends, so it holds no memory between reports."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._abandoned = threading.Event()

    def make(self, order: Order) -> Made:
        """It blocks, and raises `RunError`."""
        with closing(Child("the report's process", f"{__name__}:serve")) as self._child:
            if self._abandoned.is_set():
                raise RunError("the report is no longer wanted")
            made: Made = self._child.ask(order, _DEADLINE_S)
            return made

    def abandon(self) -> None:
        """From any thread."""
        self._abandoned.set()
        if self._child:
            self._child.kill()


def serve(connection: "Connection[Any, Any]") -> None:
    os.nice(10)  # The scan and its plans come first.
    state, question, form, boiler = connection.recv()
    try:
        with database.reading(state) as history:
            plant = newest_plant(history)
            report = make_report(history, plant, question)
    except InputError as error:
        connection.send(RunError(str(error)))
        return
    if boiler is None or boiler in report.boilers:
        stem = f"report-{report.start[:10]}-to-{report.end[:10]}"
        connection.send(Made(in_form(form, report, plant, boiler), stem))
    else:
        connection.send(NoSuchBoilerError(no_such_boiler(boiler, report.boilers)))
