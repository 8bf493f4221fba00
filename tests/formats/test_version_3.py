"""The history's third version, and the trends of the one before. Never regenerate `v3/`.

It is a simulated minute of the gas plant, in which Shell 2 trips and Coil falls silent.
"""

import shutil
from pathlib import Path

import pytest

from controller.history.trends import trends
from controller.history.writer import History
from controller.plant.table import Span
from tests.support import START_S


def minute(version, tmp_path):
    """It reads the same before a service has opened the history and after."""
    state = shutil.copytree(Path(__file__).with_name(version) / "state", tmp_path / "state")
    found = trends(state, Span(START_S, START_S + 60), 100)
    with History(state) as history:
        assert not any(history.troubles.values())
    assert trends(state, Span(START_S, START_S + 60), 100) == found
    return found, {boiler.name: boiler.modes for boiler in found.boilers}


def test_the_history(tmp_path):
    found, modes = minute("v3", tmp_path)
    assert modes["Shell 2"][1:4] == (("on",), ("on", "locked_out"), ("locked_out",))
    assert modes["Coil"][-1] == ("no_link",)
    assert found.overall.supply_kg_s.least == pytest.approx(1.81, abs=0.01)
    assert found.overall.supply_kg_s.of_scans


def test_version_2_has_the_modes_that_were_read_and_only_the_pressures_extremes(tmp_path):
    found, modes = minute("v2", tmp_path)
    assert modes["Shell 2"][1:4] == (("off",), ("off", "starting"), ("starting",))
    assert set(found.supply_min_kg_s) == {None}
    assert (found.overall.supply_kg_s.of_scans, found.overall.pressure_bar.of_scans) == (
        False,
        True,
    )
