import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from controller.plant.models import DEFAULT_RESPONSE, Response
from controller.tracking.mpc import Interval, Limits, Status, TubeMpc
from controller.tracking.tube import GAS, Tube

OVERSHOOTING = Response.of_unit_gain((0.9, -0.3), (-0.9, 0.4, 0.0), 30)
TOLERANCE = 1e-4


def limits(disturbance, gas=(1.0, 3.0)):
    # The steam limits lie outside those of gas, so that it is the tube that has to hold them.
    return Limits(Interval(0.5, 4.0), Interval(0.5, 4.0), 0.8, Interval(*gas), disturbance)


class Truth:
    """The ensemble in position form, which shares nothing with the MPC's velocity form."""

    def __init__(self, response, steam):
        self.response, self.disturbance = response, 0.0
        self.x = self.before = np.full(4, steam)

    @property
    def state(self):
        return np.array([*(self.x - self.before), self.x[0], self.x[3]])

    def step(self, steam, disturbance):
        self.before, self.disturbance = self.x, disturbance
        self.x = self.response.transition @ self.x + self.response.drive * steam
        self.x[0] += disturbance


def distance_from(tube, error, bound):
    """How far an error lies outside the invariant set, by linear programming."""
    rows, count = tube.generators.shape
    ones = np.ones((rows, 1))
    return linprog(
        [0] * count + [1],
        np.block([[tube.generators, -ones], [-tube.generators, -ones]]),
        [*error, *-error],
        bounds=[(-bound, bound)] * count + [(0, None)],
    ).fun


@settings(max_examples=20)
@given(
    response=st.sampled_from([DEFAULT_RESPONSE, OVERSHOOTING]),
    bound=st.sampled_from([0.0016, 0.01, 0.05]),
    targets=st.lists(st.floats(0.5, 4.0), min_size=3, max_size=3),
    persistence=st.sampled_from([1, 3, 12]),
    seed=st.integers(0, 1000),
)
def test_within_the_bound_the_state_stays_in_the_tube_and_the_qp_feasible(
    response, bound, targets, persistence, seed
):
    tube, truth = Tube(response), Truth(response, 2.0)
    mpc = TubeMpc(tube, 10)
    extremes = np.random.default_rng(seed).choice([-bound, bound], 36).repeat(persistence)
    for target, disturbance in zip(np.repeat(targets, 12), extremes, strict=False):
        solution = mpc.solve(truth.state, truth.disturbance, target, limits(bound))
        assert solution.status is Status.IN_TUBE
        predicted = tube.transition @ solution.nominal + tube.drive * (solution.steam - truth.x[3])
        truth.step(solution.steam, disturbance)
        assert distance_from(tube, truth.state - predicted, bound) < TOLERANCE
        assert 1.0 - TOLERANCE <= truth.state[GAS] <= 3.0 + TOLERANCE


def settle(mpc, truth, target, bounds, disturbance=0.0, steps=60):
    for _ in range(steps):
        solution = mpc.solve(truth.state, truth.disturbance, target, bounds)
        truth.step(solution.steam, disturbance)
    return solution


def test_the_margin_is_all_needed_against_the_worst_disturbance():
    tube, truth = Tube(DEFAULT_RESPONSE), Truth(DEFAULT_RESPONSE, 2.0)
    solution = settle(TubeMpc(tube, 10), truth, 4.0, limits(0.01), disturbance=0.01)
    assert tube.gas_margin == pytest.approx(1 / (1 + sum(DEFAULT_RESPONSE.f)), rel=1e-3)
    assert solution.steam == pytest.approx(3.0 - 0.01 * tube.gas_margin, abs=2e-3)
    assert truth.state[GAS] == pytest.approx(3.0 - 1e-3, abs=1e-3)


def test_a_reachable_target_is_met_in_one_step():
    mpc, truth = TubeMpc(Tube(DEFAULT_RESPONSE), 10), Truth(DEFAULT_RESPONSE, 2.0)
    assert settle(mpc, truth, 2.5, limits(0.001), steps=1).steam == pytest.approx(2.5, abs=1e-3)


def test_steam_is_held_back_where_gas_would_overshoot_its_limit():
    mpc, truth = TubeMpc(Tube(OVERSHOOTING), 10), Truth(OVERSHOOTING, 2.0)
    assert settle(mpc, truth, 2.99, limits(0.001), steps=1).steam < 2.95
    assert settle(mpc, truth, 2.99, limits(0.001)).steam == pytest.approx(2.99, abs=1e-3)


@pytest.mark.parametrize("gas", [(0.1, 0.2), (2.0, 2.001)], ids=["out of reach", "no room"])
def test_gas_limits_that_cannot_be_held_stop_nothing_and_leave_no_trace(gas):
    mpc, truth = TubeMpc(Tube(DEFAULT_RESPONSE), 10), Truth(DEFAULT_RESPONSE, 2.0)
    relaxed = mpc.solve(truth.state, 0.0, 2.2, limits(0.01, gas))
    assert (relaxed.status, relaxed.steam) == (Status.RELAXED, pytest.approx(2.2, abs=1e-3))
    sound = mpc.solve(truth.state, 0.0, 2.4, limits(0.01))
    assert (sound.status, sound.steam) == (Status.IN_TUBE, pytest.approx(2.4, abs=1e-3))


def test_a_failed_solve_is_called_so_and_still_gives_a_limited_total():
    mpc = TubeMpc(Tube(DEFAULT_RESPONSE), 10)
    failed = mpc.solve(np.full(6, np.nan), 0.0, 9.0, limits(0.01))
    assert (failed.status, failed.steam) == (Status.FAILED, 4.0)
    assert (
        mpc.solve(Truth(DEFAULT_RESPONSE, 2.0).state, 0.0, 2.4, limits(0.01)).status
        is Status.IN_TUBE
    )
