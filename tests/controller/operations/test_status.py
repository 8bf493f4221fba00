from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from controller.control.orders import Action, Override
from controller.control.state.command import Call
from controller.operations import status
from controller.operations.ordering import order_status
from controller.operations.orders import NotReadyError, UnknownError
from drivers.points import HEADER
from plantsim.faults import Kind
from tests.controller.operations.staffed import Staffed
from tests.support import gas_plant, paper_plant, series


def running(*demand, on=("B2", "B3"), plant=None, **options):
    rig = Staffed(plant or paper_plant(), series(demand), on, **options)
    rig.run(1)
    return rig


def boiler(rig, name):
    return next(boiler for boiler in rig.status.boilers if boiler.name == name)


def test_there_is_no_status_before_the_first_scan():
    rig = Staffed(paper_plant(), series([1.8]), ["B2", "B3"])
    assert not rig.operations.scanning
    with pytest.raises(NotReadyError):
        assert rig.status


def test_the_reserve_is_what_is_on_line_less_the_demand():
    status = running(1.8).status
    assert (status.header.demand_kg_s, status.header.demand_source) == (1.8, "meter")
    assert status.header.supply_kg_s == pytest.approx(1.8, abs=1e-3)
    assert status.header.reserve_kg_s == pytest.approx(1.16 + 1.13 - 1.8)
    assert status.verdict.level == "safe"
    assert status.control.mode == "controlling"


def test_the_reserve_is_no_more_than_the_gas_supply_can_feed():
    plant = gas_plant(header={"gas_max_kg_s": 0.15})
    rig = running(2.6, on=("Shell 1", "Shell 3"), plant=plant)
    # Shell 3 makes 1.11 kg/s of 0.0585. Shell 1 has the rest, on its line from (0.44, 0.0245).
    shell_1_kg_s = 0.44 + (0.15 - 0.0585 - 0.0245) * (2.22 - 0.44) / (0.118 - 0.0245)
    assert rig.status.header.reserve_kg_s == pytest.approx(1.11 + shell_1_kg_s - 2.6, abs=1e-3)


def test_words_follow_the_plants_units_while_numbers_stay_in_ours():
    status = running(1.8, plant=paper_plant(console={"steam_unit": "t/h"})).status
    assert status.verdict.text == "Demand is covered, with 1.76 t/h in reserve."
    assert status.header.demand_kg_s == 1.8


def test_what_has_never_been_read_is_unknown_and_not_zero():
    rig = Staffed(paper_plant(), series([1.8]), ["B2", "B3"])
    rig.silent = {HEADER, "B2"}
    rig.run(seconds=4)
    header, silent = rig.status.header, boiler(rig, "B2")
    assert (header.demand_kg_s, header.supply_kg_s, header.reserve_kg_s) == (None, None, None)
    assert (silent.link, silent.mode, silent.steam_kg_s, silent.run) == ("silent", *[None] * 3)
    assert rig.status.verdict.level != "safe"


def test_a_fouled_boiler_is_shown_by_its_meter_and_its_reserve_by_what_it_can_give():
    rig = running(2.6, on=("Shell 1", "Shell 3"), plant=gas_plant())
    rig.inject(Kind.FOULING, "Shell 1", amount=0.1)
    rig.run(12)
    shell, header = boiler(rig, "Shell 1"), rig.status.header
    assert (shell.steam_kg_s, shell.estimated) == (
        pytest.approx(rig["Shell 1"].steam_kg_s, 1e-3),
        False,
    )
    assert shell.steam_kg_s < 0.92 * shell.setpoint_kg_s
    assert (header.supply_kg_s, header.supply_estimated) == (pytest.approx(2.6, abs=0.01), False)
    assert header.reserve_kg_s == pytest.approx(0.9 * 2.22 + 1.11 - 2.6, abs=0.05)


@pytest.mark.parametrize(
    ("plant", "on"), [(gas_plant(), ("Shell 1", "Coil")), (paper_plant(), ("B2", "B3"))]
)
def test_steam_that_no_meter_shows_is_an_estimate(plant, on):
    rig = running(2.0, on=on, plant=plant)
    rig.forced = {on[0]: {"steam_kg_s": None}}
    rig.run(seconds=4)
    assert [boiler(rig, name).estimated for name in on] == [True, False]
    assert rig.status.header.supply_estimated


def test_with_every_boiler_tripped_the_whole_demand_is_shown_as_missing():
    rig = running(2.6, on=("Shell 1", "Shell 3"), plant=gas_plant())
    for name in rig.house.boilers:
        rig.inject(Kind.TRIP, name)
    rig.run(3)
    header = rig.status.header
    assert (header.demand_source, header.supply_kg_s) == ("estimate", 0)
    assert header.reserve_kg_s <= -2.6
    assert rig.status.verdict.level == "at_risk"


def test_a_silent_boilers_steam_is_marked_as_an_estimate_and_gives_no_reserve():
    rig = running(1.8)
    steam_kg_s, rig.silent = boiler(rig, "B2").steam_kg_s, {"B2"}
    rig.run(seconds=20)
    assert (boiler(rig, "B2").steam_kg_s, boiler(rig, "B2").estimated) == (steam_kg_s, True)
    assert rig.status.header.reserve_kg_s == pytest.approx(steam_kg_s + 1.13 - 1.8)


def test_a_trip_puts_steam_at_risk_and_its_answer_has_a_reason():
    rig = running(1.8)
    rig.inject(Kind.TRIP, "B3")
    rig.run(seconds=10)
    (start,) = rig.status.done
    assert rig.status.verdict.level == "at_risk"
    assert start.reason.startswith("B3 is locked out. The plan must cover 2.07 kg/s at 00:21")
    timer = boiler(rig, start.boiler).timer
    assert (timer.kind, timer.left_s) == ("starting", pytest.approx(1200, abs=10))


def test_an_alarm_is_listed_until_it_has_both_cleared_and_been_acknowledged():
    rig, told = running(0.9), []
    rig.operations.alarm_listeners.append(told.append)
    rig.inject(Kind.TRIP, "B2", minutes=0.5)
    rig.run(1)
    (alarm,) = rig.status.alarms
    assert (alarm.key, alarm.boiler, alarm.severity) == ("locked_out", "B2", "high")
    assert [each.cleared is None for each in told] == [True, False]
    rig.operations.acknowledge(alarm.id, "anna")
    assert rig.status.alarms == ()
    assert rig.records[-1][1:4] == ("anna", "acknowledged", "B2")
    with pytest.raises(UnknownError):
        rig.operations.acknowledge(alarm.id, "anna")


def test_an_acknowledged_alarm_stays_for_as_long_as_it_holds():
    rig = running(0.9)
    rig.inject(Kind.TRIP, "B2", minutes=1)
    rig.run(0.5)
    rig.operations.acknowledge(rig.status.alarms[0].id, "anna")
    assert [alarm.acknowledged_by for alarm in rig.status.alarms] == ["anna"]
    rig.run(1)
    assert rig.status.alarms == ()


def test_a_fallback_is_named_while_it_is_in_force():
    rig = running(2.6, on=["Shell 1", "Shell 3"], plant=gas_plant())
    assert rig.status.control.fallbacks == ()
    rig.forced = {HEADER: {"pressure_bar": None}}
    rig.run(seconds=10)
    assert (rig.status.control.mode, rig.status.header.pressure_bar) == ("local", None)
    assert "local control" in rig.status.control.fallbacks[0]
    assert rig.status.verdict.level == "at_risk"


def test_each_start_and_stop_of_a_plan_has_its_reason():
    demand = series([1.8] * 4 + [3.0] * 4 + [0.8] * 8)
    plant = paper_plant(outages=[("B2", 100, 160)])
    rig = Staffed(plant, demand, ["B2", "B3"], forecast=demand)
    rig.run(1)
    start, *stops = rig.status.plan.moves
    assert (f"{start.time:%H:%M}", start.kind) == ("00:20", "start")
    assert start.reason == (
        "The plan must cover 3.00 kg/s at 00:40, and the others on line can give 2.29 kg/s."
    )
    assert {move.kind for move in stops} == {"stop"}
    assert any("must cover only 0.80 kg/s" in move.reason for move in stops)


def test_a_start_that_is_called_ahead_of_its_step_shows_no_stop_and_no_second_start():
    demand = series([1.8] * 4 + [3.0] * 12)
    rig = Staffed(paper_plant(), demand, ["B2", "B3"], forecast=demand)
    rig.run(19.8)
    assert [move.kind for move in rig.status.done] == ["start"]
    assert rig.status.plan.moves == ()


def test_an_advised_start_stays_among_the_moves_until_it_is_made():
    rig = running(2.6, advise_only=True)
    advised = {b.name for b in rig.status.boilers if b.run and b.mode == "off"}
    assert advised
    assert advised <= {move.boiler for move in rig.status.plan.moves if move.kind == "start"}


def test_with_no_boiler_read_the_plan_is_called_a_guess_and_starts_nothing():
    rig = Staffed(paper_plant(), series([1.8]), ["B2", "B3"])
    rig.silent = {each.name for each in rig.plant.boilers}
    rig.run(1)
    assert rig.status.verdict.text.startswith("No boiler answers.")
    assert rig.status.plan.moves == ()
    assert rig.status.plan.notes[0].startswith("Nothing has been read from B1 and 4 others")


def test_a_fault_in_the_bookkeeping_is_logged_and_does_not_stop_the_scan(monkeypatch):
    def broken(*_):
        raise ZeroDivisionError

    rig = running(1.8)
    monkeypatch.setattr("controller.operations.savings.Savings.note", broken)
    monkeypatch.setattr("controller.operations.status.calls", broken)
    rig.operations.alarm_listeners.append(broken)
    rig.inject(Kind.TRIP, "B3")
    with capture_logs() as lines:
        rig.run(seconds=10)
    assert "locked_out" in {alarm.key for alarm in rig.status.alarms}
    assert sum("could not be" in line["event"] for line in lines) == 3


def test_a_start_ahead_of_the_first_plan_has_that_plans_reason():
    rig = Staffed(paper_plant(), series([2.6]), ["B2", "B3"])
    rig.run(seconds=10)
    scan, name = rig.operations.last_scan, rig.status.done[0].boiler
    not_begun = scan.decision.commitment._replace(plan=None, step=None)
    called = scan.decision._replace(commitment=not_begun, calls=(Call(name, starts=True),))
    (start,) = status.calls(scan._replace(decision=called))
    assert start.reason.startswith("The plan must cover")


async def test_a_trip_under_a_hold_promises_no_time_for_the_boilers_return():
    rig = running(0.9)
    await rig.place(action="hold_on", boiler="B2", minutes=600)
    rig.inject(Kind.TRIP, "B2")
    rig.run(seconds=10)
    (note,) = rig.status.plan.notes
    assert note == "B2 is held on, but is off from 00:01, as far as the plan looks."


def test_an_order_says_so_when_its_boiler_has_left_the_plant():
    order = Override(1, Action.HOLD_ON, "anna", 0.0, 60.0, "B9")
    assert "no effect" in order_status(paper_plant(), order, 0.0).text
    assert "no effect" not in order_status(paper_plant(), replace(order, boiler="B1"), 0.0).text
