import math

import pytest

from controller.series import Series

STEPS = Series([0, 100, 400], [1.0, 3.0, 2.0], 700)


@pytest.mark.parametrize(
    ("time_s", "value", "covered"),
    [(-1, 1, False), (0, 1, True), (99, 1, True), (100, 3, True), (699, 2, True), (700, 2, False)],
)
def test_a_value_holds_until_the_next_and_the_nearest_holds_outside(time_s, value, covered):
    assert (STEPS.at(time_s), STEPS.covers(time_s)) == (value, covered)


def test_the_mean_weighs_each_value_by_its_time():
    assert STEPS.mean(0, 600) == pytest.approx((100 * 1 + 300 * 3 + 200 * 2) / 600)
    assert STEPS.mean(-200, 200) == pytest.approx((300 * 1 + 100 * 3) / 400)
    assert STEPS.mean(600, 1200) == 2


def test_a_value_that_begins_at_the_end_is_no_part_of_the_peak():
    assert [STEPS.peak(0, 100), STEPS.peak(0, 101), STEPS.peak(400, 900)] == [1, 3, 2]


def test_changes_lie_strictly_between_the_ends():
    assert STEPS.changes(0, 400) == [100]


def test_a_gap_is_not_covered_and_counts_in_neither_mean_nor_peak():
    gappy = Series([0, 100, 400], [1.0, math.nan, 2.0], 700)
    assert [gappy.covers(time_s) for time_s in (99, 100, 400)] == [True, False, True]
    assert (gappy.mean(0, 500), gappy.peak(100, 500)) == (1.5, 2)
    assert math.isnan(gappy.mean(100, 400))
    assert math.isnan(gappy.peak(100, 400))
