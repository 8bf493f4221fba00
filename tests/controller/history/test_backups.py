"""The daily backups."""

import os
import sqlite3
from contextlib import closing

import pytest

from controller.history import backups
from controller.history.backups import Backups
from controller.history.writer import History
from controller.plant.schema import Retention
from drivers.clock import Clock
from tests.controller.history.recording import delete_all_that_is_due, query, write
from tests.processes import wait_until
from tests.support import START_S


def backups_on(day, history, kept=2):
    return Backups(history, Clock(START_S + 86_400 * day, speed=0), lambda: Retention(backups=kept))


def back_up(state, *days, kept=2):
    for day in days:
        (work := backups_on(day, History(state), kept)).run()
        assert work.failure == ""


def names(state, kind="history"):
    return sorted(path.name for path in state.glob(f"backups/{kind}-*"))


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return [*connection.iterdump(), connection.execute("PRAGMA user_version").fetchone()]


def spoil(path, table):
    [(page,)] = query(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(("kept", "days"), [(0, []), (1, [7]), (2, [6, 7]), (5, [5, 6, 7])])
def test_there_is_one_backup_a_day_and_the_newest_are_kept(state, kept, days):
    back_up(state, 0.5, 1.5, 2.5, 2.6, kept=kept)
    assert names(state) == [f"history-2026-01-0{day}.db" for day in days]
    assert all(dump(state / "backups" / n) == dump(state / "history.db") for n in names(state))


def test_the_oldest_backup_is_reused_and_then_equals_the_history(state, records):
    back_up(state, 0.5, 1.5)
    oldest, newest = (state / "backups" / name for name in names(state))
    before = dump(newest)
    with oldest.open("rb") as held:  # So that no new file can get its inode.
        write(state, records)
        delete_all_that_is_due(state, 8)
        back_up(state, 8.5)
        made = state / "backups" / "history-2026-01-13.db"
        assert made.stat().st_ino == os.fstat(held.fileno()).st_ino
    assert dump(made) == dump(state / "history.db") != before == dump(newest)


@pytest.mark.parametrize("fault", ["damaged", "no database", "another version", "linked"])
def test_a_backup_that_cannot_be_reused_is_made_anew(state, records, fault):
    back_up(state, 0.5, 1.5)
    oldest = state / "backups" / names(state)[0]
    before = dump(oldest)
    if fault == "damaged":
        spoil(oldest, "readings")
    elif fault == "no database":
        oldest.write_bytes(b"text" * 2000)
    elif fault == "linked":
        (state / "kept.db").hardlink_to(oldest)
    else:
        with closing(sqlite3.connect(oldest)) as connection:
            connection.execute("DROP TABLE edits")
    write(state, records)
    (work := backups_on(2.5, history := History(state))).run()
    assert (work.failure, history.damage_found.is_set()) == ("", False)
    assert dump(state / "backups" / "history-2026-01-07.db") == dump(state / "history.db")
    assert fault != "linked" or dump(state / "kept.db") == before


def test_users_and_orders_are_backed_up_for_their_owner_alone(state):
    for day, content in ((0.5, "1"), (1.5, "2"), (2.5, "3"), (2.6, "4")):
        (state / "users.json").write_text(content)
        (state / "orders.json").write_text(f"-{content}")
        back_up(state, day)
    copies = [state / "backups" / name for name in names(state, "users") + names(state, "orders")]
    assert {path.name: path.read_text() for path in copies} == {
        "users-2026-01-06.json": "2",
        "users-2026-01-07.json": "4",
        "orders-2026-01-06.json": "-2",
        "orders-2026-01-07.json": "-4",
    }
    assert {path.stat().st_mode & 0o777 for path in copies} == {0o600}


def test_a_damaged_file_replaces_no_backup_and_holds_up_no_other(state):
    (state / "users.json").write_text("{}")
    back_up(state, 0.5)
    (state / "users.json").write_text("{")
    (work := backups_on(1.5, History(state), kept=1)).run()
    assert work.failure.startswith("users.json is damaged")
    assert names(state, "*") == ["history-2026-01-06.db", "users-2026-01-05.json"]


def test_a_backup_dated_by_a_wrong_clock_goes_first_and_a_users_own_file_stays(state):
    back_up(state, 0.5, 3650.5)
    (state / "backups" / "history-before-the-upgrade.db").touch()
    back_up(state, 1.5)
    assert [name[8:-3] for name in names(state)] == [
        "2026-01-05",
        "2026-01-06",
        "before-the-upgrade",
    ]


def test_the_calendar_runs_them_and_can_be_told_of_a_new_clock(state):
    with backups_on(0.5, History(state)).scheduled() as job:
        job.run_after(0)
        assert wait_until(lambda: names(state)) == ["history-2026-01-05.db"]


@pytest.mark.parametrize("kept", [1, 2])
def test_damage_deep_in_the_history_replaces_no_backup_and_is_set_aside(state, kept):
    back_up(state, -0.5, 0.5, kept=kept)
    before = names(state)
    spoil(state / "history.db", "readings")
    with History(state) as history:
        backups_on(1.5, history, kept).run()
        assert wait_until(lambda: history.troubles["history_damaged"]) == "damaged-1.db"
    assert names(state) == before
    assert query(state / "damaged-1.db", "SELECT count(*) FROM scans") == [(180,)]
    assert query(state, "SELECT count(*) FROM scans") == [(0,)]


def test_the_services_end_breaks_off_a_backup_and_leaves_no_part_of_it(state, monkeypatch):
    monkeypatch.setattr(backups, "_LOOK_EVERY", 1000)
    work = backups_on(0.5, history := History(state))
    with work.scheduled():
        pass
    work.run()
    assert work.failure == "interrupted"
    assert list((state / "backups").iterdir()) == []
    assert not history.damage_found.is_set()
