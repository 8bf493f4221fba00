"""Holds and a plant's rules in closed loop, by a plan and by the staging that stands in for one."""

import math
from dataclasses import replace

import pytest

from controller.control.commit.cover import Allowed
from controller.control.commit.problems import ProblemBuilder
from controller.control.estimate.stage import unread
from controller.control.inputs import Inputs, Setup
from controller.control.orders import Action, Override
from controller.plant.rules import Rules
from controller.plant.schema import Pressure
from controller.schedule.problem import Rule
from controller.schedule.solver import PlanSolver
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.strategies import STRATEGIES
from controller.tracking.tracker import Tracker
from drivers.points import Mode
from tests.audit import broken_limits
from tests.controller.control.rig import Rig
from tests.support import START_S, series

either_way = pytest.mark.parametrize("staged", [False, True], ids=["planned", "staged"])


def steady_rig(plant, kg_s, on, staged=False, settled=True, **rules):
    demand = series([kg_s] * 200)
    plant = plant.model_copy(update={"rules": Rules(**rules)})
    rig = Rig(plant, demand, on, forecast=demand, settled=settled)
    rig.scheduler_fails = staged
    rig.run(seconds=4)
    return rig


def hold(action, boiler, minutes):
    return Override(1, action, "night shift", START_S, START_S + 60 * minutes, boiler)


def on_line(rig):
    return [name for name in rig.house.boilers if rig[name].mode is Mode.ON]


def planned(plan, index):
    return "".join(".s#"[step.modes[index]] for step in plan.steps)


def violated(plan):
    return [(violation.rule, violation.boiler) for violation in plan.violations]


def test_a_plan_has_as_many_steps_as_its_demand(plant):
    rig = steady_rig(plant, 1.0, ["B5"])
    state, envelope = rig.decision.state.under(rig.orders), rig.decision.envelope
    problem, _ = ProblemBuilder(rig.plant).build(state, envelope, Allowed(), START_S, 30)
    assert len(PlanSolver().solve(problem, 100).steps) == 30


def test_a_boiler_held_on_starts_when_its_off_time_allows_and_runs_until_the_hold_ends(plant):
    rig = steady_rig(plant, 1.0, ["B4", "B5"])
    while rig["B4"].mode is Mode.ON:
        rig.run(seconds=10)
    rig.run(seconds=4)
    rig.order(hold(Action.HOLD_ON, "B4", 90))
    rig.run(seconds=2)
    assert planned(rig.plan, 3) == "..ss#####.."


@pytest.mark.long
@either_way
def test_a_boiler_held_off_stops_only_once_its_replacement_has_the_load(plant, staged):
    rig = steady_rig(plant, 1.0, ["B5"], staged)
    rig.order(hold(Action.HOLD_OFF, "B5", 600))
    rig.run(seconds=2)
    if not staged:
        assert planned(rig.plan, 4) == "##........."
        assert (rig.plan.shortfall_t, violated(rig.plan)) == (0, [(Rule.HOLD_OFF, "B5")])
    rig.run(minutes=26)
    assert on_line(rig) == ["B1" if staged else "B3"]
    assert rig.record.error.min() > -0.01
    assert broken_limits(plant, rig.record) == []


def test_a_boiler_held_off_is_planned_to_serve_out_its_on_time(plant):
    rig = steady_rig(plant, 1.0, ["B1", "B5"], settled=False)
    rig.order(hold(Action.HOLD_OFF, "B5", 600))
    rig.run(seconds=2)
    assert planned(rig.plan, 4) == "###........"


def test_a_boiler_held_off_is_not_started_though_steam_goes_short(plant):
    rig = steady_rig(plant, 5.5, ["B1", "B2", "B3", "B4"])
    rig.order(hold(Action.HOLD_OFF, "B5", 40))
    rig.run(seconds=2)
    assert planned(rig.plan, 4) == "....ss#####"


@pytest.mark.parametrize(("demand_kg_s", "boilers"), [(0.0, 1), (0.01, 1), (0.7, 1), (1.0, 2)])
def test_holding_pressure_takes_headroom_and_at_least_one_boiler(plant, demand_kg_s, boilers):
    plant = plant.model_copy(update={"pressure": Pressure(setpoint_bar=57.0, headroom_pct=50.0)})
    state, tracker = unread(Setup(plant), Inputs(START_S, {}), demand_kg_s), Tracker(plant)
    envelope = tracker.envelope()
    problem, _ = ProblemBuilder(plant).build(state, envelope, Allowed(), START_S, 6, as_found=False)
    exact = {"demand_kg_s": (demand_kg_s,) * 6, "low_fires_max_kg_s": math.inf}
    plan = PlanSolver().solve(replace(problem, **exact), 100)
    assert {step.modes.count(Mode.ON) for step in plan.steps} == {boilers}
    assert plan.violations == ()


@pytest.mark.long
@either_way
@pytest.mark.parametrize(
    ("rules", "boilers"), [({}, 1), ({"reserve_kg_s": 0.5}, 2), ({"cover_trip": True}, 2)]
)
def test_a_reserve_brings_another_boiler_on_line(plant, staged, rules, boilers):
    rig = steady_rig(plant, 1.0, ["B3"], staged, **rules)
    rig.run(minutes=21)
    assert len(on_line(rig)) == boilers


@pytest.mark.long
@either_way
def test_a_must_run_boiler_takes_anothers_place_and_a_lockout_beats_the_rule(plant, staged):
    rig = steady_rig(plant, 0.8, ["B3"], staged, must_run=["B4"])
    rig.run(minutes=26)
    assert on_line(rig) == ["B4"]
    rig["B4"].trip()
    decision = rig.run(seconds=10)
    assert not decision.commands["B4"].run
    assert staged or violated(rig.plan) == [(Rule.MUST_RUN, "B4")]


def studied(plant, strategy, demand, **rules):
    """Each boiler's totals after a closed loop in virtual time, and the steam left unserved."""
    plant = plant.model_copy(update={"rules": Rules(**rules)})
    case = Case(plant, demand, demand, demand.end_s)
    loop = ClosedLoop(case, STRATEGIES[strategy], PlanSolver())
    for _ in loop.run():
        pass
    return [boiler.totals for boiler in loop.house.boilers.values()], loop.summary.unserved_t


@pytest.mark.long
@pytest.mark.parametrize("strategy", ["optimal", "lead-lag", "efficiency"])
def test_a_cap_on_starts_holds_though_the_next_need_lies_beyond_the_horizon(plant, strategy):
    plant = plant.model_copy(update={"boilers": plant.boilers[:2]})
    demand = series(([0.6] * 14 + [1.6] * 4) * 3)
    free, free_unserved_t = studied(plant, strategy, demand)
    capped, unserved_t = studied(plant, strategy, demand, starts_per_day=1)
    assert max(totals.starts for totals in free) > max(totals.starts for totals in capped) == 1
    assert unserved_t <= free_unserved_t + 1e-3


@pytest.mark.long
@pytest.mark.parametrize("strategy", ["optimal", "lead-lag", "efficiency"])
def test_boilers_take_turns_to_share_their_hours_with_no_gap_in_steam(plant, strategy):
    plant = plant.model_copy(update={"boilers": plant.boilers[:3]})
    totals, unserved_t = studied(plant, strategy, series([0.8] * 42), hours_apart=4)
    hours = [total.on_s / 3600 for total in totals]
    assert 2 <= min(hours) <= max(hours) <= 3
    assert sum(total.starts for total in totals) <= 3
    assert unserved_t < 0.005
