"""The history of a plant with every command style, standby and a running contact."""

import math
import shutil

import pytest

from controller.control.orders import Action, Override
from controller.history import database
from controller.history.records import Scan, Segment
from controller.history.replay import replay
from controller.history.store import Store
from controller.history.trends import trends
from controller.plant.table import Span
from tests.controller.control.rig import SCAN_S, Rig
from tests.controller.history.recording import (
    change,
    delete_all_that_is_due,
    exported,
    query,
    write,
)
from tests.controller.operations.houses import mixed_plant, old_house
from tests.support import START_S, gas_plant, series


def a_minute(plant, on, warm=(), orders=()):
    rig = Rig(plant, series([2.8]), on, settled=True)
    for name in warm:
        rig[name].begin_in_standby()
    rig.run(seconds=SCAN_S)
    records = [Segment(rig.house.time_s, plant, None, rig.cycle.memory)]
    rig.rebuild()
    rig.order(*orders)
    for _ in range(30):
        decision = rig.run(seconds=SCAN_S)
        records.append(Scan(rig.inputs, decision, rig.cycle.memory))
    return records


@pytest.fixture(scope="module")
def records():
    return a_minute(mixed_plant(), ["Shell 1", "Shell 3", "Coil"], ["Shell 2"])


@pytest.fixture
def state(tmp_path, records):
    write(tmp_path, records)
    return tmp_path


def differing(folder):
    with database.reading(folder) as connection:
        return {each.boiler for _, found in replay(connection, 1, math.inf) for each in found}


@pytest.mark.parametrize(
    ("tampered", "boiler"),
    [
        ("commands SET standby = 0 WHERE standby", "Shell 2"),
        ("commands SET pressure_setpoint_bar = pressure_setpoint_bar + 0.001", "Shell 1"),
    ],
)
def test_a_replay_reproduces_and_compares_standby_and_pressures(state, tampered, boiler):
    assert differing(state) == set()
    change(state, f"UPDATE {tampered}")
    assert boiler in differing(state)


def test_a_replay_tells_a_start_from_steaming_by_the_recorded_contact(tmp_path):
    held_on = Override(1, Action.HOLD_ON, "ann", START_S, START_S + 3600, "Boiler 3")
    write(tmp_path, a_minute(old_house(), ["Boiler 1", "Boiler 2"], orders=[held_on]))
    assert differing(tmp_path) == set()
    change(tmp_path, "UPDATE more_readings SET running = NULL")
    assert differing(tmp_path) != set()


def test_scans_that_are_still_in_the_spool_are_replayed_whole(tmp_path, records):
    store = Store(tmp_path)
    store.write(records[:5])
    store.write(records[5:])
    store.close()
    assert (tmp_path / "history.db-spool").exists()
    assert query(tmp_path, "SELECT count(*) FROM more_readings") == [(4 * 30,)]
    assert differing(shutil.copytree(tmp_path, tmp_path / "copy")) == set()


def test_the_new_columns_are_exported_after_the_old_and_only_where_they_apply(state):
    readings = {row["device"]: row for row in exported(state, "readings")}
    last = ["firing_setpoint_pct", "pressure_setpoint_bar", "high_fire", "standby", "running"]
    assert list(readings["Coil"])[-9:] == [*last, "power_kw", "oil_kg_s", "on_oil", "other_load_kw"]
    assert [readings["Coil"][point] for point in last] == ["", "", "", "", "1"]
    assert (readings["Shell 2"]["mode"], readings["Shell 2"]["standby"]) == ("standby", "1")
    commands = {row["boiler"]: list(row.values())[2:] for row in exported(state, "commands")}
    assert commands["Coil"] == ["1", "", "1", "", ""]
    assert commands["Shell 2"][3:] == ["1", ""]
    assert 9.5 < float(commands["Shell 1"][4]) < 10.5


def test_trends_know_standby_and_mark_estimates(state):
    found = trends(state, Span(START_S, START_S + 50), 100)
    metered, warm, _, by_contact = found.boilers
    assert warm.modes[-1] == ("standby",)
    assert by_contact.modes == (("on",),) * 5
    assert by_contact.estimated_at == by_contact.inferred_at == (0, 1, 2, 3, 4)
    assert metered.estimated_at == metered.inferred_at == found.estimated_at.demand_kg_s == ()
    assert found.estimated_at.supply_kg_s == found.estimated_at.gas_kg_s == (0, 1, 2, 3, 4)
    overall = trends(state, Span(START_S, START_S + 86_400), 10).overall
    assert (overall.supply_kg_s.estimated, overall.demand_kg_s.estimated) == (True, False)


def test_the_new_readings_are_pruned_with_their_scans(state):
    delete_all_that_is_due(state, 500)
    assert query(state, "SELECT count(*) FROM more_readings") == [(0,)]


def test_a_plant_without_such_boilers_stores_no_more_readings_or_trends(tmp_path):
    write(tmp_path, a_minute(gas_plant(), ["Shell 1", "Shell 2"]))
    assert query(tmp_path, "SELECT count(*) FROM more_readings") == [(0,)]
    assert query(tmp_path, "SELECT DISTINCT length(detail) FROM trends") == [(6 * 4 + 4,)]
