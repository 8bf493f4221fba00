import pytest

from controller.schedule.process import SolverProcess
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.recorder import Recorder
from controller.study.report import write_report
from controller.study.scenario import Scenario
from controller.study.strategies import OPTIMAL
from tests.audit import Record
from tests.controller.study.reports import Page, results_of


@pytest.fixture(scope="module")
def scheduler():
    with SolverProcess() as scheduler:
        yield scheduler


@pytest.fixture
def study(scheduler, tmp_path):
    """Runs one strategy with its demand known ahead, and gives its summary and its CSV's rows."""

    def study(plant, demand, strategy=OPTIMAL, events=(), **options):
        scenario = Scenario.model_validate({"event": events})
        case = Case(plant, demand, demand, demand.end_s, scenario=scenario, **options)
        loop = ClosedLoop(case, strategy, scheduler)
        with (tmp_path / "study.csv").open("w", newline="") as file:
            recorder = Recorder(case, file, 1)
            for _ in loop.run():
                recorder.record(loop)
        return loop.summary._asdict(), Record.read(tmp_path / "study.csv", plant)

    return study


@pytest.fixture
def report(tmp_path):
    def report(*arguments, **options):
        write_report(results_of(*arguments, **options), tmp_path)
        return Page(tmp_path / "report.html")

    return report
