"""Thinning and pruning."""

from contextlib import closing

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
    scan = next(record for record in records if isinstance(record, Scan))
    store.write([later(scan, day * 86_400)])


def test_the_writer_works_off_a_backlog_a_batch_to_each_scan(state, records, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH", 50)
    left = []
    with closing(Store(state)) as store:
        store.write([records[0]])
        for day in (7.0, 8.5, 9.4, 9.6, 9.6001, 9.6002, 9.6003, 9.6004):
            scan_on(store, records, day)
            store.commit()
            left += query(state, "SELECT count(*) FROM scans WHERE segment < 4")[0]
    assert left == [180, 180, 180, 130, 80, 30, 6, 6]


def test_a_clock_that_leaps_ten_years_and_back_costs_no_history(state, records):
    with closing(Store(state)) as store:
        store.write([records[0]])
        for day in (0.1, 3650.0, 3650.1, 3650.9, 1.0, 1.1):
            scan_on(store, records, day)
        store.commit()
    assert query(state, SCANS) == [(60,), (60,), (60,), (6,)]
