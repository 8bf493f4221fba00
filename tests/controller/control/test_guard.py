import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.estimate.stage import unread
from controller.control.guard.stage import approve
from controller.control.inputs import Inputs, Setup
from controller.control.orders import Restrictions
from controller.control.state.boiler import BoilerRecord, BoilerReport
from controller.control.state.command import Command, StandingCommand
from controller.plant.table import Span
from drivers.points import Mode
from tests.support import paper_plant

STATE = unread(Setup(paper_plant(), period_s=0.001), Inputs(0.0, {}), 0.0)


class Guarded:
    """B1, in this mode since time zero, and with a command that matches it."""

    def __init__(self, mode, steam_kg_s=0.0, outages=()):
        self.boiler = STATE.boilers[0]._replace(
            restrictions=Restrictions(tuple(outages)),
            report=BoilerReport(mode, 0.0, steam_kg_s),
            command=StandingCommand(mode.fired, max(steam_kg_s, 0.1)),
        )

    def approve(self, request, now_s):
        boiler = self.boiler._replace(record=BoilerRecord(read_s=now_s))
        self.boiler = boiler._replace(
            command=approve(STATE._replace(time_s=now_s), boiler, request)
        )
        return self.boiler.command.bare


@given(st.lists(st.tuples(st.integers(1, 40), st.floats()), max_size=30))
def test_no_request_breaks_the_range_or_the_rate_limit_in_any_window(requests):
    guard, setpoints = Guarded(Mode.ON, 0.6), [0.6]  # One for each second.
    for wait_s, requested in requests:
        setpoints += setpoints[-1:] * (wait_s - 1)
        setpoints.append(
            guard.approve(Command(True, requested), len(setpoints)).steam_setpoint_kg_s
        )
    for second, setpoint in enumerate(setpoints):
        assert 0.1 <= setpoint <= 1.26
        assert setpoints[second : second + 31] == pytest.approx(
            [setpoint] * len(setpoints[second : second + 31]), abs=0.4 + 1e-9
        )


def test_a_full_step_is_granted_once_in_each_tracking_step():
    guard = Guarded(Mode.ON, 0.2)
    granted = [guard.approve(Command(True, 9.0), t).steam_setpoint_kg_s for t in (0, 29, 30, 60)]
    assert granted == pytest.approx([0.6, 0.6, 1.0, 1.26])


def test_a_set_point_that_is_no_number_changes_nothing():
    assert Guarded(Mode.ON, 0.6).approve(Command(True, math.nan), 5) == Command(True, 0.6)


@pytest.mark.parametrize(
    ("mode", "steam_kg_s", "outages", "now_s", "requested", "run"),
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
    mode, steam_kg_s, outages, now_s, requested, run
):
    guard = Guarded(mode, steam_kg_s, outages)
    assert guard.approve(Command(requested, steam_kg_s), now_s).run is run
