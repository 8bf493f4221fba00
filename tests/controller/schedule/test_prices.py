"""Several fuels, their supplies' limits, and prices that change and may be negative."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from controller.errors import RunError
from controller.schedule import joint_states
from controller.schedule.bound import lower_bound, most_earned
from controller.schedule.joint_states import JointStates
from controller.schedule.loaded_plan import loaded_plan
from controller.schedule.loadings import Fleet, Loadings
from controller.schedule.priority_list import priority_plan
from controller.schedule.quality import bound_of, with_bound
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.controller.schedule.cases import (
    case_and_problem,
    hybrid_plant,
    midway,
    random_demand,
    random_hybrid_case,
    random_prices,
    random_states,
    seeds,
)
from tests.controller.schedule.exact import OFF, ON, judge, least_cost
from tests.controller.schedule.test_solver import LIMIT_S, assert_least, modes_of


def solved(problem):
    return PlanSolver().solve(problem, LIMIT_S)


@pytest.mark.parametrize("seed", seeds(8000, 10, 60))
def test_every_method_agrees_with_the_exact_one_on_a_random_plant(seed, monkeypatch):
    case, problem = random_hybrid_case(seed)
    least = least_cost(case)
    assert_least(case, solved(problem), least)

    listed = priority_plan(problem, math.inf)
    judge(case, listed)
    assert bound_of(problem, listed) - 1e-4 <= least <= listed.cost + 1e-4
    assert max(-most_earned(problem), lower_bound(problem).cost) <= least + 1e-4

    if states := JointStates.for_planning(problem):
        plan = loaded_plan(problem, states.cheapest_modes(math.inf), states.fleets)
        judge(case, plan)
        assert (plan.cost, states.least_cost().real) == pytest.approx((least, least), abs=1e-4)
    else:
        assert case.plant.header.gas_min_kg_s
    for periods in (2, 1, 0):
        monkeypatch.setattr(joint_states, "_PERIODS", [periods])
        assert JointStates.of(problem).least_cost().real <= least + 1e-4


@pytest.mark.parametrize("seed", seeds(9000, 2, 12))
def test_new_prices_and_states_need_no_new_model(seed):
    rng, solver = random.Random(seed), PlanSolver()
    first, problem = random_hybrid_case(seed)
    solver.solve(problem, LIMIT_S)
    model, steps = solver._model, len(first.demand_kg_s)
    # The site's other load has a test of its own, as it may not stop a boiler that is held on.
    power = first.plant.electricity.model_copy(update={"other_load_max_kw": None})
    plant = first.plant.model_copy(update={"electricity": power})
    for _ in range(3):
        demand_kg_s = random_demand(rng, plant, steps)
        forms = case_and_problem(plant, demand_kg_s, None, *random_prices(rng, steps))
        case, problem = midway(*forms, random_states(rng, plant))
        problem = replace(problem, plant=first.plant)
        if math.isinf(least := least_cost(case)):
            with pytest.raises(RunError, match="no plan was found"):
                solver.solve(problem, LIMIT_S)
        else:
            assert_least(case, solver.solve(problem, LIMIT_S), least)
    assert solver._model is model


def test_a_negative_price_makes_no_steam_beyond_demand():
    case, problem = case_and_problem(hybrid_plant(), [1.0] * 6, ["Shell 1"], [-100] * 6)
    plan = solved(problem)
    assert least_cost(case) == pytest.approx(-146.31, abs=0.005)
    assert_least(case, plan)
    assert [step.steam_kg_s[3] for step in plan.steps] == pytest.approx([0, 1, 1, 1, 1, 1])


def test_nor_does_it_turn_up_a_boiler_while_minimums_force_a_surplus():
    forms = case_and_problem(hybrid_plant(), [0.3, 0.3], None, [-500] * 2)
    _, problem = midway(*forms, [(ON, 1), (OFF, 0), (OFF, 0), (ON, 0)])
    steam_kg_s = np.array([step.steam_kg_s for step in solved(problem).steps])
    assert steam_kg_s == pytest.approx(np.array([[0.44, 0, 0, 0.04], [0, 0, 0, 0.3]]))


@pytest.mark.parametrize(
    ("keys", "outages", "on", "modes"),
    [
        ({"startup_min": 30}, [("Electrode", 20, 30)], [], "ss."),
        ({"standby_power_kw": 150}, [], ["Electrode"], "www"),
    ],
)
def test_power_that_makes_no_steam_is_paid_for_too(keys, outages, on, modes):
    plant = hybrid_plant(boilers={"Electrode": keys}, outages=outages)
    case, problem = case_and_problem(plant, [0.0] * 3, on, [-100] * 3)
    states = JointStates.for_planning(problem)
    by_states = loaded_plan(problem, states.cheapest_modes(math.inf), states.fleets)
    for plan in solved(problem), by_states:
        assert (modes_of(plan, 3), plan.cost) == (modes, pytest.approx(least_cost(case)))


def test_the_cap_less_the_other_load_leaves_the_rest_to_gas():
    plant = hybrid_plant(electricity={"max_kw": 3420, "other_load_max_kw": 1000})
    _, problem = case_and_problem(plant, [2.0], None, [0])
    assert (problem.power_kw, problem.units[3].steam_max_kg_s) == pytest.approx((2420, 1.02))
    assert solved(problem).steps[0].steam_kg_s == pytest.approx((0.98, 0, 0, 1.02))


def test_a_boiler_that_we_cannot_move_may_pass_the_cap_and_there_is_still_a_plan():
    plant = hybrid_plant(electricity={"max_kw": 1000})
    _, problem = midway(
        *case_and_problem(plant, [2.5] * 2, None), [(ON, 0), *[(OFF, 0)] * 2, (ON, 2)]
    )
    local = replace(problem.units[3], steam_min_kg_s=1.5, steam_max_kg_s=1.5)
    plan = solved(replace(problem, units=(*problem.units[:3], local), within_allowances=True))
    assert plan.steps[1].steam_kg_s == pytest.approx((1.0, 0, 0, 1.5))


def test_the_limits_on_gas_do_not_bind_an_electric_boiler():
    plant = hybrid_plant(header={"gas_min_kg_s": 0.03, "gas_max_kg_s": 0.1})
    _, problem = case_and_problem(plant, [1.5], None, [0])
    plan = solved(replace(problem, gas_margin_kg_s=0.01))
    assert plan.steps[0].steam_kg_s == pytest.approx((0, 0, 0, 1.5))


def test_a_gap_is_a_part_of_the_size_of_a_negative_cost():
    _, problem = case_and_problem(hybrid_plant(), [1.0] * 6, ["Shell 1"], [-100] * 6)
    plan = with_bound(problem, replace(solved(problem), cost=-100.0), -110.0)
    assert (plan.gap, bound_of(problem, plan)) == pytest.approx((0.1, -110))


def test_a_plan_that_earns_just_what_it_costs_is_still_proven():
    # At 1.02 kg/s it takes 2.42 MW, and its running cost is 2 EUR an hour.
    per_mwh = [-16 - 2 / 2.42 + swing for swing in (-20, 20)]
    plan = solved(case_and_problem(hybrid_plant(), [1.02] * 2, None, per_mwh)[1])
    assert (plan.status, plan.gap, plan.cost) == ("optimal", 0, pytest.approx(0, abs=1e-6))


def two_electric_boilers():
    """From 0 to 1 kg/s each, for 2,000 and 3,000 kW, under a cap of 2,400 kW."""
    plant = hybrid_plant(electricity={"max_kw": 2400, "fee_per_mwh": 0})
    keys = {"steam_min_kg_s": 0, "steam_max_kg_s": 1, "power_at_min_kw": 0, "running_cost_per_h": 0}
    boilers = tuple(
        plant.boilers[3].model_copy(update=keys | {"name": f"E{kw}", "power_at_max_kw": kw})
        for kw in (2000, 3000)
    )
    return plant.model_copy(update={"boilers": boilers})


def test_under_a_cap_a_negative_price_takes_all_the_power_that_demand_allows():
    plant = two_electric_boilers()
    loadings = Loadings(Fleet(plant), np.full((4, 2), Mode.ON, np.int8))
    prices = np.array([plant.priced(0.45, per_mwh) for per_mwh in (60, -60, -60, -60)])
    loading = loadings.at(np.array([1.0, 0.5, 1.0, 2.0]), prices)
    expected_kg_s = np.array([[1, 0], [0, 0.5], [0.6, 0.4], [1, 0.4 / 3]])
    assert loadings.steam_kg_s(loading) == pytest.approx(expected_kg_s)
    assert loading.operating_cost == pytest.approx([20, -15, -24, -24])


def test_loadings_cost_every_row_in_every_step_within_a_problems_ranges():
    _, problem = case_and_problem(hybrid_plant(), [1.0, 2.5, 4.0], None, [200, -50, 10])
    ranges_kg_s = [(0.6, 1.5), (0.3, 1.7), (0.5, 0.5), (0.1, 1.9)]
    units = tuple(
        replace(unit, steam_min_kg_s=low, steam_max_kg_s=high)
        for unit, (low, high) in zip(problem.units, ranges_kg_s, strict=True)
    )
    problem = replace(problem, units=units, power_kw=3000.0)
    rows = np.array(list(product([Mode.OFF, Mode.ON], repeat=4)), np.int8)
    demand_kg_s, prices = (
        np.array(each)[:, None] for each in (problem.demand_kg_s, problem.prices)
    )
    cost, short_kg_s, _ = Loadings(Fleet.of(problem), rows).at(demand_kg_s, prices)
    for t, least in enumerate(np.where(short_kg_s > 0, np.inf, cost).min(axis=1)):
        alone = replace(
            problem,
            demand_kg_s=problem.demand_kg_s[t : t + 1],
            prices=problem.prices[t : t + 1],
            units=tuple(replace(unit, out=(False,)) for unit in units),
        )
        assert solved(alone).cost == pytest.approx(least, rel=1e-4)
