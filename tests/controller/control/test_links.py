"""A link's trouble starts and stops nothing by itself."""

from collections import deque

import pytest

from controller.control.orders import Action, Override
from drivers.points import Mode
from tests.audit import broken_limits
from tests.controller.control.rig import Rig
from tests.support import START_S, series


@pytest.mark.long
@pytest.mark.parametrize("scheduler_fails", [False, True])
@pytest.mark.parametrize("silent_s", [8, 16, 720])
def test_a_silence_starts_no_boiler_while_the_demand_is_carried(plant, scheduler_fails, silent_s):
    rig = Rig(plant, series([3.3]), ["B1", "B2", "B3", "B5"])
    rig.scheduler_fails = scheduler_fails
    rig.run(minutes=1)
    rig.silent = {"B1", "B2", "B3", "B5"}
    rig.run(seconds=silent_s)
    rig.silent = set()
    rig.run(minutes=1)
    assert rig.starts == 0


@pytest.mark.long
@pytest.mark.parametrize("scheduler_fails", [False, True])
def test_a_rise_that_silent_boilers_cannot_be_told_of_does(plant, scheduler_fails):
    rig = Rig(plant, series([3.3, 3.8], step_s=120), ["B1", "B2", "B3", "B4"])
    rig.scheduler_fails = scheduler_fails
    rig.run(minutes=1)
    rig.silent = {"B1", "B2", "B3", "B4"}
    rig.run(minutes=12)
    assert rig.starts == 1


def test_two_lost_polls_twenty_seconds_apart_start_nothing(plant):
    rig = Rig(plant, series([2.0]), ["B1", "B2"], settled=True)
    for _ in range(2):
        rig.run(seconds=18)
        rig.silent = {"B2"}
        rig.run(seconds=2)
        rig.silent = set()
    rig.run(minutes=1)
    assert (rig.starts, len(rig.requests)) == (0, 1)


def test_a_boiler_without_meters_is_back_under_control_after_a_lost_poll(plant):
    rig = Rig(plant, series([2.2, 1.4, 2.6, 2.6], step_s=180), ["B2", "B3", "B5"])
    rig.run(minutes=2)
    rig.forced["B3"] = {"steam_kg_s": None, "gas_kg_s": None}
    rig.run(minutes=3.5)
    rig.silent = {"B3"}
    rig.run(seconds=2)
    rig.silent = set()
    assert rig.run(seconds=2).commands["B3"][:2] == (True, pytest.approx(rig["B3"].steam_kg_s))
    rig.run(minutes=3)
    assert rig.supply == pytest.approx(2.6, abs=1e-3)
    assert rig.raised() == [("bad_meter", "B3")]


@pytest.mark.long
@pytest.mark.parametrize("delay_scans", [3, 10, 25])
@pytest.mark.parametrize(("boiler", "action"), [("B1", Action.HOLD_ON), ("B4", Action.HOLD_OFF)])
def test_a_call_stands_while_it_is_on_its_way_though_writes_seem_refused(
    plant, boiler, action, delay_scans
):
    rig = Rig(plant, series([2.5]), ["B2", "B3", "B4", "B5"], settled=True)
    rig.run(seconds=2)
    rig.order(Override(1, action, "anna", START_S, START_S + 7200, boiler))
    deliver, on_its_way, written = rig.house.command, deque(), []

    def late(name, values):
        if name != boiler:
            return deliver(name, values)
        written.append(values["run"])
        on_its_way.append(values)
        return deliver(name, on_its_way.popleft()) if len(on_its_way) > delay_scans else None

    rig.house.command = late
    for scan in range(150):
        rig.forced[boiler] = {"accepts": float(scan % 7 < 4 or len(set(written)) < 2)}
        rig.run(seconds=2)
    assert written == sorted(written, reverse=action is Action.HOLD_OFF)
    assert rig[boiler].mode is (Mode.STARTING if action is Action.HOLD_ON else Mode.OFF)
    assert broken_limits(plant, rig.record) == []
