import math
from dataclasses import replace

import pytest

from controller.control.orders import Action, Override
from controller.forecast.learner import Learnt
from controller.forecast.prediction import Prediction
from controller.importers.read import read_demand
from controller.operations.orders import Order, with_order
from controller.operations.preview.case import Case, Change
from controller.operations.preview.comparison import compare
from controller.operations.preview.demand import assumed
from controller.plant.table import Span
from controller.schedule.solver import PlanSolver
from controller.series import Series
from plantsim.faults import Kind
from tests.controller.operations.houses import steady
from tests.controller.operations.staffed import Staffed
from tests.support import CONFIG, START_S, closing, gas_plant, paper_plant, series

HOUR_S = 3600
SOLVERS = PlanSolver(), PlanSolver()


def preview(rig, limit_s=math.inf, **keys):
    """As the preview's process would make it."""
    scan = rig.operations.last_scan
    order = Order(**keys).as_override(99, "anna", rig.plant, scan.state.time_s)
    change = Change(rig.orders, with_order(rig.orders, order), order, "")
    return compare(Case.of(scan, change, Learnt()), limit_s, SOLVERS)


def texts(effect, level):
    return [finding.text for finding in effect.findings if finding.level == level]


def moves(effect):
    return [(move.kind, move.boiler) for move in effect.moves]


def paper_rig(values, on=("B2", "B3"), **options):
    demand = series(values)
    rig = Staffed(paper_plant(), demand, on, forecast=demand, **options)
    rig.run(seconds=4)
    return rig


def evening_on_the_gas_plant():
    """At 23:07, with a forecast file that ends at midnight."""
    plant = gas_plant(tracking={"step_s": 30})
    day = read_demand(CONFIG / "synthetic-day.csv", plant.site.zone, plant.schedule.step_s)
    rig = Staffed(plant, day, ["Shell 1"], forecast=day, start_s=day.end_s - 54 * 60)
    rig.run(1)
    return rig


@pytest.mark.long
async def test_a_preview_shows_cost_and_reserve_and_changes_nothing():
    rig = paper_rig([1.8] * 30)
    async with rig.operations.open():
        extra = await rig.preview(
            action="extra_demand", steam_kg_s=0.2, start="2026-01-05T00:10", minutes=30
        )
        assert (rig.status.orders, rig.records) == ((), [])
        placed = await rig.place(action="hold_on", boiler="B4", minutes=20)
        rig.operations.orders.previews.close()  # As if its process had died.
        ending = await rig.operations.orders.preview_end(placed.id)

    marginal_per_kg = rig.plant.fuel.price_per_kg * rig.plant.boilers[1].fuel_curve.line.slope
    assert extra.after.cost - extra.before.cost == pytest.approx(360 * marginal_per_kg, rel=0.1)
    assert extra.after.least_reserve_kg_s == pytest.approx(2.29 - 2.0, abs=0.01)
    assert (extra.basis, extra.findings) == ("the forecast file", ())
    assert ending.after.cost < ending.before.cost


@pytest.mark.long
async def test_a_hold_that_makes_the_plant_stop_another_boiler_is_previewed_so():
    rig = steady(gas_plant(tracking={"step_s": 30}), 0.84, ["Shell 1"])  # Below two low fires.
    rig.run(seconds=8)
    order = {"action": "hold_on", "boiler": "Shell 2", "minutes": 240}
    effect = preview(rig, **order)
    await rig.place(**order)
    rig.run((effect.moves[1].time.timestamp() - rig.house.time_s) / 60 + 2)

    made = rig.status.done[::-1]
    assert moves(effect)[:2] == [("start", "Shell 2"), ("stop", "Shell 1")]
    assert [(move.kind, move.boiler) for move in made] == moves(effect)[:2]
    for move, previewed in zip(made, effect.moves, strict=False):
        assert abs((move.time - previewed.time).total_seconds()) < 60
        assert move.reason == previewed.reason
    assert effect.after.least_reserve_kg_s <= rig.status.header.reserve_kg_s + 0.01


@pytest.mark.long
def test_a_morning_beyond_the_file_is_guessed_from_the_morning_before_and_shows_its_shortage():
    rig = evening_on_the_gas_plant()
    tomorrow = rig.plant.local_time(rig.forecast.end_s + 8 * HOUR_S)
    effect = preview(rig, 0.0, action="outage", boiler="Shell 1", start=tomorrow, minutes=240)
    [guess] = [text for text in texts(effect, "caution") if "guess" in text]
    assert "from the forecast file for the same hours of Mon 5 Jan." in guess
    assert texts(effect, "shortage")[0].startswith("Steam will be short by up to")
    assert effect.warnings[0] == texts(effect, "shortage")[0]
    assert effect.after.shortfall_t > effect.before.shortfall_t + 0.1


@pytest.mark.long
def test_a_shortage_is_told_from_a_routine_note_and_from_one_that_comes_anyway():
    rig = paper_rig([1.8] * 9 + [5.5] * 3 + [1.8] * 30)
    harmless = preview(rig, action="outage", boiler="B1", minutes=10)
    short = preview(rig, action="outage", boiler="B3", start="2026-01-05T01:30", minutes=30)
    assert short.after.shortfall_t - short.before.shortfall_t == pytest.approx(
        (5.5 - 4.87) * 1.8, rel=0.2
    )
    assert "from 01:30 until 02:00" in texts(short, "shortage")[0]
    assert [finding.level for finding in harmless.findings] == ["note"]
    assert harmless.after.shortfall_t == 0 < harmless.after.most_unserved_t

    rig = paper_rig([7.0] * 20, on=[boiler.name for boiler in rig.plant.boilers])
    [anyway] = texts(preview(rig, action="hold_on", boiler="B1", minutes=10), "shortage")
    assert anyway.endswith("on. It will be as short without this change.")


def test_the_shortage_that_an_order_causes_is_told_apart_from_an_earlier_one():
    rig = paper_rig([7.0] + [5.5] * 30, on=[boiler.name for boiler in paper_plant().boilers])
    effect = preview(rig, action="outage", boiler="B3", start="2026-01-05T00:50", minutes=10)
    caused, anyway = texts(effect, "shortage")
    assert caused.endswith("Without this change it will not.")
    assert anyway.endswith("from 00:00 until 00:10. It will be as short without this change.")


@pytest.mark.long
async def test_while_advising_the_starts_that_are_counted_are_those_that_are_listed():
    rig = paper_rig([1.8] * 30)
    await rig.place(action="advise", minutes=30)
    rig.run(seconds=2)
    within = preview(rig, action="hold_on", boiler="B4", minutes=20)
    beyond = preview(rig, action="hold_on", boiler="B4", minutes=40)
    assert (within.after.starts, moves(within)) == (0, [])
    assert (beyond.after.starts, moves(beyond)) == (1, [("start", "B4"), ("stop", "B4")])
    assert f"{beyond.moves[0].time:%H:%M}" == "00:30"
    assert texts(within, "caution") == [
        "Until 00:30 the supervisor only advises, and starts and stops nothing."
    ]


async def test_a_boiler_that_is_booked_out_while_we_advise_is_not_counted_on():
    rig = paper_rig([1.8] * 30)
    await rig.place(action="advise", minutes=120)
    rig.run(seconds=2)
    effect = preview(rig, action="outage", boiler="B3", start="2026-01-05T00:10", minutes=10)
    assert effect.moves == ()
    assert "from 00:10 until 00:20" in texts(effect, "shortage")[0]


def test_a_service_that_only_advises_shows_what_following_its_advice_would_do():
    rig = paper_rig([1.8] * 30, advise_only=True)
    effect = preview(rig, action="hold_on", boiler="B4", minutes=20)
    assert (effect.only_advised, moves(effect)[0]) == (True, ("start", "B4"))
    assert "only if you follow its advice" in texts(effect, "caution")[0]


async def test_a_switch_to_control_is_set_against_the_boilers_as_they_are_and_not_as_advised():
    rig = Staffed(paper_plant(), series([2.6] * 30), ["B2", "B3"])
    rig.order(advice := Override(1, Action.ADVISE, "anna", START_S, START_S + 1800))
    rig.operations.orders.standing = lambda _: (advice,)
    rig.run(1)
    assert any(boiler.run and boiler.mode == "off" for boiler in rig.status.boilers)
    case = Case.of(rig.operations.last_scan, Change((advice,), (), advice, ""), Learnt())
    effect = compare(case, math.inf, SOLVERS)
    assert effect.moves[0].time.timestamp() < START_S + 120
    assert effect.after.shortfall_t < effect.before.shortfall_t


def test_boilers_that_we_cannot_command_stay_as_they_are():
    demand = series([1.8] * 30)
    rig = Staffed(paper_plant(), demand, ["B2", "B3"], forecast=demand)
    rig.silent = {"B2"}
    rig.inject(Kind.TRIP, "B4")
    rig.run(1)
    effect = preview(rig, action="hold_on", boiler="B4", minutes=10)
    assert "Nothing has been read from B2, so this rests on a guess." in effect.warnings
    assert "B4 does not take commands at the moment." in effect.warnings
    assert not {"B2", "B4"} & {move.boiler for move in effect.moves}


@pytest.mark.long
def test_a_far_outage_shows_its_hand_over():
    rig = paper_rig([1.0] * 72, on=["B3"])
    effect = preview(rig, action="outage", boiler="B2", start="2027-01-03T07:00", minutes=20)
    assert [kind for kind, _ in moves(effect)][:2] == ["start", "stop"]
    assert effect.after.starts > effect.before.starts
    assert effect.after.shortfall_t < 0.05
    assert effect.basis == "the forecast file for the same hours of Mon 5 Jan 2026"
    assert "count on every boiler that is not booked out" in " ".join(effect.warnings)


def test_a_preview_that_runs_out_of_time_says_where_it_ends():
    effect = preview(paper_rig([1.8] * 30), 0.0, action="hold_on", boiler="B4", minutes=120)
    assert (effect.end - effect.start).total_seconds() == 600
    assert texts(effect, "caution") == [
        "There was no time to look beyond 00:10, so later starts and stops are missing."
    ]


def test_a_shortage_after_the_figures_end_is_still_shown():
    rig = paper_rig([1.8] * 30 + [5.5] * 3 + [1.8] * 30)
    effect = preview(rig, 0.0, action="outage", boiler="B4", minutes=480)
    [text] = texts(effect, "shortage")
    assert "from 05:00 until 05:30. That is after these figures end" in text
    assert effect.warnings[0] == text
    assert not texts(preview(rig, 0.0, action="outage", boiler="B4", minutes=240), "shortage")


def test_a_preview_with_no_time_for_the_way_to_its_order_still_counts_on_no_tripped_boiler():
    rig = paper_rig([1.8] * 30 + [4.0] * 30)
    rig.inject(Kind.TRIP, "B1")
    rig.run(seconds=4)
    effect = preview(rig, 0.0, action="outage", boiler="B2", start="2026-01-05T05:30", minutes=60)
    assert texts(effect, "caution")[0].startswith("There was no time to follow the plant up to")
    assert "B1" not in {move.boiler for move in effect.moves}
    assert effect.after.shortfall_t > effect.before.shortfall_t == 0


@pytest.mark.long
async def test_an_order_of_whole_steps_is_previewed_as_no_longer_than_it_will_be():
    rig = paper_rig([1.8] * 30)
    rig.run(1)
    rig.operations.clock.start_s += 1
    async with rig.operations.open():
        effect = await rig.preview(action="hold_off", boiler="B3", minutes=20)
    await rig.place(action="hold_off", boiler="B3", minutes=20)
    rig.run(35)
    assert effect.moves == rig.status.done == ()


def test_a_guess_goes_by_the_best_that_is_known_and_sets_out_from_the_demand_before_it():
    rig = Staffed(paper_plant(), series([2.0]), ["B2", "B3"])
    state, span = rig.run(seconds=2).state, Span(START_S, START_S + 3 * HOUR_S)
    week_s = 7 * 24 * HOUR_S
    past = Series([START_S - week_s, START_S - week_s / 2], [3.0, 1.0], START_S)
    prediction = Prediction(START_S, (4.0,) * 72)

    def guess(past=None, prediction=None):
        trend = state.demand.trend._replace(prediction=prediction)
        demand, [(source, _)] = assumed(
            state._replace(demand=state.demand._replace(trend=trend)), past, span
        )
        assert demand.at(START_S) == pytest.approx(2.0)
        return source, demand.at(START_S + 2 * HOUR_S)

    last_week = ("what was measured for the same hours of Mon 29 Dec 2025", 3.0)
    assert guess() == ("the present demand", pytest.approx(2.0))
    assert guess(past) == guess(past, replace(prediction, trust=0.1)) == last_week
    assert guess(past, prediction) == ("what has been learnt from past demand", 4.0)


def test_a_preview_assumes_no_demand_while_the_site_is_closed():
    rig = Staffed(closing(paper_plant()), series([2.0]), ["B2", "B3"])
    state, span = rig.run(seconds=2).state, Span(START_S, START_S + 5 * HOUR_S)
    demand, stretches = assumed(state, None, span)
    assert [(source, (start_s - START_S) / HOUR_S) for source, start_s in stretches] == [
        ("the present demand", 0),
        ("the calendar", 0.5),
        ("the present demand", 4),
    ]
    hours = (0.49, 0.5, 3.99, 4)
    assert [demand.at(START_S + h * HOUR_S) for h in hours] == pytest.approx([2, 0, 0, 2])
