from dataclasses import replace

import pytest

from benchmarks.fleet import unlike_plant
from controller.schedule import solver
from controller.schedule.problem import whole_file_problem
from tests.support import series


@pytest.mark.parametrize("gap", [1e-4, 1e-2])
def test_rounding_the_relaxation_stays_within_the_gap_of_the_full_search(monkeypatch, gap):
    plant = unlike_plant(20, seed=1)
    demand = series([part * plant.capacity_kg_s for part in (0.3, 0.3, 0.35, 0.5, 0.6, 0.4)])
    problem = replace(whole_file_problem(plant, demand, None), gap=gap)
    rounded = solver.PlanSolver().solve(problem, 60)
    monkeypatch.setattr(solver, "_MANY_BOILERS", 1000)
    searched = solver.PlanSolver().solve(replace(problem, gap=1e-6), 60)
    assert (rounded.status, rounded.shortfall_t) == ("optimal", 0)
    assert searched.cost - 1e-3 <= rounded.cost <= searched.cost * (1 + gap)
