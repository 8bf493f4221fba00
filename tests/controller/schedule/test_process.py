import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from controller.errors import RunError
from controller.schedule.problem import whole_file_problem
from controller.schedule.process import SolverProcess
from tests.controller.schedule.cases import case_and_problem, midway
from tests.controller.schedule.exact import OFF, ON
from tests.support import paper_plant, series

LIMIT_S = 60


@pytest.fixture
def scheduler():
    with SolverProcess() as scheduler:
        scheduler.wait_until_ready()
        yield scheduler
    assert_gone(scheduler.child.pid)


@pytest.fixture
def problem(plant):
    return whole_file_problem(plant, series([1.0]), ["B3"])


def assert_gone(pid):
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def assert_sound(scheduler, problem):
    assert scheduler.solve(problem, LIMIT_S).cost == pytest.approx(162.62, abs=0.005)


def test_a_process_killed_at_work_fails_one_request(scheduler, problem, monkeypatch):
    pid, ask = scheduler.child.pid, scheduler.child.ask

    def kill_and_ask(*arguments):
        os.kill(pid, signal.SIGKILL)
        return ask(*arguments)

    monkeypatch.setattr(scheduler.child, "ask", kill_and_ask)
    with pytest.raises(RunError, match="the scheduler ended unexpectedly"):
        scheduler.solve(problem, LIMIT_S)
    assert_gone(pid)
    assert_sound(scheduler, problem)


def test_a_process_killed_at_rest_fails_no_request(scheduler, problem):
    scheduler.child.kill()
    assert_sound(scheduler, problem)


@pytest.mark.long
@pytest.mark.parametrize("steps", [1, 30_000], ids=["short", "longer than the socket's buffer"])
def test_a_hung_process_fails_one_request(scheduler, plant, problem, steps, monkeypatch):
    monkeypatch.setattr("controller.schedule.process._GRACE_S", 0.1)
    pid = scheduler.child.pid
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(RunError, match=r"the scheduler gave no answer within 0\.22 s"):
        scheduler.solve(whole_file_problem(plant, series([1.0] * steps), None), 0.1)
    assert_gone(pid)
    assert_sound(scheduler, problem)


def test_an_infeasible_problem_is_an_error_and_the_same_process_goes_on(scheduler):
    # B3 alone cannot give the header's minimum, and the others are two steps from steam.
    plant = paper_plant(header={"steam_min_kg_s": 1.2})
    case, free = case_and_problem(plant, [1.0], ["B3"])
    _, held = midway(case, free, [(OFF, 0), (OFF, 0), (ON, 1), (OFF, 0), (OFF, 0)])
    pid = scheduler.child.pid
    with pytest.raises(RunError, match=r"no plan was found: .*[iI]nfeasible"):
        scheduler.solve(held, LIMIT_S)
    assert scheduler.solve(free, LIMIT_S).cost == pytest.approx(0.6 * 100_000)
    assert scheduler.child.pid == pid


def test_a_busy_child_ends_when_its_parent_is_killed(tmp_path):
    (tmp_path / "busy.py").write_text(
        "import os, signal, sys\n"
        "def serve(connection):\n"
        "    connection.recv()\n"
        "    print(os.getpid(), file=sys.stderr, flush=True)\n"
        "    signal.pause()\n"
    )
    program = "from controller.child import Child; Child('it', 'busy:serve').ask(None, 100)"
    with subprocess.Popen(
        [sys.executable, "-c", program],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stderr=subprocess.PIPE,
    ) as parent:
        pid = int(parent.stderr.readline())
        parent.kill()
        try:
            parent.communicate(timeout=30)  # The child shares this pipe, and holds it open.
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
            pytest.fail("the child outlived its parent")
