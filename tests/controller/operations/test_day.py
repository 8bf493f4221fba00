"""The day ahead, as the API gives it."""

from itertools import pairwise

import pytest

from controller.operations.day import day_ahead
from tests.controller.operations.houses import BOTH, before_a_cheap_night, only, steady
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, gas_plant, hybrid_plant, series


@pytest.fixture(scope="module")
def rig():
    return before_a_cheap_night()


@pytest.fixture(scope="module")
def day(rig):
    return day_ahead(rig.operations.last_scan)


def hours(moment):
    return (moment.timestamp() - START_S) / 3600


def test_the_far_steps_carry_on_from_the_near_ones_with_no_gap(rig, day):
    near = [step for step in day.steps if not step.far]
    assert [step.time for step in near] == [step.time for step in rig.status.plan.steps]
    assert all(step.end == later.time for step, later in pairwise(day.steps))
    assert hours(day.steps[-1].end) >= 36


def test_prices_that_are_alike_make_one_row_and_estimates_are_marked(day):
    rows = [(hours(row.end), row.electricity_per_mwh, row.estimated) for row in day.prices]
    assert rows[:3] == [(6, 90, False), (10, -40, False), (24, 300, False)]
    assert rows[3:] == [(hours(day.steps[-1].end), 80, True)]


def test_far_moves_have_their_reasons_and_say_which_start_is_cold(day):
    start, stop, *_ = (move for move in day.moves if move.boiler == "Electrode")
    assert (hours(start.time), hours(stop.time)) == (6, 10)
    assert start.reason.startswith("Electricity costs -40 EUR/MWh from 06:00")
    (cold,) = (move for move in day.moves if move.boiler == "Shell 2")
    assert (hours(cold.time), cold.cold) == (18, True)
    assert cold.reason == (
        "A demand of 4.200 kg/s is expected, which the others on line cannot cover. "
        "It is cold, and takes 2 h to come on line."
    )


def test_a_plant_on_gas_has_no_prices_and_with_no_plan_there_are_no_steps():
    rig = steady(gas_plant(), 1.5, ["Shell 1"])
    rig.run(seconds=8)
    day = day_ahead(rig.operations.last_scan)
    assert (day.prices, day.steps[-1].far, day.steps[-1].electricity_per_mwh) == ((), True, None)
    rig = steady(gas_plant(), 1.5, ["Shell 1"])
    rig.scheduler_fails = True
    rig.run(seconds=8)
    assert day_ahead(rig.operations.last_scan).steps == ()


def test_a_far_stop_at_an_unchanged_price_is_put_down_to_the_demand():
    demand = series([2.4] * 48 + [1.5] * 240)
    plant = hybrid_plant(electricity={"price_per_mwh": 140})
    rig = Staffed(only(plant, *BOTH), demand, BOTH, forecast=demand)
    rig.run(seconds=8)
    (stop,) = day_ahead(rig.operations.last_scan).moves
    assert (hours(stop.time), stop.boiler) == (8, "Electrode")
    assert stop.reason == "Demand falls to 1.50 kg/s, which the others on line can cover."
