import math
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.commit.margin import counting_unreachable, without_surplus
from controller.schedule.problem import Dwell, Problem, Unit
from drivers.points import Mode
from tests.support import START_S, paper_plant

PLANT = paper_plant()


def problem_of(cover_kg_s, ranges, headroom_pct=0.0):
    units = tuple(Unit(Dwell(1, 1, 1), *limits, (False,), Mode.OFF) for limits in ranges)
    return Problem(PLANT, START_S, (cover_kg_s,), units, headroom_pct=headroom_pct)


@pytest.mark.parametrize(
    ("ranges", "cover_kg_s"), [([(1, 2), (1, 2)], 2.0), ([(1, 2), (1, 2), (0.1, 0.5)], 2.07)]
)
def test_the_margin_is_cut_to_what_boilers_can_give_with_no_surplus(ranges, cover_kg_s):
    problem = without_surplus(problem_of(2.07, ranges), [1.8])
    assert problem.demand_kg_s == (cover_kg_s,)
    assert problem.low_fires_max_kg_s == pytest.approx(0.97 * 1.8, abs=1e-5)


@pytest.mark.parametrize(("expected_kg_s", "cover_kg_s"), [(1.8, 3.5), (0.5, 0.575)])
def test_a_leap_that_is_foreseen_or_a_surplus_that_cannot_be_helped_changes_nothing(
    expected_kg_s, cover_kg_s
):
    problem = problem_of(cover_kg_s, [(1, 2), (1, 2)])
    assert without_surplus(problem, [expected_kg_s]) == problem


@given(st.lists(st.tuples(st.floats(0.1, 0.9), st.floats(0.2, 5)), max_size=6), st.floats(0.1, 10))
def test_some_set_within_the_limit_always_covers_what_is_left_and_the_expected(boilers, kg_s):
    ranges = [(part * full, full) for part, full in boilers]
    problem = without_surplus(problem_of(1.15 * kg_s, ranges, headroom_pct=3), [kg_s])
    sets = [c for count in range(len(ranges) + 1) for c in combinations(ranges, count)]
    within = [c for c in sets if sum(low for low, _ in c) <= problem.low_fires_max_kg_s]
    most_kg_s = max(sum(high for _, high in c) for c in within)
    assert problem.demand_kg_s[0] >= kg_s
    if math.isfinite(problem.low_fires_max_kg_s):
        assert most_kg_s >= problem.demand_kg_s[0] * (1 + problem.headroom_pct / 100) - 1e-9


@pytest.mark.parametrize(("spare_kg_s", "cover_kg_s"), [(0.1, 2.177), (1.0, 1.98)])
def test_range_behind_a_bad_link_counts_for_the_margin_but_not_for_the_demand(
    spare_kg_s, cover_kg_s
):
    problem = counting_unreachable(problem_of(2.3, []), [2.0], spare_kg_s)
    assert problem.demand_kg_s == pytest.approx([cover_kg_s])


@pytest.mark.parametrize(("firing_kg_s", "cover_kg_s"), [(1.5, 1.98), (1.99, 1.99), (3.0, 2.02)])
def test_boilers_within_noise_of_the_demand_neither_start_a_spare_nor_stop_one(
    firing_kg_s, cover_kg_s
):
    unit = Unit(Dwell(1, 1, 1), 0.1, firing_kg_s, (False,), Mode.ON)
    problem = counting_unreachable(replace(problem_of(2.3, []), units=(unit,)), [2.0], 1.0)
    assert problem.demand_kg_s == pytest.approx([cover_kg_s], abs=1e-5)
