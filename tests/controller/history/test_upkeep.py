"""Thinning, pruning and backups."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

from controller.history import database, upkeep
from controller.history.upkeep import Upkeep
from controller.history.writer import History
from controller.plant.schema import Retention
from drivers.clock import Clock
from tests.controller.history.recording import query
from tests.processes import wait_until
from tests.support import START_S


def upkeep_on(day, history, **retention):
    return Upkeep(history, Clock(START_S + 86_400 * day, speed=0), lambda: Retention(**retention))


def backups(state):
    return sorted(path.name for path in state.glob("backups/history-*"))


def test_after_a_week_one_scan_a_minute_is_left_of_each_ended_segment(state):
    counts = "SELECT count(*) FROM scans GROUP BY segment"
    upkeep_on(6, History(state)).run()
    assert query(state, counts) == [(60,), (60,), (60,)]
    upkeep_on(8, History(state)).run()
    assert query(state, counts) == [(2,), (2,), (60,)]
    assert query(state, "SELECT count(*) FROM readings") == [(64 * 6,)]


def test_pruning_leaves_nothing_older_than_is_to_be_kept_but_the_timers(state):
    upkeep_on(12, History(state), keep_days=10).run()
    for table in ("scans", "readings", "commands", "plans", "alarms", "edits", "trends"):
        assert query(state, f"SELECT * FROM {table}") == []
    assert query(state, "SELECT count(*) FROM state") == [(1,)]


def test_there_is_one_backup_a_day_and_the_newest_are_kept(state):
    for day in (0.5, 1.5, 2.5, 2.6):
        upkeep_on(day, History(state)).run()
    assert backups(state) == ["history-2026-01-06.db", "history-2026-01-07.db"]
    assert query(state / "backups" / backups(state)[0], "SELECT count(*) FROM scans") == [(180,)]


def test_the_calendar_runs_the_upkeep(state, monkeypatch):
    monkeypatch.setattr(upkeep, "_FIRST_AFTER_S", 0)
    with upkeep_on(0.5, History(state)).scheduled():
        assert wait_until(lambda: backups(state)) == ["history-2026-01-05.db"]


def test_damage_deep_in_the_history_replaces_no_backup_and_is_set_aside(state):
    upkeep_on(0.5, History(state), backups=1).run()
    [(page,)] = query(state, "SELECT rootpage FROM sqlite_master WHERE name = 'readings'")
    with (state / "history.db").open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    with History(state) as history:
        upkeep_on(1.5, history, backups=1).run()
        assert wait_until(lambda: history.troubles["history_damaged"]) == "damaged-1.db"
    assert backups(state) == ["history-2026-01-05.db"]
    assert query(state / "damaged-1.db", "SELECT count(*) FROM scans") == [(180,)]
    assert query(state, "SELECT count(*) FROM scans") == [(0,)]


def test_the_services_end_breaks_off_a_backup_and_leaves_no_part_of_it(state, monkeypatch):
    monkeypatch.setattr(upkeep, "_LOOK_EVERY", 1000)
    work = upkeep_on(0.5, history := History(state))
    with work.scheduled():
        pass
    work.run()
    assert work.failure == "interrupted"
    assert list((state / "backups").iterdir()) == []
    assert not history.damage_found.is_set()


def test_the_writer_gets_a_turn_between_batches_and_broken_off_thinning_is_resumed(
    state, monkeypatch
):
    def take_the_lock_and_break_off(seconds):
        with closing(sqlite3.connect(state / "history.db", timeout=0)) as writer:
            writer.execute("BEGIN IMMEDIATE")
        assert seconds > 0.1
        raise OSError("broken off")

    counts = "SELECT count(*) FROM scans GROUP BY segment"
    with monkeypatch.context() as patch:
        patch.setattr(upkeep, "_BATCH", 10)
        patch.setattr(upkeep, "time", SimpleNamespace(sleep=take_the_lock_and_break_off))
        (work := upkeep_on(8, History(state))).run()
    assert (work.failure, query(state, counts)) == ("broken off", [(50,), (60,), (60,)])
    upkeep_on(8, History(state)).run()
    assert query(state, counts) == [(2,), (2,), (60,)]


def test_writers_that_open_a_new_history_together_make_it_once(tmp_path, monkeypatch):
    version, rival = database._version, [lambda: database.open_for_writing(tmp_path).close()]

    def overtaken(connection, path):
        found = version(connection, path)
        if rival:
            rival.pop()()
        return found

    monkeypatch.setattr(database, "_version", overtaken)
    database.open_for_writing(tmp_path).close()
    assert query(tmp_path, "PRAGMA user_version") == [(database.VERSION,)]
