"""The nights on which the plant's clocks change."""

from datetime import datetime

import numpy as np
import pytest

from controller.history.records import PLAN_AS_JSON
from controller.series import Series
from tests.controller.control.rig import Rig
from tests.support import START_S


def night(plant, start_s):
    """B3 starts 10 minutes before the change. The plan and the timers are saved across it."""
    demand = Series([start_s, start_s + 1800], [2.0, 3.0], start_s + 9000)
    rig = Rig(plant, demand, ["B1", "B2"], demand, start_s=start_s)
    rig.run(minutes=19)
    saved = PLAN_AS_JSON.dump_json(rig.plan)
    rig.restart(down_s=120)
    rig.plan = PLAN_AS_JSON.validate_json(saved)
    rig.run(minutes=12)
    return rig


@pytest.fixture(scope="module")
def usual(plant):
    return night(plant, START_S)


@pytest.mark.long
@pytest.mark.parametrize("start", ["2026-03-29T01:40+01:00", "2026-10-25T02:40+02:00"])
def test_a_change_of_summer_time_is_a_night_like_any_other(plant, usual, start):
    rig = night(plant, datetime.fromisoformat(start).timestamp())
    assert (rig.starts, rig.raised()) == (1, usual.raised())
    assert (rig.record.modes == usual.record.modes).all()
    np.testing.assert_allclose(rig.record.steam, usual.record.steam, atol=1e-6)
