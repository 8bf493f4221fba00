"""What the day plan does for the closed loop, and what happens without it."""

import pytest

from controller.control.commit.standby import warm_values
from controller.market import Market
from drivers.points import Mode
from tests.controller.control.rig import Rig
from tests.support import gas_plant, hybrid_plant, series

SHELLS = ["Shell 1", "Shell 2"]


def second_plan(demand_by_hour, on=SHELLS, plant=None, **more):
    """The first that is made with a day plan."""
    demand = series(demand_by_hour, 3600)
    rig = Rig(plant or hybrid_plant(), demand, on, demand, settled=True, **more)
    rig.scheduler_fails = True  # So that nothing has moved meanwhile.
    rig.scan()
    rig.scheduler_fails = False
    rig.edit(rig.plant)
    rig.scan()
    return rig


def test_it_reaches_36_hours_and_follows_the_prices():
    prices = series([200] * 30 + [-50] * 3 + [200] * 7, 3600)
    rig = second_plan([1.5] * 40, ["Shell 1"], market=Market(prices))
    day = rig.decision.commitment.day_plan
    on_h = [(s.time_s - rig.start_s) / 3600 for s in day.steps if s.modes[3] is Mode.ON]
    assert (on_h, day.end_s - rig.start_s) == ([30, 31, 32], 36 * 3600)


@pytest.mark.parametrize(("lull_h", "mode"), [(3, Mode.ON), (12, Mode.STANDBY), (100, Mode.OFF)])
def test_a_lull_beyond_the_near_plan_is_met_by_its_true_length(lull_h, mode):
    # Standby costs 4.69 EUR/h. A warm start costs 34 EUR, and a cold one 373 more.
    dear_starts = hybrid_plant(boilers={"Shell 2": {"starting_cost_per_h": 150}})
    rig = second_plan([2.0] * lull_h + [3.8] * 30, plant=dear_starts)
    assert rig.requests[-1][1].last_step_weight == 1
    assert rig.plan.steps[-1].modes[1] is mode


@pytest.mark.parametrize(("foreseen_h", "swaps"), [(1, False), (40, True)])
def test_a_swap_that_takes_many_hours_to_pay_is_planned_only_on_demand_that_is_foreseen(
    foreseen_h, swaps
):
    rig = second_plan([3.45] * foreseen_h, plant=gas_plant())
    steps = *rig.plan.steps, *rig.day_plan.steps
    assert any(step.modes[2].fired for step in steps) == swaps


@pytest.mark.parametrize(("off_h", "worth"), [(0, 0), (2, 153)])
def test_a_cooling_boiler_is_worth_a_cold_start_once_its_warmth_would_not_last(off_h, worth):
    # It is needed in 3 h, and cold after 4 h off. That takes 110 min longer, at 83.29 EUR/h.
    demand = series([2.0] * 3 + [3.8] * 30, 3600)
    rig = Rig(hybrid_plant(), demand, ["Shell 1"], demand, settled=True)
    state = rig.scan().state
    first, second, *others = state.boilers
    record = second.record._replace(warm_until_s=state.time_s + 3600 * (4 - off_h))
    state = state._replace(boilers=(first, second._replace(record=record), *others))
    assert warm_values(state, state.time_s + 7200)["Shell 2"] == pytest.approx(worth, abs=1)


def test_without_a_fresh_one_the_last_step_counts_for_hours():
    rig = second_plan([2.0] * 40)
    old = rig.day_plan
    rig.house.advance_to(rig.house.time_s + 3.1 * 3600)
    rig.day_plan = old
    assert rig.scan().commitment.day_plan is None
    assert rig.requests[-1][1].last_step_weight == 18


def test_it_is_asked_for_hourly_and_at_once_after_a_trip():
    rig, asked_min = second_plan([2.0] * 40, ["Shell 1"]), []
    for minute in range(1, 75):
        rig.house.advance_to(rig.start_s + 60 * minute)
        if minute == 70:
            rig["Shell 1"].trip()
        asked_min += [minute] * bool(rig.scan().day_request)
    assert asked_min[:2] == [60, 70]
