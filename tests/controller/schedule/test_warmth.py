"""Standby and cold starts, and the rules that keep boilers warm."""

import math
import random
from dataclasses import replace
from functools import partial

import pytest

from controller.schedule.anytime import plan_within
from controller.schedule.priority_list import priority_plan
from controller.schedule.problem import Rule, Violation
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.controller.schedule.cases import (
    case_and_problem,
    midway,
    random_case,
    seeds,
    shell_plant,
)
from tests.controller.schedule.exact import OFF, ON, STANDBY, STARTING, judge
from tests.controller.schedule.test_rules import random_rules, ruled
from tests.controller.schedule.test_solver import LIMIT_S, assert_least, modes_of
from tests.support import START_S

ONE, BOTH = ["Shell 1"], ["Shell 1", "Shell 2"]
# Shell 2 is cold after 3 steps, then takes 3 to start, and runs for at least 1.
QUICK = {"Shell 2": {"cold_after_min": 30, "cold_startup_min": 30, "min_on_min": 10}}


def by_solver(problem, limit_s=LIMIT_S):
    return PlanSolver().solve(problem, limit_s)


by_list = partial(priority_plan, deadline_s=math.inf)
by_plan = partial(plan_within, limit_s=LIMIT_S, solve=by_solver)
either_way = pytest.mark.parametrize("planner", [by_solver, by_list], ids=["solver", "list"])


def with_shell_2(problem, **changes):
    first, second, *others = problem.units
    return replace(problem, units=(first, replace(second, **changes), *others))


@pytest.mark.parametrize(
    ("demand_kg_s", "on", "cost", "planners"),
    [
        ([1.11], ONE, 21.925, [by_plan, by_solver]),
        ([1.0] * 14 + [3.5] * 6, ONE, 858.87, [by_plan, by_solver]),
        ([3.5] * 2 + [1.0] * 30 + [3.5] * 4, BOTH, 1029.55, [by_plan, by_solver]),
        ([3.5] * 2 + [1.0] * 130 + [3.5] * 4, BOTH, 3099.57, [by_plan]),
    ],
)
def test_the_shell_boilers_have_their_known_least_costs(demand_kg_s, on, cost, planners):
    case, problem = case_and_problem(shell_plant(), demand_kg_s, on)
    for planner in planners:
        plan = planner(problem)
        judge(case, plan)
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost, abs=0.005))


@pytest.mark.parametrize("seed", seeds(8000, 2, 48))
def test_plan_costs_what_the_exact_method_finds(seed):
    case, problem = random_case(seed, lifelike=True)
    assert_least(case, by_plan(problem))


def test_with_no_time_for_the_joint_states_there_is_still_a_plan():
    case, problem = case_and_problem(shell_plant(), [1.0] * 14 + [3.5] * 6, ONE)
    plan = plan_within(problem, 0.0, by_solver)
    judge(case, plan)
    assert (plan.status, plan.shortfall_t) == ("time_limit", 0)


@either_way
@pytest.mark.parametrize(
    ("state", "needed_from", "outage", "modes"),
    [
        ((OFF, 0, 0), 0, None, "sss#####"),
        ((OFF, 0, 1), 0, None, "s#######"),
        ((OFF, 1, 1), 0, None, ".sss####"),
        ((OFF, 0, 3), 3, None, "..s#####"),
        ((STANDBY, 2), 0, None, "..s#####"),
        ((STANDBY, 0), 7, None, "wwww..s#"),
        ((STANDBY, 0), 0, (0, 20), "..s#####"),
        ((STANDBY, 0), 0, (0, 30), "...sss##"),
        ((STARTING, 3), 0, None, "sss#####"),
        ((STARTING, 2), 0, (10, 20), "s..sss##"),
        ((ON, 0), 0, (10, 20), "#..s####"),
    ],
)
def test_a_start_is_as_long_as_the_boiler_is_cold(planner, state, needed_from, outage, modes):
    plant = shell_plant(boilers=QUICK, outages=[("Shell 2", *outage)] if outage else [])
    demand_kg_s = [2.0] * needed_from + [3.5] * (8 - needed_from)
    case, problem = midway(*case_and_problem(plant, demand_kg_s, []), [(ON, 0), state, (OFF, 0)])
    plan = planner(problem)
    judge(case, plan)
    assert modes_of(plan, 1) == modes


@either_way
def test_standby_bridges_an_off_time_that_is_longer_than_the_boiler_stays_warm(planner):
    keys = {"cold_after_min": 10, "min_off_min": 30, "min_on_min": 10, "running_cost_per_h": 90}
    plant = shell_plant(boilers={"Shell 2": keys})
    _, problem = case_and_problem(plant, [1.0] * 4 + [3.5], BOTH)
    assert modes_of(planner(problem), 1) == "wwws#"


@pytest.mark.parametrize(("gas_max_kg_s", "modes"), [(0.121, "w"), (0.119, ".")])
def test_standby_gas_counts_against_the_gas_supply(gas_max_kg_s, modes):
    plant = shell_plant(header={"gas_max_kg_s": gas_max_kg_s})
    _, problem = case_and_problem(plant, [2.22], BOTH)  # Full fire is 0.118, and standby 0.0022.
    assert modes_of(by_solver(with_shell_2(problem, warm_value=100.0)), 1) == modes


@pytest.mark.parametrize(("value", "modes", "standby_steps"), [(15.0, "...", 0), (16.0, "www", 20)])
def test_a_boiler_ends_in_standby_where_that_is_worth_its_gas(value, modes, standby_steps):
    _, problem = case_and_problem(shell_plant(rules={"must_run": ONE}), [1.11] * 3, BOTH)
    plan = by_solver(with_shell_2(replace(problem, last_step_weight=18.0), warm_value=value))
    assert (modes_of(plan, 1), plan.gap) == (modes, pytest.approx(0, abs=1e-4))
    standby_cost = 600 * 0.0022 * 0.45 / 0.76  # 0.78 a step.
    assert plan.cost == pytest.approx(20 * 21.925 + standby_steps * standby_cost)


@pytest.mark.parametrize("weight", [1.0, 18.0])
def test_no_start_is_left_to_the_last_step_for_the_value_of_being_warm(weight):
    _, problem = case_and_problem(shell_plant(), [1.11] * 8, ONE)
    plan = by_solver(with_shell_2(replace(problem, last_step_weight=weight), warm_value=1e4))
    assert (modes_of(plan, 1), plan.gap) == ("........", pytest.approx(0, abs=1e-4))


@pytest.mark.parametrize("needed_from", [12, 13, 15])
def test_a_heavy_last_step_does_not_put_off_a_needed_cold_start(needed_from):
    demand_kg_s = [1.0] * needed_from + [3.5] * (16 - needed_from)
    _, problem = case_and_problem(shell_plant(), demand_kg_s, ONE)
    plan = by_solver(with_shell_2(replace(problem, last_step_weight=18.0), warm_value=150.0))
    assert (modes_of(plan, 1).index("s"), plan.shortfall_t) == (needed_from - 12, 0)


@either_way
def test_a_boiler_that_must_run_takes_its_cold_start_and_violates_nothing(planner):
    plant = shell_plant(boilers=QUICK, rules={"must_run": ["Shell 2"]})
    plan = planner(case_and_problem(plant, [1.0] * 5, ONE)[1])
    assert (modes_of(plan, 1), plan.violations) == ("sss##", ())


@either_way
@pytest.mark.parametrize("rules", [{"keep_warm": ["Shell 2"]}, {"warm_spare": True}], ids=str)
@pytest.mark.parametrize(
    ("on", "outages", "modes"),
    [(BOTH, [], "wwwwww"), (ONE, [], "sss#ww"), (BOTH, [("Shell 2", 10, 20)], "w..s#w")],
)
def test_a_boiler_that_is_to_be_warm_runs_until_it_is(planner, rules, on, outages, modes):
    plant = shell_plant(boilers=QUICK, outages=outages, rules=rules | {"must_run": ONE})
    plan = planner(case_and_problem(plant, [2.0] * 6, on)[1])
    assert (modes_of(plan, 1), plan.violations) == (modes, ())


def test_steam_comes_before_warmth_and_the_plan_says_so():
    rules = {"keep_warm": ["Shell 2"], "warm_spare": True}
    plant = shell_plant(header={"gas_max_kg_s": 0.119}, rules=rules)
    plan = by_solver(case_and_problem(plant, [2.22], BOTH)[1])
    assert plan.shortfall_t == 0
    assert set(plan.violations) == {
        Violation(Rule.KEEP_WARM, "Shell 2", START_S, 1),
        Violation(Rule.WARM_SPARE, None, START_S, 1),
    }


def test_a_boiler_that_is_held_off_is_not_kept_warm():
    _, problem = case_and_problem(shell_plant(rules={"keep_warm": ["Shell 2"]}), [1.0] * 3, BOTH)
    plan = by_solver(with_shell_2(problem, held_off_steps=3))
    assert (modes_of(plan, 1), plan.violations) == ("...", ())


def with_three_shells(**rules):
    plant = ruled(shell_plant(boilers=QUICK), **rules)
    first, second, _ = plant.boilers
    third = second.model_copy(update={"name": "Shell 3"})
    return plant.model_copy(update={"boilers": (first, second, third)})


@either_way
def test_one_cold_boiler_is_started_for_a_spare_and_not_all(planner):
    plan = planner(case_and_problem(with_three_shells(warm_spare=True), [2.0] * 6, ONE)[1])
    assert sorted([modes_of(plan, 1), modes_of(plan, 2)]) == ["......", "sss#ww"]
    assert plan.violations == (Violation(Rule.WARM_SPARE, None, START_S, 4),)


def test_the_spare_stays_in_standby_while_another_boiler_warms_up():
    forms = case_and_problem(with_three_shells(warm_spare=True), [2.0] * 3, [])
    _, problem = midway(*forms, [(ON, 0), (STARTING, 3), (STANDBY, 0)])
    assert modes_of(by_solver(problem), 2) == "www"


def test_twins_are_told_apart_by_a_rule_that_names_one():
    plant = with_three_shells(keep_warm=["Shell 3"])
    plan = by_solver(case_and_problem(plant, [2.0] * 2, [*BOTH, "Shell 3"])[1])
    assert (modes_of(plan, 1), modes_of(plan, 2)) == ("..", "ww")


@pytest.mark.parametrize("seed", seeds(9000, 2, 24))
def test_random_rules_leave_a_legal_plan_and_cost_no_steam(seed):
    rng, (case, problem) = random.Random(seed), random_case(seed, lifelike=True)
    pairs = zip(case.plant.boilers, problem.units, strict=True)
    on = case.first and [boiler.name for boiler, unit in pairs if unit.mode is Mode.ON]
    rules = dict(random_rules(rng, case.plant).rules) | {"warm_spare": rng.random() < 0.6}
    rules["keep_warm"] = [boiler.name for boiler in case.plant.boilers if rng.random() < 0.4]
    case, under_rules = case_and_problem(ruled(case.plant, **rules), case.demand_kg_s, on)
    for planner in (by_solver, by_list):
        plan = planner(under_rules)
        judge(case, plan)
        assert plan.shortfall_t <= planner(problem).shortfall_t + 1e-5
