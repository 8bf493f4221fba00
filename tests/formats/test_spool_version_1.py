"""The first version of the history's spool. Never regenerate `spool-v1/`.

It holds the last 15 of 20 simulated scans of the gas plant.
"""

import shutil
from pathlib import Path

from controller.history.writer import History
from tests.controller.history.recording import query

COUNTS = "SELECT count(DISTINCT scan), count(*), (SELECT count(*) FROM trends) FROM readings"


def test_it_is_read_and_then_committed(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("spool-v1") / "state", tmp_path / "state")
    assert query(state, COUNTS) == [(20, 100, 5)]
    with History(state) as history:
        assert not any(history.troubles.values())
    assert not (state / "history.db-spool").exists()
    assert query(state, COUNTS) == [(20, 100, 5)]
