"""Operators' orders, in closed loop on the paper's plant."""

import pytest

from controller.supervisor.overrides import Action, Override
from drivers.points import Mode
from tests.audit import broken_limits
from tests.controller.supervisor.rig import Rig
from tests.support import START_S, paper_plant, series

PLANT = paper_plant()


def order(action, boiler=None, minutes=(0, 120), steam_kg_s=0.0):
    start_s, end_s = (START_S + 60 * minute for minute in minutes)
    return Override(1, action, "anna", start_s, end_s, boiler, steam_kg_s)


def rig_at(*demand, on=("B2", "B3")):
    rig = Rig(PLANT, series(demand), on, settled=True)
    rig.run(1)
    return rig


def test_a_boiler_held_off_stops_only_once_its_replacement_has_the_load():
    rig = rig_at(1.8)
    rig.order(order(Action.HOLD_OFF, "B3"))
    rig.run(15)
    assert rig["B3"].mode is Mode.ON
    rig.run(10)
    assert rig["B3"].mode is Mode.OFF
    assert rig.record.error.min() > -0.02
    assert not broken_limits(PLANT, rig.record)
    assert not rig.raised()


def test_a_hold_never_stops_a_boiler_that_the_plant_cannot_do_without():
    rig = rig_at(5.6, on=["B1", "B2", "B3", "B4", "B5"])
    rig.order(order(Action.HOLD_OFF, "B3"))
    rig.run(12)
    assert rig["B3"].mode is Mode.ON
    assert rig.supply == pytest.approx(5.6, abs=0.01)


def test_a_boiler_held_on_starts_at_once_outlasts_a_restart_and_is_free_at_the_end():
    rig = rig_at(0.8, on=["B3"])
    rig.order(order(Action.HOLD_ON, "B4", (0, 55)))
    rig.run(seconds=4)
    assert rig["B4"].mode is Mode.STARTING
    rig.restart()
    rig.run(53)
    assert rig["B4"].mode is Mode.ON
    rig.run(9)
    assert [boiler.mode for boiler in rig.house.boilers.values()].count(Mode.ON) == 1


def test_a_booked_outage_is_one_like_the_plant_files():
    rig = rig_at(1.8)
    rig.order(order(Action.OUTAGE, "B3", (30, 90)))
    rig.run(30)
    assert rig["B3"].mode is Mode.OFF
    assert rig.record.error.min() > -0.02


def test_announced_demand_has_a_boiler_ready_and_is_not_counted_twice_when_it_comes():
    rig = rig_at(1.8, 1.8, 1.8, 2.8, 2.8)
    rig.order(order(Action.EXTRA_DEMAND, minutes=(30, 120), steam_kg_s=1.0))
    rig.run(41)
    assert rig.record.error[-330:].min() > -0.01  # From a minute after it came.
    assert max(rig.requests[-1][1].demand_kg_s) == pytest.approx(2.8 * 1.15)


def test_a_rise_that_the_forecast_expects_is_not_the_announced_demand_come():
    demand = series([1.0, 1.3, 1.6, 1.9] + [2.2] * 20)
    rig = Rig(PLANT, demand, ["B2", "B3"], settled=True, forecast=demand)
    rig.run(1)
    rig.order(order(Action.EXTRA_DEMAND, minutes=(1, 240), steam_kg_s=0.8))
    rig.run(51)
    assert rig.requests[-1][1].demand_kg_s[0] == pytest.approx(2.2 + 0.8)


def test_while_advising_nothing_is_written_and_control_resumes_by_itself():
    rig = rig_at(1.8, 2.1)
    rig.order(order(Action.ADVISE, minutes=(0, 12)))
    assert not rig.run(10.5).commanding
    assert not rig["B2"].obeys
    assert rig.supply == pytest.approx(1.8, abs=0.01)
    assert rig.run(2.5).commanding
    assert rig.supply == pytest.approx(2.1, abs=0.01)
