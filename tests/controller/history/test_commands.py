"""`export` and `replay`, and `run` on a history that it must not touch."""

import csv
import io
import os
from contextlib import closing

import pytest

from controller.history import database
from controller.history.records import RELEASE, Act, Edit, Rows
from tests.controller.history.recording import FORMULA, change, exported, write
from tests.processes import plant_on_free_ports
from tests.support import START, START_S, boilerhouse


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("readings", {"device": "B2", "mode": "locked_out", "steam_kg_s": "0", "demand_kg_s": ""}),
        ("commands", {"boiler": "B2", "run": "0", "sent": "1"}),
        ("plans", {"boiler": "B1", "mode": "on", "step": START.isoformat(timespec="milliseconds")}),
        ("alarms", {"alarm": "locked_out", "state": "raised", "cause": "fault code 1"}),
        ("demand", {"time": START.isoformat(timespec="milliseconds"), "demand_kg_s": "2.6"}),
        ("edits", {"file": "plant", "change": f"'{FORMULA}"}),
    ],
)
def test_each_table_is_exported_in_words_and_with_no_formula(state, table, cells):
    assert any(cells.items() <= row.items() for row in exported(state, table))


def test_the_hour_that_comes_twice_in_autumn_is_told_apart(state):
    times = ["2026-10-25T02:30:00.000+02:00", "2026-10-25T02:30:00.000+01:00"]
    write(state, [Edit(START.fromisoformat(time).timestamp(), "plant", "") for time in times])
    assert [row["time"] for row in exported(state, "edits")][1:] == times


def test_a_period_is_exported_to_a_file_that_a_spreadsheet_reads_as_utf_8(state):
    period, out = ["--from", "2026-01-05T00:01", "--to", "2026-01-05T00:02"], state / "out.csv"
    assert boilerhouse("export", state, *period, "--out", out).returncode == 0
    text = out.read_text(encoding="utf-8")
    assert text.startswith("\ufefftime,device,")
    assert len(text.splitlines()) == 1 + 30 * 6


def test_replay_fails_on_a_command_that_was_tampered_with(state):
    change(state, "UPDATE commands SET run = 1 WHERE boiler = 'B4' AND scan = 1")
    result = boilerhouse("replay", state)
    assert result.returncode == 1
    assert result.stdout.startswith("2026-01-05T00:00:00+01:00 B4: recorded run at 0.090000")
    assert result.stderr.endswith("60 of 180 scans gave other commands than were recorded\n")


def test_a_newer_schema_is_refused_and_left_untouched(state):
    change(state, f"PRAGMA user_version = {database.VERSION + 1}")
    before = (state / "history.db").read_bytes()
    result = boilerhouse("run", plant_on_free_ports(state), "--state", state, timeout=60)
    assert result.returncode == 2
    assert "is from a newer Boilerhouse" in result.stderr
    assert (state / "history.db").read_bytes() == before


def test_an_operators_name_and_note_are_exported_as_text(state):
    write(state, [Act(START_S, "@ann", "placed", "B1", "Hold B1 off", f'{FORMULA},"\n=1')])
    result = boilerhouse("export", state, "--table", "actions")
    [row] = csv.DictReader(io.StringIO(result.stdout))
    assert (row["user"], row["note"]) == ("'@ann", f"'{FORMULA},\"\n=1")


def test_one_who_may_not_write_to_the_folder_reads_it_with_and_without_a_service(
    state, monkeypatch
):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root would pass any real permission.
    assert len(exported(state, "demand")) == 180
    assert [path.name for path in state.iterdir()] == ["history.db"]
    with closing(database.open_for_writing(state)) as service:
        Rows(service).write([Edit(START_S, "plant", "only in the journal")])
        service.commit()
        assert exported(state, "edits")[0]["change"] == "only in the journal"


def test_replay_says_nothing_of_versions_to_a_recording_of_its_own(state):
    result = boilerhouse("replay", state)
    assert (result.returncode, result.stdout) == (0, "All 180 scans gave the recorded commands.\n")


def test_replay_names_another_version_beside_the_differences_that_it_may_explain(state):
    change(state, "UPDATE segments SET release = '9.1.0'")
    change(state, "UPDATE commands SET run = 1 WHERE boiler = 'B4' AND scan = 1")
    result = boilerhouse("replay", state)
    assert f"recorded by Boilerhouse 9.1.0, and this is {RELEASE}" in result.stdout
    assert result.stderr.endswith("in a recording by version 9.1.0\n")


def test_replay_goes_on_past_a_segment_that_cannot_be_read(state):
    change(state, "UPDATE segments SET memory = '{\"stations\": 7}' WHERE id = 2")
    result = boilerhouse("replay", state)
    assert (result.returncode, result.stdout) == (1, "All 120 scans gave the recorded commands.\n")
    assert result.stderr.endswith(
        "60 scans could not be replayed, as their segment cannot be read\n"
    )
