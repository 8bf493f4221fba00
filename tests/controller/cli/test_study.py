import json
import re
import signal
import subprocess
from pathlib import Path

import pytest

from controller.cli import study
from controller.cli.arguments import parse
from controller.errors import InputError
from controller.plant.file.load import load_plant
from controller.study.strategies import every_strategy
from tests.audit import Record, broken_limits, gas_excess, handover_bump
from tests.processes import wait_until
from tests.support import (
    COMMAND,
    CONFIG,
    GAS_PLANT,
    HYBRID_PLANT,
    PAPER_PLANT,
    PROFILE,
    boilerhouse,
    write_demand,
)


@pytest.fixture
def demand(tmp_path):
    return write_demand(tmp_path / "demand.csv", PROFILE)


def test_a_study_writes_the_contracts_files(demand, tmp_path):
    out = tmp_path / "new" / "folder"
    result = boilerhouse("study", PAPER_PLANT, "--demand", demand, "--hours", 1, "--out", out)
    assert result.returncode == 0, result.stderr
    header, first, *others = (out / "optimal.csv").read_text().splitlines()
    assert header.startswith(
        "time,demand_kg_s,steam_kg_s,gas_kg_s,B1.mode,B1.steam_kg_s,B1.gas_kg_s,B1.pressure_bar,B2."
    )
    assert (first.split(",")[:3], len(others)) == (["2026-01-05T00:00:00+01:00", "1.6", "1.6"], 119)
    summary = json.loads((out / "summary.json").read_text())["strategies"]["optimal"]
    assert summary.keys() >= {"cost", "gas_kg", "steam_t", "unserved_t", "starts"}
    assert f"{summary['cost']:,.2f}" in result.stdout
    assert json.loads((out / "summary.json").read_text())["strategies"].keys() == {
        "optimal",
        "lead-lag",
    }
    assert "A saving is against lead-lag" in result.stdout
    # Lead/lag falls behind this demand, and its alarms go to a file.
    warnings = (out / "warnings.log").read_text().splitlines()
    count = sum(line.startswith("lead-lag  2026-01-05T") for line in warnings)
    assert f"{count} under lead-lag. See {out / 'warnings.log'}." in result.stdout
    assert "warning" not in result.stderr


@pytest.mark.long
def test_a_boiler_that_stores_far_less_steam_than_stated_gets_a_note(demand, tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(GAS_PLANT.read_text().replace("pressure_rise_bar_min = 6.8", ""))
    result = boilerhouse("study", plant, "--demand", demand, "--hours", 0.1, "--out", tmp_path)
    assert [line for line in result.stdout.splitlines() if line.startswith("Note")] == [
        "Note: Coil may hunt: by its physics, pressure_rise_bar_min should be 6.8, not 1."
    ]


@pytest.mark.long
def test_physics_that_disagree_with_a_fuel_curve_leave_no_least_cost_to_compare(demand, tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(PAPER_PLANT.read_text().replace("max_kg_s = 0.859", "max_kg_s = 0.767"))
    options = ["--hours", 0.5, "--strategy", "lead-lag", "--out", tmp_path]
    printed = boilerhouse("study", plant, "--demand", demand, *options).stdout
    assert "12.0% more at full fire" in printed
    assert ("no possible saving" in printed, "least cost is" in printed) == (True, False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["least_possible"].items() >= {"exact": False, "comparable": False}.items()
    assert summary["fuel_curve_mismatch"] == {
        "B1": pytest.approx({"low_fire_pct": 0, "full_fire_pct": 12}, abs=0.05)
    }


@pytest.mark.long
def test_a_demand_that_no_strategy_can_serve_gets_warnings_and_no_saving(tmp_path):
    demand = write_demand(tmp_path / "demand.csv", [12.0])
    both = ["--strategy", "equal-share", "--strategy", "lead-lag"]
    printed = boilerhouse("study", GAS_PLANT, "--demand", demand, *both, "--out", tmp_path).stdout
    assert re.search(r"^equal-share .* none\b", printed, re.MULTILINE)
    assert re.search(r"^equal-share .*, so no saving is given\.$", printed, re.MULTILINE)
    warning = r"^Warning: Under (\S+), [\d.]+% of the steam went unserved, and the header fell"
    assert set(re.findall(warning, printed, re.MULTILINE)) == {"equal-share", "lead-lag"}


@pytest.mark.long
def test_a_time_in_which_the_site_is_closed_gets_no_saving(demand, tmp_path):
    plant, out = tmp_path / "plant.toml", tmp_path / "out"
    plant.write_text(f'{GAS_PLANT.read_text()}\n[calendar]\nhours = ["Tue-Fri"]\n')
    demand = write_demand(demand, [0.0] * 3)
    printed = boilerhouse("study", plant, "--demand", demand, "--out", out).stdout
    assert "optimal had no demand to serve, so no saving is given." in printed
    assert "had no demand to serve" in (out / "report.html").read_text()
    assert json.loads((out / "summary.json").read_text())["saving"] is None


@pytest.mark.long
def test_a_boilers_name_is_no_formula_in_the_csv(demand, tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(PAPER_PLANT.read_text().replace('name = "B1"', 'name = "=1+1"'))
    boilerhouse("study", plant, "--demand", demand, "--hours", 0.1, "--out", tmp_path)
    assert ",'=1+1.mode," in (tmp_path / "optimal.csv").read_text()


@pytest.mark.long
def test_bad_input_is_refused_in_one_line(demand, tmp_path):
    unlike = tmp_path / "unlike.toml"
    unlike.write_text(PAPER_PLANT.read_text().replace("= 0.9879", "= 0.4"))
    elsewhen = tmp_path / "elsewhen.csv"
    elsewhen.write_text("time,steam_kg_s\n2020-01-01T00:00:00,1\n")
    good = ["--demand", demand, "--out", tmp_path / "out"]
    for arguments, cause in [
        ([unlike, *good], "boiler 5 (B5): physics: takes"),
        ([PAPER_PLANT, *good, "--forecast", elsewhen], "elsewhen.csv: covers none"),
        ([PAPER_PLANT, *good, "--strategy", "best"], "invalid choice: 'best'"),
        ([PAPER_PLANT, *good, "--hours", "nan"], "--hours: must be from"),
        ([PAPER_PLANT, *good, "--out", demand], "demand.csv: cannot be written to"),
    ]:
        result = boilerhouse("study", *arguments)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
        assert cause in result.stderr


@pytest.mark.long
def test_an_interrupted_study_leaves_an_earlier_one_whole(tmp_path):
    demand = write_demand(tmp_path / "year.csv", [2.0, 3.0] * 180, 86_400)
    out = tmp_path / "out"
    out.mkdir()
    (out / "optimal.csv").write_text("earlier")
    command = [COMMAND, "study", PAPER_PLANT, "--demand", demand, "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(path.stat().st_size for path in out.glob(".*/*.csv")))
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].endswith("interrupted\n")
    assert {path.name: path.read_text() for path in out.iterdir()} == {"optimal.csv": "earlier"}


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    ("week", "least_cost", "cost_ratio", "unserved", "lead_lags_ratio"),
    [
        ("campus", 603_186, 1.01, 0.0005, 1.048),
        ("process", 559_405, 1.01, 0.0005, 1.040),
        ("digester", 136_757, 1.02, 0.01, None),
    ],
)
def test_a_measured_week_is_served_near_its_least_cost_and_3_percent_below_a_fair_lead_lag(
    plant, measured, tmp_path, week, least_cost, cost_ratio, unserved, lead_lags_ratio
):
    demand = measured / f"{week}-week.csv"
    options = ["--demand", demand, "--strategy", "optimal", "--out", tmp_path]
    rival = ["--strategy", "lead-lag"] if lead_lags_ratio else []
    boilerhouse("study", PAPER_PLANT, *options, *rival, timeout=850)
    runs = json.loads((tmp_path / "summary.json").read_text())["strategies"]
    summary, rows = runs["optimal"], Record.read(tmp_path / "optimal.csv", plant)
    assert summary["cost"] <= cost_ratio * least_cost
    assert summary["unserved_t"] <= unserved * 0.03 * rows.demand.sum()
    assert broken_limits(plant, rows) == []
    assert gas_excess(plant, rows) <= 0.01
    assert handover_bump(plant, rows) < 0.01
    if rival:
        assert runs["lead-lag"]["cost"] == pytest.approx(lead_lags_ratio * least_cost, rel=0.01)
        assert summary["cost"] <= 0.97 * runs["lead-lag"]["cost"]


@pytest.mark.long
def test_all_strategies_give_the_same_files_for_the_same_seed(demand, tmp_path):
    options = [
        "--strategy",
        "all",
        "--hours",
        1,
        "--noise",
        1,
        "--scenario",
        CONFIG / "paper-test-2.toml",
    ]
    for name in ("first", "again"):
        result = boilerhouse(
            "study", PAPER_PLANT, "--demand", demand, *options, "--out", tmp_path / name
        )
        assert result.returncode == 0, result.stderr
    first, again = (
        {p.name: p.read_bytes() for p in (tmp_path / name).iterdir()} for name in ("first", "again")
    )
    assert first == again
    assert first.keys() == {
        "summary.json",
        "report.html",
        "warnings.log",
        *(f"{s.name}.csv" for s in every_strategy(load_plant(PAPER_PLANT))),
    }


@pytest.mark.long
@pytest.mark.timeout(900)
def test_over_a_measured_week_the_header_is_held_no_worse_than_by_lead_lag_for_less(
    measured, tmp_path
):
    both = ["--strategy", "optimal", "--strategy", "lead-lag"]
    week = measured / "process-week.csv"
    boilerhouse("study", GAS_PLANT, "--demand", week, *both, "--out", tmp_path, timeout=850)
    summary = json.loads((tmp_path / "summary.json").read_text())["strategies"]
    ours, theirs = summary["optimal"], summary["lead-lag"]
    assert ours["cost"] < theirs["cost"]
    assert ours["unserved_t"] == 0
    for key, error_pct in ours["pressure"].items():
        assert abs(error_pct) <= abs(theirs["pressure"][key])
    plant = load_plant(GAS_PLANT)
    rows = Record.read(tmp_path / "optimal.csv", plant)
    assert broken_limits(plant, rows) == []
    assert gas_excess(plant, rows) <= 0.01


@pytest.mark.long
def test_a_hybrid_study_has_the_new_columns_last_and_both_savings(tmp_path):
    demand, prices = write_demand(tmp_path / "demand.csv", [3.0, 3.0]), tmp_path / "prices.csv"
    prices.write_text("time,electricity_per_mwh\n2026-01-04T23:45,-50\n2026-01-05T00:00,-60\n")
    files = ["--demand", demand, "--prices", prices, "--out", tmp_path]
    result = boilerhouse("study", HYBRID_PLANT, *files)
    assert result.returncode == 0, result.stderr
    header, *_, row = (tmp_path / "optimal.csv").read_text().splitlines()[:80]
    assert header.endswith("header.pressure_bar,power_kw,electricity_per_mwh,Electrode.power_kw")
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    assert (cells["electricity_per_mwh"], cells["Electrode.gas_kg_s"]) == ("-60.0", "0.0")
    assert float(cells["power_kw"]) == pytest.approx(4730, rel=0.02)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["saving"]["against"] == "price-threshold"
    assert summary["gas_alone"]["saving"]["amount"] > 50
    assert summary["gas_alone"]["electricity_kwh"] == 0
    assert "has no price for 0.08333 h" in result.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--sweep-risk"], "the demand is known in advance"),
        (["--sweep-risk", "300,x"], "must be prices like 300,1000"),
        (["--prices", "2025.csv"], "covers none of the time"),
        (["--scenario", "lost.toml"], "event 1: lost_prices needs --prices"),
    ],
)
def test_options_that_could_have_no_effect_are_refused(demand, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(demand.parent)
    Path("2025.csv").write_text(
        "time,electricity_per_mwh\n2025-01-01T00:00,5\n2025-01-01T01:00,6\n"
    )
    Path("lost.toml").write_text('[[event]]\nkind = "lost_prices"\n')
    with pytest.raises((InputError, SystemExit)) as refusal:
        study.main(
            parse(["study", str(HYBRID_PLANT), "--demand", demand.name, "--out", "o", *options])
        )
    assert cause in f"{refusal.value}{capsys.readouterr().err}"
