import numpy as np
import pytest

from controller.control.orders import Action, Override
from controller.control.state.command import Call
from drivers.points import HEADER, Mode
from plantsim.faults import Kind
from tests.audit import broken_limits
from tests.controller.control.rig import Rig
from tests.support import PROFILE, START_S, gas_plant, paper_plant, series

STEADY = series([2.0] * 24)


def steady_rig(plant, on=("B2", "B3")):
    return Rig(plant, STEADY, on, forecast=STEADY)


def test_the_first_commands_match_what_the_boilers_are_doing(plant):
    rig = steady_rig(plant, on=("B1", "B4", "B5"))
    loads = {name: rig[name].steam_kg_s for name in ("B1", "B4", "B5")}
    commands = rig.scan().commands
    assert {name: c.steam_setpoint_kg_s for name, c in commands.items() if c.run} == loads


@pytest.mark.long
def test_boilers_found_on_are_kept_for_their_minimum_time_and_stopped_without_a_bump(plant):
    rig = steady_rig(plant, on=("B1", "B4", "B5"))
    rig.run(minutes=29.9)
    assert {rig[name].mode for name in ("B1", "B4", "B5")} == {Mode.ON}
    rig.run(minutes=30)
    # B3 saves 70 EUR/h beside B5, and so earns its start of 344 EUR in the 4 + 3 h that count.
    assert [name for name in rig.house.boilers if rig[name].mode is Mode.ON] == ["B1", "B3"]
    assert np.abs(rig.record.error).max() < 1e-3
    assert broken_limits(plant, rig.record) == []


@pytest.mark.long
def test_no_limit_is_broken_at_the_scans_pace_on_the_papers_profile():
    plant, demand = paper_plant(outages=[("B3", 50, 80)]), series(PROFILE)
    rig = Rig(plant, demand, ("B2", "B3"), forecast=demand, settled=True)
    rig.run(minutes=150)
    assert broken_limits(plant, rig.record) == []
    assert rig.raised() == []


def test_a_trip_is_answered_in_the_same_scan(plant):
    rig = steady_rig(plant, on=("B1", "B2", "B3"))
    rig.run(minutes=5.1)
    before = rig["B2"].steam_kg_s
    rig["B1"].trip()
    decision = rig.run(seconds=2)
    assert rig["B2"].steam_kg_s == pytest.approx(before + 0.4)
    assert not decision.commands["B1"].run
    assert all(decision.request.units[0].out)
    rig.run(minutes=2)
    assert rig.supply == pytest.approx(2.0, abs=1e-3)
    assert broken_limits(plant, rig.record) == []


def test_a_reset_on_site_does_not_fire_the_boiler_within_its_off_time(plant):
    rig = steady_rig(plant)
    rig.run(minutes=1)
    rig["B3"].trip()
    rig.run(minutes=1)
    rig["B3"].reset()
    rig.run(minutes=18.9)
    assert rig["B3"].totals.starts == 0


def test_a_silent_boiler_is_still_steaming(plant):
    demand = series([2.0, 1.8, 1.8])
    rig = Rig(plant, demand, ("B2", "B3"), forecast=demand)
    rig.run(minutes=5)
    held = rig["B3"].steam_kg_s
    rig.silent.add("B3")
    assert "B3" not in rig.run(minutes=10).commands
    assert (rig["B3"].steam_kg_s, rig.supply) == pytest.approx((held, 1.8), abs=1e-3)
    assert sum(boiler.totals.starts for boiler in rig.house.boilers.values()) == 0
    rig.silent.clear()
    assert rig.run(seconds=2).commands["B3"][:2] == (True, pytest.approx(held))


def test_a_boiler_never_heard_is_credited_with_the_unexplained_steam(plant):
    rig = steady_rig(plant)
    rig.silent.add("B3")
    rig.run(minutes=5)
    assert np.abs(rig.record.error).max() < 1e-3


@pytest.mark.parametrize("forced", [{"alive": 7}, {"mode": 65535}, {"mode": None}])
def test_a_frozen_or_senseless_boiler_gets_no_commands(plant, forced):
    rig = steady_rig(plant)
    rig.run(minutes=1)
    rig.forced["B2"] = forced
    assert "B2" not in rig.run(minutes=1).commands
    assert rig.raised() == [("silent", "B2")]


def test_a_boiler_under_local_control_is_followed_and_taken_back_without_a_bump(plant):
    rig = steady_rig(plant)
    rig.run(minutes=2)
    rig["B3"].write("steam_setpoint_kg_s", 1.1)
    rig["B3"].remote = False
    rig.run(minutes=1)
    assert rig["B2"].steam_kg_s == pytest.approx(0.9, abs=1e-3)
    rig["B3"].remote = True
    rig.run(seconds=2)
    assert rig["B3"].steam_kg_s == pytest.approx(1.1)


@pytest.mark.long
@pytest.mark.parametrize("value", [None, -0.01, 65535, 3.4e38])
def test_a_failed_demand_meter_is_not_a_demand_of_zero(plant, value):
    rig = Rig(plant, STEADY, ("B1", "B2"))
    rig.run(minutes=2)
    rig.forced[HEADER] = {"demand_kg_s": value}
    rig.run(minutes=12)
    assert rig.supply == pytest.approx(2.0, abs=1e-3)
    assert rig.requests[-1][1].demand_kg_s[0] == pytest.approx(2.3)
    assert rig.raised() == [("demand_meter", None)]


def test_with_no_forecast_it_plans_on_the_meter_plus_the_reserve(plant):
    rig = Rig(plant, series([2.2] * 9), ("B2", "B3"))
    rig.run(minutes=25)
    assert rig.requests[0][1].demand_kg_s == pytest.approx([2.2 * 1.15] * 11)
    assert rig.record.on[-1].sum() == 3


def test_a_lasting_bias_brings_one_new_plan_that_allows_for_it(plant):
    rig = Rig(plant, series([2.0, 2.08, 2.08]), ("B2", "B3"), forecast=STEADY)
    rig.run(minutes=19)
    assert [minutes for minutes, _ in rig.requests] == [0, 9.5, 12.5]
    assert rig.requests[-1][1].demand_kg_s == pytest.approx([2.08] * 11)


def test_a_passing_surge_brings_none(plant):
    rig = Rig(plant, series([2.0, 2.2, 2.0, 2.0], 120), ("B2", "B3"), forecast=STEADY)
    rig.run(minutes=9)
    assert len(rig.requests) == 1


@pytest.mark.long
def test_the_last_plan_serves_while_no_new_one_comes(plant):
    demand = series([2.0] * 4 + [3.0] * 20)
    rig = Rig(plant, demand, ("B2", "B3"), forecast=demand)
    rig.run(minutes=1)
    rig.scheduler_fails = True
    rig.run(minutes=41)
    assert rig.supply == pytest.approx(3.0, abs=1e-3)
    assert rig.raised() == [("scheduler", None)]
    rig.run(minutes=75)  # Past that plan's end, staging takes over.
    assert rig.supply == pytest.approx(3.0, abs=1e-3)
    assert rig.raised() == [("scheduler", None), ("staging", None)]


@pytest.mark.long
def test_a_planned_stop_waits_while_the_others_cannot_take_the_load(plant):
    rig = Rig(plant, series([3.0] * 9), ("B1", "B2", "B3"), series([3.0] + [2.0] * 20), True)
    rig.run(minutes=30)
    assert rig.record.on.sum(axis=1).min() == 3
    assert np.abs(rig.record.error).max() < 1e-3


def test_a_boiler_found_on_in_its_outage_is_unloaded_and_stopped():
    plant = paper_plant(outages=[("B3", -60, 60)])
    rig = steady_rig(plant, on=("B1", "B2", "B3"))
    rig.run(minutes=2)
    assert rig["B3"].mode is Mode.OFF
    assert np.abs(rig.record.error).max() < 1e-3


def test_a_forecast_that_is_too_high_still_leaves_a_reserve(plant):
    rig = Rig(plant, STEADY, ("B2", "B3"), forecast=series([4.5] * 24))
    rig.run(seconds=2)
    assert rig.requests[0][1].demand_kg_s == pytest.approx([2.0 * 1.15] * 11)


@pytest.mark.long
@pytest.mark.parametrize("make_plant", [paper_plant, gas_plant])
def test_a_scan_changes_nothing_that_it_was_given_or_has_published(make_plant):
    plant = make_plant()
    first, second, *_ = (boiler.name for boiler in plant.boilers)
    rig, published = Rig(plant, series([1.9]), [first, second], settled=True), []
    for scan in range(60):
        if scan == 20:
            rig.inject(Kind.TRIP, first)
        rig.run(seconds=2)
        values = rig.decision, rig.cycle.memory
        published.append((values, repr(values)))
    assert all(repr(values) == as_it_was for values, as_it_was in published)


def test_an_order_counts_in_the_scan_that_it_comes_in_with(plant):
    rig = Rig(plant, series([0.8]), ["B3"], settled=True)
    assert rig.run(1).request is None
    rig.order(Override(1, Action.HOLD_ON, "anna", START_S, START_S + 3600, "B4"))
    decision = rig.scan()
    assert decision.calls == (Call("B4", starts=True),)
    assert decision.request.units[3].must_run_steps == 6
