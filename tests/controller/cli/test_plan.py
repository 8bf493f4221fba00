import json
import re
from contextlib import nullcontext

import pytest

from controller.cli import plan
from controller.cli.arguments import parse
from controller.cli.inputs import boilers_on
from controller.errors import InputError, RunError
from controller.schedule.solver import PlanSolver
from tests.controller.schedule.cases import SHELL_PLANT
from tests.support import PAPER_PLANT, boilerhouse, write_demand


@pytest.fixture
def printed(tmp_path, capsys, monkeypatch):
    """What `plan` prints for these rows, solved in this process to save starting another."""
    monkeypatch.setattr(plan, "SolverProcess", lambda: nullcontext(PlanSolver()))

    def printed(rows, *options, rules=""):
        plant = tmp_path / "plant.toml"
        plant.write_text(f"{PAPER_PLANT.read_text()}\n[rules]\n{rules}")
        path = tmp_path / "demand.csv"
        path.write_text("\n".join(["time,steam_kg_s", *rows]))
        plan.main(parse(["plan", str(plant), "--demand", str(path), *options]))
        return capsys.readouterr().out

    return printed


def test_json_for_one_row_is_one_step_in_the_contracts_form(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [1.0])
    result = boilerhouse("plan", PAPER_PLANT, "--demand", demand, "--on", "B3", "--json")
    assert result.returncode == 0
    off = {name: {"mode": "off", "steam_kg_s": 0.0} for name in ("B1", "B2", "B4", "B5")}
    assert json.loads(result.stdout) == {
        "status": "optimal",
        "gap": pytest.approx(0, abs=1e-4),
        "cost": pytest.approx(162.62, abs=0.005),
        "shortfall_t": 0.0,
        "bent_rules": [],
        "steps": [
            {
                "time": "2026-01-05T00:00:00+01:00",
                "demand_kg_s": 1.0,
                "shortfall_kg_s": 0.0,
                "boilers": off | {"B3": {"mode": "on", "steam_kg_s": 1.0}},
            }
        ],
        "gas_kg": pytest.approx(453.8, abs=0.05),
        "co2_t": pytest.approx(0.4538 * 2.69, abs=1e-3),
    }


def test_the_text_has_a_row_for_each_change_and_then_the_cost(printed):
    rows = ["2026-01-05T00:00,0", "2026-01-05T00:20,1", "2026-01-05T00:35,1"]
    assert printed(rows, "--on", "").splitlines() == [
        "From                  Demand   B1   B2   B3   B4        B5  Short",
        "Mon 2026-01-05 00:00   0.000  off  off  off  off  starting",
        "Mon 2026-01-05 00:20   1.000  off  off  off  off     1.000",
        "Until Mon 2026-01-05 00:50. Steam is in kg/s, and times are in Europe/Rome.",
        "",
        "Fuel: 1,566 kg of gas, for 4.21 t of CO₂.",
        "Cost: 780.25 EUR, the least possible.",
        "Demand is met in every step.",
    ]


def test_demand_that_cannot_be_met_gets_the_best_plan_and_its_shortfall(printed):
    # B3 is 1 kg/s short for 600 s, which is 0.6 t at 100,000 EUR each.
    rows = ["2026-01-05T00:00,1.13", "2026-01-05T00:10,2.13"]
    assert printed(rows, "--on", "B3").splitlines()[-1] == (
        "Shortfall: 0.600 t in 1 of 2 steps, first at Mon 2026-01-05 00:10. "
        "It makes up 60,000.00 EUR of the cost."
    )
    document = json.loads(printed(rows, "--on", "B3", "--json"))
    assert (document["status"], document["shortfall_t"]) == ("optimal", pytest.approx(0.6))
    assert document["cost"] == pytest.approx(60_000 + 1200 * (0.846 * 0.22 / 0.71 + 132 / 3600))


def test_the_shortest_time_limit_still_gives_a_plan_and_its_gap(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [1.0, 3.0, 2.0] * 48, 3600)
    result = boilerhouse("plan", PAPER_PLANT, "--demand", demand, "--json", "--time-limit", 0.01)
    assert result.returncode == 0, result.stderr
    document = json.loads(result.stdout, parse_constant=pytest.fail)
    assert (document["status"], document["shortfall_t"]) == ("time_limit", 0)
    assert (len(document["steps"]), 0 < document["gap"] < 0.2) == (864, True)


def test_an_unproven_plan_says_how_much_dearer_it_may_be(printed, monkeypatch):
    def no_plan(*_):
        raise RunError("no plan was found: the time limit came first")

    monkeypatch.setattr(PlanSolver, "solve", no_plan)
    # With no steam to make, the bound is nothing, so all that B4 costs at low fire is open.
    lines = printed(["2026-01-05T00:00,0"], rules='must_run = ["B4"]').splitlines()
    assert re.fullmatch(
        r"Cost: (\d+)\.\d\d EUR, the best within the time limit, at most \1\.\d\d EUR above "
        r"the least possible under the plant's rules \(a gap of 100\.00%\)\.",
        lines[-3],
    )


def test_a_plan_says_that_its_rules_are_kept(printed):
    lines = printed(["2026-01-05T00:00,1"], rules='must_run = ["B4"]').splitlines()
    assert lines[1].split()[-5:] == ["off", "off", "off", "1.000", "off"]
    assert lines[-3].endswith("the least possible under the plant's rules.")
    assert lines[-1] == "Every rule is kept."


def test_a_plan_names_the_rule_that_it_had_to_violate(printed):
    rows, rules = ["2026-01-05T00:00,1", "2026-01-05T00:20,1"], "cover_trip = true"
    assert printed(rows, "--on", "B3", rules=rules).splitlines()[-1] == (
        "Rule violated (cover_trip): The largest boiler's trip is not covered in 2 of 4 steps, "
        "first at Mon 2026-01-05 00:00."
    )
    assert json.loads(printed(rows, "--on", "B3", "--json", rules=rules))["bent_rules"] == [
        {"rule": "cover_trip", "boiler": None, "first": "2026-01-05T00:00:00+01:00", "steps": 2}
    ]


def test_each_fault_of_the_rules_gets_a_line(printed):
    rules = 'must_run = ["b2"]\nstarts_per_day = 0\nhours_before = {B9 = 10}'
    with pytest.raises(InputError) as refusal:
        printed(["2026-01-05T00:00,1"], rules=rules)
    assert [line.split("plant.toml: ")[1] for line in str(refusal.value).splitlines()] == [
        "rules: starts_per_day: must be at least 1, not 0",
        "rules: must_run: no boiler is named 'b2'; did you mean 'B2'?",
        "rules: hours_before: no boiler is named 'B9'; there are B1, B2, B3, B4, B5",
    ]


def test_uneven_rows_are_averaged_and_the_last_fills_its_step(printed):
    rows = ["2026-01-05T00:00,1", "2026-01-05T00:04,2", "2026-01-05T00:13,3"]
    steps = json.loads(printed(rows, "--json"))["steps"]
    assert [step["demand_kg_s"] for step in steps] == pytest.approx([1.6, 2.7, 3.0])


def test_the_hour_that_autumn_repeats_is_told_apart(printed):
    rows = ["2026-10-25T02:50+02:00,1", "2026-10-25T02:00+01:00,2"]
    steps = json.loads(printed(rows, "--json"))["steps"]
    assert [step["time"][11:] for step in steps] == ["02:50:00+02:00", "02:00:00+01:00"]
    assert [line.split()[2:4] for line in printed(rows).splitlines()[1:3]] == [
        ["02:50", "CEST"],
        ["02:00", "CET"],
    ]


def test_a_mistyped_year_is_refused_before_any_solving(printed):
    with pytest.raises(InputError, match=r"demand\.csv: spans \d+ steps, .* at most 20000"):
        printed(["2026-01-05T00:00,1", "2062-01-05T00:10,1"])


@pytest.mark.parametrize(("text", "names"), [(None, None), ("", []), (" B1, B3,", ["B1", "B3"])])
def test_on_names_some_boilers_or_none_or_leaves_the_choice(plant, text, names):
    assert boilers_on(text, plant) == names


def test_each_unknown_boiler_in_on_gets_a_line_and_status_2(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [1.0])
    result = boilerhouse("plan", PAPER_PLANT, "--demand", demand, "--on", "B1,b2,B9")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.splitlines() == [
        "--on: no boiler is named 'b2'; did you mean 'B2'?",
        "--on: no boiler is named 'B9'; there are B1, B2, B3, B4, B5",
    ]


def test_a_bad_demand_file_gets_one_line_and_status_2(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [1.0, "much"])
    result = boilerhouse("plan", PAPER_PLANT, "--demand", demand, "--json")
    assert (result.returncode, result.stdout) == (2, "")
    cause = "'steam_kg_s' must be a number, like 1.25, not 'much'"
    assert result.stderr == f"{demand}: line 3: {cause}\n"


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    ("week", "least"), [("campus", 603_186), ("process", 559_405), ("digester", 136_757)]
)
def test_a_measured_week_has_its_known_least_cost(measured, week, least):
    demand = measured / f"{week}-week.csv"
    result = boilerhouse("plan", PAPER_PLANT, "--demand", demand, "--json", timeout=800)
    assert result.returncode == 0
    document = json.loads(result.stdout)
    assert (document["status"], len(document["steps"])) == ("optimal", 1008)
    assert least - 0.5 <= document["cost"] <= least * 1.0001 + 0.5


def plan_of_shell_boilers(demand):
    result = boilerhouse("plan", SHELL_PLANT, "--demand", demand, "--on=Shell 1,Shell 2", "--json")
    return json.loads(result.stdout)


@pytest.mark.long
def test_a_boiler_is_planned_in_standby_for_just_long_enough_to_start_warm(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [3.5] * 2 + [1.0] * 30 + [3.5] * 4)
    document = plan_of_shell_boilers(demand)
    assert (document["status"], round(document["cost"], 2)) == ("optimal", 1029.55)
    modes = [step["boilers"]["Shell 2"]["mode"] for step in document["steps"]]
    assert modes == ["on"] * 2 + ["standby"] * 6 + ["off"] * 23 + ["starting"] + ["on"] * 4


@pytest.mark.long
def test_the_shell_boilers_week_has_its_known_least_cost(measured):
    document = plan_of_shell_boilers(measured / "hybrid-week.csv")
    assert (document["status"], round(document["cost"])) == ("optimal", 57_661)
