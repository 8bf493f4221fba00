"""Calendar work that goes wrong."""

import threading

from structlog.testing import capture_logs

from controller.recurring import recurring
from tests.processes import wait_until


def test_a_job_that_raises_is_reported_and_run_again():
    causes = []
    with capture_logs() as logs, recurring(lambda: 1 / 0, 0, 0.02, causes.append):
        wait_until(lambda: causes.count("division by zero") >= 2)
    assert "test_recurring.py" in logs[0]["where"]


def test_a_job_that_hangs_is_reported():
    causes, free = [], threading.Event()
    with recurring(lambda: free.wait(60), 0, 0.02, causes.append):
        assert wait_until(lambda: causes)[0] == "the last run has still not ended"
        free.set()


def test_a_job_that_is_fifty_years_late_runs_once():
    runs = []
    with recurring(lambda: runs.append(1), 600, 60, runs.append) as job:
        job.run_after(-50 * 365 * 86_400)
        wait_until(lambda: runs, timeout_s=20)
        job.run_after(600)
    assert runs == [1]
