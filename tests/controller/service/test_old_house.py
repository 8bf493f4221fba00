"""The old house over sockets: four boilers of three styles on one unit, with no meter."""

import pytest

from tests.controller.service.site import Site
from tests.old_house import NAMES, TEXT
from tests.processes import wait_until
from tests.support import START_S

STEP_S, SETTLED_S, END_S = START_S + 600, START_S + 900, START_S + 1320
HEADER = "FROM scans JOIN readings ON scan = id WHERE device = 'header'"


@pytest.mark.long
def test_the_header_is_held_through_a_step_of_a_fifth_with_no_start(tmp_path):
    site = Site(tmp_path, speed=30, text=TEXT)
    with site.simulator([3.3, 3.96, 3.96], ",".join(NAMES)), site.service():
        site.wait_for(event="new plan")
        wait_until(lambda: (site.query("SELECT max(time_s) FROM scans")[0][0] or 0) > END_S)
        assert not site.logged(event="called to start")
        assert not site.logged(level="error")

    def furthest(from_s):
        return site.query(
            f"SELECT max(abs(pressure_bar / 10.0 - 1)) {HEADER} AND time_s > ?", from_s
        )

    assert site.query("SELECT min(time_s) < ? FROM scans WHERE commanding", STEP_S - 120) == [(1,)]
    assert furthest(START_S)[0][0] < 0.05
    assert furthest(SETTLED_S)[0][0] < 0.02
    assert site.replay().returncode == 0
