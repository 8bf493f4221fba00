from dataclasses import replace

import pytest

from controller.schedule.problem import Step, whole_file_problem
from controller.schedule.solver import PlanSolver
from controller.schedule.twins import in_file_order
from drivers.points import Mode
from tests.support import START_S, paper_plant, series


def twins(**tables):
    """Five of the paper's B1."""
    plant = paper_plant(**tables)
    own = ({"name": boiler.name, "link": boiler.link} for boiler in plant.boilers)
    return plant.model_copy(
        update={"boilers": tuple(plant.boilers[0].model_copy(update=keys) for keys in own)}
    )


@pytest.mark.parametrize(("loads", "on"), [((1, 2, 3), ()), ((3, 2, 1), ("B1", "B2", "B3"))])
def test_twins_start_in_the_files_order_and_stop_in_the_reverse(loads, on):
    demand = series([load for load in loads for _ in range(6)])
    plan = PlanSolver().solve(whole_file_problem(twins(), demand, on), 100)
    fired = [[mode.fired for mode in step.modes] for step in plan.steps]
    assert {sum(row) for row in fired} == {1, 2, 3}
    assert all(row == sorted(row, reverse=True) for row in fired)


@pytest.mark.parametrize(
    ("rules", "differs", "runs"),
    [
        ({}, {"on_h": 9.0, "starts_s": (START_S - 60,)}, 0),
        ({}, {"hold_steps": 1}, 1),
        ({"hours_apart": 4}, {"on_h": 9.0}, 1),
        ({"starts_per_day": 1}, {"starts_s": (START_S - 60,)}, 1),
    ],
)
def test_a_boiler_that_a_timer_or_a_rule_sets_apart_takes_no_twins_place(rules, differs, runs):
    problem = whole_file_problem(twins(rules=rules), series([1.0]), None)
    first, *others = problem.units
    problem = replace(problem, units=(replace(first, **differs), *others))
    last_is_on = Step(START_S, 1.0, 0.0, (*[Mode.OFF] * 4, Mode.ON), (0, 0, 0, 0, 1.0))
    (step,) = in_file_order(problem, [last_is_on])
    assert (step.modes.index(Mode.ON), step.steam_kg_s.index(1.0)) == (runs, runs)
