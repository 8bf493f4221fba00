"""Trends and events."""

import math
from contextlib import closing

import pytest

from controller.control.cycle import Cycle
from controller.control.inputs import Setup
from controller.history import database
from controller.history.records import Act, Scan, Segment
from controller.history.rollup import Rollup
from controller.history.sample import sample
from controller.history.trends import events, trends
from controller.plant.schema import Plant
from controller.plant.table import Span
from tests.controller.control.rig import Rig
from tests.controller.history.recording import FORMULA, delete_all_that_is_due, write
from tests.support import START_S, series

DAY_S = 86_400


def roll(folder, seconds, boilers=("A",), bar=lambda second: 10.0):
    with closing(database.open_for_writing(folder)) as connection, connection:
        rollup = Rollup(connection)
        for second in seconds:
            values = [second, 1, 1, *[bar(second)] * 3, *map(ord, boilers)]
            rollup.add(START_S + second, boilers, values, lasts_s=32)


def trend(folder, from_s, to_s, points=1000):
    return trends(folder, Span(START_S + from_s, START_S + to_s), points)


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
        return sample(Cycle(Setup(plant), memory).step(inputs._replace(snapshot=snapshot)).state)[2]

    assert math.isnan(unmetered_kg_s())
    monkeypatch.setattr(Plant, "points", lambda _, device: frozenset(snapshot[device]))
    assert unmetered_kg_s() == pytest.approx(sample(decision.state)[2], rel=0.05)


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
