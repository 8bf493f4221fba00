"""Numbers, units and totalisers."""

import math

import pytest

from controller.importers.cells.measures import measure_in
from tests.controller.importers.files import lively, minutes, table
from tests.support import START_S


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("steam_t_h", 3.6),
        ("Steam (tonnes per hour)", 3.6),
        ("Steam TPH", 3.6),
        ("Dampf in kg/h", 3600),
        ("FT-101 [kg h-1]", 3600),
        ("Steam [kg/15min]", 900),
        ("Steam lbs/hr", 7936.64),
        ("Steam KPPH", 7.93664),
        ("Steam (1000 lb/h)", 7.93664),
        ("Steam t/d", 86.4),
        ("Heat [kW]", 2000),
        ("Heat MWth", 2),
        ("Heat MMBtu/hr", 6.82428),
    ],
)
def test_the_unit_in_the_header_leads_to_kg_s(read, name, value):
    series = read(table([value], f"time,{name}"), enthalpy_kj_kg=2000)
    assert series.values == pytest.approx([1.0], rel=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        *("tons/h", "short t/h", "Mlb/h", "kg/h x 100", "100 kg/h"),
        *("kJ/kg", "EUR/t", "kg/cm2", "Line T 2"),
    ],
)
def test_a_unit_that_is_in_doubt_or_of_something_else_is_not_taken(name):
    assert measure_in(f"Steam {name}") is None


def test_the_option_wins_over_the_header_and_says_so(read, notes):
    assert read(table([3.6]), unit="t/h").values == pytest.approx([1.0])
    assert "says kg/s, but --unit t/h holds" in notes[0]


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (table([1], "time,Steam"), {}, "'Steam' names no unit that is known; give --unit"),
        (table([1]), {"unit": "tons"}, "--unit: 'tons' is no unit that is known"),
        (table([1], "time,kW"), {}, "'kW' is heat, in kW; give --enthalpy"),
        (table([1], "time,steam_kg_s\n,t/h"), {}, "is in both kg/s and t/h; say which with --unit"),
        (table(["1 t/h", "9 kg"], "time,Steam"), {"unit": "t/h"}, "give it one unit"),
        (table([1, "1.5o"]), {}, "line 3: 'steam_kg_s' must be a number, like 1.25, not '1.5o'"),
        (table([1, -0.1]), {}, "line 3: 'steam_kg_s' must not be negative"),
        (table([1, 2e4]), {}, "line 3: 'steam_kg_s' comes to more than 10,000 kg/s"),
        (table([1, 2]), {"values": "totaliser"}, "--values totaliser needs an amount's"),
    ],
)
def test_a_value_in_doubt_is_refused_with_what_settles_it(refusal, text, options, fault):
    assert fault in refusal(text, **options)


@pytest.mark.parametrize(
    "cells",
    [
        ["1,800.0", "3,600"],
        ["1.800,0", "3.600"],
        ["1\u00a0800,0", "3 600"],
        ["1'800.0", "3'600"],
        ["1,8E+03", "+3600"],
    ],
)
def test_one_number_shows_how_the_others_mark_their_thousands(read, cells):
    assert read(table(cells, "time;Steam kg/h", separator=";")).values == pytest.approx([0.5, 1])


def test_pounds_come_with_a_decimal_point(read):
    text = table(["19,842"], "time\tSteam (lbs/hr)", separator="\t")
    assert read(text).values == pytest.approx([2.5], rel=1e-4)


@pytest.mark.parametrize(("cell", "mark"), [("1,800", "point"), ("1.800", "comma")])
def test_three_figures_after_a_mark_need_the_option_unless_the_unit_tells(
    read, refusal, cell, mark
):
    text = table([cell], "time;Steam kg/h", separator=";")
    assert "may mark decimals or thousands; give --decimal" in refusal(text)
    assert read(text, decimal=mark).values == pytest.approx([0.5])
    assert read(text.replace("kg/h", "t/h")).values == pytest.approx([0.5])


@pytest.mark.parametrize(
    "word",
    [
        *("", "NaN", "inf", "---", "#DIV/0!", "Bad Input", "I/O Timeout", "[-11059] No Good Data"),
        *("-9999", "9999", "3.4028235E+38"),
    ],
)
def test_a_missing_reading_is_never_zero(read, notes, word):
    assert read(table([2, word, 3])).values == [2, 2, 3]
    assert "has no good reading in 1 row (line 3)" in notes[0]


def test_a_meter_at_rest_may_read_just_below_zero(read, notes):
    assert read(table([3, -0.002, 3])).values == [3, 0, 3]
    assert "just below zero" in notes[0]


def test_a_totaliser_gives_the_flow_from_each_reading_to_the_next(read):
    series = read(table([100, 103.6, "", 118, 118], "time,Steam [t]"))
    assert series.values == pytest.approx([1, 2, 2, 0])
    assert minutes(series) == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(
    "totals",
    [
        [500, 501, 0, 1, 2],
        [500, 501, 250, 0, 1],
        [500, 501, 0, 503, 504],
        [500, 501, 700, 503, 504],
        [500, 501, 90_000, 90_001, 90_002],
    ],
    ids=["reset", "reset within a mean", "dropout", "spike", "new meter"],
)
def test_a_totalisers_jump_is_no_steam(read, notes, totals):
    text = table([*range(470, 500), *totals], "time,Steam [t]", minutes=10)
    assert read(text).values == pytest.approx([1000 / 600] * 34)
    assert any("falls or leaps" in note for note in notes)


def test_a_totaliser_under_a_flows_name_is_refused_until_told(read, refusal):
    text = table([3.6 * (hour % 24) for hour in range(72)], "time,Steam flow (t/h)")
    assert "counts up as a totaliser does; give --values flow" in refusal(text)
    assert read(text, unit="t").values == pytest.approx([1] * 71)
    assert read(text, values="flow").values[:3] == pytest.approx([0, 1, 2])


def test_a_flow_that_climbs_and_drops_is_no_totaliser(read):
    assert len(read(table([9 + h % 12 for h in range(72)], "time,Steam (t/h)")).values) == 72


@pytest.mark.parametrize(("rows_a_day", "days"), [(96, 1), (96, 7), (24, 7)])
def test_a_flow_that_swells_and_ebbs_smoothly_is_no_totaliser(read, rows_a_day, days):
    flows = [4 - 3.9 * math.cos(math.tau * row / rows_a_day) for row in range(rows_a_day * days)]
    text = table([f"{flow:.3f}" for flow in flows], "time,Steam t/h", minutes=1440 // rows_a_day)
    assert [3.6 * value for value in read(text).values] == pytest.approx(flows, abs=1e-3)


def test_amounts_need_to_know_which_end_of_their_interval_the_time_is(read, refusal):
    text = table([3.6 * value for value in lively(9)], "time,Steam [t]")
    assert "give --values interval-start or --values interval-end" in refusal(text)
    starting, ending = (read(text, values=f"interval-{end}") for end in ("start", "end"))
    assert starting.values == ending.values == pytest.approx(lively(9))
    assert (starting.start_s, ending.start_s) == (START_S, START_S - 3600)


@pytest.mark.parametrize(
    ("header", "options"),
    [("time", {"values": "interval-end"}), ("Interval end", {}), ("Zeit bis", {})],
)
def test_a_flow_may_be_stamped_at_its_end(read, header, options):
    series = read(table([1, 2, 3, 4, 5, None, 6], f"{header},Steam kg/s", minutes=15), **options)
    assert [series.at(START_S + 900 * step) for step in range(-1, 6)] == [1, 2, 3, 4, 5, 5, 6]
    assert (series.start_s, series.end_s) == (START_S - 900, START_S + 5400)


@pytest.mark.parametrize("options", [{}, {"values": "interval-end"}])
@pytest.mark.parametrize("unit", ["t/h", "t"])
@pytest.mark.parametrize(
    ("name", "clocks", "step_s"),
    [
        ("Hour ending", ["1", "2", "3"], 3600),
        ("Interval ending", ["00:30", "01:00", "01:30"], 1800),
    ],
)
def test_a_time_that_ends_its_interval_is_moved_once(read, name, clocks, step_s, unit, options):
    rows = "".join(f"2026-01-05,{clock},3.6\n" for clock in clocks)
    series = read(f"Date,{name},Steam [{unit}]\n{rows}", **options)
    assert (series.start_s, series.end_s) == (START_S, START_S + 3 * step_s)


@pytest.mark.parametrize("huge", ["4.2E+29", "-4.2E+29", "2147483647", "1e12"])
def test_a_run_of_numbers_that_no_meter_shows_is_missing(read, huge):
    assert read(table([2, huge, huge, huge, 3], minutes=10)).values == [2, 2, 2, 2, 3]
