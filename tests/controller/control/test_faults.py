"""Each fault's reaction and alarm, and the way back."""

import numpy as np
import pytest

from controller.tracking.qp import Qp
from drivers.points import Mode
from plantsim.faults import Kind
from tests.audit import broken_limits
from tests.controller.control.rig import Rig
from tests.support import PROFILE, series

STEADY = series([2.0] * 36)
RISING = series([2.0] * 3 + [3.0] * 33)


def rig_on(plant, demand, on=("B2", "B3"), **options):
    return Rig(plant, demand, on, forecast=demand, settled=True, **options)


def test_after_a_trip_a_replacement_is_called_within_a_minute(plant):
    rig = rig_on(plant, STEADY)
    rig.run(minutes=3.1)
    rig["B2"].trip(7)
    rig.run(seconds=10)
    assert rig.starts == 1
    assert rig["B3"].steam_kg_s > 1.1
    rig.run(minutes=22)
    assert rig.raised() == [("locked_out", "B2"), ("plan_short", None), ("short_of_steam", None)]
    assert rig.standing() <= {("locked_out", "B2"), ("plan_short", None)}
    assert next(event.cause for event in rig.notices if event.alarm) == "fault code 7"


@pytest.mark.long
def test_a_slow_start_is_replaced_and_still_welcome_when_it_comes(plant):
    rig = rig_on(plant, RISING)
    rig.inject(Kind.SLOW_START, "B1", amount=900)
    rig.run(minutes=33)
    assert ("slow_start", "B1") in rig.standing()
    assert (rig["B1"].mode, rig.starts) == (Mode.STARTING, 2)
    rig.run(minutes=14)
    assert rig.supply == pytest.approx(3.0, abs=1e-3)
    assert ("slow_start", "B1") not in rig.standing()


@pytest.mark.long
def test_a_start_that_never_ends_is_given_up_and_not_repeated_for_an_hour(plant):
    rig = rig_on(plant, RISING)
    rig.inject(Kind.SLOW_START, "B1", amount=1e6)
    rig.run(minutes=115)
    assert (rig["B1"].mode, rig["B1"].totals.starts) == (Mode.OFF, 1)
    assert rig.standing() == {("failed_start", "B1")}
    assert rig.supply == pytest.approx(3.0, abs=1e-3)


def test_a_call_that_gets_no_answer_is_withdrawn_until_someone_has_seen_to_it(plant):
    rig = rig_on(plant, RISING)
    rig.forced["B1"] = {"mode": 0}
    assert not rig.run(minutes=12).commands["B1"].run
    assert rig.standing() >= {("failed_start", "B1")}
    assert rig.starts == 2
    rig.forced.clear()
    rig.inject(Kind.LOCAL, "B1", minutes=0.2)
    rig.run(minutes=1)
    assert ("failed_start", "B1") not in rig.standing()


def test_a_boiler_that_stops_by_itself_is_not_fired_again(plant):
    rig = rig_on(plant, STEADY)
    rig.run(minutes=1)
    rig["B3"].write("run", 0)
    rig.run(minutes=30)
    assert (rig["B3"].totals.starts, rig.standing()) == (0, {("dropped_out", "B3")})
    assert rig.supply == pytest.approx(2.0, abs=1e-3)


def test_the_others_make_up_for_a_boiler_that_ignores_its_set_point(plant):
    rig = rig_on(plant, series([2.1] + [1.5] * 12))
    rig.run(minutes=5)
    rig.inject(Kind.STUCK, "B3", minutes=15)
    rig.run(minutes=9)
    assert rig.standing() == {("ignores_setpoint", "B3")}
    assert rig.supply == pytest.approx(1.5, abs=1e-3)
    rig.run(minutes=8)
    assert rig.standing() == set()
    assert np.abs(rig.record.error[420:]).max() < 0.12  # What its set-point was left away by.


def test_a_steam_meter_that_reads_zero_does_not_make_the_others_over_deliver(plant):
    rig = rig_on(plant, STEADY, on=("B1", "B2"))
    rig.run(minutes=3)
    rig.forced["B2"] = {"steam_kg_s": 0.0}
    rig.run(minutes=6)
    assert np.abs(rig.record.error).max() < 1e-3


@pytest.mark.parametrize(
    "forced", [{"steam_kg_s": 65535}, {"gas_kg_s": -0.001}, {"pressure_bar": None}]
)
def test_a_meter_with_no_value_raises_a_low_alarm_and_changes_nothing(plant, forced):
    rig = rig_on(plant, STEADY)
    rig.run(minutes=1)
    rig.forced["B2"] = forced
    rig.run(minutes=3)
    assert [(e.alarm, e.cause) for e in rig.notices if e.alarm] == [("bad_meter", *forced)]
    assert np.abs(rig.record.error).max() < 1e-3


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "alarms"),
    [
        (Kind.REFUSE_WRITES, {"refuses"}),
        (Kind.LOST_WRITES, {"refuses"}),
        (Kind.LOCAL, {"local"}),
        (Kind.SILENT, {"silent"}),
        # Its writes fail before its pulse is missed, and silence is no proof that they arrive.
        (Kind.FROZEN, {"refuses", "silent"}),
    ],
)
def test_demand_is_followed_around_a_boiler_out_of_hand(plant, kind, alarms):
    rig = rig_on(plant, series([2.0] + [1.6] * 12))
    rig.run(minutes=5)
    rig.inject(kind, "B3", minutes=10)
    rig.run(minutes=9)
    assert rig.supply == pytest.approx(1.6, abs=1e-3)
    assert rig.standing() == {(alarm, "B3") for alarm in alarms}
    rig.run(minutes=4)
    assert rig.standing() == set()
    assert rig["B2"].steam_kg_s > 1.1
    assert broken_limits(plant, rig.record) == []


def test_a_plan_made_while_boilers_were_unheard_starts_none_on_their_return(plant):
    rig = Rig(plant, series([2.6]), ["B1", "B2", "B3"])
    rig.silent = {"B1", "B2", "B3", "B5"}
    rig.run(seconds=2)
    rig.silent = set()
    rig.run(minutes=1)
    assert rig.starts == 0


def test_links_that_return_one_by_one_start_no_boiler(plant):
    rig = Rig(plant, series([2.6]), ["B1", "B2", "B3"])
    rig.run(minutes=1)
    rig.silent = {"header", "B1", "B2", "B3", "B4", "B5"}
    rig.run(minutes=3)
    rig.silent = {"B1", "B2", "B3"}
    rig.run(seconds=6)
    rig.silent = set()
    rig.run(minutes=1)
    assert rig.starts == 0


@pytest.mark.long
@pytest.mark.parametrize(("silent_s", "sound_s"), [(30, 0), (4, 2), (2, 4), (8, 2)])
@pytest.mark.parametrize("boiler", ["B1", "B3", "B4", "B5"])
def test_a_bad_link_hardly_delays_the_replacement_after_a_trip(plant, boiler, silent_s, sound_s):
    rig = rig_on(plant, STEADY)
    rig.run(minutes=1)
    rig["B2"].trip(7)
    for _ in range(30 // (silent_s + sound_s)):
        rig.silent = {boiler}
        rig.run(seconds=silent_s)
        rig.silent = set()
        if sound_s:
            rig.run(seconds=sound_s)
    assert rig.starts >= 1


def test_a_flickering_link_does_not_chatter(plant):
    rig = rig_on(plant, STEADY)
    for silent_s, sound_s in [(4, 4)] * 10 + [(20, 4)] * 10:
        rig.silent = {"B4"}
        rig.run(seconds=silent_s)
        rig.silent = set()
        rig.run(seconds=sound_s)
    assert rig.raised() == [("silent", "B4")]


def test_with_the_scheduler_down_a_trip_brings_staging_until_the_next_good_solve(plant):
    rig = rig_on(plant, STEADY)
    rig.run(minutes=1)
    rig.scheduler_fails = True
    rig["B2"].trip()
    rig.run(seconds=10)
    assert rig.starts == 1
    assert rig.standing() >= {("scheduler", None), ("staging", None)}
    rig.run(minutes=22)
    assert rig.supply == pytest.approx(2.0, abs=1e-3)
    rig.scheduler_fails = False
    rig.run(seconds=80)
    assert rig.standing() == {("locked_out", "B2")}


def test_without_the_tracking_solver_demand_is_shared_out_directly(plant, monkeypatch):
    rig = rig_on(plant, series([2.0, 1.2, 1.2]))
    with monkeypatch.context() as patch:
        patch.setattr(Qp, "optimum", lambda _: None)
        rig.run(minutes=12)
        assert (rig.supply, rig.standing()) == (pytest.approx(1.2), {("tracking", None)})
    rig.run(seconds=44)
    assert rig.standing() == set()
    assert broken_limits(plant, rig.record) == []


@pytest.mark.long
def test_restarts_at_random_moments_break_no_limit_and_add_no_stop(plant):
    demand, rng = series(PROFILE), np.random.default_rng(0)
    calm, restarted = (rig_on(plant, demand) for _ in range(2))
    calm.run(minutes=150)
    while restarted.minutes < 145:
        restarted.run(seconds=rng.integers(2, 300))
        restarted.restart(down_s=rng.choice([2, 20, 120], p=[0.6, 0.3, 0.1]))
    assert broken_limits(plant, restarted.record) == []
    assert restarted.starts == calm.starts


@pytest.mark.long
def test_a_restart_remembers_that_a_boiler_has_only_just_stopped(plant):
    rig = Rig(plant, series([2.0] + [5.5] * 6), ("B1", "B2", "B3", "B4"), STEADY, settled=True)
    rig.run(minutes=5)
    assert rig["B4"].mode is Mode.OFF
    rig.restart()
    rig.run(minutes=50)
    assert rig["B4"].mode is Mode.ON
    assert broken_limits(plant, rig.record) == []


def test_a_restart_under_meter_noise_leaves_the_set_points_as_they_were(plant):
    rig = rig_on(plant, STEADY, noise_pct=0.5)
    before = rig.run(minutes=2).commands
    rig.restart()
    assert rig.run(seconds=28).commands == before


@pytest.mark.long
def test_a_cycle_built_from_memory_carries_on_with_the_same_commands(plant):
    demand = series(PROFILE)
    steady, rebuilt = (rig_on(plant, demand) for _ in range(2))
    steady.run(minutes=80)
    for _ in range(50):
        rebuilt.run(seconds=96)
        rebuilt.rebuild()
    assert (rebuilt.record.modes == steady.record.modes).all()
    assert rebuilt.record.steam == pytest.approx(steady.record.steam, abs=1e-3)


def test_advice_says_what_it_would_do_and_blames_no_boiler_for_not_doing_it(plant):
    rig = Rig(plant, series([2.1] * 12), ("B2", "B3"), forecast=series([2.1] * 2 + [3.0] * 12))
    rig.commanding = False
    for boiler in rig.house.boilers.values():
        boiler.remote = False
    commands = rig.run(minutes=10.2).commands
    assert commands["B1"].run
    assert commands["B2"].steam_setpoint_kg_s > rig["B2"].steam_kg_s + 0.05
    assert ([boiler for _, boiler in rig.raised() if boiler], rig.starts) == ([], 0)


def test_a_set_point_that_arrives_late_delays_the_next(plant):
    rig = Rig(plant, series([0.4] + [2.2] * 9, 60), ("B2", "B3"))
    rig.run(seconds=60)
    rig.deaf = True
    rig.run(seconds=8)
    rig.deaf = False
    rig.run(minutes=2.5)
    assert rig.supply == pytest.approx(2.2, abs=1e-3)
    assert broken_limits(plant, rig.record) == []
