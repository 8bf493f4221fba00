"""How a demand, a forecast and a history each take a gap."""

import math
from functools import partial

import numpy as np
import pytest

from controller.history.records import SERIES_AS_JSON
from controller.importers.read import Use, read_forecast, read_history
from tests.controller.importers.files import lively, table
from tests.support import START_S

OTHER = "time,Steam [kg/s]"


def covered_hours(series):
    hours = range(round((series.end_s - START_S) / 3600))
    return [hour for hour in hours if series.covers(START_S + 3600 * hour)]


def test_a_demands_short_gaps_are_bridged_and_told(read, notes):
    assert read(table(["", 1, "", "", 2, ""])).values == [1, 1, 1, 1, 2, 2]
    assert "has no reading for 4 h in 3 places (first at line 2)" in notes[1]


@pytest.mark.parametrize(("gap", "line"), [("", 8), (None, 7)])
def test_a_demands_long_gap_is_refused(refusal, gap, line):
    text = table([*lively(6), gap, gap, gap, 1, 2], OTHER)
    assert f"line {line}: has no reading for 3 h from here" in refusal(text)


def test_in_the_clean_form_a_demand_holds_until_the_next_row_however_late(read, notes):
    assert covered_hours(read(table([*lively(6), *[None] * 9, 1, 2]))) == list(range(17))
    assert "rows are absent after 1 row (line 7)" in notes[0]


def test_rows_yet_to_be_filled_are_cut_off_a_demand(read):
    assert read(table([1, 2, "", "", ""])) == read(table([1, 2]))


def test_a_forecast_does_not_count_where_it_has_no_value(read):
    forecast = read(table([1, "", 3, 4, 5, 6, None, None, None, 7, 8]), read_forecast)
    assert covered_hours(forecast) == [0, 2, 3, 4, 5, 9, 10]


def test_a_forecast_of_changes_holds_between_them(read, notes):
    forecast = read(table([1, *[None] * 5, 3, 2, *[None] * 9, 1]), read_forecast)
    assert (covered_hours(forecast)[:18], notes) == (list(range(18)), [])


def test_a_forecast_with_gaps_equals_itself_and_can_be_stored(read):
    forecast = read(table([1, "", 3]), read_forecast)
    assert forecast == read(table([1, "", 3]), read_forecast)
    stored = SERIES_AS_JSON.validate_json(SERIES_AS_JSON.dump_json(forecast))
    assert covered_hours(stored) == [0, 2]


@pytest.mark.parametrize("bad", ["Bad", None, 0, 2.345])
def test_a_history_leaves_out_a_long_gap_or_a_stuck_meter(read, bad):
    values = lively(60)
    values[5], values[20:30] = "", [bad] * 10
    assert covered_hours(read(table(values), read_history)) == [*range(20), *range(30, 60)]


def test_a_level_that_comes_every_night_is_no_stuck_meter(read, notes):
    history = read(table(([0] * 8 + lively(16)) * 4), read_history)
    assert (len(covered_hours(history)), notes) == (96, [])


def test_five_years_on_a_local_clock_come_out_an_hour_apart(read, measured):
    path = measured / "raw/campus-steam.csv"
    history = read(path, read_history, timezone="America/Chicago", enthalpy_kj_kg=2000)
    assert (len(history.values), set(np.diff(history.times_s))) == (43_824, {3600})
    assert history.values[0] == pytest.approx(36_365 / 2000)
    assert 0 not in history.values
    assert sum(map(math.isnan, history.values)) < 0.02 * 43_824


def test_measured_rows_that_jump_back_in_time_are_skipped(read, refusal, measured):
    path = measured / "raw/process-steam.csv"
    assert "give --unit" in refusal(path)
    demand = read(path, unit="klb/h", timezone="UTC")
    assert demand.values[0] == pytest.approx(960.9657 * 453.59237 / 3600)
    assert demand.end_s - demand.start_s == 25_972 * 900


def test_a_measured_totaliser_gives_no_flow_beyond_its_largest_rise(read, refusal, measured):
    path = measured / "raw/digester-totaliser.csv"
    assert "counts up as a totaliser does" in refusal(path, unit="t/h")
    demand = read(path, unit="t", timezone="UTC")
    assert (demand.values[0], max(demand.values)) == pytest.approx((500 / 600, 2600 / 600))


def test_a_loggers_export_adds_up_to_its_counter(read, refusal, measured):
    path = measured / "raw/logger-export.csv"
    assert "choose with --column" in refusal(path)
    demand = read(path, column="Metering.TotWhOut", enthalpy_kj_kg=3600)
    assert 300 * sum(demand.values) == pytest.approx((42_519_518 - 41_919_016) / 1000)


def test_a_history_keeps_only_what_is_used(read):
    def hours(start, end):
        used = Use(START_S + 3600 * start, START_S + 3600 * end, back_s=3 * 3600)
        return covered_hours(read(table(lively(20)), partial(read_history, used=used)))

    assert hours(10, 12) == [7, 8, 9, 10, 11]
    assert hours(99, math.inf) == [17, 18, 19]


def test_a_fine_history_is_kept_as_the_means_of_its_minutes(read):
    values = [1, 2, 6, 4, 4, 1, *[""] * 363, 5, 5, 8]
    history = read(table(values, minutes=1 / 3, spelling="%FT%T"), read_history)
    assert history.times_s == [START_S + 60 * minute for minute in range(124)]
    assert history.values == pytest.approx([3, 3, *[math.nan] * 121, 6], nan_ok=True)


def test_a_file_is_the_same_in_many_blocks_as_in_one(read, monkeypatch):
    rows = [f"{tag},{v}" for tag, v in zip("AB" * 99, lively(198), strict=True)]
    text = table(rows, "time,Tag,Value [kg/s]").replace("\n", "\r\n").encode("utf-16")
    whole = read(text, column="B")
    monkeypatch.setattr("controller.importers.cells.grid._PIECE", 100)
    monkeypatch.setattr("controller.importers.cells.packed._BLOCK", 30)
    monkeypatch.setattr("controller.importers.table.layout._CELLS_AT_ONCE", 20)
    assert read(text, column="B") == whole
    assert whole.values == lively(198)[1::2]
