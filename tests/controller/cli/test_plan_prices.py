"""`plan` for a plant with several fuels, and with `--prices`."""

import json
from contextlib import nullcontext
from pathlib import Path

import pytest

from controller.cli import plan
from controller.cli.arguments import parse
from controller.schedule.solver import PlanSolver
from tests.controller.schedule.cases import HYBRID_PLANT, SHELL_PLANT
from tests.support import boilerhouse, write_demand

BOTH_SHELLS = "--on=Shell 1,Shell 2"


@pytest.fixture
def printed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(plan, "SolverProcess", lambda: nullcontext(PlanSolver()))
    monkeypatch.chdir(tmp_path)

    def printed(demand_kg_s, prices, *options, plant=HYBRID_PLANT):
        write_demand(Path("demand.csv"), demand_kg_s)
        if prices:
            Path("prices.csv").write_text("\n".join(["time,electricity_per_mwh", *prices]))
            options = (*options, "--prices", "prices.csv")
        plan.main(parse(["plan", str(plant), "--demand", "demand.csv", *options]))
        return capsys.readouterr()

    return printed


def test_an_hour_at_a_negative_price_earns_money(printed):
    said = printed([1.0] * 6, ["2026-01-05T00:00,-100"], "--on", "Shell 1")
    assert said.out.splitlines() == [
        "From                  EUR/MWh  Demand  Shell 1  Shell 2  Coil  Electrode  Short",
        "Mon 2026-01-05 00:00  -100.00  1.0000   1.0000      off   off   starting",
        "Mon 2026-01-05 00:10  -100.00  1.0000      off      off   off     1.0000",
        "Until Mon 2026-01-05 01:00. Steam is in kg/s, and times are in Europe/Berlin.",
        "EUR/MWh is the price of electricity without fees.",
        "",
        "Fuel: 32 kg of gas and 2.01 MWh of electricity, for 0.09 t of CO₂, "
        "with none counted for electricity.",
        "Cost: -146.31 EUR, the least possible.",
        "Demand is met in every step.",
    ]


def test_each_step_has_the_mean_of_its_prices_or_says_that_it_is_estimated(printed):
    given = [1.0] * 4, ["2026-01-05T00:00,-20", "2026-01-05T00:15,10"]
    said = printed(*given, "--json")
    assert [list(step.items())[-2:] for step in json.loads(said.out)["steps"]] == [
        [("electricity_per_mwh", per_mwh), ("electricity_estimated", per_mwh == 80)]
        for per_mwh in (-20, -5, 10, 80)
    ]
    assert "Prices are estimated in 1 of 4 steps, first at Mon 2026-01-05 00:30: " in said.err
    assert "00:30   ~80.00" in printed(*given).out


def test_without_a_file_the_plant_files_price_is_no_estimate(printed):
    said = printed([1.11], [], "--on", "Shell 1", "--json")
    document = json.loads(said.out)
    assert (document["steps"][0]["electricity_per_mwh"], said.err) == (80, "")
    assert list(document.items())[-3:] == [
        ("gas_kg", pytest.approx(600 * 0.0589)),
        ("electricity_kwh", 0),
        ("co2_t", pytest.approx(0.6 * 0.0589 * 2.69, abs=1e-6)),
    ]


def test_a_price_file_that_has_no_bearing_is_pointed_out(printed):
    lines = printed([1.0], ["2025-01-05T00:00,-100"]).out.splitlines()
    assert lines[-2] == "prices.csv covers none of the time of demand.csv."
    lines = printed([1.0], ["2026-01-05T00:00,-100"], plant=SHELL_PLANT).out.splitlines()
    assert lines[-1] == (
        "prices.csv has prices of electricity, but the plant file has no [electricity]."
    )


@pytest.mark.long
@pytest.mark.parametrize(("hours", "least", "within"), [(24, 8972.10, 0.005), (168, 49_535, 0.5)])
def test_the_hybrid_week_has_its_known_least_costs(measured, tmp_path, hours, least, within):
    demand, prices = tmp_path / "demand.csv", measured / "prices-week.csv"
    rows = (measured / "hybrid-week.csv").read_text().splitlines()
    demand.write_text("\n".join(rows[: 1 + hours]))
    files = "--demand", demand, "--prices", prices
    document = json.loads(boilerhouse("plan", HYBRID_PLANT, *files, BOTH_SHELLS, "--json").stdout)
    assert (document["status"], document["cost"]) == ("optimal", pytest.approx(least, abs=within))
