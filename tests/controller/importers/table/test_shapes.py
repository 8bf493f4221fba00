"""A row for each tag, and a row for each day."""

from datetime import datetime, timedelta

import pytest

from tests.controller.importers.files import minutes
from tests.support import START_S

STEAM, OTHER = [1.5, 2.0, 1.0, 2.5], [9.0, 8.0, 9.5, 7.0]


def long_form(header, row, tags, late_s=0, by_tag=False):
    """The second tag is the steam."""
    first = datetime.fromisoformat("2026-01-05")
    rows = [
        (step, tag, first + timedelta(minutes=15 * step, seconds=late), values[step])
        for tag, values, late in zip(tags, (OTHER, STEAM), (late_s, 0), strict=True)
        for step in range(4)
    ]
    rows = rows if by_tag else sorted(rows, key=lambda row: row[0])
    return "\n".join([header, *(row.format(t=t, tag=tag, v=v) for _, tag, t, v in rows)])


@pytest.mark.parametrize("by_tag", [False, True])
@pytest.mark.parametrize(
    ("header", "row", "tags"),
    [
        ("Zeit,Messstelle,Durchfluss", "{t},{tag},{v}", ("Nord", "Süd")),
        ("計測点,time,値", "{tag},{t},{v}", ("FT1", "FT10")),
        ("time,Channel,Flow", "{t},{tag},{v}", ("2", "1")),
        ("time,Kennung,Value", "{t},{tag},{v}", ("4711", "4712")),
        ("time,Point ID,Flow", "{t},{tag},{v}", ("1", "3")),
        ("time,Unit,Flow", "{t},{tag},{v}", ("1", "2")),
        ("Site,Site ID,time,Line,Flow,Quality", "Mill,7,{t},{tag},{v},192", ("A", "B")),
        ("", "{t},{tag},{v}", ("A", "B")),
    ],
)
def test_any_column_may_be_the_key(read, refusal, header, row, tags, by_tag):
    text = long_form(header, row, tags, by_tag=by_tag)
    assert "choose with --column" in refusal(text)
    series = read(text, column=tags[1], unit="kg/s")
    assert (series.start_s, series.values) == (START_S, STEAM)


@pytest.mark.parametrize("by_tag", [False, True])
@pytest.mark.parametrize(
    ("header", "tags"),
    [
        ("time,Objekt,Messwert", ("PT1", "FT1")),
        ("time,TagIndex,Val", ("0", "1")),
        ("time,entity,state", ("sensor.p", "sensor.f")),
    ],
)
def test_each_tag_may_have_times_of_its_own(read, notes, header, tags, by_tag):
    text = long_form(header, "{t},{tag},{v}", tags, late_s=7, by_tag=by_tag)
    series = read(text, column=tags[1], unit="kg/s")
    assert (minutes(series), series.values, notes) == ([0, 15, 30, 45, 60], STEAM, [])


def test_a_key_may_take_two_columns(read):
    rows = [
        f"2026-01-05 00:{minute}0,{boiler},{what},{value + minute}"
        for minute in range(3)
        for boiler, what, value in [("K1", "P", 9), ("K1", "F", 1), ("K2", "P", 9), ("K2", "F", 4)]
    ]
    text = "\n".join(["time,Asset,Quantity,Value", *rows])
    assert read(text, column="K2.F", unit="kg/s").values == [4, 5, 6]


def test_the_key_can_be_named_or_denied(read, refusal):
    text = long_form("time,Crew,Steam", "{t},{tag},{v}", "AB", late_s=7)
    assert read(text, key_column="crew", column="B", unit="kg/s").values == STEAM
    text = text.replace("Steam", "Value")
    assert "or give --key-column none if 'Crew' names no tags" in refusal(text)
    assert len(read(text, key_column="none", unit="kg/s").values) == 8


def test_a_loggers_own_events_are_no_tag_to_choose(read, notes):
    rows = [f"FT1;05.01.2026 00:{minute}0;{minute + 1}" for minute in range(6)]
    text = "\n".join(["Name;Zeit;Wert", *rows, "<stop>;05.01.2026 00:25;0"])
    assert read(text, unit="kg/s").values == [1, 2, 3, 4, 5, 6]
    assert "skipped 1 row (line 8) of '<stop>'" in notes[0]


def test_whole_numbers_in_the_hour_that_autumn_repeats_are_no_key(read):
    rows = zip(
        ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], "112211", "NNNYYN", strict=True
    )
    text = "time,Steam,DST\n" + "".join(f"2026-10-25 {t},{v},{dst}\n" for t, v, dst in rows)
    assert read(text, unit="kg/s").values == [1, 1, 2, 2, 1, 1]


def test_rows_of_one_time_are_blamed_on_a_clock_only_where_one_goes_back(read, refusal):
    hours = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    text = "time,steam_kg_s\n" + "".join(f"2026-11-01 {t},{n}\n" for n, t in enumerate(hours))
    assert "if its clock was put back, give its clock with --timezone" in refusal(text)
    assert read(text, timezone="America/Chicago").values == [0, 1, 2, 3, 4, 5]
    assert "with the times in full" in refusal(text.replace("-11-", "-01-"))


@pytest.mark.parametrize("key", ["Zone", "End user"])
def test_a_column_of_any_name_is_the_key_if_it_tells_all_rows_apart(read, key):
    text = long_form(f"time,{key},Flow", "{t},{tag},{v}", "AB")
    assert read(text, column="B", unit="kg/s").values == STEAM


def test_a_key_that_was_not_recognised_is_offered(read, refusal):
    text = long_form("time,Zone,Flow", "{t},{tag},{v}", "AB")
    text = "\n".join(
        [row for row in text.splitlines() if ",A," not in row] + text.splitlines()[1:2]
    )
    assert "give --key-column, one of 'Zone' (2)" in refusal(text, unit="kg/s")
    assert read(text, key_column="2", column="B", unit="kg/s").values == STEAM


@pytest.mark.parametrize(
    "names",
    [
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour % 24}:00" for hour in range(1, 25)],
        [f"HE{hour:02}" for hour in range(1, 25)],
        [str(hour) for hour in range(24)],
        [str(hour) for hour in range(1, 25)],
    ],
    ids=lambda names: names[-1],
)
def test_a_row_may_hold_a_whole_day(read, names):
    values = [1 + hour * 7 % 11 for hour in range(48)]
    days = [f"2026-01-0{5 + d},{','.join(map(str, values[24 * d :][:24]))},99" for d in (0, 1)]
    series = read("\n".join([f"Date,{','.join(names)},Total", *days]), unit="kg/s")
    assert (series.start_s, series.end_s, series.values) == (START_S, START_S + 172_800, values)


def test_an_interval_in_a_column_of_its_own_is_no_offset(read):
    text = "Date,Period,steam_kg_s\n2026-01-05,06:00-06:15,1\n2026-01-05,06:15-06:30,2\n"
    assert read(text).times_s == [START_S + 21_600, START_S + 22_500]


@pytest.mark.parametrize(("name", "hours"), [("Time converted to local", 0), ("Time to", 1)])
def test_not_every_to_in_a_name_means_an_end(read, name, hours):
    rows = "2026-01-05 06:00,1\n2026-01-05 07:00,2\n"
    plain, named = (read(f"{time},Steam kg/s\n{rows}") for time in ("Time", name))
    assert plain.start_s - named.start_s == 3600 * hours
