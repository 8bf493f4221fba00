"""The history's fourth version, and the readers on those before. Never regenerate `v4/`.

It is a simulated minute of the gas plant, with Shell 1 on a pressure set-point, Shell 2 in standby,
Shell 3 on two fires, and Coil only enabled and read by its contacts.
"""

import math
import shutil
from pathlib import Path

import pytest

from controller.history import database
from controller.history.replay import replay
from controller.history.trends import trends
from controller.history.writer import History
from controller.plant.table import Span
from drivers.points import Mode
from tests.controller.history.recording import exported, query
from tests.support import START_S


def copy_of(version, tmp_path):
    return shutil.copytree(Path(__file__).with_name(version) / "state", tmp_path / "state")


def replayed(state):
    with database.reading(state) as connection:
        return [differences for _, differences in replay(connection, 1, math.inf)]


def test_the_history(tmp_path):
    state = copy_of("v4", tmp_path)
    with History(state) as history:
        assert history.memory.estimate.boilers["Shell 2"].report.mode is Mode.STANDBY
        assert history.memory.guard.commands["Shell 2"].standby
        assert not any(history.troubles.values())
    readings = {row["device"]: row for row in exported(state, "readings")}
    assert (readings["Coil"]["running"], readings["Shell 2"]["standby"]) == ("1", "1")
    assert readings["Shell 3"]["high_fire"] in ("0", "1")
    commands = {row["boiler"]: row for row in exported(state, "commands")}
    assert float(commands["Shell 1"]["pressure_setpoint_bar"]) == pytest.approx(10.1, abs=0.1)
    *_, by_contact = trends(state, Span(START_S, START_S + 30), 100).boilers
    assert by_contact.estimated_at == by_contact.inferred_at == (0, 1, 2)
    differences = replayed(state)
    assert len(differences) == 30
    assert all(d.recorded.run == d.replayed.run for each in differences for d in each)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_history_reads_the_same_before_its_migration_and_after(tmp_path, version):
    state = copy_of(f"v{version}", tmp_path)

    def read():
        return exported(state, "readings"), exported(state, "commands"), replayed(state)

    before = readings, commands, scans = read()
    assert query(state, "PRAGMA user_version") == [(version,)]
    assert {row["running"] for row in readings} == {row["standby"] for row in commands} == {""}
    assert scans
    database.open_for_writing(state).close()
    assert query(state, "PRAGMA user_version") == [(database.VERSION,)]
    assert read() == before
