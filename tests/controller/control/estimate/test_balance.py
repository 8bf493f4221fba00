"""The steam balance in closed loop: which signal it doubts, and what it then counts on."""

import pytest

from drivers.points import HEADER, Mode
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.support import gas_plant, paper_plant, series

PLANT = gas_plant()
SHELLS = ["Shell 1", "Shell 2"]
NO_STEAM_METERS = {boiler.name: {"steam_kg_s": None} for boiler in PLANT.boilers}


def rig_at(*kg_s, on=SHELLS, known=False, **options):
    demand = series(kg_s, step_s=300)
    rig = Rig(PLANT, demand, on, forecast=demand if known else None, settled=True, **options)
    rig.run(seconds=20)
    return rig


def causes(rig):
    return {(e.alarm, e.boiler): e.cause for e in rig.notices if e.raises}


def balance_of(rig, name):
    return next(b.balance for b in rig.decision.state.boilers if b.name == name)


@pytest.mark.long
@pytest.mark.parametrize("noise_pct", [0.0, 2.0])
def test_a_healthy_plant_raises_nothing_through_steps_of_load(noise_pct):
    rig = rig_at(3.0, 2.4, 3.2, 3.2, noise_pct=noise_pct)
    rig.run(18)
    assert (rig.raised(), rig.starts) == ([], 0)
    assert [balance_of(rig, name).ceiling_kg_s for name in SHELLS] == [2.22, 1.67]


def test_a_boiler_that_dies_silently_is_found_and_replaced_within_half_a_minute():
    rig = rig_at(3.0)
    rig.inject(Kind.TRIP, "Shell 1")
    rig.inject(Kind.SILENT, "Shell 1")
    rig.run(seconds=30)
    assert ("silent_and_stopped", "Shell 1") in rig.raised()
    assert balance_of(rig, "Shell 1").firm_kg_s == 0
    assert {rig["Shell 3"].mode, rig["Coil"].mode} == {Mode.STARTING}


@pytest.mark.long
@pytest.mark.parametrize("kind", [Kind.SILENT, Kind.REFUSE_WRITES])
@pytest.mark.parametrize("boiler", SHELLS)
def test_a_boiler_that_steams_on_behind_a_bad_link_starts_nothing(kind, boiler):
    rig = rig_at(3.0, noise_pct=1.0)
    rig.inject(kind, boiler, minutes=12)
    rig.run(11)
    assert balance_of(rig, boiler).steam_kg_s == pytest.approx(rig[boiler].steam_kg_s, abs=0.1)
    rig.run(4)
    assert rig.starts == 0
    assert [key for key, _ in rig.raised()] == ["silent" if kind is Kind.SILENT else "refuses"]
    assert min(rig.header_bar) > 9.7


@pytest.mark.long
@pytest.mark.parametrize("meters", [{}, NO_STEAM_METERS], ids=["metered", "by fire"])
@pytest.mark.parametrize("shown_kg_s", [0.0, 1.5, 5.5])
def test_a_flow_meter_that_is_zero_frozen_or_far_off_is_named_and_done_without(shown_kg_s, meters):
    rig = rig_at(1.5, 3.0, 3.0, known=True)
    rig.run(seconds=20)
    rig.forced = meters | {HEADER: {"demand_kg_s": shown_kg_s}}
    decision = rig.run(8)
    assert "disagrees" in causes(rig)["flow_meter", None]
    assert decision.state.demand.kg_s == pytest.approx(3.0, rel=0.03)
    assert rig.house.pressure_bar == pytest.approx(10, abs=0.1)
    rig.forced = meters
    assert rig.run(2).state.demand.source == "meter"


def test_a_boilers_meter_is_blamed_where_the_others_outvote_it():
    rig = rig_at(3.0)
    rig.forced = {"Shell 1": {"steam_kg_s": 1.2}}
    rig.run(4)
    assert causes(rig) == {("bad_meter", "Shell 1"): "steam_kg_s disagrees with its fire"}
    balance = balance_of(rig, "Shell 1")
    assert (balance.measured, balance.steam_kg_s) == (False, pytest.approx(2.21, abs=0.03))


def test_a_fouled_burner_is_named_and_counted_for_what_it_gives():
    rig = rig_at(3.0)
    rig.inject(Kind.FOULING, "Shell 1", amount=0.1)
    rig.run(16)
    assert rig.raised() == [("capacity_lost", "Shell 1")]
    assert balance_of(rig, "Shell 1").ceiling_kg_s == pytest.approx(0.9 * 2.22, rel=0.02)
    assert rig.requests[-1][1].units[0].steam_max_kg_s == pytest.approx(0.9 * 2.22, rel=0.02)


@pytest.mark.long
def test_with_no_meters_on_the_boilers_the_loss_is_put_on_all_of_them():
    rig = rig_at(3.0)
    rig.forced = NO_STEAM_METERS
    for name in SHELLS:
        rig.inject(Kind.FOULING, name, amount=0.1)
    rig.run(20)
    assert ("steam_missing", None) in rig.raised()
    assert balance_of(rig, "Shell 2").ceiling_kg_s == pytest.approx(0.9 * 1.67, rel=0.025)


@pytest.mark.long
def test_a_boiler_on_a_steam_set_point_is_derated_once_its_own_pressure_sags():
    rig = Rig(paper_plant(), series([2.0]), ["B1", "B2"], settled=True)
    rig.inject(Kind.FOULING, "B1", amount=0.3)
    rig.run(25)
    assert ("capacity_lost", "B1") in rig.raised()
    assert balance_of(rig, "B1").ceiling_kg_s < 0.75 * 1.26


def test_with_every_boiler_tripped_the_demand_stands_and_the_empty_header_is_believed():
    rig = rig_at(3.0)
    for name in rig.house.boilers:
        rig.inject(Kind.TRIP, name)
    decision = rig.run(6)
    assert rig.house.pressure_bar < 1.1
    assert (decision.state.demand.measured_kg_s, decision.state.commanding) == (None, True)
    assert (
        3.0 <= decision.state.demand.kg_s <= 3.0 * 9 / 8
    )  # It is scaled up from 9 bar, not from 8.
    assert {key for key, boiler in rig.standing() if not boiler} == {
        "short_of_steam",
        "pressure_low",
        "plan_short",
    }


@pytest.mark.long
def test_a_boiler_that_joins_a_sagging_header_does_not_make_the_others_back_off():
    rig = rig_at(3.0, on=["Shell 1"])
    for name in ("Shell 2", "Coil"):
        rig.inject(Kind.TRIP, name)
    while rig["Shell 3"].mode is not Mode.ON:
        rig.run(seconds=10)
    for _ in range(12):
        rig.run(seconds=10)
        assert rig["Shell 1"].firing_pct > 99
    assert not {"pressure_lost", "flow_meter", "bad_meter"} & {key for key, _ in rig.raised()}


def test_low_fires_above_the_demand_are_an_alarm_where_no_header_shows_it():
    plant = paper_plant(boilers={"*": {"steam_min_kg_s": 0.6, "gas_at_min_kg_s": 0.45}})
    rig = Rig(plant, series([1.0]), ["B1", "B2"])
    rig.run(6)
    assert rig.raised() == [("steam_surplus", None)]


def test_a_dead_boiler_with_no_low_fire_is_found_too():
    plant = gas_plant(boilers={"*": {"steam_min_kg_s": 0.0, "gas_at_min_kg_s": 0.002}})
    rig = Rig(plant, series([3.0]), SHELLS, settled=True)
    rig.run(seconds=20)
    rig.inject(Kind.TRIP, "Shell 1")
    rig.inject(Kind.SILENT, "Shell 1")
    rig.run(seconds=40)
    assert ("silent_and_stopped", "Shell 1") in rig.raised()


@pytest.mark.parametrize("forced", [{}, {HEADER: {"demand_kg_s": None}}])
def test_the_death_of_the_only_boiler_on_line_gives_no_absurd_demand(forced):
    rig = rig_at(1.6, on=["Shell 1"])
    rig.forced = forced
    rig.run(1)
    rig.inject(Kind.TRIP, "Shell 1")
    rig.inject(Kind.SILENT, "Shell 1")
    measured = [rig.run(seconds=2).state.demand.measured_kg_s or 0.0 for _ in range(30)]
    assert ("silent_and_stopped", "Shell 1") in rig.raised()
    assert max(measured) < 1.9
    assert rig.decision.state.demand.kg_s == pytest.approx(1.6, rel=0.2)
    assert rig["Coil"].mode is Mode.STARTING


def test_a_spare_that_was_never_heard_is_no_reserve():
    rig = Rig(PLANT, series([3.0]), SHELLS, settled=True)
    rig.silent, rig.forced = {"Coil"}, {HEADER: {"demand_kg_s": 3.06}}
    rig.run(10)
    assert rig.requests[-1][1].demand_kg_s[0] == pytest.approx(3.06 * 1.15)


def test_readings_that_are_twenty_seconds_apart_discredit_no_meter():
    rig = Rig(PLANT, series([1.0, 3.6] * 3, step_s=150), SHELLS)
    fresh, held = rig.house.snapshot, {}

    def slowly():
        for place, (device, readings) in enumerate(fresh().items()):
            if device not in held or (rig.house.time_s + 8 * place) % 20 == 0:
                held[device] = readings
        return held

    rig.house.snapshot = slowly
    rig.run(14)
    assert not {"flow_meter", "bad_meter"} & {key for key, _ in rig.raised()}


def test_a_yield_is_learnt_anew_once_the_plant_file_is_corrected():
    rig = rig_at(3.0)
    rig.inject(Kind.FOULING, "Shell 1", amount=0.1)
    rig.run(8)
    rig.edit(gas_plant(boilers={"Shell 1": {"steam_max_kg_s": 2.0}}))
    rig.run(seconds=4)
    assert balance_of(rig, "Shell 1").ceiling_kg_s == 2.0


def test_without_a_flow_meter_a_pressure_that_holds_vouches_for_a_silent_boiler():
    rig = rig_at(1.6, on=["Shell 1"])
    rig.forced = {HEADER: {"demand_kg_s": None}}
    rig.run(4)
    rig.forced["Shell 1"] = {"firing_pct": PLANT.boilers[0].firing_pct(1.2)}
    rig.run(seconds=6)
    rig.silent = {"Shell 1"}
    rig.run(3)
    assert rig.starts == 0


def test_a_fire_that_changed_unseen_is_not_taken_for_a_rise_in_demand():
    rig = rig_at(1.6, on=["Shell 1"])
    rig.forced = {HEADER: {"demand_kg_s": None}}
    rig.run(4)
    rig.silent = {"Shell 1"}
    rig.run(seconds=14)
    rig["Shell 1"].write("firing_setpoint_pct", PLANT.boilers[0].firing_pct(0.7))
    rig.run(seconds=20)
    rig["Shell 1"].write("firing_setpoint_pct", PLANT.boilers[0].firing_pct(1.9))
    rig.run(seconds=6)
    rig.silent = set()
    assert rig.run(seconds=2).state.demand.kg_s == pytest.approx(1.6, rel=0.05)
    rig.run(seconds=14)
    assert rig.starts == 0
