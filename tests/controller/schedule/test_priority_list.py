"""The schedule that needs no solver, against the independent judge and the exact method."""

import math
import random

import pytest

from controller.errors import RunError
from controller.importers.read import read_demand
from controller.schedule.priority_list import priority_plan
from controller.schedule.problem import Rule, whole_file_problem
from controller.schedule.quality import bound_of
from tests.controller.schedule.cases import (
    case_and_problem,
    midway,
    random_case,
    random_states,
    seeds,
)
from tests.controller.schedule.exact import OFF, ON, judge, least_cost
from tests.controller.schedule.test_rules import hours, random_rules, ruled
from tests.controller.schedule.test_solver import modes_of, only_b1
from tests.support import paper_plant

NEVER, PAST = math.inf, -math.inf


def listed(plant, demand_kg_s, on, deadline_s=NEVER):
    case, problem = case_and_problem(plant, demand_kg_s, on)
    plan = priority_plan(problem, deadline_s)
    judge(case, plan)
    return plan


@pytest.mark.parametrize("seed", seeds(0, 25))
def test_a_random_plant_gets_a_legal_plan_whose_gap_is_proven(seed):
    assert_legal_and_proven(*random_case(seed))


@pytest.mark.parametrize("seed", seeds(5000, 3, 40))
def test_so_does_one_with_curves_standby_and_cold_starts(seed):
    assert_legal_and_proven(*random_case(seed, lifelike=True))


def assert_legal_and_proven(case, problem):
    least = least_cost(case)
    for deadline_s in (NEVER, PAST):
        plan = priority_plan(problem, deadline_s)
        judge(case, plan)
        assert (plan.status, math.isfinite(plan.gap)) == ("time_limit", True)
        assert bound_of(problem, plan) - 1e-4 <= least <= plan.cost + 1e-4


@pytest.mark.parametrize("seed", seeds(1000, 12))
def test_random_rules_leave_a_legal_plan_and_cost_no_steam(seed):
    case, problem = random_case(seed)
    pairs = zip(case.plant.boilers, problem.units, strict=True)
    on = case.first and [boiler.name for boiler, unit in pairs if unit.mode]
    plan = listed(random_rules(random.Random(seed), case.plant), case.demand_kg_s, on)
    assert plan.shortfall_t <= priority_plan(problem, NEVER).shortfall_t + 1e-5


@pytest.mark.parametrize("seed", seeds(2000, 12))
def test_boilers_that_are_midway_through_a_mode_complete_it(seed):
    assert_completed(seed, lifelike=False)


@pytest.mark.parametrize("seed", [13, 77, *seeds(6000, 1, 30)])
def test_so_do_those_that_are_in_standby_or_cooling(seed):
    assert_completed(seed, lifelike=True)


def assert_completed(seed, lifelike):
    case, _ = random_case(seed, lifelike)
    # Boilers that cannot stop may meet a lower gas limit only by an uneconomic loadings.
    header = case.plant.header.model_copy(update={"gas_min_kg_s": 0.0})
    plant = case.plant.model_copy(update={"header": header})
    forms = case_and_problem(plant, case.demand_kg_s, None)
    case, problem = midway(*forms, random_states(random.Random(seed), plant))
    if math.isfinite(least_cost(case)):
        judge(case, priority_plan(problem, NEVER))
    else:
        with pytest.raises(RunError, match="no plan was found"):
            priority_plan(problem, NEVER)


def test_with_no_time_at_all_it_starts_a_boiler_ahead_of_the_demand():
    plan = listed(only_b1(), [0, 0, 0, 1, 1, 1, 0, 0], [], PAST)
    assert (modes_of(plan, 0), plan.shortfall_t) == (".ss###..", 0)


def test_boilers_that_reach_the_headers_minimum_only_together_start_together():
    plan = listed(paper_plant(header={"steam_min_kg_s": 2.0}), [0, 0, 2.1, 2.1, 2.1], [])
    assert (plan.shortfall_t, sum(hours(plan))) == (0, 1)


def test_present_modes_that_break_the_headers_limits_are_an_error():
    forms = case_and_problem(paper_plant(header={"steam_min_kg_s": 1.2}), [1.0], ["B3"])
    _, held = midway(*forms, [(OFF, 0), (OFF, 0), (ON, 1), (OFF, 0), (OFF, 0)])
    with pytest.raises(RunError, match="keeps the header's limits from the present modes"):
        priority_plan(held, NEVER)


@pytest.mark.parametrize(
    "rules",
    [
        {"reserve_kg_s": 0.5},
        {"cover_trip": True},
        {"must_run": ["B4"]},
        {"starts_per_day": 1},
        {"hours_apart": 4},
    ],
    ids=str,
)
def test_a_rule_that_the_cheapest_plan_would_violate_is_kept_at_a_price(plant, rules):
    demand_kg_s = ([1.0] * 30 + [2.2] * 6) * 3
    plan = listed(ruled(plant, **rules), demand_kg_s, None)
    assert (plan.violations, plan.shortfall_t) == ((), 0)
    assert plan.cost > listed(plant, demand_kg_s, None).cost
    assert sum(hours(plan)) < 0.6 * 5 * 18


def test_a_boiler_far_ahead_in_hours_rests(plant):
    plan = listed(ruled(plant, hours_apart=24, hours_before={"B3": 5000}), [1.0] * 6, None)
    assert (hours(plan)[2], sum(hours(plan)), plan.violations) == (0, 1, ())


def test_a_rule_violates_for_steam_and_the_plan_says_so():
    plant = ruled(only_b1(outages=[("B1", 50, 60)]), starts_per_day=1)
    plan = listed(plant, [0, 0, 1, 1, 1, 0, 0, 0, 0, 0.02], [])
    assert (modes_of(plan, 0), plan.shortfall_t) == ("ss###..ss#", 0)
    assert [violation.rule for violation in plan.violations] == [Rule.STARTS_PER_DAY]


@pytest.mark.parametrize(
    ("week", "least", "above"),
    [("campus", 603_186, 0.005), ("process", 559_405, 0.005), ("digester", 136_757, 0.02)],
)
def test_a_measured_week_is_served_near_its_least_cost(plant, measured, week, least, above):
    demand = read_demand(measured / f"{week}-week.csv", plant.site.zone, 600)
    problem = whole_file_problem(plant, demand, None)
    plan = priority_plan(problem, NEVER)
    assert bound_of(problem, plan) < least < plan.cost < least * (1 + above)
