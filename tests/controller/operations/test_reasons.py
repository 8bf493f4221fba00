"""Reasons of moves that are called at another time than their plan's, or without one."""

import pytest

from controller.control.orders import Action, Override
from controller.control.state.command import Call
from controller.operations.reasons import Reasons, reason_for
from controller.schedule.problem import Plan, Step
from drivers.points import Mode
from plantsim.faults import Kind
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, paper_plant, series

_MODES = {"-": Mode.OFF, "s": Mode.STARTING, "O": Mode.ON}
PLANT = paper_plant(schedule={"horizon_steps": 3})


def plan(*steps):
    """Each step is its demand, its shortfall and a letter for each boiler's mode."""
    rows = (
        Step(START_S + 600 * k, demand, short, tuple(map(_MODES.get, modes)), (0.0,) * 5)
        for k, (demand, short, modes) in enumerate(steps)
    )
    return Plan("optimal", 0.0, 0.0, 0.0, 600.0, tuple(rows))


def three_on_line(trip=None):
    rig = Staffed(PLANT, series([1.8]), ["B1", "B2", "B3"])
    rig.run(seconds=4)
    if trip:
        rig.inject(Kind.TRIP, trip)
    return rig.run(seconds=4)


@pytest.fixture(scope="module")
def decision():
    return three_on_line()


def test_a_stop_just_after_a_trip_does_not_claim_that_the_others_are_enough():
    stop = Reasons(three_on_line("B3").state, plan((1.8, 0, "-OO--"))).move(0, 0, starts=False)
    assert stop.reason == "The plan counts on B3 in its place, though that is locked out."


def test_a_start_that_replaces_a_boiler_by_choice_is_not_put_down_to_demand(decision):
    swap = plan((1.8, 0, "-OOs-"), (1.8, 0, "-O-O-"))
    start = Reasons(decision.state, swap).move(3, 0, starts=True)
    assert start.reason == "It takes over from B3, as that costs less."


def test_a_start_after_a_trip_names_the_trip_before_an_outage_and_is_no_swap_with_a_stopgap():
    outage = Override(1, Action.OUTAGE, "anna", START_S, START_S + 9000, "B1")
    rig = Staffed(PLANT, series([1.8]), ["B2", "B3"])
    rig.run(seconds=4)
    rig.inject(Kind.TRIP, "B3")
    state = rig.run(seconds=4).state.under((outage,))
    bridged = plan((1.8, 0.6, "-O-ss"), (1.8, 0, "-O-sO"), (1.8, 0, "-O-O-"))
    start = Reasons(state, bridged).move(3, 0, starts=True)
    assert start.reason.startswith("B3 is locked out. The plan must cover 1.80 kg/s at 00:20")


def test_a_plan_from_before_a_hold_on_shows_no_stop_of_that_boiler(decision):
    hold = Override(1, Action.HOLD_ON, "anna", START_S, START_S + 900, "B1")
    without, fired = plan((1.8, 0, "-OO--")), [True, True, True, False, False]
    assert [move.boiler for move in Reasons(decision.state, without).moves(fired)] == ["B1"]
    assert Reasons(decision.state.under((hold,)), without).moves(fired) == []


def test_no_load_is_handed_to_a_boiler_that_is_still_starting(decision):
    early = plan((1.8, 0, "-OOs-"), (1.8, 0, "-OOO-"), (1.8, 0, "-O-O-"))
    reasons = Reasons(decision.state, early)
    assert reasons.move(0, 0, starts=False).reason.startswith("The plan must cover only 1.80 kg/s.")
    assert reasons.move(2, 2, starts=False).reason == "It hands its load to B4, as that costs less."


def test_a_start_that_is_called_a_step_early_has_the_reason_of_its_own_step(decision):
    late = plan((4.0, 0.6, "OOO--"), (4.0, 0.6, "OOOs-"), (4.0, 0, "OOOO-"))
    reason = reason_for(Call("B4", starts=True), decision.state, decision.commitment, late)
    assert reason.startswith("The plan must cover 4.00 kg/s at 00:20")


@pytest.mark.parametrize("staging", [False, True])
def test_an_order_is_the_reason_even_with_no_plan(decision, staging):
    orders = (
        Override(1, Action.HOLD_ON, "anna", START_S, START_S + 900, "B4"),
        Override(2, Action.HOLD_OFF, "anna", START_S, START_S + 900, "B1"),
        Override(3, Action.OUTAGE, "anna", START_S + 60, START_S + 900, "B2"),
    )
    state, commitment = decision.state.under(orders), decision.commitment._replace(staging=staging)
    calls = Call("B4", starts=True), Call("B1", starts=False), Call("B2", starts=False)
    assert [reason_for(call, state, commitment, None) for call in calls] == [
        "Held on by anna.",
        "It is held off by anna.",
        "It is booked out.",
    ]
