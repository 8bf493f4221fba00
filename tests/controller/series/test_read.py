from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from controller.series.read import parse_time, read_demand
from controller.series.series import Series
from tests.support import START_S

ROME = ZoneInfo("Europe/Rome")
HEADER = "time,steam_kg_s\n"
CLEAN = HEADER + "2026-01-05T00:00:00,1.5\n2026-01-05T00:15:00,2\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "demand.csv"
        path.write_bytes(text.encode(encoding))
        return read_demand(path, ROME, lone_row_s=600)

    return read


def rows(day, *clock_times):
    return HEADER + "".join(f"{day}T{time},1\n" for time in clock_times)


def minutes(series):
    """Of each row and of the end, from the first row."""
    return [(time_s - series.start_s) / 60 for time_s in [*series.times_s, series.end_s]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace("\n", "\n\n,\n"), "utf-8"),
        (CLEAN.replace("\n", ",\n"), "utf-8"),
        (CLEAN.replace(",", " , ").upper(), "utf-8"),
        (HEADER + "2026-01-05 00:00,1.5,\n2026-01-05 00:15,2,", "utf-8"),
        ('steam_kg_s,note,time\n"1.5","a, b",2026-01-05\n2e0,,2026-01-04T23:15Z', "utf-8"),
    ],
)
def test_the_clean_form_is_read_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == Series([START_S, START_S + 900], [1.5, 2.0], START_S + 1800)


def test_the_last_of_uneven_rows_holds_for_the_last_interval(read):
    assert minutes(read(rows("2026-01-05", "00:00", "01:00", "01:05"))) == [0, 60, 65, 70]


def test_a_lone_row_holds_for_the_time_given(read):
    assert minutes(read(rows("2026-01-05", "00:00"))) == [0, 10]


def test_local_times_run_on_through_the_hour_that_autumn_repeats(read):
    text = rows("2026-10-25", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    assert minutes(read(text)) == [0, 30, 60, 90, 120, 150, 180]


def test_local_times_run_on_over_the_hour_that_spring_skips(read):
    assert minutes(read(rows("2026-03-29", "01:00", "01:30", "03:00"))) == [0, 30, 60, 90]


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-05",
        "2026-01-05 00:00",
        "2026-01-05T00:00:00.000",
        "2026-01-05 00:00:00 +0100",
        "2026-01-04T18:00-05:00",
        "20260104T230000Z",
    ],
)
def test_iso_8601_spellings_give_the_same_moment(text):
    assert parse_time(text, ROME) == START_S


@pytest.mark.parametrize(
    "text",
    ["05/01/2026 06:30", "2026-01-05 06.30", "2026-01-05+01:00", "2026-02-30", "1767567600", ""],
)
def test_any_other_time_is_refused(text):
    with pytest.raises(ValueError, match="is not an ISO 8601 time"):
        parse_time(text, ROME)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "has no rows of time,steam_kg_s"),
        (HEADER, "has no rows of time,steam_kg_s"),
        (CLEAN.replace(",", ";"), "line 1: the header must be time,steam_kg_s, not 'time;"),
        (CLEAN.replace("kg_s", "t_h"), "line 1: the header must be"),
        (CLEAN.removeprefix(HEADER), "line 1: the header must be"),
        ("time,steam_kg_s,steam_kg_s\n2026-01-05,1,2", "line 1: the header must be"),
        (CLEAN.replace("1.5", ""), "line 2: steam_kg_s is empty"),
        (CLEAN.replace("1.5", "NaN"), "line 2: steam_kg_s must be a number"),
        (CLEAN.replace("1.5", '"1,5"'), "line 2: steam_kg_s must be a number"),
        (CLEAN.replace("1.5", "-0.1"), "line 2: steam_kg_s must be from 0 to 10000, not -0.1"),
        (CLEAN.replace("1.5", "1e999"), "line 2: steam_kg_s must be from 0"),
        (CLEAN.replace(",1.5", ""), "line 2: has only 1 of the header's 2 cells"),
        (CLEAN + '"2026', "line 4: unexpected end of data"),
        (CLEAN + "0026-01-05,1", "line 4: 0026-01-05 is outside the years"),
        (rows("2026-01-05", "00:10", "00:10"), "line 3: 2026-01-05T00:10 is not later"),
        (rows("2026-01-05", "00:10", "00:00"), "line 3: 2026-01-05T00:00 is not later"),
        (rows("2026-03-29", "02:30"), "line 2: 2026-03-29T02:30 is skipped by summer time"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read, text, fault):
    with pytest.raises(InputError) as caught:
        read(text)
    assert f"demand.csv: {fault}" in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "time,steam_kg_s\n2026-01-05,1,5",
        "time,steam_kg_s,\n2026-01-05,1,5",
        "time,steam_kg_s,\n2026-01-05,1,5,",
        "time,steam_kg_s,note\n2026-01-05,1,5,",
    ],
)
def test_a_decimal_comma_never_loses_the_fraction(read, text):
    with pytest.raises(InputError, match=r"line 2: .* write 1\.25, not 1,25"):
        read(text)
