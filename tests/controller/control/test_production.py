"""The calendar in the closed loop. The site is closed from 00:30 to 04:00."""

from datetime import timedelta

import pytest

from controller.control.inputs import Setup
from controller.control.orders import Action, Override
from controller.plant.calendar import Calendar, Outage
from controller.plant.file.load import load_plant
from controller.schedule.problem import whole_file_problem
from controller.schedule.solver import PlanSolver
from controller.series import Series
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.strategies import LEAD_LAG, OPTIMAL
from drivers.points import Mode
from tests.controller.control.rig import Rig
from tests.old_house import old_house
from tests.support import REALISTIC_PLANT, START, START_S, closing, gas_plant, paper_plant, series

RULES = {"reserve_kg_s": 0.3, "must_run": ["B3"]}
REALISTIC = load_plant(REALISTIC_PLANT)
OPENS_S = START_S + 4 * 3600


class Night:
    """`drawn` is the demand from each of these hours on."""

    def __init__(self, plant, drawn, known=False, strategy=OPTIMAL, end_h=4.5):
        demand = Series(
            [START_S + 3600 * h for h in drawn], [*drawn.values()], START_S + 3600 * end_h
        )
        case = Case(closing(plant), demand, demand if known else None, demand.end_s, 0.5)
        loop, self.rows = ClosedLoop(case, strategy, PlanSolver()), {}
        for _ in loop.run():
            on = {name for name, boiler in loop.house.boilers.items() if boiler.mode is Mode.ON}
            self.rows[round((loop.house.time_s - START_S) / 3600, 4)] = on, loop.house.pressure_bar
        self.alarms = {details.get("alarm") for _, details in loop.take_warnings()}

    def on(self, hour):
        return self.rows[hour][0]

    def lowest_bar(self, from_h, to_h):
        return min(bar for hour, (_, bar) in self.rows.items() if from_h <= hour < to_h)


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "busy", "idle", "known"),
    [
        (REALISTIC, 3.0, 0.0, True),
        (REALISTIC, 3.0, 0.1, False),
        (gas_plant(), 2.0, 0.05, False),
        (old_house(), 2.4, 0.1, False),
    ],
    ids=["known", "leaks", "gas plant", "old house"],
)
def test_the_plant_shuts_down_with_no_alarm_and_is_at_pressure_in_time(plant, busy, idle, known):
    night = Night(plant, {0: busy, 0.5: idle, 4: busy}, known)
    assert (night.on(2), night.alarms) == (set(), set())
    assert night.lowest_bar(3.9, 4) > 9.7


@pytest.mark.long
def test_rules_rest_while_the_site_is_closed():
    night = Night(paper_plant(rules=RULES), {0: 2.0, 0.5: 0.05, 4: 2.0})
    assert (night.on(2), night.alarms) == (set(), set())
    assert "B3" in night.on(3.9)


@pytest.mark.long
def test_lead_lag_has_a_time_clock():
    night = Night(gas_plant(), {0: 1.5, 0.5: 0.05, 4: 1.5}, strategy=LEAD_LAG)
    assert night.on(2) == set()
    assert night.lowest_bar(3.9, 4.5) > 9


@pytest.mark.long
def test_a_site_that_works_late_keeps_its_steam():
    night = Night(gas_plant(), {0: 2.0, 0.5: 1.0, 1.5: 0.05}, end_h=2.1)
    assert night.lowest_bar(0, 1.5) > 9.7
    assert (night.on(2), night.alarms) == (set(), {"overtime"})


@pytest.mark.long
def test_a_draw_that_begins_while_it_is_shut_down_brings_the_plant_up():
    night = Night(gas_plant(), {0: 1.0, 0.5: 0.0, 1.5: 1.0}, end_h=2.5)
    assert (night.on(1.4), {"overtime", "pressure_low"} <= night.alarms) == (set(), True)
    assert night.lowest_bar(2.2, 2.5) > 9.7


@pytest.mark.long
def test_an_order_brings_the_plant_up_with_no_alarm():
    rig = Rig(closing(gas_plant()), series([0.05] * 24), [], start_s=START_S + 3600)
    assert rig.run(minutes=20).state.production.shut_down
    assert (rig.starts, rig.house.pressure_bar < 5) == (0, True)
    rig.order(Override(1, Action.HOLD_ON, "anna", 0.0, 4e9, "Coil"))
    assert not rig.run(minutes=15).state.production.shut_down
    assert (rig["Coil"].mode, rig.starts) == (Mode.ON, 1)
    assert {key for key, _ in rig.raised()} <= {"below_low_fire"}


def test_a_plan_for_a_whole_file_keeps_no_rule_and_serves_no_idle_draw_while_closed():
    plant = closing(paper_plant(rules=RULES))
    demand = series([1.0] * 3 + [0.05] * 21 + [1.0] * 2)
    plan = PlanSolver().solve(whole_file_problem(plant, demand, None), 60)
    assert (plan.violations, plan.shortfall_t, set(plan.steps[12].modes)) == ((), 0, {Mode.OFF})
    assert plan.step_at(OPENS_S).modes[2] is Mode.ON


def test_an_outage_that_recurs_is_kept_years_after_its_first_time():
    keys = {"boiler": "Coil", "from": START, "to": START + timedelta(hours=2), "every_days": 7}
    setup = Setup(gas_plant().model_copy(update={"outages": (Outage.model_validate(keys),)}))
    later_s = START_S + 7 * 86_400 * 156
    out = [
        setup.restrictions(s)[3].out_within(0, s) for s in (later_s - 1, later_s, later_s + 7200)
    ]
    assert out == [False, True, False]


@pytest.mark.long
def test_the_site_closes_again_when_announced_demand_ends():
    """So no slow boiler is started for the time after it, and its last minutes are no overtime."""
    begins_s, ends_s = START_S + 3600, START_S + 5400
    demand = Series([START_S, begins_s, ends_s + 300], [0.02, 0.6, 0.02], OPENS_S)
    rig = Rig(closing(gas_plant()), demand, [], start_s=begins_s - 1200)
    rig.order(Override(1, Action.EXTRA_DEMAND, "anna", begins_s, ends_s, steam_kg_s=0.6))
    rig.run(minutes=35)
    wanted = {step.time_s < ends_s: step.demand_kg_s > 0 for step in rig.plan.steps}
    assert wanted == {True: True, False: False}
    assert rig.run(minutes=30).state.production.shut_down
    assert "overtime" not in {key for key, _ in rig.raised()}


def test_after_a_short_shift_the_next_opening_is_the_one_to_be_ready_for():
    calendar = Calendar(hours=("Mon-Sun 04:00-04:20",))
    plant = closing(gas_plant()).model_copy(update={"calendar": calendar})
    rig = Rig(plant, series([0.0] * 36), [], start_s=OPENS_S + 1800)
    assert rig.run(seconds=2).state.production.opening.holds(OPENS_S + 24 * 3600)
