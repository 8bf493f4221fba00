"""The day plan: against the exact method on equal steps, and on steps that lengthen."""

import random
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest

from benchmarks.fleet import unlike_plant
from controller.errors import RunError
from controller.plant.table import Span
from controller.schedule.convexity import envelope
from controller.schedule.day_ahead.plan import DayProblem, day_spans
from controller.schedule.day_ahead.search import plan_the_day
from controller.schedule.loaded_plan import loaded_plan
from controller.schedule.loadings import Fleet
from controller.schedule.problem import whole_file_problem
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.controller.schedule import cases, exact
from tests.support import START_S, series

HOUR_S = 3600


def on_equal_steps(problem):
    """The day plan's modes, as a plan of that problem."""
    step_s = problem.plant.schedule.step_s
    edges_s = [problem.start_s + step_s * t for t in range(len(problem.demand_kg_s) + 1)]
    day = plan_the_day(DayProblem(problem, tuple(Span(*ends) for ends in pairwise(edges_s))))
    modes = np.array([step.modes for step in day.steps], np.int8)
    return loaded_plan(problem, modes, [Fleet.of(problem)])


def is_plain(problem):
    """The day plan loads on convex curves, and counts no fuel off line against a limit."""
    plant, header = problem.plant, problem.plant.header
    limited = header.gas_min_kg_s or any(np.isfinite(problem.supply_per_s(f)) for f in plant.fuels)
    return not limited and all(envelope(b.fuel_curve) == b.fuel_curve for b in plant.boilers)


@pytest.mark.parametrize("seed", cases.seeds(0, quick=12, in_all=60))
def test_on_equal_steps_it_costs_what_the_exact_method_finds(seed):
    draws = (cases.random_hybrid_case(1000 * seed + n) for n in range(1000))
    case, problem = next(draw for draw in draws if is_plain(draw[1]))
    case, problem = cases.midway(
        case, problem, cases.random_states(random.Random(seed), case.plant)
    )
    plan, least = on_equal_steps(problem), exact.least_cost(case)
    if np.isinf(least):
        assert plan is None
    else:
        exact.judge(case, plan)
        assert plan.cost == pytest.approx(least, rel=1e-6, abs=1e-6)


def test_steps_lengthen_to_hours_on_the_clock_and_reach_36_of_them():
    spans = day_spans(START_S + 1500, 600)
    assert [end_s - start_s for start_s, end_s in spans] == [2100, *[1800] * 12, *[3600] * 30]
    assert {end_s - start_s for start_s, end_s in day_spans(START_S, 7200)[1:]} == {7200}


def runs(plant, demand_kg_s, on, boiler, **more):
    """A boiler's modes over the day, each with the hour at which it begins."""
    spans, demand = day_spans(START_S, 600), series(demand_kg_s, HOUR_S)
    problem = whole_file_problem(plant, series([0] * 216), on)
    units = tuple(replace(unit, out=(False,) * len(spans)) for unit in problem.units)
    demands_kg_s = tuple(demand.peak(*span) for span in spans)
    problem = replace(problem, units=units, demand_kg_s=demands_kg_s)
    steps = plan_the_day(DayProblem(problem, tuple(spans), **more)).steps
    parts = groupby(steps, key=lambda step: step.modes[boiler])
    return [(mode.label, (next(part).time_s - START_S) / HOUR_S) for mode, part in parts]


def test_a_cold_start_begins_in_time_for_tomorrows_load():
    modes = runs(cases.shell_plant(), [1.0] * 30 + [3.5] * 6, ["Shell 1"], 1)
    assert modes == [("off", 0), ("starting", 28), ("on", 30)]


def test_standby_bridges_a_lull_until_the_boiler_can_be_left_to_cool():
    modes = runs(cases.shell_plant(), [3.5] + [1.0] * 19 + [3.5] * 16, ["Shell 1", "Shell 2"], 1)
    assert modes == [("on", 0), ("standby", 1), ("off", 17), ("on", 20)]


def test_a_boiler_that_is_not_needed_again_is_shut_down_unless_it_is_the_spare():
    lull = cases.shell_plant(), [3.5] + [1.0] * 35, ["Shell 1", "Shell 2"], 1
    assert runs(*lull) == [("on", 0), ("off", 1)]
    assert runs(*lull, keeps_a_spare=True) == [("on", 0), ("standby", 1)]


def test_the_rules_hold_over_the_day():
    steady = [2.2] * 36, ["Shell 1", "Shell 2"], 1
    assert runs(cases.shell_plant(rules={"must_run": ["Shell 2"]}), *steady) == [("on", 0)]
    assert runs(cases.shell_plant(rules={"reserve_kg_s": 1.5}), *steady) == [("on", 0)]
    assert runs(cases.shell_plant(rules={"keep_warm": ["Shell 2"]}), *steady) == [("standby", 0)]


def a_large_plants_problem(seed):
    plant = unlike_plant(14, seed)
    demand_kg_s = plant.capacity_kg_s * (0.5 + 0.3 * np.sin(np.arange(16) / 3 + seed))
    on = [boiler.name for boiler in plant.boilers[:12]]
    return whole_file_problem(plant, series(demand_kg_s.tolist()), on)


@pytest.mark.parametrize("seed", cases.seeds(0, quick=0, in_all=2))
def test_in_groups_a_large_plant_comes_within_one_percent_of_the_solver(seed):
    problem = a_large_plants_problem(seed)
    plan, solved = on_equal_steps(problem), PlanSolver().solve(replace(problem, gap=1e-3), 60)
    assert plan.shortfall_t == pytest.approx(solved.shortfall_t)
    assert plan.cost <= 1.01 * solved.cost
    assert Mode.OFF in plan.steps[-1].modes


def test_with_no_time_for_every_boiler_there_is_no_plan():
    problem = a_large_plants_problem(0)
    spans = tuple(Span(START_S + 600 * t, START_S + 600 * (t + 1)) for t in range(16))
    with pytest.raises(RunError, match="time limit"):
        plan_the_day(DayProblem(problem, spans), lambda: True)
