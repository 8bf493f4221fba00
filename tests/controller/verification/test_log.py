from datetime import timedelta

import numpy as np
import pytest

from controller.errors import InputError
from controller.plant.fuel import Fuel
from controller.plant.tariff import Tariff
from controller.verification.log import read_plant_log
from controller.verification.meters import Hints, Meter
from tests.controller.study.reports import with_boilers
from tests.support import START, START_S, hybrid_plant, paper_plant

PLANT = with_boilers(paper_plant(), ["B1", "B10"])
WIDE = "B1 steam (t/h),B1 gas (kg/h),B10 steam (t/h),B10 gas (kg/h)"
ROW = "3.6,360,1.8,180"


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    """A row of None is absent."""

    def read(heading, rows, plant=PLANT, step_s=3600, **hints):
        lines = (
            f"{(START + timedelta(seconds=step_s * n)).isoformat()},{part}"
            for n, row in enumerate(rows)
            for part in (row.split("|") if row else ())
        )
        (path := tmp_path / "log.csv").write_text("\n".join([f"time,{heading}", *lines, ""]))
        return read_plant_log(path, plant, Hints(**hints), notes.append)

    return read


def totals(log):
    return [log.total().tolist(), log.total(Fuel.GAS).tolist()]


def test_a_wide_log_is_matched_by_the_boilers_whole_names(read):
    log = read(f"{WIDE},Total steam (t/h)", [f"{ROW},99"] * 3)
    assert log.flows[Meter("B10", None)] == pytest.approx(0.5)
    first, *_, last = log.intervals(Tariff(PLANT))
    assert first[:3] == pytest.approx((START_S, 3600, 5400))
    assert (first.fuel, first.prices) == ({Fuel.GAS: pytest.approx(540)}, PLANT.prices)
    assert last.start_s == START_S + 7200


def test_a_row_for_each_unit_gives_heat_as_gas_and_an_idle_hour_as_none(read, notes):
    heading = "Unit ID,Operating Time,Steam Load (t/h),Heat Input (kWh)"
    rows = [f"B1,1.0,3.6,{kwh}|B10,1.0,1.8,2500" for kwh in (5000, 4000, 5000)]
    log = read(heading, [*rows, "B1,1.0,3.6,4000|B10,0.0,,"], heating_value_kj_kg=50_000)
    assert log.total() == pytest.approx([1.5, 1.5, 1.5, 1.0])
    assert log.total(Fuel.GAS) == pytest.approx([0.15, 0.13, 0.15, 0.08])


def test_heat_is_on_the_plant_files_higher_heating_value(read, notes):
    plant = with_boilers(paper_plant(fuel={"higher_heating_value_kj_kg": 50_000}), ["B1"])
    log = read("Steam (t/h),Gas (kW)", ["3.6,5000"] * 2, plant)
    assert log.flows[Meter("B1", Fuel.GAS)] == pytest.approx(0.1)
    assert any("50,000 kJ gross" in note for note in notes)


def test_the_plants_totals_are_enough(read, notes):
    log = read("Steam (t/h),Gas (m3/h)", ["3.6,360"] * 2)
    assert log.total(Fuel.GAS) == pytest.approx(0.1 * PLANT.fuel.density_kg_m3)
    assert any("'Steam (t/h)' as the whole plant's steam" in note for note in notes)


def test_the_boilers_may_share_one_gas_meter(read):
    log = read("B1 steam (t/h),B10 steam (t/h),Gas (kg/h)", ["3.6,1.8,540"] * 2)
    assert np.allclose(totals(log), [[1.5], [0.15]])


@pytest.mark.parametrize("row", ["3.6,360,,180", "3.6,360,1.8,Bad", None, "3.6,0,1.8,180"])
def test_a_reading_that_is_empty_bad_absent_or_dead_leaves_its_hour_out(read, row):
    log = read(WIDE, [*[ROW] * 15, row, *[ROW] * 15])
    hours = log.intervals(Tariff(PLANT))
    assert START_S + 15 * 3600 not in [hour.start_s for hour in hours]
    assert [hour.steam_kg for hour in hours] == pytest.approx([5400] * 30)


def test_minutes_and_a_totaliser_become_quarter_hours(read):
    rows = [f"{3.6 + n % 2},{1000 + 6 * n}" for n in range(31)]
    first, second = read("Steam (t/h),Gas (kg)", rows, step_s=60).intervals(Tariff(PLANT))
    assert (first.length_s, second.start_s) == (900, START_S + 900)
    assert first.fuel[Fuel.GAS] == pytest.approx(90)


def test_the_user_says_which_is_which(read):
    plant = with_boilers(paper_plant(), ["B1", "B2", "B3"])
    columns = ["B1=Kessel 1", "B2.steam=FT201", "B2.gas=FT202", "B3=none"]
    heading = "Kessel1 Dampf,Kessel1 Gas,FT201,FT202"
    log = read(heading, [ROW] * 2, plant, columns=columns, units=["steam=t/h", "gas=kg/h"])
    assert np.allclose(totals(log), [[1.5], [0.15]])


def test_the_totals_of_a_plant_with_one_boiler_are_that_boilers(read):
    log = read(WIDE, [ROW] * 2, with_boilers(PLANT, ["K"]), columns=["steam=4", "gas=5"])
    assert log.flows[Meter("K", None)] == pytest.approx(0.5)


def test_hours_may_be_written_with_a_point(tmp_path):
    rows = (f"2026-01-05,{hour}.0,3.6,360" for hour in range(3))
    (path := tmp_path / "log.csv").write_text("\n".join(["Date,Hour,Steam t/h,Gas kg/h", *rows]))
    assert np.diff(read_plant_log(path, PLANT).edges_s).tolist() == [3600] * 3


def test_an_electric_boiler_is_read_in_kilowatts(read):
    heading = "shell_1 steam t/h,shell_1 gas kg/h,Electrode steam t/h,Electrode power MW"
    log = read(
        heading, ["3.6,200,3.6,2.4"] * 2, hybrid_plant(), columns=["Shell 2=none", "Coil=none"]
    )
    assert log.total(Fuel.ELECTRICITY) == pytest.approx(2400)
    assert log.total() == pytest.approx(2.0)


def test_a_dual_fuel_burner_has_a_column_for_each_fuel(read):
    both = paper_plant(oil={"price_per_m3": 900}, boilers={"B1": {"oil_at_max_kg_s": 0.9}})
    plant = with_boilers(both, ["B1"])
    log = read("Steam (t/h),Fuel gas (kg/h),Fuel oil (kg/h)", ["3.6,360,0", "3.6,0,720"], plant)
    assert np.allclose([log.total(Fuel.GAS), log.total(Fuel.OIL)], [[0.1, 0], [0, 0.2]])


@pytest.mark.parametrize(
    ("heading", "hints", "cause"),
    [
        (WIDE.replace("B10", "Boiler 2"), {}, "no column for the steam of 'B10'.*B10=NAME"),
        ("Boiler 1 steam (t/h),Boiler 1 gas (kg/h),a,b", {}, "nor one for the whole plant's"),
        (WIDE.replace("B10 gas", "B1 gas 2"), {}, "gas may be in .*--log-column B1.gas=NAME"),
        (WIDE.replace(" (kg/h)", ""), {}, "names no unit.*--log-unit B1.gas=UNIT"),
        (WIDE, {"columns": ["B10=B1"]}, "cannot be both B1.steam and B10.steam"),
        (WIDE, {"columns": ["B10=K2"]}, "--log-column B10: no column is of 'K2'"),
        (WIDE, {"columns": ["B11.gas=x"]}, "no boiler is named 'B11'"),
        (WIDE, {"columns": ["B1"]}, "must be one of B1, B10, B1.steam"),
        (WIDE, {"columns": ["B1=none", "B10=none"]}, "needs both steam and fuel"),
    ],
)
def test_a_log_that_cannot_be_matched_is_refused_with_the_way_out(read, heading, hints, cause):
    with pytest.raises(InputError, match=cause):
        read(heading, [ROW] * 2, **hints)
