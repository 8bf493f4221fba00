"""Trends and events."""

import math
from contextlib import closing

import pytest

from controller.control.cycle import Cycle
from controller.control.inputs import Setup
from controller.control.notices import Notice
from controller.history import database
from controller.history.events import events
from controller.history.records import Act, AlarmChange, Scan, Segment
from controller.history.rollup import BEYOND_GAS, MODES, Rollup, Sample
from controller.history.sample import sample
from controller.history.trends import Range, trends
from controller.plant.schema import Plant
from controller.plant.table import Span
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.controller.history.recording import FORMULA, change, delete_all_that_is_due, write
from tests.support import START_S, gas_plant, series

DAY_S = 86_400


def roll(
    folder, seconds, boilers=("A",), bar=lambda _: 10.0, flow=lambda _: 1.0, mode=lambda _: "on"
):
    with closing(database.open_for_writing(folder)) as connection, connection:
        rollup = Rollup(connection)
        for second in seconds:
            modes = [MODES[mode(second)]] * len(boilers)
            totals = [second, flow(second), 1, bar(second), *[math.nan] * len(BEYOND_GAS)]
            values = Sample(totals, [*map(ord, boilers)], modes)
            rollup.add(START_S + second, boilers, values, lasts_s=32)


def trend(folder, from_s, to_s, points=1000, events=None):
    return trends(folder, Span(START_S + from_s, START_S + to_s), points, events)


def test_a_trip_shows_and_the_boilers_add_up_to_the_supply(state):
    found = trend(state, -20, 300)
    steam = {boiler.name: boiler.steam_kg_s for boiler in found.boilers}
    assert found.time_s == tuple(START_S + second for second in range(-20, 300, 10))
    assert found.demand_kg_s == (None, None, *[pytest.approx(2.6)] * 30)
    assert steam["B2"][20] > 0 == steam["B2"][-1]
    assert found.supply_kg_s[20] == pytest.approx(sum(s[20] for s in steam.values()), abs=1e-4)


@pytest.mark.parametrize(("points", "step_s"), [(200, 10), (22, 60), (3, 600), (2, 1200)])
def test_a_dip_of_one_scan_shows_at_every_scale(tmp_path, points, step_s):
    roll(tmp_path, range(0, 1202, 2), bar=lambda second: 7.0 if second == 4 else 10.0)
    found = trend(tmp_path, 0, 1200, points)
    assert (found.step_s, found.time_s[0]) == (step_s, START_S)
    assert (found.pressure_min_bar[0], found.pressure_max_bar[0]) == (7, 10)
    assert found.pressure_bar[0] == pytest.approx(10 - 3 / (step_s / 2), abs=1e-4)
    assert found.demand_kg_s[0] == step_s / 2 - 1


@pytest.mark.parametrize("span_s", [60, 3600, DAY_S, 7 * DAY_S, 365 * DAY_S])
def test_a_periods_range_is_that_of_its_scans_at_every_zoom(tmp_path, span_s):
    roll(tmp_path, range(0, 122, 2), flow=lambda second: {4: 0.0, 6: 5.0}.get(second, 2.5))
    found = trend(tmp_path, 0, span_s, 600)
    assert found.overall.supply_kg_s == Range(mean=2.5, least=0, most=5, of_scans=True)
    assert (found.supply_min_kg_s[0], found.supply_kg_s[0], found.supply_max_kg_s[0]) == (0, 2.5, 5)


def test_a_range_leaves_out_what_an_interval_holds_from_before_the_period(tmp_path):
    roll(tmp_path, range(0, 1230, 10), flow=lambda second: 0.0 if second < 600 else 2.0)
    found = trend(tmp_path, 600, DAY_S, 3)
    assert (found.supply_min_kg_s[0], found.overall.supply_kg_s.least) == (0, 2)


@pytest.mark.parametrize("points", [200, 22, 2])
def test_a_mode_of_one_scan_shows_at_every_scale(tmp_path, points):
    roll(tmp_path, range(0, 122, 2), mode=lambda second: "locked_out" if second == 4 else "off")
    [boiler] = trend(tmp_path, 0, 1200, points).boilers
    assert boiler.modes[0] == ("off", "locked_out")
    assert set(boiler.modes[1:]) <= {("off",), ()}


def test_rows_from_before_version_3_give_no_extreme_that_they_do_not_hold(tmp_path):
    roll(tmp_path, range(0, 32, 2), flow=lambda second: 0.0 if second == 4 else 5.0)
    change(tmp_path, "UPDATE trends SET detail = NULL")
    roll(tmp_path, range(30, 132, 2), flow=lambda second: 6.0 if second == 64 else 5.0)

    both, later = trend(tmp_path, 0, 120, 3), trend(tmp_path, 60, 120, 2)

    assert (both.supply_min_kg_s, both.supply_max_kg_s) == ((None, 5), (None, 6))
    assert both.pressure_min_bar == (10, 10)
    assert (both.overall.supply_kg_s.of_scans, both.overall.pressure_bar.of_scans) == (False, True)
    assert later.overall.supply_kg_s.of_scans
    assert trend(tmp_path, 0, 20).overall.supply_kg_s == Range(
        mean=4.5, least=4, most=5, of_scans=False
    )
    assert trend(tmp_path, 0, 40).boilers[0].modes == ((), (), (), ("on",))


def test_modes_from_before_version_3_are_those_that_were_read(state):
    stored = trend(state, 0, 350).boilers
    assert [stored[1].modes[k] for k in (0, -1)] == [("on",), ("locked_out",)]
    change(state, "UPDATE trends SET detail = NULL")
    assert trend(state, 0, 350).boilers == stored


def test_marks_count_every_event_however_few_are_listed(tmp_path):
    times_s = [START_S + 60 * minute for minute in range(100)]
    kinds = ("start", "stop", "placed", "ended", "acknowledged")
    acts = [Act(time_s + 1, None, what, "B1", "") for time_s in times_s for what in kinds]
    notices = [Notice(level, "", "B1", "locked_out") for level in ("error", "info")]
    write(tmp_path, [*acts, *(AlarmChange(t, notice) for t in times_s for notice in notices)])

    found = trend(tmp_path, 60, 1200, 3, events=7).happened

    assert [(m.time_s - START_S, m.kind, m.count) for m in found.marks] == [
        *[(60, "high", 9), (61, "order", 18), (61, "start", 9), (61, "stop", 9)],
        *[(600, "high", 10), (601, "order", 20), (601, "start", 10), (601, "stop", 10)],
    ]
    assert list(found.events) == events(tmp_path, START_S + 1200, 7)
    assert found.left_out == 18 * 7
    assert trend(tmp_path, 60, 1200).happened is None


def test_slow_scans_leave_no_gap_but_a_stop_does(tmp_path):
    roll(tmp_path, [0, 30, 90, 100])
    assert trend(tmp_path, 0, 100).demand_kg_s == (0, 0, 0, 30, *[None] * 5, 90)


def test_boilers_that_come_and_go_keep_their_own_columns(tmp_path):
    roll(tmp_path, range(0, 92, 2), "AB")
    roll(tmp_path, range(90, 182, 2), "CB")
    assert [(b.name, b.steam_kg_s) for b in trend(tmp_path, 0, 180, 4).boilers] == [
        ("C", (None, 67, 67)),
        ("B", (66, 66, 66)),
        ("A", (65, 65, None)),
    ]


def test_an_old_hour_is_shown_coarsely_once_its_fine_rows_are_pruned(tmp_path):
    roll(tmp_path, [*range(0, 1210, 10), 40 * DAY_S, 40 * DAY_S + 10])
    for day, step_s, demand_kg_s in ((1, 10, 0), (3, 60, 25), (36, 600, 295), (401, 600, None)):
        delete_all_that_is_due(tmp_path, day)
        found = trend(tmp_path, 0, 1200)
        assert found.demand_kg_s[0] == demand_kg_s
        assert found.step_s == step_s or demand_kg_s is None


def test_an_empty_history_gives_nulls(tmp_path):
    write(tmp_path, [])
    assert trend(tmp_path, 0, 20).supply_kg_s == (None, None)
    assert trend(tmp_path, 0, 20).overall.supply_kg_s is None
    assert events(tmp_path, None, 10) == []


@pytest.mark.parametrize(("silent", "totals_known"), [("B1", False), ("B5", True)])
def test_a_silent_boiler_is_null_and_so_are_the_totals_if_it_was_firing(
    plant, tmp_path, silent, totals_known
):
    rig = Rig(plant, series([2.6]), ["B1", "B2", "B3"])
    records = [Segment(START_S, plant, None, rig.cycle.memory)]
    for scan in range(11):
        rig.silent = {silent} if scan >= 5 else set()
        decision = rig.run(seconds=2)
        records.append(Scan(rig.inputs, decision, rig.cycle.memory))
    write(tmp_path, records)
    found = trend(tmp_path, 0, 20)
    assert [b.name for b in found.boilers if None in b.steam_kg_s] == [silent]
    assert {b.name: b.modes[1] for b in found.boilers if "no_link" in b.modes[1]} == {
        silent: ("no_link",)
    }
    for total in (found.supply_kg_s, found.gas_kg_s):
        assert total[0] > 0
        assert (total[1] is not None) == totals_known


def test_gas_counts_by_the_fuel_curve_without_a_meter_but_not_with_a_broken_one(
    plant, records, monkeypatch
):
    inputs, decision, memory = [record for record in records if isinstance(record, Scan)][100]
    snapshot = {
        device: {point: read for point, read in readings.items() if point != "gas_kg_s"}
        for device, readings in inputs.snapshot.items()
    }

    def unmetered_kg_s():
        state = Cycle(Setup(plant), memory).step(inputs._replace(snapshot=snapshot)).state
        return sample(state).totals[2]

    assert math.isnan(unmetered_kg_s())
    monkeypatch.setattr(Plant, "points", lambda _, device: frozenset(snapshot[device]))
    assert unmetered_kg_s() == pytest.approx(sample(decision.state).totals[2], rel=0.05)


def test_a_dead_panel_blanks_the_supply_only_until_the_balance_shows_that_it_gives_no_steam():
    rig = Rig(gas_plant(), series([2.6]), ["Shell 1", "Shell 3"], settled=True)
    rig.run(seconds=10)
    rig.inject(Kind.TRIP, "Shell 3")
    rig.silent = {"Shell 3"}
    assert math.isnan(sample(rig.run(seconds=4).state).totals[1])
    later = sample(rig.run(seconds=56).state)
    assert later.totals[1] == pytest.approx(rig["Shell 1"].steam_kg_s, rel=0.01)
    assert math.isnan(later.steam_kg_s[2])


def test_events_come_newest_first_and_no_page_loses_one(state):
    write(state, [Act(START_S + 999, "ann", what, "B1", "Hold", "why") for what in "abc"])
    everything = events(state, None, 100)
    assert [(e.what, e.user, e.note) for e in everything[:3]] == [(w, "ann", "why") for w in "cba"]
    assert ("alarm", "raised", "B2", "locked_out", "high") in [
        (e.kind, e.what, e.boiler, e.alarm, e.severity) for e in everything
    ]
    assert ("edit", "plant", FORMULA) in [(e.kind, e.what, e.text) for e in everything]
    paged = events(state, math.inf, 2)
    while page := events(state, paged[-1].time_s, 2):
        paged += page
    assert paged == everything
