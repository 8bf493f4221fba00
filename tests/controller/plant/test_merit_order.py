import numpy as np
import pytest
from scipy.optimize import linprog

from controller.plant.merit_order import MeritOrder, fill, steam_from
from tests.controller.tracking.test_sharing import random_case


@pytest.mark.parametrize("seed", range(20))
def test_the_merit_order_costs_what_a_linear_program_does(seed):
    rng, low, high, total = random_case(seed)
    cost = rng.choice([0.6, 0.62, 0.65, 0.7], len(low))
    merit = MeritOrder(low, np.arange(len(low)), high - low, cost)
    loads = merit.loads(total)
    best = linprog(
        cost, A_eq=[np.ones(len(low))], b_eq=[total], bounds=np.column_stack([low, high])
    )
    assert (loads.sum(), cost @ loads) == pytest.approx((total, best.fun))
    assert merit.totals_at(cost, best.fun) == pytest.approx([total])


def test_equal_boilers_rise_together():
    merit = MeritOrder(np.full(3, 0.1), np.arange(3), np.full(3, 0.9), np.array([0.6, 0.7, 0.6]))
    assert merit.loads(1.1) == pytest.approx([0.5, 0.1, 0.5])


def test_each_room_is_full_before_the_next_takes_any():
    rooms = np.array([[1.0, 2.0, 3.0], [1.0, 0.0, 3.0]])
    assert fill(rooms, np.array([2.5, 9.0])).tolist() == [[1, 1.5, 0], [1, 0, 3]]
    assert fill(rooms[0], -1.0).tolist() == [0, 0, 0]
    assert steam_from(1.5, rooms[0], np.array([0.5, 1.0, 2.0])) == 2.0
