"""A plan is void once what it assumed no longer holds, and staging outlasts a new order."""

import pytest

from controller.control.commit.premises import changed
from controller.control.orders import Action, Override
from controller.schedule.premises import Premise, Premises
from drivers.points import Mode
from tests.controller.control.rig import Rig
from tests.support import START_S, series

STEADY = series([3.0] * 36)


@pytest.mark.long
def test_a_plan_from_before_a_trip_is_not_followed_when_the_next_fails(plant):
    rig = Rig(plant, STEADY, ["B1", "B2", "B3"], forecast=STEADY, settled=True)
    rig.run(minutes=9, seconds=50)
    assert rig.plan.start_s == START_S + 600
    rig.scheduler_fails = True
    rig["B1"].trip()
    rig.run(minutes=23)
    assert ("staging", None) in rig.standing()
    assert rig.supply == pytest.approx(3.0, abs=1e-3)


def test_a_void_plan_stops_no_boiler_while_the_next_is_awaited(plant):
    demand = series([3.0] + [2.0] * 35)
    rig = Rig(plant, demand, ["B1", "B2", "B3"], forecast=demand, settled=True)
    rig.run(minutes=9, seconds=40)
    (leaving,) = (i for i in range(3) if rig.plan.steps[0].modes[i] is Mode.OFF)
    stale = rig.plan
    rig.solver.solve = lambda *_: stale
    rig[plant.boilers[leaving - 1 if leaving else 1].name].remote = False
    rig.run(minutes=5)
    assert rig.decision.commitment.plan_is_void
    assert rig[plant.boilers[leaving].name].mode is Mode.ON


def test_the_trouble_of_a_spare_that_the_plan_does_not_count_on_leaves_it_in_force(plant):
    rig = Rig(plant, STEADY, ["B1", "B3", "B5"], forecast=STEADY, settled=True)
    rig.run(minutes=1)
    rig.scheduler_fails = True
    rig["B4"].trip()
    rig.run(minutes=2)
    assert {key for key, _ in rig.standing()} == {"locked_out", "scheduler"}


def staged_rig(plant, *kg_s):
    rig = Rig(plant, series(kg_s, step_s=120), ["B1", "B2"], settled=True)
    rig.scheduler_fails = True
    rig.run(minutes=2)
    return rig


def an_order(number):
    return Override(number, Action.HOLD_ON, "anna", START_S, START_S + 7200, "B1")


def test_orders_neither_hasten_nor_put_off_stagings_next_start(plant):
    rig = staged_rig(plant, 1.8, 2.3)  # Of 2.42 on line: above 90% from minute 2.
    for number in range(9):
        rig.run(minutes=1)
        rig.order(an_order(number))
    assert rig.starts == 0
    rig.run(minutes=1.2)
    assert rig.starts == 1


def test_the_noise_on_a_local_boilers_meter_asks_for_no_plans(plant):
    rig = Rig(plant, STEADY, ["B1", "B3", "B5"], forecast=STEADY, settled=True, noise_pct=3.0)
    rig["B1"].remote = False
    rig.run(minutes=9)
    assert len(rig.requests) <= 3


@pytest.mark.parametrize(
    ("before", "after", "news"), [(2, 1.9, True), (2, 2.1, False), (0, 2, True)]
)
def test_a_ceiling_that_has_only_risen_waits_for_the_next_plan(before, after, news):
    then, now = (Premises((Premise(True, True, kg_s, 0, 0),), 0) for kg_s in (before, after))
    assert changed(then, now) is news


@pytest.mark.parametrize(("ends_s", "plans"), [(60, 0), (3600, 1)], ids=["on time", "withdrawn"])
def test_extra_demand_that_ends_asks_for_a_plan_only_if_that_is_early(plant, ends_s, plans):
    rig = Rig(plant, STEADY, ["B1", "B3", "B5"], forecast=STEADY, settled=True)
    rig.order(Override(1, Action.EXTRA_DEMAND, "anna", START_S, START_S + ends_s, None, 0.1))
    rig.run(minutes=1)
    rig.requests.clear()
    rig.order()
    rig.run(seconds=10)
    assert len(rig.requests) == plans
