"""The gas plant, whose boilers take a firing rate, on its simulated header at 10 bar."""

import numpy as np
import pytest

from controller.control.orders import Action, Override
from controller.schedule.problem import Plan, Step
from controller.study.strategies import STRATEGIES
from drivers.points import HEADER, Mode
from plantsim.faults import Kind
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import START_S, gas_plant, series

PLANT = gas_plant()
ONLY_SHELL_1 = (Mode.ON, Mode.OFF, Mode.OFF, Mode.OFF)
NO_METER = {HEADER: {"demand_kg_s": None}}


def errors_pct(rig, from_min):
    return 100 * (np.array(rig.header_bar[round(60 * from_min / SCAN_S) :]) / 10 - 1)


def firing(rig):
    return [name for name, boiler in rig.house.boilers.items() if boiler.mode is Mode.ON]


@pytest.mark.long
@pytest.mark.parametrize(
    ("strategy", "forced"), [("optimal", {}), ("optimal", NO_METER), ("lead-lag", {})]
)
@pytest.mark.parametrize(
    ("on", "before", "after"),
    [
        (["Shell 1", "Shell 3"], 2.6, 3.12),
        (["Shell 1", "Shell 3"], 3.0, 2.4),
        (["Coil"], 0.6, 0.72),
    ],
)
def test_a_load_step_of_a_fifth_moves_the_pressure_little_and_briefly(
    strategy, forced, on, before, after
):
    demand = series([before, *[after] * 6], step_s=120)
    rig = Rig(PLANT, demand, on, noise_pct=1.0, strategy=STRATEGIES[strategy])
    rig.forced = forced
    rig.run(13)
    assert 0.2 < abs(errors_pct(rig, 2)).max() <= 5
    assert abs(errors_pct(rig, 7)).max() <= 1


def test_without_its_meter_demand_is_found_from_firing_and_pressure():
    rig = Rig(PLANT, series([2.0, 2.8], step_s=120), ["Shell 1", "Shell 3"])
    rig.forced = NO_METER
    decision = rig.run(5)
    assert decision.state.demand.measured_kg_s == pytest.approx(2.8, rel=0.02)
    assert rig.raised() == [("flow_meter", None)]


def test_a_meter_that_reads_low_or_a_fouled_burner_leaves_no_lasting_error():
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"])
    rig.forced = {HEADER: {"demand_kg_s": 2.3}}
    rig.inject(Kind.FOULING, "Shell 1", amount=0.05)
    rig.run(10)
    assert abs(errors_pct(rig, 8)).max() < 0.1


def test_the_cheapest_steam_is_made_first():
    rig = Rig(PLANT, series([3.0]), ["Shell 1", "Shell 2"])
    rig.run(4)
    assert rig["Shell 1"].firing_pct > 98
    assert rig["Shell 2"].steam_kg_s == pytest.approx(3.0 - 2.22, abs=0.03)


def test_high_pressure_overrides_minimum_times_and_holds_but_keeps_a_boiler():
    rig = Rig(PLANT, series([4.2, 0.3], step_s=120), ["Shell 1", "Shell 2", "Shell 3"])
    rig.order(
        *(Override(1, Action.HOLD_ON, "anna", START_S, START_S + 7200, n) for n in firing(rig))
    )
    rig.run(9)
    assert ("pressure_high", None) in rig.raised()
    assert firing(rig) == ["Shell 3"]
    assert [e.boiler for e in rig.notices if e.cause == "high pressure"] == ["Shell 1", "Shell 2"]
    assert errors_pct(rig, 0).max() < 10  # Below the boilers' own cut-outs.
    rig.run(9)
    assert abs(errors_pct(rig, 17)).max() < 1


def test_at_high_pressure_every_burner_goes_to_low_fire_in_one_scan():
    rig = Rig(PLANT, series([3.0]), ["Shell 1", "Shell 3"])
    rig.run(1)
    rig.forced = {HEADER: {"pressure_bar": 10.85}}
    rig.run(seconds=SCAN_S)
    assert [rig[name].commands["firing_setpoint_pct"] for name in firing(rig)] == [0, 0]


@pytest.mark.long
def test_below_low_fire_the_last_boiler_cycles_on_its_cut_out_and_that_is_no_trip():
    rig, flames = Rig(PLANT, series([0.04] * 2 + [0.6]), ["Coil"], settled=True), []
    for _ in range(120):
        rig.run(seconds=10)
        flames.append(rig["Coil"].flame)
    assert np.count_nonzero(np.diff(flames)) >= 4
    assert rig.raised() == [("below_low_fire", None)]
    rig.run(5)
    assert rig.starts == 0
    assert abs(errors_pct(rig, 24)).max() < 1
    assert not rig.standing()


@pytest.mark.parametrize(
    ("header_bar", "a_fault"), [(9.997, True), (10.003, True), (10.2, True), (10.5, False)]
)
def test_an_unasked_stop_is_taken_for_a_cut_out_only_near_the_high_limit(header_bar, a_fault):
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"], settled=True)
    rig.run(seconds=20)
    rig.forced = {HEADER: {"pressure_bar": header_bar}}
    rig["Shell 3"].write("run", 0)
    rig.run(seconds=SCAN_S)
    assert rig.raised() == [("dropped_out", "Shell 3")] * a_fault


@pytest.mark.long
def test_boilers_are_started_and_kept_for_a_batch_though_the_idle_header_stands_high():
    demand = series([0.0] * 4 + [3.0] * 2)
    rig = Rig(PLANT, demand, ["Shell 1"], forecast=demand, settled=True)
    rig.run(39)
    assert errors_pct(rig, 38).min() > 8
    assert len(firing(rig)) >= 2
    rig.run(8)
    assert errors_pct(rig, 40).min() > -5
    assert rig.raised() == [("below_low_fire", None)]


def test_a_lost_pressure_hands_the_boilers_back_and_its_return_takes_them_over():
    rig = Rig(PLANT, series([2.6, 3.0], step_s=240), ["Shell 1", "Shell 3"])
    rig.run(1)
    rig.forced = {HEADER: {"pressure_bar": None}}
    assert rig.run(seconds=4).state.commanding
    assert not rig.run(seconds=2).state.commanding
    rig.run(7)
    assert rig.raised() == [("pressure_lost", None)]
    assert not rig["Shell 1"].obeys
    assert rig.supply == pytest.approx(3.0, abs=0.02)
    rig.forced = {}
    assert not rig.run(seconds=20).state.commanding
    assert rig.run(4).state.commanding
    assert abs(errors_pct(rig, 0)).max() < 3
    assert abs(errors_pct(rig, 12)).max() < 0.2


def test_a_stuck_transmitter_is_found_out_by_the_boilers_gauges_and_stays_distrusted():
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"])
    rig.forced = {HEADER: {"pressure_bar": 9.7}}
    assert not rig.run(15).state.commanding
    assert [event.raises for event in rig.notices if event.alarm == "pressure_lost"] == [True]
    assert abs(errors_pct(rig, 14)).max() < 3


def test_a_frozen_boilers_gauge_does_not_vouch_for_a_stuck_transmitter():
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"])
    rig.run(seconds=20)
    rig.inject(Kind.FROZEN, "Shell 3")
    rig.forced = {HEADER: {"pressure_bar": 10.1}}
    assert not rig.run(20).state.commanding
    assert ("pressure_lost", None) in rig.raised()
    assert errors_pct(rig, 0).min() > -20
    assert abs(errors_pct(rig, 20)).max() < 3


def test_a_failed_gauge_does_not_discredit_a_sound_transmitter():
    rig = Rig(PLANT, series([1.5]), ["Shell 1"], settled=True)
    rig.run(seconds=20)
    rig.forced = {"Shell 1": {"pressure_bar": 0.0}}
    assert rig.run(2).state.commanding
    assert rig.raised() == [("bad_meter", "Shell 1")]


def test_after_a_trip_the_quickest_boiler_restores_the_pressure_without_an_overshoot():
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"], settled=True)
    rig.run(1)
    rig.inject(Kind.TRIP, "Shell 3")
    rig.run(14)
    assert firing(rig) == ["Shell 1", "Coil"]
    assert errors_pct(rig, 0).min() > -10
    assert errors_pct(rig, 0).max() < 0.3
    assert abs(errors_pct(rig, 14)).max() < 0.2


def test_low_pressure_asks_for_a_plan_at_once():
    rig = Rig(PLANT, series([0.5, 1.5], step_s=60), ["Coil"], settled=True)
    rig.run(2)
    assert ("pressure_low", None) in rig.raised()
    assert rig.starts >= 1


def test_a_restart_does_not_disturb_the_pressure():
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"])
    rig.run(2)
    rig.restart(down_s=20)
    rig.run(2)
    assert abs(errors_pct(rig, 0)).max() < 0.1
    assert not rig.raised()


def without_gauges(demand):
    rig = Rig(PLANT, demand, ["Shell 1", "Shell 3"], settled=True)
    rig.forced = {name: {"pressure_bar": None} for name in rig.house.boilers}
    return rig


@pytest.mark.long
@pytest.mark.parametrize("stuck_bar", [9.98, 10.02, 10.9])
def test_with_no_gauges_a_stuck_transmitter_is_found_out_by_the_firing(stuck_bar):
    rig = without_gauges(series([2.6]))
    rig.run(seconds=20)
    rig.forced[HEADER] = {"pressure_bar": stuck_bar, "demand_kg_s": None}
    assert not rig.run(14).state.commanding
    assert {"Shell 1", "Shell 3"} <= set(firing(rig))
    assert abs(errors_pct(rig, 14)).max() < 5


def test_a_coarse_transmitter_is_not_taken_for_a_stuck_one():
    rig = without_gauges(series(np.linspace(1.0, 3.0, 60).tolist(), step_s=10))
    for _ in range(400):
        shown_bar = round(rig.house.pressure_bar - 1.013, 1) + 1.013
        rig.forced[HEADER] = {"pressure_bar": shown_bar, "demand_kg_s": None}
        assert rig.run(seconds=SCAN_S).state.commanding


def test_after_a_freeze_the_boilers_are_taken_over_where_local_control_has_left_them():
    rig = Rig(PLANT, series([3.2, 1.6], step_s=300), ["Shell 1", "Shell 3"])
    rig.run(1)
    rig.house.advance_to(rig.house.time_s + 900)
    found_pct = [rig[name].firing_pct for name in firing(rig)]
    rig.scan()
    given_pct = [rig[name].commands["firing_setpoint_pct"] for name in firing(rig)]
    assert given_pct == pytest.approx(found_pct, abs=1)


@pytest.mark.long
@pytest.mark.parametrize("setpoint_bar", [9.0, 10.6])
def test_an_edited_set_point_is_approached_on_a_ramp(setpoint_bar):
    rig = Rig(PLANT, series([2.6]), ["Shell 1", "Shell 3"], settled=True)
    rig.run(1)
    rig.edit(gas_plant(pressure={"setpoint_bar": setpoint_bar}))
    rig.run(5)
    assert abs(rig.house.pressure_bar - 10) == pytest.approx(0.4, abs=0.1)
    rig.run(11)
    assert rig.house.pressure_bar == pytest.approx(setpoint_bar, abs=0.02)
    assert rig.record.gas.sum(axis=1).min() > 0.8 * rig.record.gas[0].sum()
    assert (rig.raised(), rig.starts) == ([], 0)


def test_high_pressure_does_not_stop_the_boiler_that_relieves_one_which_is_leaving():
    rig = Rig(PLANT, series([0.6]), ["Shell 1", "Shell 2"])
    rig.solver.solve = lambda *_: None
    rig.forced = {HEADER: {"pressure_bar": 10.85}}
    rig.run(seconds=60)
    rig.backdate("Shell 2", 3600)  # It may stop, just as Shell 1 is made to.
    rig.plan = Plan("optimal", 0, 0, 0, 600, (Step(START_S, 0.6, 0, ONLY_SHELL_1, (0.6, 0, 0, 0)),))
    rig.run(seconds=20)
    assert len(firing(rig)) == 1
