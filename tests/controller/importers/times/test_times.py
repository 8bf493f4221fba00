import pytest

from tests.controller.importers.files import HEADER, lively, minutes, rows, table
from tests.support import START_S

EVENING_S = START_S + 10 * 86_400 + 18.5 * 3600  # 15 January 2026, 18:30 in Rome.


@pytest.mark.parametrize(
    "time",
    [
        "2026-01-15 18:30",
        "2026/1/15 18:30:00.000",
        "2026-01-15 18.30",
        "2026-01-15T23:00+05:30",
        "2026-01-15 12:30:00 -0500",
        "2026-01-15 17:30 UTC",
        "2026-01-15 18:30 CET",
        "2026-01-15 19:30 GMT+2",
        "20260115T173000Z",
        "202601151830",
        "15.01.2026 18:30",
        "15.01.26 18:30 Uhr",
        "15/01/2026 18h30",
        "1/15/2026 6:30 PM",
        "1/15/26 6:30:00 p.m.",
        "15-Jan-26 18:30:00",
        "15JAN2026:18:30:00",
        "Thu, 15 Jan 2026 18:30",
        "January 15th, 2026 6:30 pm",
        "Do. 15. Januar 2026 18:30",
        "15.01.2026 18:30 - 18:45",
        "15.01.2026 18:30 - 15.01.2026 18:45",
        "Thu Jan 15 18:30:00 CET 2026",
        "Thu Jan 15 18:30:00 2026",
        "46037,7708333333",
        f"{EVENING_S:.0f}",
        f"{1000 * EVENING_S:.0f}",
    ],
)
def test_each_spelling_gives_the_same_moment(read, time):
    assert read(f"time;steam_kg_s\n{time};1\n").start_s == EVENING_S


@pytest.mark.parametrize("day", ["Jan 15", "15.01.", "01/15"])
def test_where_the_year_is_missing_the_hour_is_not_taken_for_it(refusal, day):
    assert "is not a date" in refusal(f"time;steam_kg_s\n{day} 18:00:00;1\n{day} 18:10:00;2\n")


def test_a_day_ends_at_24(read):
    assert minutes(read(rows("2026-01-05", "23:00", "24:00"))) == [0, 60, 120]


@pytest.mark.parametrize("first", [0, 1])
def test_hours_in_a_column_of_their_own_count_from_0_or_to_24(read, first):
    text = "Date,Hour,steam_kg_s\n" + "".join(f"2026-01-05,{first + h},1\n" for h in range(24))
    assert (read(text).start_s, read(text).end_s) == (START_S, START_S + 86_400)


def test_one_day_in_figures_needs_its_order(read, refusal):
    text = table(lively(20), spelling="%d/%m/%Y %H:%M")
    assert refusal(text).endswith(
        "line 2: 05/01/2026 may be 5 Jan 2026 or 1 May 2026; "
        "give --dates day-first or --dates month-first"
    )
    assert read(text, dates="day-first").start_s == START_S
    assert read(text.replace("time", "Time (dd/mm/yyyy)")).start_s == START_S


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y/%m/%d"])
def test_hours_that_run_on_into_the_next_day_show_the_order(read, notes, spelling):
    assert read(table(lively(30), spelling=f"{spelling} %H:%M")) == read(table(lively(30)))
    read(table(lively(30), spelling=f"{spelling} %H:%M"))
    assert "is 5 Jan 2026 (--dates)" in notes[0]


def test_dates_alone_may_be_days_or_months(refusal):
    assert "give --dates" in refusal(HEADER + "01/01/2026,1\n02/01/2026,2\n03/01/2026,1\n")


def test_the_last_of_uneven_rows_holds_for_the_last_interval(read):
    assert minutes(read(rows("2026-01-05", "00:00", "01:00", "01:05"))) == [0, 60, 65, 70]


def test_a_lone_row_holds_for_the_time_given(read):
    assert minutes(read(rows("2026-01-05", "00:00"))) == [0, 10]


@pytest.mark.parametrize(
    ("clocks", "order"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", [0, 1, 2, 3, 4, 5]),
        ("03:00 02:30 02:00 02:30 02:00 01:30", [5, 4, 3, 2, 1, 0]),
        ("01:30 02:00 02:00 02:30 02:30 03:00", [0, 1, 3, 2, 4, 5]),
    ],
)
def test_local_times_run_on_through_the_hour_that_autumn_repeats(read, clocks, order):
    series = read(rows("2026-10-25", *clocks.split()))
    assert (minutes(series), series.values) == ([0, 30, 60, 90, 120, 150, 180], order)


def test_local_times_run_on_over_the_hour_that_spring_skips(read):
    assert minutes(read(rows("2026-03-29", "01:00", "01:30", "03:00"))) == [0, 30, 60, 90]


def test_an_empty_row_may_stand_in_the_hour_that_spring_skips(read):
    text = rows("2026-03-29", "01:00", "02:00", "03:00").replace("02:00,1", "02:00,")
    assert minutes(read(text)) == [0, 60, 120]


def test_a_clock_that_ignores_summer_time_needs_its_zone(read, refusal, notes):
    text = rows("2026-03-29", "01:00", "02:00", "03:00")
    assert "line 3: 2026-03-29 02:00 is skipped by summer time in Europe/Rome" in refusal(text)
    assert minutes(read(text, timezone="UTC+1")) == [0, 60, 120, 180]
    read(rows("2026-10-25", "01:00", "02:00", "03:00"))
    assert "does not repeat an hour on 2026-10-25" in notes[0]


@pytest.mark.parametrize(
    "header", ["Time (UTC)", "time_utc", "Time zone: UTC\ntime", "Time zone,Europe/London\ntime"]
)
def test_a_zone_in_the_header_comes_before_the_plants(read, header):
    assert read(table([1], f"{header},steam_kg_s")).start_s == START_S + 3600


@pytest.mark.parametrize("header", ["Time (EST)", "time_cst", "Time zone: PDT\ntime"])
def test_a_zones_short_name_in_the_header_must_be_the_plants(read, refusal, header):
    text = table([1], f"{header},steam_kg_s")
    assert "which Europe/Rome does not use; give its clock with --timezone" in refusal(text)
    assert read(text, timezone="UTC-5").start_s == START_S + 6 * 3600


@pytest.mark.parametrize("header", ["Time (CET)", "Zeit MESZ", "Time (CET/CEST)", "Time (est.)"])
def test_the_plants_own_short_names_mean_its_clock(read, header):
    assert read(table([1], f"{header},steam_kg_s")).start_s == START_S


def test_a_stray_row_of_an_earlier_time_gives_way_to_the_one_in_its_place(read, notes):
    clean = table(lively(120))
    stray = clean.replace("2026-01-08T00:00", "2026-01-05T03:00,9\n2026-01-08T00:00")
    assert read(clean) == read(stray)
    assert "skipped 1 row (line 74) with the time of another, 1 with another value" in notes[1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (rows("2026-01-05", "00:10", "00:10"), "line 3: '2026-01-05T00:10' is also the time of"),
        (rows("2026-02-30", "00:00"), "line 2: 2026-02-30 is no date"),
        (rows("0026-01-05", "00:00"), "line 2: 0026-01-05 is no date in the years 1971"),
        (rows("2026-01-05", "00:00", "25:00"), "line 3: '2026-01-05T25:00' has no time of day"),
        (HEADER + "13/01/2026,1\n01/14/2026,1", "line 3: 01/14/2026 is no day-first date"),
        (rows("2026-01-05", "00:00 CST"), "has times in CST"),
        (table([1], "Time zone: (UTC+01:00) Rome\ntime,steam_kg_s"), "names its zone as"),
    ],
)
def test_a_time_that_cannot_be_placed_is_refused(refusal, text, fault):
    assert f"demand.csv: {fault}" in refusal(text)


def test_a_zone_that_is_misspelt_gets_a_hint(refusal):
    assert "like America/Chicago" in refusal(table([1]), timezone="America/Chicgo")


@pytest.mark.parametrize("per_s", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("t,steam_kg_s", "{t},{v}"),
        ("steam_kg_s,horodatage", "{v},{t}"),
        ("Exported,2026-02-01\n__REALTIME,steam_kg_s", "{t},{v}"),
        ("Wh,Z1,stamp,steam_kg_s", "{even},{total},{t},{v}"),
        ("Total since start [kg],time,steam_kg_s", "{even},{t},{v}"),
    ],
)
def test_times_count_from_1970_in_any_size_under_any_name(read, header, row, per_s):
    rows = [
        row.format(
            t=(int(START_S) + 600 * n) * per_s, v=v, even=17 * 10**8 + n, total=17 * 10**8 + n * n
        )
        for n, v in enumerate(lively(6))
    ]
    assert read("\n".join([header, *rows])) == read(table(lively(6), minutes=10))


def test_a_totaliser_at_the_size_of_a_time_stays_one(read, refusal):
    totals = [1_767_600_000 + 3600 * hour for hour in range(5)]
    assert read(table(totals, "time,Steam"), unit="kg").values == [1] * 4
    rows = "".join(f"{START_S + 3600 * n:.0f},{total}\n" for n, total in enumerate(totals))
    assert read(f"stamp,Steam total\n{rows}", unit="kg").values == [1] * 4
    assert "choose with --time-column" in refusal(f"a,b\n{rows}", unit="kg")
    assert read(f"a,b\n{rows}", unit="kg", time_column="a").values == [1] * 4


def test_figures_that_may_be_times_are_asked_about(read, refusal):
    text = "steam_kg_s,x\n" + "".join(f"1,{START_S + n**3:.0f}\n" for n in range(5))
    assert "is a time, give --time-column 2" in refusal(text)
    assert read(text, time_column="2").start_s == START_S


@pytest.mark.parametrize(
    ("name", "cell", "hours_after_rome"),
    [
        ("timezone", "UTC", 1),
        ("Clock", "UTC", 1),
        ("tz", "America/New_York", 6),
        ("Offset", "+02:00", -1),
        ("UTC offset", "-5", 6),
        ("Zeitzone", "MEZ", 0),
        ("timezone", "local", 0),
        ("timezone", "W. Europe Standard Time", 0),
        ("Zone", "WEST", 0),
        ("Offset", "2", 0),
        ("TZ", "21", 0),
    ],
)
def test_a_column_of_zones_gives_the_clock(read, name, cell, hours_after_rome):
    text = table([f"{cell},1.5", f"{cell},2.5"], f"time,{name},steam_kg_s")
    assert read(text).start_s == START_S + 3600 * hours_after_rome
    assert read(text, timezone="Europe/Rome").start_s == START_S


@pytest.mark.parametrize(("summer", "winter"), [("EDT", "EST"), ("-04:00", "-05:00")])
def test_a_column_of_zones_may_change_with_summer_time(read, summer, winter):
    times = [f"00:00,{summer}", f"01:00,{summer}", f"01:00,{winter}", f"02:00,{winter}"]
    text = "time,tz_cd,steam_kg_s\n" + "".join(f"2026-11-01 {time},1.5\n" for time in times)
    demand = read(text)
    assert (demand.start_s % 86_400, minutes(demand)) == (4 * 3600, [0, 60, 120, 180, 240])


@pytest.mark.parametrize("cells", [["EST", "EST"], ["Europe/Rome", "Asia/Tokyo"]])
def test_a_column_of_zones_that_is_in_doubt_needs_the_option(refusal, cells):
    text = table([f"{cell},1.5" for cell in cells], "time,Time zone,steam_kg_s")
    assert "give its clock with --timezone" in refusal(text)
