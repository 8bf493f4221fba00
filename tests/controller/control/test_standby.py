"""Standby and cold starts in the closed loop."""

import pytest

from controller.control.orders import Action, Override
from controller.plant.file.load import load_plant
from controller.schedule.solver import PlanSolver
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.simulated import build_house
from controller.study.strategies import LEAD_LAG, OPTIMAL
from drivers.points import Mode
from tests.controller.control.rig import Rig
from tests.support import REALISTIC_PLANT, START_S, series

REALISTIC = load_plant(REALISTIC_PLANT)
FIRST, SECOND = "Shell 1", "Shell 2"


def shells(**keys):
    """Each takes 10 min to start, or 120 min after 4 h off."""
    boilers = tuple(boiler.model_copy(update=keys) for boiler in REALISTIC.boilers[:2])
    tracking = REALISTIC.tracking.model_copy(update={"step_s": 30})
    return REALISTIC.model_copy(update={"boilers": boilers, "outages": (), "tracking": tracking})


def rig_of(plant, on=(FIRST,), standby=(), **keys):
    demand = series([1.2] * 60)
    rig = Rig(plant, demand, on, settled=True, **keys)
    rig.house = build_house(plant, demand.at, START_S, on, standby=standby)
    return rig


def second(rig):
    return rig.run(seconds=2).state.boilers[1]


def study(kg_s, strategy=OPTIMAL, known=True, plant=None):
    """The second boiler's totals, and the whole plant's."""
    demand = series(kg_s, step_s=3600)
    case = Case(plant or shells(), demand, demand if known else None, demand.end_s)
    loop = ClosedLoop(case, strategy, PlanSolver())
    for _ in loop.run():
        pass
    return loop.house.boilers[SECOND].totals, loop.summary


@pytest.mark.parametrize(
    ("bar", "cold"), [(1.0, True), (6.0, True), (9.6, False), (None, True)], ids=str
)
def test_with_no_past_only_its_own_pressure_shows_a_boiler_to_be_warm(bar, cold):
    rig = rig_of(shells())
    rig.forced[SECOND] = {"pressure_bar": bar}
    boiler = second(rig)
    assert (boiler.cold, boiler.to_steam_s) == (cold, 7200 if cold else 600)


@pytest.mark.parametrize(
    ("down_h", "bar", "cold"),
    [(3.9, None, False), (4.1, None, True), (3.9, 7.0, False), (1, 1.1, True), (9, 9.5, False)],
)
def test_time_off_outlasts_a_restart_and_its_pressure_overrules_it(down_h, bar, cold):
    rig = rig_of(shells(), on=(FIRST, SECOND))
    rig.run(seconds=4)
    rig.restart(down_s=3600 * down_h)
    rig.forced[SECOND] = {"mode": Mode.OFF, "pressure_bar": bar}
    assert second(rig).cold == cold


def test_a_cold_start_is_not_overdue_at_the_warm_ones_time():
    rig = rig_of(shells(startup_min=1))
    rig.order(Override(1, Action.HOLD_ON, "anna", 0.0, 4e9, SECOND))
    rig.run(minutes=4)
    boiler = second(rig)
    assert (boiler.mode, boiler.available, rig.raised()) == (Mode.STARTING, True, [])
    assert boiler.to_steam_s == pytest.approx(116 * 60, abs=10)


@pytest.mark.parametrize("action", [Action.OUTAGE, Action.HOLD_OFF])
def test_a_boiler_that_must_be_off_is_not_kept_warm_whatever_the_rules(action):
    rules = REALISTIC.rules.model_copy(update={"keep_warm": (SECOND,)})
    rig = rig_of(shells().model_copy(update={"rules": rules}), standby=[SECOND])
    rig.run(seconds=10)
    assert rig[SECOND].mode is Mode.STANDBY
    rig.order(Override(1, action, "anna", 0.0, 4e9, SECOND))
    rig.run(seconds=4)
    assert rig[SECOND].mode is Mode.OFF


@pytest.mark.parametrize(
    ("keys", "mode"),
    [
        ({"strategy": LEAD_LAG}, Mode.STANDBY),
        ({}, Mode.STANDBY),
        ({"forecast": series([1.2] * 60)}, Mode.OFF),
    ],
    ids=["lead-lag", "no forecast", "known not to be needed"],
)
def test_the_next_boiler_is_kept_warm_unless_it_is_known_not_to_be_needed(keys, mode):
    rig = rig_of(shells(), standby=[SECOND], **keys)
    rig.run(seconds=20)
    assert rig[SECOND].mode is mode


@pytest.mark.long
def test_a_boiler_is_kept_warm_for_a_need_beyond_the_plan_and_cools_for_the_last_of_its_wait():
    totals, summary = study([3.5, *[1.0] * 9, 3.5])
    assert (totals.starts, totals.cold_starts, summary.unserved_t) == (1, 0, 0)
    assert 4 < totals.standby_s / 3600 < 6.5


@pytest.mark.long
def test_where_standby_is_dear_it_cools_and_is_started_cold_in_time():
    totals, summary = study([3.5, *[1.0] * 9, 3.5], plant=shells(standby_gas_kg_s=0.02))
    assert (totals.cold_starts, totals.standby_s, summary.unserved_t) == (1, 0, 0)


@pytest.mark.long
def test_lead_lag_keeps_a_shell_boiler_warm_behind_one_that_needs_no_standby():
    coil = REALISTIC.boilers[3].model_copy(update={"running_cost_per_h": 0})
    plant = shells().model_copy(update={"boilers": (*shells().boilers, coil)})
    totals, _ = study([1.0], LEAD_LAG, plant=plant)
    assert totals.standby_s == pytest.approx(3600)


def test_in_a_study_every_strategy_finds_the_same_boilers_warm():
    demand = series([0.4])
    case = Case(REALISTIC, demand, demand, demand.end_s)
    for strategy in (OPTIMAL, LEAD_LAG):
        house = ClosedLoop(case, strategy, PlanSolver()).house
        modes = {house.boilers[b.name].mode for b in REALISTIC.boilers if b.has_standby}
        assert modes <= {Mode.ON, Mode.STANDBY}
