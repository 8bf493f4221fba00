import numpy as np
import pytest

from controller.importers.read import read_demand
from controller.schedule import joint_states
from controller.schedule.problem import whole_file_problem
from controller.schedule.solver import PlanSolver
from controller.study.least_cost import least_cost
from tests.controller.schedule import exact as reference
from tests.controller.schedule.cases import random_case, seeds, shell_plant
from tests.support import paper_plant, series


def random_problem(seed):
    rng = np.random.default_rng(seed)
    times = ("min_off_min", "startup_min", "min_on_min")
    begins = rng.uniform(0, 80)
    plant = paper_plant(
        boilers={
            f"B{n}": {key: float(rng.choice([0, 10, 25])) for key in times} for n in range(1, 6)
        },
        outages=[(f"B{rng.integers(1, 6)}", begins, begins + rng.uniform(1, 40))],
        header={
            "steam_min_kg_s": float(rng.choice([0, 0.8])),
            "gas_max_kg_s": float(rng.choice([2.5, 4.22])),
        },
        schedule={"shortfall_cost_per_t": float(rng.choice([205, 300, 100_000]))},
    )
    return whole_file_problem(plant, series(rng.uniform(-1, 6.5, 12).clip(0).tolist()), None)


def with_its_shortfall(problem, least):
    return least.cost + least.unserved_t * problem.plant.schedule.shortfall_cost_per_t


@pytest.mark.parametrize("seed", range(15))
def test_it_is_what_the_mip_finds_and_the_bound_lies_below(seed, monkeypatch):
    problem = random_problem(seed)
    exact = least_cost(problem)
    monkeypatch.setattr(joint_states, "_MOST_STATES", 0)
    bound = least_cost(problem)
    assert (exact.exact, bound.exact) == (True, False)
    assert with_its_shortfall(problem, exact) == pytest.approx(
        PlanSolver().solve(problem, 60).cost, rel=1e-4
    )
    assert 0 < with_its_shortfall(problem, bound) <= with_its_shortfall(problem, exact) + 0.1


@pytest.mark.parametrize("seed", seeds(7000, 3, 40))
def test_with_curves_and_cooling_it_is_exact_where_it_says_so_and_else_a_bound(seed, monkeypatch):
    case, problem = random_case(seed, lifelike=True)
    true = reference.least_cost(case)
    least = least_cost(problem)
    assert least.exact or problem.plant.header.gas_min_kg_s
    results = [least]
    for periods in (2, 1, 0):
        monkeypatch.setattr(joint_states, "_PERIODS", [periods])
        results.append(least_cost(problem))
    monkeypatch.undo()
    monkeypatch.setattr(joint_states, "_MOST_FLEETS", 1)
    for result in [*results, least_cost(problem)]:
        above = with_its_shortfall(problem, result) - true
        assert above <= 0.1
        assert above >= -0.1 or not result.exact


def test_too_many_boilers_that_cool_get_a_bound_that_still_pays_for_their_warmth(monkeypatch):
    demand = series([3.5] * 2 + [1.0] * 130 + [3.5] * 4)
    problem = whole_file_problem(shell_plant(), demand, ["Shell 1", "Shell 2"])
    assert least_cost(problem) == (3099.57, 0, True)
    monkeypatch.setattr(joint_states, "_MOST_STATES", 2000)
    bound = least_cost(problem)
    monkeypatch.setattr(joint_states, "_PERIODS", [0])
    assert not bound.exact
    assert least_cost(problem).cost + 30 < bound.cost <= 3099.57


@pytest.mark.long
def test_the_shell_boilers_week_has_its_known_least_cost(measured):
    plant = shell_plant()
    demand = read_demand(measured / "hybrid-week.csv", plant.site.zone, 600)
    least = least_cost(whole_file_problem(plant, demand, ["Shell 1", "Shell 2"]))
    assert least == (pytest.approx(57_661, abs=0.5), 0, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("week", "cost"), [("campus", 603_186), ("process", 559_405), ("digester", 136_757)]
)
def test_the_measured_weeks_have_the_designs_least_costs(plant, measured, week, cost):
    demand = read_demand(measured / f"{week}-week.csv", plant.site.zone, 600)
    assert least_cost(whole_file_problem(plant, demand, None)) == (
        pytest.approx(cost, abs=1),
        0,
        True,
    )
