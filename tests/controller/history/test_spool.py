"""The rows that wait for a commit: readers see them, and a kill loses none."""

import io
import math
import shutil
from contextlib import closing

import pytest

from controller.errors import InputError
from controller.history import database, spool
from controller.history.export import export
from controller.history.records import Act, Scan
from controller.history.replay import replay
from controller.history.store import Store
from controller.history.trends import trends
from controller.history.writer import History
from controller.plant.table import Span
from tests.controller.history.recording import later, query, write
from tests.processes import wait_until
from tests.support import START_S

SCANS = "SELECT count(*) FROM scans"


@pytest.fixture
def first_segment(records):
    return records[:61]


@pytest.fixture
def killed(first_segment, tmp_path):
    """A folder as it is while its writer runs, or once that is killed."""
    (running := tmp_path / "running").mkdir()
    with closing(Store(running)) as store:
        for number, record in enumerate(first_segment):
            store.write([record])
            if number == 18:  # Within a minute, whose trend is then in both places.
                store.commit()
        return shutil.copytree(running, tmp_path / "killed")


def committed(folder, sql):
    with database.reading(folder, spooled=()) as connection:
        return connection.execute(sql).fetchall()


def all_that_is_shown(folder):
    text, always = io.StringIO(), Span(-math.inf, math.inf)
    with database.reading(folder) as connection:
        for table in ("readings", "demand", "commands", "plans"):
            export(connection, table, always, text)
        replayed = list(replay(connection, 1, math.inf))
    span = Span(START_S, START_S + 120)
    return text.getvalue(), replayed, trends(folder, span, 3), trends(folder, span, 100)


def test_every_reader_sees_spooled_rows_as_if_they_were_committed(killed, first_segment, tmp_path):
    assert (committed(killed, SCANS), query(killed, SCANS)) == ([(18,)], [(60,)])
    write(tmp_path, first_segment)
    assert all_that_is_shown(killed) == all_that_is_shown(tmp_path)


def test_the_next_writer_commits_them_once_with_timers_of_the_last_minute(killed):
    shown, left = all_that_is_shown(killed), (killed / "history.db-spool").read_bytes()
    with History(killed) as history:
        assert START_S + 58 <= history.memory.estimate.time_s <= START_S + 118
    assert [path.name for path in killed.iterdir()] == ["history.db"]
    (killed / "history.db-spool").write_bytes(left)  # A kill just after the commit.
    assert all_that_is_shown(killed) == shown
    database.open_for_writing(killed).close()
    assert all_that_is_shown(killed) == shown


def test_a_spool_cut_or_spoilt_anywhere_gives_the_whole_scans_before_that(killed):
    path, counts = killed / "history.db-spool", []
    content = path.read_bytes()
    for end in range(0, len(content), len(content) // 12):
        for rest in (b"", bytes(4096), bytes([content[end] ^ 0xFF]) + content[end + 1 :]):
            path.write_bytes(content[:end] + rest)
            [(scans, readings)] = query(killed, f"SELECT ({SCANS}), count(*) FROM readings")
            assert readings == 6 * scans
        counts.append(scans)
    assert counts == sorted(counts)
    assert counts[0] == 18 < counts[6] < counts[-1]


def test_a_backup_that_is_put_back_takes_nothing_of_the_spool(killed, state):
    shutil.copy(killed / "history.db-spool", state)
    database.open_for_writing(state).close()
    assert query(state, SCANS) == [(180,)]


def test_one_from_a_newer_version_is_refused_and_left(killed, monkeypatch):
    monkeypatch.setattr(spool, "FORMAT", 0)
    with pytest.raises(InputError, match="db-spool: format 1 is from a newer"):
        Store(killed)
    assert (killed / "history.db-spool").exists()


def test_scans_are_committed_every_half_hour_and_an_event_at_once(first_segment, tmp_path):
    counts = []
    with closing(Store(tmp_path)) as store:
        store.write(first_segment[:1])
        for minute in range(0, 39, 3):
            store.write([later(first_segment[5], 60 * minute)])
            counts += committed(tmp_path, SCANS)[0]
        store.write([Act(START_S, "anna", "placed", "B1", "Hold B1 on")])
        assert committed(tmp_path, f"SELECT ({SCANS}), count(*) FROM actions") == [(13, 1)]
    assert counts == [0] * 10 + [11] * 3


def test_a_timer_is_saved_with_the_scan_that_sets_it(records, tmp_path):
    scans = [record for record in records if isinstance(record, Scan)]
    call = next(scan for scan in scans if scan.decision.calls)
    with closing(Store(tmp_path)) as store:
        for record in (records[0], scans[scans.index(call) - 1], call):
            store.write([record])
    with History(tmp_path) as history:
        assert history.memory.estimate.time_s == call.inputs.time_s


def test_an_event_does_not_wait_for_the_writers_next_round(tmp_path, monkeypatch):
    monkeypatch.setattr("controller.history.writer._WRITE_EVERY_S", 1e6)
    with History(tmp_path) as history:
        history.record(Act(START_S, "anna", "placed", "B1", "Hold B1 on"))
        assert wait_until(lambda: query(tmp_path, "SELECT user FROM actions")) == [("anna",)]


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
