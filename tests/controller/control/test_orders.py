"""Operators' orders, in closed loop on the paper's plant."""

from dataclasses import replace

import pytest

from controller.control.orders import Action, Override
from controller.importers.read import read_demand
from controller.series import Series
from drivers.points import Mode
from tests.audit import broken_limits
from tests.controller.control.rig import Rig
from tests.support import CONFIG, START_S, gas_plant, paper_plant, series

PLANT = paper_plant()


def order(action, boiler=None, minutes=(0, 120), steam_kg_s=0.0):
    start_s, end_s = (START_S + 60 * minute for minute in minutes)
    return Override(1, action, "anna", start_s, end_s, boiler, steam_kg_s)


def rig_at(*demand, on=("B2", "B3")):
    rig = Rig(PLANT, series(demand), on, settled=True)
    rig.run(1)
    return rig


@pytest.mark.long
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


@pytest.mark.long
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


@pytest.mark.long
def test_announced_demand_has_a_boiler_ready_and_is_not_counted_twice_when_it_comes():
    rig = rig_at(1.8, 1.8, 1.8, 2.8, 2.8)
    rig.order(order(Action.EXTRA_DEMAND, minutes=(30, 120), steam_kg_s=1.0))
    rig.run(41)
    assert rig.record.error[-330:].min() > -0.01  # From a minute after it came.
    assert max(rig.requests[-1][1].demand_kg_s) == pytest.approx(2.8 * 1.15)


@pytest.mark.long
def test_announced_demand_stays_in_the_plan_while_a_forecasts_bias_is_yet_to_show_it():
    demand = Series([START_S, START_S + 1800 - 40], [1.8, 2.8], START_S + 7200)
    rig = Rig(PLANT, demand, ["B1", "B3", "B5"], settled=True, forecast=series([1.8] * 20))
    rig.order(order(Action.EXTRA_DEMAND, minutes=(30, 120), steam_kg_s=1.0))
    rig.run(41)
    during = [
        problem.demand_kg_s[0] for _, problem in rig.requests if problem.start_s >= START_S + 1800
    ]
    assert during == pytest.approx([2.8] * len(during))
    assert len(during) >= 2


@pytest.mark.long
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
    assert not rig.run(10.5).state.commanding
    assert not rig["B2"].obeys
    assert rig.supply == pytest.approx(1.8, abs=0.01)
    assert rig.run(2.5).state.commanding
    assert rig.supply == pytest.approx(2.1, abs=0.01)


@pytest.mark.long
def test_a_start_that_was_advised_and_is_no_longer_needed_is_not_made_on_taking_over():
    rig = rig_at(1.8)
    advise = order(Action.ADVISE, minutes=(0, 30))
    rig.order(advise, order(Action.HOLD_ON, "B4"))
    assert rig.run(3).commands["B4"].run
    rig.order(advise)
    assert not rig.run(2).commands["B4"].run
    assert rig.run(30).state.commanding
    assert rig.starts == 0


def starter_rig(hour, minute, on):
    """The plant and forecast that `init` writes."""
    plant = gas_plant()
    day = read_demand(CONFIG / "synthetic-day.csv", plant.site.zone, plant.schedule.step_s)
    start_s = START_S + 3600 * hour + 60 * minute
    return Rig(plant, day, on, forecast=day, settled=True, start_s=start_s)


@pytest.mark.long
def test_a_hold_off_waits_for_the_demand_that_is_coming():
    rig = starter_rig(12, 53, ["Shell 1", "Shell 3", "Coil"])
    rig.run(19)
    rig.order(order(Action.HOLD_OFF, "Coil", (13 * 60 + 12, 18 * 60)))
    rig.run(25)
    assert rig["Coil"].mode is Mode.ON
    rig.run(20)
    assert rig["Coil"].mode is Mode.OFF
    assert min(rig.header_bar) > 9.8
    assert not rig.raised()


@pytest.mark.long
def test_a_hold_off_waits_for_an_announced_batch():
    rig = Rig(gas_plant(), series([1.8, 2.8, 2.8, 2.8]), ["Shell 1", "Coil"], settled=True)
    batch = order(Action.EXTRA_DEMAND, minutes=(10, 40), steam_kg_s=1.0)
    rig.order(batch, replace(order(Action.HOLD_OFF, "Coil"), id=2))
    rig.run(24)
    assert rig["Coil"].mode is Mode.ON
    assert min(rig.header_bar) > 9.6


@pytest.mark.long
def test_a_boiler_runs_up_to_its_booked_time_if_its_relief_is_not_there_before():
    rig = starter_rig(8, 42, ["Shell 1", "Shell 3"])
    rig.run(6)
    rig.order(order(Action.OUTAGE, "Shell 1", (9 * 60 + 28, 12 * 60)))
    rig.run(34)
    assert rig["Shell 1"].mode is Mode.ON
    rig.run(6)
    assert rig["Shell 1"].mode is Mode.OFF
    rig.run(5)
    assert min(rig.header_bar) > 9.7


@pytest.mark.long
@pytest.mark.parametrize("early_s", [10, 200])
def test_a_batch_that_comes_just_before_its_time_is_not_counted_twice(early_s):
    demand = Series([START_S, START_S + 1800 - early_s], [1.8, 2.8], START_S + 7200)
    rig = Rig(PLANT, demand, ["B1", "B3", "B5"], settled=True)
    rig.order(order(Action.EXTRA_DEMAND, minutes=(30, 120), steam_kg_s=1.0))
    rig.run(41)
    assert max(max(problem.demand_kg_s) for _, problem in rig.requests) == pytest.approx(2.8 * 1.15)
    assert rig.starts <= 1


def test_a_batch_is_not_counted_twice_if_it_comes_before_its_order_or_across_a_restart():
    rig = Rig(PLANT, series([1.8, 2.8], step_s=120), ["B1", "B3", "B5"], settled=True)
    rig.run(seconds=130)
    rig.order(order(Action.EXTRA_DEMAND, minutes=(3, 120), steam_kg_s=1.0))
    rig.run(3)
    rig.restart()
    rig.run(1)
    assert max(max(problem.demand_kg_s) for _, problem in rig.requests) == pytest.approx(2.8 * 1.15)
