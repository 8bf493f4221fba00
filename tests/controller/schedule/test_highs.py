import math
import random

import highspy
import pyomo.environ as pyo
import pytest

from controller.errors import RunError
from controller.schedule.highs import HighsModel, OutOfTimeError
from drivers.clock import wall_s

QUIET = {"output_flag": False, "threads": 1}


@pytest.fixture
def m():
    """Buy at least `need` in whole packs of `size`, at `price` each, with a fee of `fee`."""
    m = pyo.ConcreteModel()
    for name, value in {"need": 5, "size": 2, "price": 10, "fee": 1, "most": math.inf}.items():
        m.add_component(name, pyo.Param(mutable=True, initialize=value))
    m.least = pyo.Param(mutable=True, initialize=0)
    m.packs = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(m.least, None))
    m.enough = pyo.Constraint(expr=m.size * m.packs >= m.need)
    m.limit = pyo.Constraint(expr=m.packs <= m.most)
    m.cost = pyo.Objective(expr=m.price * m.packs + m.fee)
    return m


def minimise(highs, m, options=QUIET, limit_s=100, **how):
    return highs.minimise(m.cost, wall_s() + limit_s, options, **how)


def hard_model():
    """Equal sums of large numbers, which no search settles soon. Taking none is a solution."""
    rng, m = random.Random(1), pyo.ConcreteModel()
    m.take = pyo.Var(range(60), within=pyo.Binary)
    m.left = pyo.Var(range(8), within=pyo.NonNegativeReals)
    m.sums = pyo.ConstraintList()
    for left in m.left.values():
        m.sums.add(sum(rng.randint(1, 999) * x for x in m.take.values()) + left == 15_000)
    m.cost = pyo.Objective(expr=sum(m.left.values()))
    return m


@pytest.mark.parametrize(
    ("name", "value", "cost"),
    [("need", 7, 41), ("size", 5, 11), ("price", 2, 7), ("fee", 0, 30), ("least", 9, 91)],
)
def test_a_changed_parameter_counts_wherever_it_stands_and_so_does_its_return(m, name, value, cost):
    highs, parameter = HighsModel(m), m.component(name)
    before, parameter.value = parameter.value, value
    assert minimise(highs, m) == pytest.approx((cost, cost, False))
    parameter.value = before
    assert (minimise(highs, m).objective, m.packs.value) == pytest.approx((31, 3))


def test_a_bound_that_is_infinite_at_first_binds_once_it_is_lowered(m):
    highs = HighsModel(m)
    m.most = 2
    with pytest.raises(RunError, match="HiGHS reports 'Infeasible'"):
        minimise(highs, m)


def test_a_relaxation_is_a_bound_and_a_fixed_variable_is_free_again_afterwards(m):
    highs = HighsModel(m)
    m.need = 7.5
    assert minimise(highs, m, relaxed=True).bound == pytest.approx(38.5)
    m.need = 1
    assert minimise(highs, m, fixed=[m.packs]).objective == pytest.approx(41)
    assert minimise(highs, m).objective == pytest.approx(11)


@pytest.mark.parametrize("option", [{"mip_no_such_option": 1}, {"mip_rel_gap": -1.0}])
def test_an_option_that_highs_refuses_is_an_error(m, option):
    with pytest.raises(RunError, match="HiGHS refuses the option mip_"):
        minimise(HighsModel(m), m, QUIET | option)


def test_a_coefficient_that_highs_refuses_is_an_error(m):
    m.size = 1e16
    with pytest.raises(RunError, match="HiGHS refuses the problem's numbers"):
        minimise(HighsModel(m), m)


def test_a_model_that_is_not_linear_is_refused(m):
    m.square = pyo.Constraint(expr=m.packs**2 <= 100)
    with pytest.raises(ValueError, match="is not linear"):
        HighsModel(m)


def test_earlier_runs_take_nothing_from_a_later_ones_time(m, monkeypatch):
    clocks_s, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda h: (clocks_s.append(h.getRunTime()), run(h)))
    highs = HighsModel(m)
    minimise(highs, m)
    minimise(highs, m, relaxed=True)
    assert clocks_s == [0, 0]


def test_a_warm_run_with_no_time_left_still_has_the_last_solution():
    m = hard_model()
    highs = HighsModel(m)
    none_taken = minimise(highs, m, fixed=m.take.values())
    hurried = minimise(highs, m, limit_s=-1, warm=True)
    assert hurried.timed_out
    assert hurried.bound < hurried.objective <= none_taken.objective


def test_time_that_runs_out_before_any_solution_is_told_apart():
    m = hard_model()
    m.exactly = pyo.Constraint(expr=m.cost.expr == 0)
    with pytest.raises(OutOfTimeError):
        minimise(HighsModel(m), m, limit_s=-1)
