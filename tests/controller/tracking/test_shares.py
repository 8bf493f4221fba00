import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from controller.tracking.shares import MeritOrder, nearest


def random_case(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 12)
    low = rng.uniform(0.1, 1.0, count)
    high = low + rng.uniform(0, 0.8, count) * (np.arange(count) != 3)  # The fourth is held.
    return rng, low, high, rng.uniform(low.sum(), high.sum())


@pytest.mark.parametrize("seed", range(40))
def test_transition_shares_agree_with_a_general_nonlinear_solver(seed):
    rng, low, high, total = random_case(seed)
    wanted = rng.dirichlet(np.ones(len(low)))
    general = minimize(
        lambda shares: ((shares - wanted) ** 2).sum(),
        low / low.sum(),
        method="SLSQP",
        bounds=list(zip(low / total, high / total, strict=True)),
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        tol=1e-13,
    )
    assert general.success
    assert nearest(wanted * total, low, high, total) / total == pytest.approx(general.x, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_merit_order_costs_what_a_linear_program_does(seed):
    rng, low, high, total = random_case(seed)
    cost = rng.choice([0.6, 0.62, 0.65, 0.7], len(low))
    merit = MeritOrder(cost, low, high)
    loads = merit.loads(total)
    best = linprog(
        cost, A_eq=[np.ones(len(low))], b_eq=[total], bounds=np.column_stack([low, high])
    )
    assert (loads.sum(), cost @ loads) == pytest.approx((total, best.fun))
    assert merit.totals_at(cost, best.fun) == pytest.approx([total])


def test_equal_boilers_rise_together():
    merit = MeritOrder(np.array([0.6, 0.7, 0.6]), np.full(3, 0.1), np.ones(3))
    assert merit.loads(1.1) == pytest.approx([0.5, 0.1, 0.5])


def test_a_total_out_of_reach_gives_the_nearest_limits():
    low, high = np.array([0.1, 0.2]), np.array([0.5, 0.6])
    assert nearest(low, low, high, 9.0) == pytest.approx(high)
    assert nearest(high, low, high, 0.0) == pytest.approx(low)
