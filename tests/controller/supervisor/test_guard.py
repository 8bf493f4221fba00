import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.plant.table import Span
from controller.supervisor.guard import Command, Guard
from controller.supervisor.memory import GuardMemory, WatchMemory
from controller.supervisor.watch import Watch
from drivers.points import Mode
from tests.support import paper_plant

B1 = paper_plant().boilers[0]


def guard_of(mode, steam_kg_s=0.0, outages=()):
    """B1, in this mode since time zero."""
    watch = Watch(B1, paper_plant().points("B1"), WatchMemory(mode, 0.0, steam_kg_s))
    guard = Guard(watch, GuardMemory(), 30.0, outages)
    guard.match(-30.0)
    return guard


@given(st.lists(st.tuples(st.integers(1, 40), st.floats()), max_size=30))
def test_no_wish_breaks_the_range_or_the_step_limit_in_any_window(wishes):
    guard, setpoints = guard_of(Mode.ON, 0.6), [0.6]  # One for each second.
    for wait_s, wish in wishes:
        setpoints += setpoints[-1:] * (wait_s - 1)
        setpoints.append(guard.approve(Command(True, wish), len(setpoints)).steam_setpoint_kg_s)
    for second, setpoint in enumerate(setpoints):
        assert 0.1 <= setpoint <= 1.26
        assert setpoints[second : second + 31] == pytest.approx(
            [setpoint] * len(setpoints[second : second + 31]), abs=0.4 + 1e-9
        )


def test_a_full_step_is_granted_once_in_each_tracking_step():
    guard = guard_of(Mode.ON, 0.2)
    granted = [guard.approve(Command(True, 9.0), t).steam_setpoint_kg_s for t in (0, 29, 30, 60)]
    assert granted == pytest.approx([0.6, 0.6, 1.0, 1.26])


def test_a_set_point_that_is_no_number_changes_nothing():
    assert guard_of(Mode.ON, 0.6).approve(Command(True, math.nan), 5) == (True, 0.6)


@pytest.mark.parametrize(
    ("mode", "steam_kg_s", "outages", "now_s", "wish", "run"),
    [
        (Mode.OFF, 0.0, [], 1199, True, False),
        (Mode.OFF, 0.0, [], 1200, True, True),
        (Mode.OFF, 0.0, [Span(1200, 1800)], 1200, True, False),
        (Mode.LOCKED_OUT, 0.0, [], 9999, True, False),
        (Mode.STARTING, 0.0, [], 600, False, True),
        (Mode.STARTING, 0.0, [Span(600, 1200)], 600, False, False),
        (Mode.ON, 0.1, [], 1799, False, True),
        (Mode.ON, 0.1, [], 1800, False, False),
        (Mode.ON, 0.1, [Span(600, 1200)], 600, False, False),
        (Mode.ON, 0.6, [], 9999, False, True),
    ],
)
def test_starts_and_stops_keep_to_times_outages_and_load(
    mode, steam_kg_s, outages, now_s, wish, run
):
    guard = guard_of(mode, steam_kg_s, outages)
    assert guard.approve(Command(wish, steam_kg_s), now_s).run is run
