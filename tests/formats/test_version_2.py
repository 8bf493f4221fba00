"""The formats that have a second version. Never regenerate `v2/`.

Its history is from a simulated minute of the gas plant, in which an operator holds a boiler on.
"""

import math
import shutil
from pathlib import Path

from controller.history import database
from controller.history.replay import release_of, replay
from controller.history.writer import History


def test_the_history(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("v2") / "state", tmp_path / "state")
    with History(state) as history:
        assert [order.boiler for order in history.memory.commit.orders] == ["Shell 2"]
        assert history.memory.guard.commands["Shell 2"].run
        assert not any(history.troubles.values())
    with database.reading(state) as connection:
        assert release_of(connection, 1) == "0.2.0"
        differences = [each for _, each in replay(connection, 1, math.inf)]
    assert len(differences) == 30
    assert all(d.recorded.run == d.replayed.run for each in differences for d in each)
