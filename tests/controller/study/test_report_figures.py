"""What a saving assumes, each boiler's part, and the same figures in `summary.json`."""

import csv
import json
from decimal import Decimal
from itertools import groupby

import pytest

from controller.study.results import summary_document
from tests.controller.study.reports import (
    DEMAND,
    LONG_NAMES,
    Page,
    case_of,
    results_of,
    with_boilers,
)
from tests.support import (
    PAPER_PLANT,
    boilerhouse,
    gas_plant,
    series,
    write_demand,
)


@pytest.mark.parametrize(
    ("told", "assumed", "known"),
    [
        ({"foreseen": True}, "that demand is known in advance. A real forecast has errors", True),
        (
            {"foreseen": True, "forecast": series([2.5, 2.0], 20_000)},
            "that demand is known in advance, but for the scenario's changes to it, of 0.25 kg/s",
            True,
        ),
        ({}, "that demand is known in advance, as the given forecast is the demand itself", True),
        (
            {"forecast": series([2.5, 2.0], 20_000)},
            "the given forecast, which was off by 0.25",
            False,
        ),
        ({"forecast": series([2.5], 20_000)}, "the given forecast, which covers only some", False),
        (
            {"forecast": None, "history": DEMAND},
            "only a forecast that the supervisor learnt",
            False,
        ),
    ],
    ids=["default", "a scenario", "no error", "--forecast", "too short", "--history"],
)
def test_the_opening_says_what_the_saving_assumes(report, told, assumed, known):
    costs, case = {"optimal": (900, 0), "lead-lag": (1000, 0)}, case_of(**told)
    opening = report(costs, case).opening
    assert f"This saving assumes {assumed}" in opening
    assert ("demand is known" in opening) == known
    assert ("give the study --history" in opening) == case.foreseen
    assert summary_document(results_of(costs, case))["saving"]["assumes_known_demand"] == known


def test_a_lone_strategy_assumes_known_demand_only_if_it_plans(report):
    assert "This result assumes that demand is known" in report({"optimal": (900, 0)}).opening
    assert "assumes" not in report({"lead-lag": (900, 0)}).opening


@pytest.mark.parametrize(
    ("costs", "saving", "words"),
    [
        ({"optimal": (900.004, 0)}, ("optimal", 100.0, 10.0), "saved 100.00 EUR (10.00%)"),
        ({"optimal": (1005, 0.15)}, ("optimal", -20.0, -2.0), "cost 20.00 EUR (2.00%) more"),
        (
            {"paper": (980, 0), "central": (966.67, 0)},
            ("central", 33.33, 3.33),
            "33.33 EUR (3.33%)",
        ),
    ],
)
def test_the_summary_holds_the_headlines_figures(report, costs, saving, words):
    costs = costs | {"lead-lag": (990, 0.1)}
    summary, page = summary_document(results_of(costs)), report(costs)
    assert [summary["saving"][key] for key in ("strategy", "amount", "pct")] == list(saving)
    assert (summary["saving"]["against"], summary["unserved_price_per_t"]) == ("lead-lag", 100)
    assert words in page.headline
    assert "each unserved tonne is charged at 100.00 EUR" in page.opening


@pytest.mark.parametrize(
    "costs",
    [
        {"optimal": (900, 0)},
        {"lead-lag": (900, 0)},
        {"optimal": (900, 0), "paper": (950, 0)},
        {"optimal": (600, 0.5), "lead-lag": (1000, 0)},
    ],
)
def test_the_summary_has_no_saving_where_the_headline_has_none(costs):
    summary = summary_document(results_of(costs))
    assert summary["saving"] is None
    assert list(summary)[:6] == [
        *("format", "simulated", "demand_t", "strategies", "least_possible", "fuel_curve_mismatch")
    ]


@pytest.mark.parametrize(
    ("console", "totals"),
    [
        ({"steam_unit": "kg/s", "gas_unit": "kg/h"}, {"Steam, t": "100.00", "Gas, kg": "5,000"}),
        ({"steam_unit": "t/h", "gas_unit": "m3/h"}, {"Steam, t": "100.00", "Gas, m³": "6,579"}),
        (
            {"steam_unit": "lb/h", "gas_unit": "ft3/h"},
            {"Steam, klb": "220.46", "Gas, ft³": "232,333"},
        ),
    ],
)
def test_each_strategys_boilers_add_up_to_its_totals_in_the_plants_units(report, console, totals):
    case = case_of(with_boilers(gas_plant(console=console), LONG_NAMES))  # Gas of 0.76 kg/m³.
    page = report({"optimal": (900.01, 0), "lead-lag": (1000, 0)}, case)
    totals = totals | {
        "On line, h": "25.00",
        "Starting, h": "1.11",
        "Starts": "3",
    }
    for table, cost in zip(page.boiler_tables, ["900.01", "1,000.00"], strict=True):
        assert table.pop("All boilers") == totals | {"Cost, EUR": cost}
        assert list(table) == LONG_NAMES
        for label, total in (totals | {"Cost, EUR": cost}).items():
            assert sum(number(row[label]) for row in table.values()) == number(total)


def number(text):
    return Decimal(text.replace(",", ""))


@pytest.mark.long
def test_the_command_names_its_report_which_agrees_with_its_other_files(tmp_path):
    demand, out = write_demand(tmp_path / "demand.csv", [2.0, 2.0, 2.0, 3.9, 3.9]), tmp_path / "out"
    result = boilerhouse(
        "study", PAPER_PLANT, "--demand", demand, "--strategy", "efficiency", "--out", out
    )
    assert result.stdout.endswith(f"{out / 'report.html'}\n"), result.stderr
    summary, page = json.loads((out / "summary.json").read_text()), Page(out / "report.html")
    totals, (table,) = summary["strategies"]["efficiency"], page.boiler_tables
    assert f"efficiency cost {totals['cost']:,.2f} EUR" in page.headline
    assert f"adds {summary['unserved_price_per_t']:,.2f} EUR for each unserved" in page.text
    assert "assumes that demand is known in advance." in page.opening
    assert "assumes that demand is known in advance." in result.stdout

    assert int(table.pop("All boilers")["Starts"]) == totals["starts"] > 0
    rows = list(csv.DictReader((out / "efficiency.csv").read_text().splitlines()))  # 30 s each.
    for name, shown in table.items():
        modes = [row[f"{name}.mode"] for row in rows]
        gas_kg = 30 * sum(float(row[f"{name}.gas_kg_s"]) for row in rows)
        assert float(shown["On line, h"]) == pytest.approx(modes.count("on") / 120, abs=0.02)
        assert int(shown["Starts"]) == [mode for mode, _ in groupby(modes)].count("starting")
        assert float(number(shown["Gas, kg"])) == pytest.approx(gas_kg, rel=0.02)
