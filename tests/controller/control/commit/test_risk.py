"""What the closed loop makes of a learnt spread."""

from dataclasses import replace

import pytest

from controller.control.commit import margin
from controller.control.orders import Action, Override
from controller.forecast.prediction import Prediction
from controller.plant.risk import Spread
from controller.schedule.problem import whole_file_problem
from tests.controller.control.rig import Rig
from tests.support import START_S, paper_plant, series

LEAP = (0.0,) * 4 + (1.0,) * 3


def rig_of(price, on, forecast=None):
    plant = paper_plant(schedule={"risk_cost_per_t": price, "horizon_steps": 3})
    rig = Rig(plant, series([2.0]), on, forecast, settled=True)
    rig.prediction = Prediction(START_S, (2.0,), errors_kg_s=(LEAP,))
    return rig


@pytest.mark.parametrize(("price", "starts"), [(1000, 0), (20_000, 1)])
def test_the_price_of_lost_steam_decides_a_start(price, starts):
    rig = rig_of(price, ["B2", "B3"])
    rig.run(seconds=10)
    assert rig.starts == starts
    assert {step.demand_kg_s for step in rig.plan.steps} == {2.0}


def test_a_forecast_file_is_planned_for_with_no_risk():
    rig = rig_of(20_000, ["B2", "B3"], series([2.0], step_s=86_400))
    rig.run(seconds=10)
    assert (rig.starts, rig.requests[-1][1].spreads) == (0, ())


def test_announced_demand_carries_the_spread_with_it():
    rig = rig_of(1000, ["B2", "B3"])
    rig.order(Override(1, Action.EXTRA_DEMAND, "anna", START_S + 1200, START_S + 9000, None, 0.5))
    rig.run(seconds=10)
    assert [step.spread.level_kg_s(1) for step in rig.plan.steps[:3]] == [3, 3, 3.5]


def with_risk(plant, starts=0):
    problem = whole_file_problem(plant, series([2.0]), ["B1"])
    *others, last = problem.units
    problem = replace(problem, units=(*others, replace(last, starts_s=(START_S,) * starts)))
    return margin.with_risk(problem, [Spread(LEAP).moved(3.0)])


@pytest.mark.parametrize(("starts", "minutes"), [(0, 2), (1, 3.6), (9, 8)])
def test_a_stop_is_charged_more_after_a_day_of_many_starts(starts, minutes):
    """B1 costs 1,198 EUR/h at full load."""
    stop_cost = with_risk(paper_plant(), starts).units[0].stop_cost
    assert stop_cost == pytest.approx(1198 * minutes / 60, rel=0.001)


def test_no_boiler_is_worth_starting_for_steam_that_the_gas_supply_could_not_make():
    (spread,) = with_risk(paper_plant(header={"gas_max_kg_s": 0.839 + 0.859 + 0.841})).spreads
    assert spread.level_kg_s(1) == pytest.approx(1.25 + 1.26 + 1.2)
