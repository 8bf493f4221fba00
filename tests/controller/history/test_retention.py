"""Thinning and pruning."""

from contextlib import closing

from controller.control.inputs import Setup
from controller.history import retention
from controller.history.records import Scan
from controller.history.store import Store
from tests.controller.history.recording import delete_all_that_is_due, later, query

SCANS = "SELECT count(*) FROM scans GROUP BY segment"


def test_after_a_week_one_scan_a_minute_is_left_of_each_ended_segment(state):
    delete_all_that_is_due(state, 6)
    assert query(state, SCANS) == [(60,), (60,), (60,)]
    delete_all_that_is_due(state, 8)
    assert query(state, SCANS) == [(2,), (2,), (60,)]
    assert query(state, "SELECT count(*) FROM readings") == [(64 * 6,)]
    assert query(state, "SELECT thinned FROM segments") == [(2,), (2,), (0,)]


def test_pruning_leaves_nothing_older_than_is_to_be_kept_but_the_timers(state):
    delete_all_that_is_due(state, 12, keep_days=10)
    for table in ("scans", "readings", "commands", "plans", "alarms", "edits", "trends"):
        assert query(state, f"SELECT * FROM {table}") == []
    assert query(state, "SELECT count(*) FROM state") == [(1,)]


def scan_on(store, records, day):
    """By a plant whose day has two scans."""
    scan = next(record for record in records if isinstance(record, Scan))
    state, tracking = scan.state, scan.plant.tracking.model_copy(update={"scan_s": 43_200})
    setup = Setup(scan.plant.model_copy(update={"tracking": tracking}), None)
    decision = scan.decision._replace(state=state._replace(setup=setup))
    store.write([later(scan._replace(decision=decision), day * 86_400)])
    store.commit()


def test_the_writer_works_off_a_backlog_a_batch_to_each_scan(state, records, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH", 50)
    left = []
    with closing(Store(state)) as store:
        store.write([records[0]])
        for day in (9.0, 9.5, 10.0, 10.0001, 10.0002, 10.0003):
            scan_on(store, records, day)
            left += query(state, "SELECT count(*) FROM scans WHERE segment < 4")[0]
    assert left == [180, 180, 130, 80, 30, 6]


def test_a_clock_that_is_ten_years_ahead_for_under_a_day_costs_no_history(state, records):
    for days in [(0.1, 3650.0), (3650.5, 1.0)]:  # With a restart on the wrong clock.
        with closing(Store(state)) as store:
            store.write([records[0]])
            for day in days:
                scan_on(store, records, day)
    assert query(state, SCANS) == [(60,), (60,), (60,), (2,), (2,)]
