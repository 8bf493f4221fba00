"""Where OSQP does other than one would think."""

import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest

from controller.tracking.qp import Qp


@pytest.fixture
def qp():
    """The point nearest to (1, 2) in a box, whose coordinates add up to 1: that is (0, 1)."""
    qp = Qp({"near": (1.0, np.eye(2))}, {"box": np.eye(2), "sum": np.ones((1, 2))})
    qp.bound("box", -5, 5)
    qp.bound("sum", 1, 1)
    qp.aim(near=np.array([1.0, 2.0]))
    assert qp.optimum() == pytest.approx([0, 1], abs=1e-3)
    return qp


@pytest.mark.parametrize(
    "bounds", [(20, 21), (2, 1), (np.nan, 1), (1e31, 1e31), (np.inf, np.inf), (-np.inf, -np.inf)]
)
def test_bounds_that_nothing_meets_give_no_optimum_and_spoil_no_later_one(qp, bounds):
    qp.bound("sum", *bounds)
    assert qp.optimum() is None
    qp.bound("sum", -np.inf, np.inf)
    assert qp.optimum() == pytest.approx([1, 2], abs=1e-3)


def test_an_aim_that_is_no_number_gives_no_optimum_and_spoils_no_later_one(qp):
    qp.aim(near=np.array([np.nan, 2.0]))
    assert qp.optimum() is None
    qp.aim(near=np.array([2.0, 1.0]))
    assert qp.optimum() == pytest.approx([1, 0], abs=1e-3)


def test_ctrl_c_during_a_solve_is_heard_and_is_no_failure(qp):
    heard, ended = [], threading.Event()

    def on_ctrl_c(*_):
        heard.append(True)
        qp._solver.update_settings(check_termination=10)

    def press_during_the_solve():
        # Until OSQP has put its own handler in place, the signal is ignored.
        while not heard and not ended.wait(0.05):
            signal.raise_signal(signal.SIGINT)

    def solve(**keys):
        result = real_solve(**keys)
        signal.signal(signal.SIGINT, on_ctrl_c)
        return result

    real_solve, qp._solver.solve = qp._solver.solve, solve
    qp._solver.update_settings(check_termination=0, max_iter=2 * 10**9, time_limit=30)
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    user = threading.Thread(target=press_during_the_solve)
    user.start()
    try:
        assert qp.optimum() == pytest.approx([0, 1], abs=1e-3)
        assert heard
    finally:
        ended.set()
        user.join()
        signal.signal(signal.SIGINT, before)


def dense_qp(rng):
    qp = Qp({"near": (1.0, np.eye(80))}, {"rows": rng.normal(size=(160, 80))})
    qp.bound("rows", -1, 1)
    return qp


def solve_until_told(pipe):
    rng = np.random.default_rng(0)
    qp, failed = dense_qp(rng), 0
    for _ in range(20):  # As in steady running. These are so short that few can be held up.
        qp.optimum()
    pipe.send("ready")
    while not pipe.poll():
        qp.aim(near=rng.normal(size=80))
        failed += qp.optimum() is None
    pipe.send(failed)


@pytest.mark.long
def test_a_solve_that_the_machine_holds_up_is_no_failure():
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    solver = context.Process(target=solve_until_told, args=[theirs], daemon=True)
    solver.start()
    assert ours.recv() == "ready"
    for _ in range(10):
        time.sleep(0.0005)  # So little that one solve is held up many times over.
        os.kill(solver.pid, signal.SIGSTOP)
        time.sleep(0.3)
        os.kill(solver.pid, signal.SIGCONT)
    ours.send("stop")
    assert ours.recv() == 0
    solver.join()


def test_a_solve_that_never_ends_is_given_up():
    rng = np.random.default_rng(0)
    qp = dense_qp(rng)
    qp.aim(near=rng.normal(size=80))
    qp._solver.update_settings(eps_abs=1e-300, eps_rel=0, max_iter=2 * 10**9)
    assert qp.optimum() is None
