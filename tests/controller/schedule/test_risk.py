"""The MIP's price on the expected shortfall, against every choice of boilers."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from controller.plant.cost import cost_per_s
from controller.plant.risk import CHANCES, KNOWN, Spread, risk_cost_per_t, steam_cost_per_t
from controller.schedule.problem import whole_file_problem
from controller.schedule.quality import objective
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.support import paper_plant, series

PLANT, SOLVER = paper_plant(), PlanSolver()
ONE_IN_TWENTY = Spread((2.0,) * 4 + (3.0,) * 3)


def problem_of(spreads, price, on, demand_kg_s=2.0, plant=PLANT):
    problem = whole_file_problem(plant, series([demand_kg_s] * len(spreads)), on)
    return replace(problem, spreads=tuple(spreads), risk_cost_per_t=price)


def on_line(problem):
    return [step.modes.count(Mode.ON) for step in SOLVER.solve(problem, 20).steps]


def test_a_spread_gives_the_expected_shortfall_of_each_capacity():
    assert sum(CHANCES) == pytest.approx(1)
    assert ONE_IN_TWENTY.shortfall_kg_s([1, 2, 2.5, 3]) == pytest.approx([1.05, 0.05, 0.025, 0])
    assert KNOWN.shortfall_kg_s(np.ones((2, 3))).tolist() == [[0] * 3] * 2
    assert [ONE_IN_TWENTY.level_kg_s(chance) for chance in (0.95, 0.96, 1)] == [2, 3, 3]


def test_lost_steam_costs_twenty_times_its_making_unless_the_plant_file_says():
    assert risk_cost_per_t(PLANT) == pytest.approx(20 * steam_cost_per_t(PLANT))
    assert steam_cost_per_t(PLANT) == pytest.approx(272, abs=1)
    assert risk_cost_per_t(paper_plant(schedule={"risk_cost_per_t": 0})) == 0
    assert risk_cost_per_t(paper_plant(schedule={"shortfall_cost_per_t": 900})) == 900


def cheapest_per_s(on, demand_kg_s):
    left_kg_s, per_s = demand_kg_s - sum(boiler.steam_min_kg_s for boiler in on), 0.0
    for boiler in sorted(on, key=lambda boiler: boiler.fuel_curve.line.slope):
        kg_s = min(boiler.steam_max_kg_s - boiler.steam_min_kg_s, max(0.0, left_kg_s))
        per_s += cost_per_s(PLANT.prices, boiler, Mode.ON, boiler.steam_min_kg_s + kg_s)
        left_kg_s -= kg_s
    return per_s if left_kg_s < 1e-9 else np.inf


@pytest.mark.parametrize("seed", range(12))
def test_it_chooses_the_least_cost_plus_risk_and_reports_the_cost_alone(seed):
    rng = random.Random(seed)
    demand_kg_s, price = rng.uniform(0.8, 4), 10 ** rng.uniform(2.5, 4.5)
    levels_kg_s = sorted(demand_kg_s - 0.2 + rng.expovariate(1.5) for _ in CHANCES)
    choices = []
    for chosen in product([False, True], repeat=5):
        on = [boiler for boiler, is_on in zip(PLANT.boilers, chosen, strict=True) if is_on]
        lacking = (max(0, kg_s - sum(b.steam_max_kg_s for b in on)) for kg_s in levels_kg_s)
        lost_t = 0.6 * sum(chance * kg_s for chance, kg_s in zip(CHANCES, lacking, strict=True))
        cost = 600 * cheapest_per_s(on, demand_kg_s)
        choices.append((cost + price * lost_t, cost))
    problem = problem_of([Spread(tuple(levels_kg_s))], price, None, demand_kg_s)
    plan = SOLVER.solve(problem, 20)
    assert (objective(problem, plan), plan.cost) == pytest.approx(min(choices), rel=2e-4)


@pytest.mark.parametrize(("price", "boilers"), [(1000, 2), (10_000, 3)])
def test_a_spare_boiler_stays_only_where_it_spares_more_than_it_costs(price, boilers):
    """It costs about 300 EUR/h, and spares 0.05 × 0.7 kg/s, which is 0.13 t/h."""
    assert on_line(problem_of([ONE_IN_TWENTY] * 2, price, ["B1", "B2", "B3"])) == [boilers] * 2


def test_a_step_whose_demand_is_known_has_no_risk():
    assert on_line(problem_of([ONE_IN_TWENTY, KNOWN], 10_000, ["B1", "B2", "B3"])) == [3, 2]


def test_n_plus_1_holds_though_the_risk_is_free():
    plant = paper_plant(rules={"cover_trip": True})
    assert on_line(problem_of([ONE_IN_TWENTY], 0, ["B1", "B2", "B3"], plant=plant)) == [3]


@pytest.mark.parametrize(("stop_cost", "stops"), [(20, 1), (200, 0)])
def test_a_stop_must_save_more_than_it_is_charged(stop_cost, stops):
    problem = problem_of([ONE_IN_TWENTY] * 2, 0, ["B1", "B2", "B3"])
    problem = replace(problem, units=tuple(replace(u, stop_cost=stop_cost) for u in problem.units))
    plan = SOLVER.solve(problem, 20)
    assert plan.steps[0].modes.count(Mode.ON) == 3 - stops
    assert objective(problem, plan) - plan.cost == pytest.approx(stops * stop_cost)
