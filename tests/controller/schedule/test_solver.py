import math
import random
from dataclasses import replace

import pytest

from controller.errors import RunError
from controller.schedule.highs import OutOfTimeError
from controller.schedule.solver import PlanSolver
from tests.controller.schedule.cases import (
    case_and_problem,
    midway,
    random_case,
    random_demand,
    random_states,
    seeds,
)
from tests.controller.schedule.exact import OFF, ON, STARTING, judge, least_cost
from tests.support import PROFILE, paper_plant

LIMIT_S = 100
# A gap taken on the whole cost would leave 2% of the operating cost open here.
OVERLOAD = [600, 3, 3, 1, 1, 2, 2, 1]


def assert_least(case, plan, least=None):
    """Legal, and within 0.01% of the least cost, counted without the shortfall's."""
    judge(case, plan)
    operating = plan.cost - plan.shortfall_t * case.plant.schedule.shortfall_cost_per_t
    assert plan.cost == pytest.approx(least or least_cost(case), abs=1e-4 * abs(operating) + 1e-4)
    assert plan.status == "optimal"
    assert plan.gap <= 1e-4


def modes_of(plan, index):
    """One letter for each step: . off, s starting, # on, w standby."""
    return "".join(".s# w"[step.modes[index]] for step in plan.steps)


def only_b1(**changes):
    """The paper's plant with the other boilers out. B1 rests 2 steps, starts 2 and runs 3."""
    others = [(name, 0, 1000) for name in ("B2", "B3", "B4", "B5")]
    return paper_plant(outages=[*others, *changes.pop("outages", ())], **changes)


@pytest.mark.parametrize(
    ("demand_kg_s", "on", "outages", "cost"),
    [
        ([1.0], ["B3"], [], 162.62),
        ([0, 0, 1, 1, 1], [], [], 780.25),
        (PROFILE, ["B2", "B3"], [], 7692.43),
        (PROFILE, ["B2", "B3"], [("B3", 50, 80)], 8073.49),
    ],
)
def test_the_papers_plant_has_its_known_least_costs(demand_kg_s, on, outages, cost):
    case, problem = case_and_problem(paper_plant(outages=outages), demand_kg_s, on)
    assert least_cost(case) == pytest.approx(cost, abs=0.005)
    assert_least(case, PlanSolver().solve(problem, LIMIT_S), cost)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(120))
def test_a_random_plant_costs_what_the_exact_method_finds(seed):
    case, problem = random_case(seed)
    assert_least(case, PlanSolver().solve(problem, LIMIT_S))


@pytest.mark.parametrize("seed", seeds(3000, 8, 60))
def test_so_does_one_with_curves_standby_and_cold_starts(seed):
    case, problem = random_case(seed, lifelike=True)
    assert_least(case, PlanSolver().solve(problem, LIMIT_S))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(200, 230))
def test_a_reused_solver_is_as_good_as_a_fresh_one(seed):
    assert_reusable(seed, lifelike=False)


@pytest.mark.parametrize("seed", seeds(4002, 1, 8))
def test_a_reused_solver_follows_each_boilers_warmth(seed):
    assert_reusable(seed, lifelike=True)


def assert_reusable(seed, lifelike):
    rng, solver = random.Random(seed), PlanSolver()
    first, problem = random_case(seed, lifelike)
    solver.solve(problem, LIMIT_S)
    for _ in range(3):
        demand_kg_s = random_demand(rng, first.plant, len(first.demand_kg_s))
        # Other outages on the same plant, so that the model is kept.
        outages = [outage for outage in first.plant.outages if rng.random() < 0.5]
        plant = first.plant.model_copy(update={"outages": tuple(outages)})
        case, problem = midway(
            *case_and_problem(plant, demand_kg_s, None), random_states(rng, plant)
        )
        problem = replace(problem, plant=first.plant)
        if math.isinf(least_cost(case)):
            with pytest.raises(RunError, match="no plan was found"):
                solver.solve(problem, LIMIT_S)
        else:
            assert_least(case, solver.solve(problem, LIMIT_S))
            assert_least(case, PlanSolver().solve(problem, LIMIT_S))


def test_a_reused_solver_follows_new_limits_margins_weights_and_horizons(plant):
    solver = PlanSolver()
    _, plain = case_and_problem(plant, [3.0, 5.9], None)
    derated = tuple(replace(unit, steam_min_kg_s=0.3, steam_max_kg_s=0.9) for unit in plain.units)
    costs = []
    for problem in [
        plain,
        replace(plain, units=derated),
        replace(plain, gas_margin_kg_s=1.0),
        replace(plain, last_step_weight=18.0),
        case_and_problem(plant, [3.0], None)[1],
    ]:
        costs.append(solver.solve(problem, LIMIT_S).cost)
        assert costs[-1] == pytest.approx(PlanSolver().solve(problem, LIMIT_S).cost, rel=1e-4)
    assert len(set(map(round, costs))) == 5


@pytest.mark.parametrize(
    ("state", "demand_kg_s", "outages", "modes"),
    [
        ((OFF, 0), 1.0, [], "ss####"),
        ((OFF, 2), 1.0, [], "..ss##"),
        ((STARTING, 0), 0.0, [], "###..."),
        ((STARTING, 1), 0.0, [], "s###.."),
        ((STARTING, 4), 1.0, [], "ssss##"),
        ((ON, 0), 0.0, [], "......"),
        ((ON, 2), 0.0, [], "##...."),
        ((ON, 9), 0.0, [], "######"),
        ((ON, 3), 0.0, [("B1", 10, 11)], "#....."),
        ((ON, 3), 1.0, [("B1", 10, 11)], "#..ss#"),
        ((STARTING, 2), 1.0, [("B1", 10, 11)], "s..ss#"),
        ((OFF, 0), 1.0, [("B1", 0, 1)], ".ss###"),
    ],
)
def test_a_mode_lasts_its_steps_unless_an_outage_cuts_it(state, demand_kg_s, outages, modes):
    forms = case_and_problem(only_b1(outages=outages), [demand_kg_s] * 6, None)
    _, problem = midway(*forms, [state, *[(OFF, 0)] * 4])
    assert modes_of(PlanSolver().solve(problem, LIMIT_S), 0) == modes


def test_a_boiler_with_no_minimum_times_follows_demand_step_by_step():
    plant = only_b1(boilers={"B1": {"min_off_min": 0, "startup_min": 0, "min_on_min": 0}})
    _, problem = case_and_problem(plant, [1, 0, 1, 0], [])
    assert modes_of(PlanSolver().solve(problem, LIMIT_S), 0) == "#.#."


def test_times_off_the_grid_are_rounded_up():
    plant = only_b1(boilers={"B1": {"startup_min": 10.5, "min_on_min": 11}})
    _, problem = case_and_problem(plant, [1, 1, 1, 0, 0], [])
    assert modes_of(PlanSolver().solve(problem, LIMIT_S), 0) == "ss##."


def test_an_unavoidable_shortfall_does_not_swamp_the_gap(plant):
    case, problem = case_and_problem(plant, OVERLOAD, None)
    plan = PlanSolver().solve(problem, LIMIT_S)
    assert plan.shortfall_t == pytest.approx((600 - 6) * 0.6, abs=0.01)
    assert_least(case, plan)


def test_a_plan_in_hand_is_kept_when_time_runs_out_while_closing_the_gap(plant, monkeypatch):
    run = PlanSolver._run

    def first_run_only(self, problem, deadline_s, relative_gap, absolute_gap, warm):
        if relative_gap == 0:
            raise OutOfTimeError
        return replace(run(self, problem, deadline_s, relative_gap, absolute_gap, warm), gap=0.02)

    monkeypatch.setattr(PlanSolver, "_run", first_run_only)
    case, problem = case_and_problem(plant, OVERLOAD, None)
    plan = PlanSolver().solve(problem, LIMIT_S)
    judge(case, plan)
    assert (plan.status, plan.gap) == ("time_limit", 0.02)


def test_the_judge_refuses_a_wrong_cost_and_a_skipped_start(plant):
    case, problem = case_and_problem(plant, [1.0], ["B3"])
    plan = PlanSolver().solve(problem, LIMIT_S)
    with pytest.raises(AssertionError):
        judge(case, replace(plan, cost=plan.cost + 0.01))
    with pytest.raises(AssertionError, match="B3 cannot be on in step 0"):
        judge(case_and_problem(plant, [1.0], [])[0], plan)
