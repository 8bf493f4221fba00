import numpy as np
import pytest
from scipy.optimize import minimize

from controller.tracking.sharing import nearest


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


def test_a_total_out_of_reach_gives_the_nearest_limits():
    low, high = np.array([0.1, 0.2]), np.array([0.5, 0.6])
    assert nearest(low, low, high, 9.0) == pytest.approx(high)
    assert nearest(high, low, high, 0.0) == pytest.approx(low)
