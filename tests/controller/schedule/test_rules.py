"""A plant's rules: by hand, and against a search through every legal schedule."""

import random
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import pytest
from pydantic import TypeAdapter

from controller.plant.rules import Rules
from controller.plant.schema import Header
from controller.schedule.highs import OutOfTimeError
from controller.schedule.problem import Plan, Rule, Violation
from controller.schedule.solver import PlanSolver
from tests.controller.schedule.cases import case_and_problem, random_case, random_demand
from tests.controller.schedule.exact import OFF, ON, STARTING, judge, least_step_cost
from tests.controller.schedule.test_solver import LIMIT_S, modes_of, only_b1
from tests.support import PROFILE, START_S, paper_plant

NUMBER = {OFF: 0, STARTING: 1, ON: 2}


def ruled(plant, **rules):
    return plant.model_copy(update={"rules": Rules(**rules)})


def solve(plant, demand_kg_s, on):
    case, problem = case_and_problem(plant, demand_kg_s, on)
    plan = PlanSolver().solve(problem, LIMIT_S)
    judge(case, plan)
    assert plan.status == "optimal"
    return plan


def hours(plan):
    return [modes_of(plan, index).count("#") * plan.step_s / 3600 for index in range(5)]


def random_rules(rng, plant):
    names = [boiler.name for boiler in plant.boilers]
    options = {
        "reserve_kg_s": rng.choice([0.01, 0.3, 1.0]),
        "cover_trip": True,
        "must_run": rng.sample(names, 1),
        "starts_per_day": 1,
        "hours_apart": rng.choice([4, 8, 20]),
    }
    chosen = dict(rng.sample(sorted(options.items()), rng.choice([1, 1, 2, 3, 5])))
    return ruled(plant, **chosen, hours_before={rng.choice(names): rng.choice([0, 3, 10])})


def small_case(seed):
    """Steps of 6 h, so that five of them pass a day."""
    rng = random.Random(seed)
    count, steps = rng.choice([(2, 5), (2, 6), (3, 4)])
    keys = ("min_off_min", "startup_min", "min_on_min")
    plant = paper_plant(
        schedule={"step_min": 360},
        boilers={f"B{n}": {k: rng.choice([0, 0, 360, 720]) for k in keys} for n in (1, 2, 3)},
        outages=[("B1", first := 360 * rng.randint(0, 6), first + 360)],
    )
    plant = plant.model_copy(
        update={"boilers": plant.boilers[:count], "header": Header(link=plant.header.link)}
    )
    on = [boiler.name for boiler in plant.boilers if rng.random() < 0.6]
    demand_kg_s = [kg_s * rng.choice([0, 1, 1]) for kg_s in random_demand(rng, plant, steps)]
    return case_and_problem(random_rules(rng, plant), demand_kg_s, on)


def legal_paths(case, index):
    paths = [((), state) for state in case.first_states(index)]
    for step in range(len(case.demand_kg_s)):
        paths = [
            ((*modes, after[0]), after)
            for modes, state in paths
            for after in case.next_states(case.plant.boilers[index], state, step)
        ]
    return sorted({modes for modes, _ in paths})


class Scores:
    """What a schedule lacks, in the order in which that counts. It is a path for each boiler."""

    def __init__(self, case):
        self.case, self.rules, self.boilers = case, case.plant.rules, case.plant.boilers
        self.step_cost = cache(
            lambda modes, kg_s: least_step_cost(case, modes, kg_s, case.prices(0))
        )
        self.soonest = {
            i: max(
                [NUMBER[mode] for mode in path]
                for path in legal_paths(case, i)
                if not self._wastes_a_start(boiler, path)
            )
            for i, boiler in enumerate(self.boilers)
            if boiler.name in self.rules.must_run
        }

    def cost(self, paths):
        return sum(map(self.step_cost, zip(*paths, strict=True), self.case.demand_kg_s))

    def shortfall(self, paths):
        return sum(max(0, kg_s - sum(sizes)) for kg_s, sizes in self._on_line(paths))

    def violations(self, paths):
        found = self._behind(paths), self._lacking(paths), self._starts(paths), self._apart(paths)
        return tuple(round(violation, 4) for violation in found)

    def _wastes_a_start(self, boiler, path):
        outs = [self.case.is_out(boiler, step) for step in range(1, len(path))]
        return any(mode == STARTING and out for mode, out in zip(path, outs, strict=False))

    def _on_line(self, paths):
        for kg_s, *modes in zip(self.case.demand_kg_s, *paths, strict=True):
            pairs = zip(self.boilers, modes, strict=True)
            yield kg_s, [boiler.steam_max_kg_s for boiler, mode in pairs if mode == ON]

    def _behind(self, paths):
        pairs = (p for i, best in self.soonest.items() for p in zip(best, paths[i], strict=True))
        return sum(max(0, number - NUMBER[mode]) for number, mode in pairs)

    def _lacking(self, paths):
        reserve_kg_s, trip = self.rules.reserve_kg_s, self.rules.cover_trip
        return bool(reserve_kg_s or trip) * sum(
            max(0, kg_s + max(reserve_kg_s, trip * max(sizes, default=0)) - sum(sizes))
            for kg_s, sizes in self._on_line(paths)
        )

    def _starts(self, paths):
        over, cap = 0, self.rules.starts_per_day or 99
        for (first, _), path in zip(self.case.first, paths, strict=True):
            starts = [a == OFF != b for a, b in pairwise([first, *path])]
            over += sum(max(0, sum(starts[: t + 1][-4:]) - cap) for t in range(len(path)))
        return over

    def _apart(self, paths):
        ends_h = [
            self.rules.hours_before.get(boiler.name, 0) + 6 * path.count(ON)
            for boiler, path in zip(self.boilers, paths, strict=True)
            if boiler.name not in self.rules.must_run
        ]
        return sum(max(0, h - min(ends_h) - (self.rules.hours_apart or 1e9)) for h in ends_h)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(60))
def test_no_legal_schedule_serves_as_much_steam_and_violates_less_or_costs_less(seed):
    case, problem = small_case(seed)
    scores = Scores(case)
    every = list(product(*(legal_paths(case, index) for index in range(len(problem.units)))))
    most_kg_s = scores.shortfall(min(every, key=scores.cost)) + 1e-9
    violations, cost = min(
        (scores.violations(s), scores.cost(s)) for s in every if scores.shortfall(s) <= most_kg_s
    )

    plan = PlanSolver().solve(problem, LIMIT_S)
    judge(case, plan)
    paths = list(zip(*([mode.label for mode in step.modes] for step in plan.steps), strict=True))
    operating = plan.cost - plan.shortfall_t * case.plant.schedule.shortfall_cost_per_t
    assert scores.shortfall(paths) <= most_kg_s
    assert scores.violations(paths) == violations
    assert plan.cost == pytest.approx(cost, abs=1e-4 * operating + 1e-3)
    named = {violation.rule for violation in plan.violations}
    assert bool(named & {Rule.RESERVE, Rule.COVER_TRIP}) == bool(violations[1])
    assert (Rule.STARTS_PER_DAY in named) == bool(violations[2])


@pytest.mark.long
@pytest.mark.parametrize("seed", range(300, 340))
def test_rules_never_cost_steam_or_leave_no_plan_whatever_the_headers_limits(seed):
    case, problem = random_case(seed)
    on = case.first and [
        b.name for b, u in zip(case.plant.boilers, problem.units, strict=True) if u.mode
    ]
    plan = solve(random_rules(random.Random(seed), case.plant), case.demand_kg_s, on)
    assert plan.shortfall_t <= PlanSolver().solve(problem, LIMIT_S).shortfall_t + 1e-5


def test_earlier_hours_alone_change_nothing(plant):
    plan = solve(ruled(plant, hours_before={"B5": 9000}), PROFILE, ["B2", "B3"])
    assert (plan.cost, plan.violations) == (pytest.approx(7692.43, abs=0.8), ())


def test_the_least_missing_reserve_is_worth_another_boiler(plant):
    largest_kg_s = max(boiler.steam_max_kg_s for boiler in plant.boilers)
    plan = solve(ruled(plant, reserve_kg_s=0.3), [largest_kg_s - 0.299], None)
    assert (sum(hours(plan)), plan.violations) == (pytest.approx(2 / 6), ())


def test_the_least_missing_steam_is_worth_bending_a_rule():
    plant = ruled(only_b1(outages=[("B1", 50, 60)]), starts_per_day=1)
    plan = solve(plant, [0, 0, 1, 1, 1, 0, 0, 0, 0, 0.02], [])
    assert (modes_of(plan, 0), plan.shortfall_t) == ("ss###..ss#", 0)
    assert plan.violations == (Violation(Rule.STARTS_PER_DAY, "B1", START_S + 4200, 1),)


def test_a_cap_on_starts_keeps_a_boiler_on_between_two_needs():
    demand_kg_s = [0, 0, 1, *[0] * 14, 1]
    assert modes_of(solve(only_b1(), demand_kg_s, []), 0) == "ss###..........ss#"
    assert (
        modes_of(solve(ruled(only_b1(), starts_per_day=1), demand_kg_s, []), 0) == "ss" + 16 * "#"
    )


@pytest.mark.parametrize(("ago_h", "modes"), [(23, "######"), (23.8, "#..ss#")])
def test_an_earlier_start_counts_for_a_day(ago_h, modes):
    plant = ruled(only_b1(boilers={"B1": {"starting_cost_per_h": 0}}), starts_per_day=1)
    _, problem = case_and_problem(plant, [1, 0, 0, 0, 0, 1], ["B1"])
    first = replace(problem.units[0], starts_s=(START_S - 3600 * ago_h,))
    plan = PlanSolver().solve(replace(problem, units=(first, *problem.units[1:])), LIMIT_S)
    assert modes_of(plan, 0) == modes


def test_an_outage_beats_must_run_and_the_plan_says_so():
    plan = solve(ruled(paper_plant(outages=[("B4", 10, 20)]), must_run=["B4"]), [0] * 7, None)
    assert modes_of(plan, 3) == "#..ss##"
    assert plan.violations == (Violation(Rule.MUST_RUN, "B4", START_S + 600, 2),)


def test_hours_end_within_their_limit_of_each_other():
    plant = paper_plant(schedule={"step_min": 120}, boilers={"*": {"startup_min": 0}})
    assert sorted(hours(solve(plant, [1.0] * 6, None))) == [0, 0, 0, 0, 12]
    assert sorted(hours(solve(ruled(plant, hours_apart=4), [1.0] * 6, None))) == [0, 0, 4, 4, 4]


def test_a_boiler_far_ahead_rests_and_the_others_do_not_run_idle_to_catch_up(plant):
    plan = solve(ruled(plant, hours_apart=24, hours_before={"B3": 5000}), [1.0] * 6, None)
    assert (hours(plan)[2], sum(hours(plan)), plan.violations) == (0, 1, ())


def test_a_boiler_far_ahead_runs_where_it_is_needed_and_the_plan_says_so(plant):
    plan = solve(ruled(plant, hours_apart=24, hours_before={"B3": 5000}), [5.5] * 2, None)
    assert (plan.shortfall_t, plan.violations) == (
        0,
        (Violation(Rule.HOURS_APART, "B3", START_S, 2),),
    )


def test_a_reused_solver_forgets_what_it_had_to_violate(plant):
    solver, plant = PlanSolver(), ruled(plant, cover_trip=True, must_run=["B4"])
    for demand_kg_s in (1.0, 7.0, 2.0, 5.0, 1.0):
        _, problem = case_and_problem(plant, [demand_kg_s] * 3, None)
        plan, fresh = solver.solve(problem, LIMIT_S), PlanSolver().solve(problem, LIMIT_S)
        assert (plan.cost, plan.violations) == (
            pytest.approx(fresh.cost, rel=1e-4),
            fresh.violations,
        )


def test_a_plan_with_violated_rules_comes_back_from_json(plant):
    plan, form = solve(ruled(plant, cover_trip=True), [5.0], None), TypeAdapter(Plan)
    assert plan.violations
    assert form.validate_json(form.dump_json(plan)) == plan
    assert b'"bent":[{' in form.dump_json(plan)


def test_a_long_plan_spends_its_time_on_steam_before_any_rule(plant, monkeypatch):
    cheapest, searches = PlanSolver._cheapest, []

    def one_search_takes_all_the_time(self, *arguments):
        searches.append(cheapest(self, *arguments))
        return replace(searches[-1], status="time_limit")

    monkeypatch.setattr(PlanSolver, "_cheapest", one_search_takes_all_the_time)
    _, problem = case_and_problem(ruled(plant, cover_trip=True), [1.0] * 41, None)
    plan = PlanSolver().solve(problem, LIMIT_S)
    assert (len(searches), plan.status, plan.shortfall_t) == (1, "time_limit", 0)
    assert plan.violations == (Violation(Rule.COVER_TRIP, None, START_S, 41),)


def test_steam_comes_first_when_time_runs_out_among_the_rules(plant, monkeypatch):
    search = PlanSolver._search

    def cost_only(self, goal, *limits, **how):
        if goal is not self._model.cost:
            raise OutOfTimeError
        return search(self, goal, *limits, **how)

    monkeypatch.setattr(PlanSolver, "_search", cost_only)
    _, problem = case_and_problem(ruled(plant, cover_trip=True), [1.0, 5.5], None)
    plan = PlanSolver().solve(problem, LIMIT_S)
    assert (plan.status, plan.shortfall_t) == ("time_limit", 0)
    assert [violation.rule for violation in plan.violations] == [Rule.COVER_TRIP]
