import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from controller.cli import study
from controller.cli.arguments import parse
from controller.errors import InputError
from controller.importers.source import DataFile
from controller.plant.fuel import Fuel
from controller.study.case import Case, Summary, Trace
from controller.study.comparison import Comparison
from controller.study.log_hours import logged_demand, on_line_at_first
from controller.study.log_words import log_document, log_words
from controller.study.logged import against_log
from controller.study.report import write_report
from controller.verification.log import PlantLog
from controller.verification.meters import Meter
from drivers.points import Mode
from tests.controller.study.reports import Page, results_of, with_boilers
from tests.support import HYBRID_PLANT, START_S, boilerhouse, paper_plant, series, write_demand

# Each burns 0.01 kg/s and 0.05 of its steam, at 1 a kg. So to drop one saves 36 an hour.
KEYS = {
    "steam_min_kg_s": 0.2,
    "steam_max_kg_s": 2.0,
    "gas_at_min_kg_s": 0.02,
    "gas_at_max_kg_s": 0.11,
    "running_cost_per_h": 0,
    "starting_cost_per_h": 0,
}
GAS = {"price_per_m3": 0.8, "density_kg_m3": 0.8}
PLANT = with_boilers(paper_plant(boilers={"B1": KEYS}, fuel=GAS), ["A", "<b>B"])
BOTH = [[0.5, 0.5]] * 4


def log_of(loads_kg_s, meters=(1.0, 1.0)):
    """By the hour. `meters` is what each gas meter reads, as a part of the curve."""
    flows = {}
    for boiler, kg_s, part in zip(PLANT.boilers, np.array(loads_kg_s).T, meters, strict=True):
        flows[Meter(boiler.name, None)] = kg_s
        flows[Meter(boiler.name, Fuel.GAS)] = part * (0.01 + 0.05 * kg_s) * (kg_s > 0)
    return PlantLog(DataFile(Path("log.csv")), START_S, 3600.0, flows)


def case_of(kg_s=1.0, hours=4):
    demand = series([kg_s] * hours, 3600)
    return Case(PLANT, demand, demand, demand.end_s)


def against(log, made_kg_s=1.0, demand_kg_s=1.0, hours=4, simulator=1.0):
    """In the simulation A makes all of the steam."""
    case, ones = case_of(demand_kg_s, hours), np.ones(2 * hours)
    cost = simulator * np.cumsum(1800 * (0.01 + 0.05 * made_kg_s) * ones)
    modes, loads = np.outer(ones, [Mode.ON, Mode.OFF]), np.outer(ones, [made_kg_s, 0])
    trace = Trace(1800, demand_kg_s * ones, made_kg_s * ones, 0 * ones, cost, modes, loads, loads)
    summary = Summary(
        cost[-1], 0, 3.6 * hours * made_kg_s, 3.6 * hours * (demand_kg_s - made_kg_s), 0
    )
    return against_log(log, case, trace, Comparison.of(case, {"optimal": summary}))


def test_one_boiler_in_place_of_two_saves_the_others_no_load_loss():
    found = against(log_of(BOTH))
    assert (found.burnt.cost, found.would_have.cost) == pytest.approx((1008, 864))
    assert (found.verdict, found.split.saving) == ("saving", pytest.approx(144))
    assert "would have saved 144.00 EUR (14.29%)" in log_words(found, PLANT).conclusion


def test_meters_that_read_above_the_curves_are_no_saving():
    found = against(log_of([[1.0, 0.0]] * 4, meters=(1.1, 1.1)))
    assert (found.split.saving, found.split.model_error) == pytest.approx((0, 86.4))
    assert "within the model's error of 86.40 EUR" in log_words(found, PLANT).conclusion


def test_the_errors_of_two_boilers_do_not_cancel():
    found = against(log_of(BOTH, meters=(1.2, 0.8)))
    assert found.burnt.cost == pytest.approx(found.split.by_curves.cost)
    assert (found.verdict, found.split.model_error) == ("within_model_error", pytest.approx(201.6))
    # We moved the load to the boiler that is truly the worse.
    assert found.split.corrected_saving == pytest.approx(1008 - 1.2 * 864)


def test_fuel_that_made_no_steam_is_no_saving_unless_the_plant_file_explains_it():
    log = log_of([[1.0, 0.0]] * 4)
    log.flows[Meter("<b>B", Fuel.GAS)][:] = 0.02
    split = against(log).split
    assert (split.saving, split.model_error) == pytest.approx((0, 288))


def test_a_simulator_that_differs_from_the_curves_adds_to_the_error():
    split = against(log_of(BOTH), simulator=1.1).split
    assert (split.saving, split.model_error) == pytest.approx((144, 86.4))


def test_only_hours_that_are_both_logged_and_simulated_count():
    found = against(log_of([[0.5, 0.5], [0.5, np.nan], *BOTH]), hours=3)
    assert (found.compared_s, found.split.saving) == (7200, pytest.approx(72))


def test_steam_that_we_did_not_make_is_charged():
    found = against(log_of([[1.0, 0.0]] * 4), made_kg_s=0.995)
    assert found.split.saving < 0 < found.steam_charge


def test_the_logs_starts_are_counted_but_not_across_a_gap():
    loads = [[1, 0], [0.5, 0.5], [1, 0], [1, np.nan], [0.5, 0.5]]
    assert log_document(against(log_of(loads), hours=5), PLANT)["burnt"]["starts"] == 1


def test_a_boiler_that_the_log_never_runs_is_named():
    cautions = log_words(against(log_of([[0.0, 1.0]] * 4)), PLANT).cautions
    assert "optimal ran A, which your log never does" in cautions[0]


def totals_of(log):
    return log._replace(flows={Meter(None, fuel): log.total(fuel) for fuel in (None, Fuel.GAS)})


@pytest.mark.parametrize(
    ("log", "run", "verdict"),
    [
        (log_of(BOTH), {"made_kg_s": 0.9, "demand_kg_s": 0.9}, "other_steam"),
        (log_of(BOTH), {"made_kg_s": 0.9}, "unserved"),
        (totals_of(log_of(BOTH)), {}, "totals_only"),
    ],
)
def test_no_saving_is_given_where_it_would_not_be_fair(log, run, verdict):
    found = against(log, **run)
    document = json.loads(json.dumps(log_document(found, PLANT), allow_nan=False))
    assert (document["verdict"], document["saving"]) == (verdict, None)
    assert log_words(found, PLANT).conclusion.startswith("No saving is given against your log")


def test_a_study_begins_with_the_boilers_that_the_log_has_on_line():
    assert on_line_at_first(log_of([[0.0, 1.0], *BOTH]), case_of()) == ["<b>B"]


def test_a_log_of_another_time_is_refused_before_anything_runs():
    with pytest.raises(InputError, match="no whole interval of readings within the study"):
        on_line_at_first(log_of(BOTH)._replace(start_s=START_S - 86_400), case_of())


def test_the_logs_demand_is_its_longest_stretch_with_no_long_gap():
    gap, notes = [[np.nan, 0.5]], []
    demand = logged_demand(log_of([*BOTH, *gap * 3, *BOTH, *gap, *BOTH]), notes.append)
    assert (demand.start_s, demand.end_s) == (START_S + 7 * 3600, START_S + 16 * 3600)
    assert (set(demand.values), len(notes)) == ({1.0}, 1)


def test_the_report_opens_with_the_log_and_keeps_names_as_text(tmp_path):
    results = results_of({"optimal": (900.0, 0.0)}, case_of())
    write_report(replace(results, against_log=against(log_of(BOTH))), tmp_path)
    page = Page(tmp_path / "report.html")
    assert "Against your log, optimal would have saved 144.00 EUR" in page.opening
    assert "What you burnt, by your meters 1,008.00" in page.text
    assert "<b>B, gas" in page.text


def test_a_study_needs_a_demand_or_a_log(tmp_path):
    with pytest.raises(InputError, match="--demand: is needed, unless --log"):
        study.main(parse(["study", str(HYBRID_PLANT), "--out", str(tmp_path)]))


@pytest.mark.long
def test_against_a_simulated_log_the_saving_is_that_against_its_strategy(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [2.4] * 3 + [2.7] * 3)
    first, second = tmp_path / "first", tmp_path / "second"
    boilerhouse("study", HYBRID_PLANT, "--demand", demand, "--strategy=equal-share", "--out", first)
    log = first / "equal-share.csv"
    result = boilerhouse("study", HYBRID_PLANT, "--log", log, "--strategy=optimal", "--out", second)
    assert "What you burnt, by your meters" in result.stdout, result.stderr
    theirs, ours = (json.loads((out / "summary.json").read_text()) for out in (first, second))
    costs = theirs["strategies"]["equal-share"]["cost"], ours["strategies"]["optimal"]["cost"]
    found = ours["log"]
    assert found["burnt"]["cost"] == pytest.approx(costs[0], rel=0.002)
    assert found["verdict"] == "saving"
    assert abs(found["saving"] - (costs[0] - costs[1])) < 0.01 * costs[0]
