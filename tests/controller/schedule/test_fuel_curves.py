"""Boilers whose gas is not a straight line of their steam."""

from dataclasses import replace

import pytest

from controller.plant.fuel import curve_through
from controller.schedule import formulation
from controller.schedule.convexity import convex_parts, envelope, envelope_slopes
from controller.schedule.solver import PlanSolver
from drivers.points import Mode
from tests.controller.schedule.cases import case_and_problem, shell_plant
from tests.controller.schedule.exact import judge
from tests.controller.schedule.test_solver import LIMIT_S

PER_KG_S = 600 * 0.45 / 0.76  # What a step's gas costs.
HUMP = {"gas_curve_kg_s": [[1.11, 0.07], [1.67, 0.0884]]}
ONE_OUTPUT = {"steam_min_kg_s": 0.83, "gas_at_min_kg_s": 0.0447}


def test_a_curve_with_a_hump_has_two_convex_parts_and_an_envelope_that_bridges_it():
    curve = curve_through((1, 1), (4, 7), ((2, 3), (3, 4)))
    assert [part.corners for part in convex_parts(curve)] == [
        ((1, 1), (2, 3)),
        ((2, 3), (3, 4), (4, 7)),
    ]
    assert envelope(curve).corners == ((1, 1), (3, 4), (4, 7))
    assert envelope_slopes(curve) == [1.5, 1.5, 3]


@pytest.mark.parametrize(
    ("changes", "binaries"),
    [({}, 0), ({"boilers": {"Shell 1": HUMP}}, 1), ({"header": {"gas_min_kg_s": 0.03}}, 4)],
)
def test_a_corner_has_a_binary_only_where_cost_alone_would_skip_a_segment(changes, binaries):
    _, problem = case_and_problem(shell_plant(**changes), [1.0], None)
    assert len(formulation.build(problem).passed) == binaries


def test_a_boiler_pays_for_the_hump_in_its_curve():
    _, problem = case_and_problem(shell_plant(boilers={"Shell 1": HUMP}), [1.11], ["Shell 1"])
    assert PlanSolver().solve(problem, LIMIT_S).cost == pytest.approx(0.07 * PER_KG_S + 1)


def test_a_reused_solver_follows_ranges_within_the_curve_and_past_its_ends():
    plant, solver = shell_plant(boilers={"Shell 1": HUMP}), PlanSolver()
    for low_kg_s, high_kg_s, demand_kg_s, steam_kg_s in [
        (1.2, 2.0, 1.0, 1.2),
        (1.2, 2.0, 1.9, 1.9),
        (0.3, 1.0, 1.5, 1.0),
        (0.3, 2.4, 0.35, 0.35),
        (0.3, 2.4, 2.35, 2.35),
        (1.4, 1.4, 1.0, 1.4),
    ]:
        _, problem = case_and_problem(plant, [demand_kg_s], ["Shell 1"])
        unit = replace(problem.units[0], steam_min_kg_s=low_kg_s, steam_max_kg_s=high_kg_s)
        plan = solver.solve(replace(problem, units=(unit, *problem.units[1:])), LIMIT_S)
        gas_kg_s = plant.boilers[0].fuel_curve.fuel_per_s(steam_kg_s)
        assert plan.steps[0].steam_kg_s[0] == pytest.approx(steam_kg_s)
        assert plan.cost - 1e5 * plan.shortfall_t == pytest.approx(gas_kg_s * PER_KG_S + 1)


def test_free_gas_makes_no_surplus():
    plant = shell_plant(fuel={"price_per_m3": 0})
    case, problem = case_and_problem(plant, [3.0, 2.5, 1.0, 0.2], ["Shell 1", "Shell 2"])
    plan = PlanSolver().solve(problem, LIMIT_S)
    judge(case, plan)
    assert [sum(step.steam_kg_s) for step in plan.steps[:3]] == pytest.approx([3.0, 2.5, 1.0])


def test_a_boiler_with_one_output_shares_hours_unless_it_is_beyond_the_plans_reach():
    _, problem = case_and_problem(shell_plant(boilers={"Coil": ONE_OUTPUT}), [0.5] * 2, ["Coil"])
    coil = problem.units[2]
    assert (coil.shares_hours, coil.is_immovable) == (True, False)
    held = replace(coil, mode=Mode.ON, hold_steps=2)
    assert (held.shares_hours, held.is_immovable) == (False, True)
    assert PlanSolver().solve(problem, LIMIT_S).steps[0].steam_kg_s == (0, 0, 0.83)
