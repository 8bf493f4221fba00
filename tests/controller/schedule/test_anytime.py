import math
from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from controller.errors import RunError
from controller.schedule.anytime import plan_within
from controller.schedule.priority_list import priority_plan
from controller.schedule.quality import bound_of, with_bound
from controller.schedule.solver import PlanSolver
from tests.controller.schedule.cases import case_and_problem
from tests.controller.schedule.exact import judge
from tests.controller.schedule.test_rules import ruled
from tests.controller.schedule.test_solver import LIMIT_S
from tests.support import PROFILE

LEAST = 7692.43


@pytest.fixture
def forms(plant):
    return case_and_problem(plant, PROFILE, ["B2", "B3"])


def test_a_solver_that_fails_leaves_the_priority_lists_plan_and_a_warning(forms):
    def killed(*_):
        raise RunError("the scheduler gave no answer within 2 s")

    case, problem = forms
    with capture_logs() as logs:
        plan = plan_within(problem, LIMIT_S, killed)
    judge(case, plan)
    assert (plan.status, plan.shortfall_t) == ("time_limit", 0)
    assert 0 < bound_of(problem, plan) < LEAST
    assert [entry["solver"] for entry in logs] == ["the scheduler gave no answer within 2 s"]


def test_the_solver_is_not_asked_once_the_time_is_up(forms):
    case, problem = forms
    judge(case, plan_within(problem, 0.0, lambda *_: pytest.fail("it was asked")))


def test_a_dearer_plan_from_the_solver_gives_way_but_its_bound_is_kept(forms):
    _, problem = forms
    listed = priority_plan(problem, math.inf)
    dearer = with_bound(problem, replace(listed, cost=9000.0), 7690.0)
    plan = plan_within(problem, LIMIT_S, lambda *_: dearer)
    assert (plan.cost, bound_of(problem, plan)) == pytest.approx((listed.cost, 7690.0))


def test_a_cheaper_plan_from_the_solver_is_kept_with_the_better_bound(forms):
    _, problem = forms
    listed = priority_plan(problem, math.inf)
    cheaper = with_bound(problem, replace(listed, cost=listed.cost - 1), 0.0)
    plan = plan_within(problem, LIMIT_S, lambda *_: cheaper)
    assert (plan.cost, bound_of(problem, plan)) == pytest.approx(
        (listed.cost - 1, bound_of(problem, listed))
    )


def test_a_plan_that_keeps_the_rules_beats_a_cheaper_one_that_had_no_time_for_them(
    plant, monkeypatch
):
    cheapest = PlanSolver._cheapest
    monkeypatch.setattr(
        PlanSolver, "_cheapest", lambda *given: replace(cheapest(*given), status="time_limit")
    )
    _, problem = case_and_problem(ruled(plant, cover_trip=True), [1.0] * 41, None)
    plan = plan_within(problem, LIMIT_S, PlanSolver().solve)
    assert (plan.status, plan.violations) == ("time_limit", ())
    assert bound_of(problem, plan) == pytest.approx(41 * 162.62, rel=1e-3)


def test_a_search_that_could_not_prove_its_violates_claims_only_the_bound_without_rules(
    plant, monkeypatch
):
    search = PlanSolver._search

    def unproven_violations(self, goal, *limits, **how):
        return search(self, goal, *limits, **how)._replace(timed_out=goal is not self._model.cost)

    monkeypatch.setattr(PlanSolver, "_search", unproven_violations)
    _, problem = case_and_problem(ruled(plant, cover_trip=True), [1.0, 5.5], None)
    _, plain = case_and_problem(plant, [1.0, 5.5], None)
    plan = PlanSolver().solve(problem, LIMIT_S)
    assert plan.status == "time_limit"
    assert bound_of(problem, plan) == pytest.approx(
        PlanSolver().solve(plain, LIMIT_S).cost, rel=1e-4
    )
