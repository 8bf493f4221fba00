"""Finding the table and the column, however the file was saved."""

import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from controller.importers.cells import grid
from controller.series import Series
from tests.controller.importers.files import HEADER, lively, table
from tests.support import START_S

A, B = "2026-01-05 00:00", "2026-01-05 00:15"
CLEAN = f"{HEADER}2026-01-05T00:00:00,1.5\n2026-01-05T00:15:00,2\n"
RESULT = Series([START_S, START_S + 900], [1.5, 2.0], START_S + 1800)


def test_a_clean_file_gets_no_remark(read, notes):
    assert (read(CLEAN), notes) == (RESULT, [])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_usual_encodings_need_no_option(read, encoding):
    text = f"Zeit\tSüd [kg/s]\tNord [kg/s]\r\n{A}\t1.5\t7\r\n{B}\t2\t7\r\n"
    assert read(text.encode(encoding), column="süd") == RESULT


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Hour,Minute,steam_kg_s\n2026,1,5,0,0,1.5\n2026,1,5,0,15,2\n",
        "Dampf\nTag;Monat;Jahr;Zeit;Dampf [t/h]\n5;1;2026;00:00;5,4\n5;1;2026;00:15;7,2\n",
    ],
)
def test_a_date_may_stand_in_columns_of_its_parts(read, text):
    series = read(text)
    assert (series.times_s, series.values) == (RESULT.times_s, pytest.approx(RESULT.values))


def test_hours_beside_a_dates_parts_may_be_numbered(read):
    series = read("year,month,day,hour,steam_kg_s\n2026,1,5,0,1.5\n2026,1,5,1,2\n")
    assert series == Series([START_S, START_S + 3600], [1.5, 2.0], START_S + 7200)


def test_another_encoding_is_read_by_its_name(read):
    text = f"время;пар, т/ч\n{A};5,4\n{B};7,2\n"
    assert read(text.encode("cp1251"), encoding="cp1251").values == pytest.approx([1.5, 2])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN + "\0\0\0",
        "sep=~\n" + CLEAN.replace(",", "~"),
        "Boiler house; west\n\n# Exported: 2026-02-01\n" + CLEAN + "Total,3.5\nPage 1 of 1\n",
        "2026-01-05\nFrom,2026-01-05,Step,15\nTo,2026-01-06\n" + CLEAN,
        f"{HEADER}{A},1.5\n{HEADER}{B},2\n",
        f"{HEADER}{A},1.5,\n{B},2,",
        f"{HEADER}{A},1.5,see the log\n{B},2",
        f"{HEADER}{B},2\n{A},1.5\n",
        f"{HEADER}{A},1.5\n{A},1.5\n{B},2\n",
        'steam_kg_s,note,time\n"1.5","a, b\nc",2026-01-05\n2e0,,2026-01-04T23:15Z',
        f",time,steam_kg_s\n0,{A},1.5\n1,{B},2\n",
        f"Time,FT101,PT101\n,Steam flow,Steam pressure\n,kg/s,bar\n{A},1.5,9\n{B},2,9\n",
        f"Time,Steam,Gas\nyyyy-mm-dd,kg/s,kg/s\n{A},1.5,0.1\n{B},2,0.1\n",
        f",Steam,Gas\nTime,kg/s,m3/h\n{A},1.5,300\n{B},2,400\n",
        f'Time,"Steam\n(kg/s)"\n{A},1.5\n{B},2\n',
        f"Steam flow (kg/s)\nTime,Value\n{A},1.5\n{B},2\n",
        f"Unit:,kg/s\nTime,Value\n{A},1.5\n{B},2\n",
        f"Time,Value,Unit\n{A},1.5,kg/s\n{B},2,kg/s\n",
        f"Time,Steam\n{A},1.5 kg/s\n{B},2 kg/s\n",
        f"Time,Steam temp,Steam at 10 bar [kg/s],Water [kg/s]\n{A},180,1.5,1\n{B},180,2,1\n",
        f"Start,End,Steam [kg/s]\n{A},{B},1.5\n{B},2026-01-05 00:30,2\n",
        "Datum;Uhrzeit;Dampf [kg/s]\n05.01.2026;00:00;1,5\n05.01.2026;00:15;2\n",
        "Date,Time,Steam [kg/s]\n5 Jan 2026,12:00 AM,1.5\n,12:15 AM,2\n",
        "Date,From,To,Steam [kg/s]\n2026-01-05,00:00,00:15,1.5\n2026-01-05,00:15,00:30,2\n",
        f"Tag,Time,Value,Unit\nSteam,{A},1.5,kg/s\nP,{A},9,bar\nP,{B},9,bar\nSteam,{B},2,kg/s\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_result(read, text):
    assert read(text) == RESULT


def test_a_file_with_no_header_needs_only_its_unit(read, refusal):
    assert "column 2 names no unit that is known; give --unit" in refusal(f"{A},1.5\n{B},2\n")
    assert read(f"{A},1.5\n{B},2\n", unit="kg/s") == RESULT


def test_what_was_skipped_is_told(read, notes):
    read("Boiler house\n" + CLEAN + "Total,3.5\n")
    assert [note.partition(": ")[2] for note in notes] == [
        "skipped 2 lines (first at line 1) with no dated reading"
    ]


def test_one_garbled_time_among_many_is_skipped_and_told(read, notes):
    series = read(table(lively(40)).replace("2026-01-05T07:00", "20#6-01"))
    assert len(series.values) == 39
    assert "skipped 1 line (line 9)" in notes[0]


def test_several_columns_of_steam_need_a_choice(read, refusal):
    text = f"Time,Steam north [t/h],Steam south [kg/s]\n{A},9,1.5\n{B},9,2\n"
    cause = (
        "steam may be in 'Steam north [t/h]' (2), 'Steam south [kg/s]' (3); choose with --column"
    )
    assert cause in refusal(text)
    assert read(text, column="south") == read(text, column="3") == RESULT
    assert "no column of values is named 'east'" in refusal(text, column="east")


@pytest.mark.parametrize("name", ["setpoint", "set point", "set-point"])
def test_a_set_point_is_not_taken_for_the_flow(read, name):
    assert read(f"time,Steam {name} kg/s,FT101 kg/s\n{A},9,1.5\n").values == [1.5]


def test_several_columns_of_times_need_a_choice(read, refusal):
    text = f"Logged,Measured,steam_kg_s\n{B},{A},1.5\n2026-01-05 00:30,{B},2\n"
    assert "choose with --time-column" in refusal(text)
    assert read(text, time_column="measured") == RESULT


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "is empty"),
        (HEADER, "has no rows of a time and a value"),
        (HEADER + "soon,much\n", "line 2: 'soon,much' is not a date and a value"),
        (HEADER + f"{A},1\nsoon,2\n{B},3\n", "line 3: 'soon' is not a time"),
        (HEADER + f"soon,1\n{A},2\n{B},3\n", "line 2: 'soon' is not a time"),
        (CLEAN + "2026-0,1", "line 4: '2026-0' is not a time"),
        (CLEAN.replace("steam", "gas"), "has no column of steam"),
        (f"time,steam_kg_s,id\n{A},,1\n{B},,2\n", "'steam_kg_s' has no readings"),
        ("time,steam_kg_s,steam_kg_s\n2026-01-05,1,2", "steam may be in"),
        (f'time,steam_kg_s,note\n{A},1,"open\n{B},2,\n', 'line 2: a quotation mark (") is not'),
        (gzip.compress(CLEAN.encode(), mtime=0), "is not"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(refusal, content, fault):
    assert f"demand.csv: {fault}" in refusal(content)


@pytest.mark.parametrize(
    "text",
    [
        "time,steam_kg_s\n2026-01-05,1,5",
        "time,steam_kg_s,\n2026-01-05,1,5",
        "time,steam_kg_s,\n2026-01-05,1,5,",
        "time,steam_kg_s,note\n2026-01-05,1,5,",
    ],
)
def test_a_decimal_comma_never_loses_the_fraction(refusal, text):
    assert "line 2: has more than the header's" in refusal(text)


def test_a_file_past_the_limits_is_refused_with_the_limit(refusal):
    assert "rows, and the limit is 2,000,000" in refusal(CLEAN + "\n" * (grid.MOST_ROWS + 1000))
    assert "cells, and the limit is 20,000,000" in refusal(CLEAN + ("," * 20_000 + "\n") * 1001)


def test_a_name_cannot_steer_the_terminal(refusal):
    assert "\x1b" not in refusal(CLEAN.replace("steam_kg_s", "\x1b[2Jsteam"))


PIECES = [A, B, "05.01.2026", "1/2/26", "00:15", "46027", "1.5", "1,234", "-3", "9999", "1e999", ""]
PIECES += ["time", "Date", "Hour", "Tag", "Value", "Unit", "Quality", "steam_kg_s", "t", "Bad", '"']


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=2, max_size=4), max_size=6))
def test_any_jumble_gives_a_whole_series_or_a_refusal(read, rows):
    try:
        series = read("\n".join(";".join(row) for row in rows), unit="kg/s")
    except InputError:
        return
    edges_s = [*series.times_s, series.end_s]
    assert edges_s == sorted(set(edges_s))
    assert all(0 <= value <= 1e4 for value in series.values)
