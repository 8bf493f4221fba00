"""The CSV and the trace of a run."""

import io
from types import SimpleNamespace

import pytest

from controller.plant.calendar import Calendar
from controller.study.case import Case, Summary
from controller.study.recorder import Recorder
from drivers.points import Mode
from tests.plantsim.kinds import COOLS, house_of, plant_of, run
from tests.support import START_S, series


def loop_of(house):
    bill = SimpleNamespace(costs=[0.0] * len(house.boilers))
    return SimpleNamespace(house=house, bill=bill, cost=0.0, summary=Summary(0, 0, 0, 0, 0))


def test_standby_shows_in_the_csv_and_hides_no_time_on_line_in_the_trace():
    plant, demand, file = plant_of(COOLS, bar=None), series([1.0]), io.StringIO()
    loop = loop_of(house_of(plant, 1.0))
    recorder = Recorder(Case(plant, demand, None, demand.end_s), file, steps_per_point=2)
    for called, standby in [(1, 0), (0, 1), (0, 1), (0, 0), (0, 0), (0, 0)]:
        run(loop.house, 30, A={"run": called, "standby": standby})
        recorder.record(loop)
    labels = [row.split(",")[4] for row in file.getvalue().splitlines()]
    assert labels == ["A.mode", "on", "standby", "standby", "off", "off", "off"]
    assert recorder.outcome(loop).trace.modes[:, 0].tolist() == [Mode.ON, Mode.STANDBY, Mode.OFF]


def test_the_headers_error_leaves_out_the_time_when_a_closed_site_draws_nothing():
    def lowest_pct(hours, demand_kg_s):
        plant = plant_of({}).model_copy(update={"calendar": Calendar(hours=(hours,))})
        house = house_of(plant, 1.0, demand_kg_s)
        loop = loop_of(house)
        recorder = Recorder(Case(plant, series([1.0]), None, START_S + 600), io.StringIO(), 1)
        recorder.record(loop)
        run(house, 600, A={"run": 0})
        recorder.record(loop)
        return recorder.outcome(loop).pressure.lowest_pct

    assert lowest_pct("Mon-Sun 12:00-13:00", 0.05) == pytest.approx(0)
    assert lowest_pct("Mon-Sun 12:00-13:00", 1.0) < -10
    assert lowest_pct("Mon-Sun 22:00-02:00", 0.05) < -10
