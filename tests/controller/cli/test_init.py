import csv
import json
from argparse import Namespace

import pytest

from controller.cli import init
from controller.cli.inputs import demand_file, prices_file
from controller.plant.cost import fuel_per_s
from controller.plant.file.load import load_plant
from drivers.points import Mode
from tests.controller.study.reports import Page
from tests.support import boilerhouse


def test_the_starter_files_work_as_they_are(tmp_path):
    folder = tmp_path / "my plant"
    assert f"check '{folder}/plant.toml'" in boilerhouse("init", folder).stdout
    result = boilerhouse("plan", folder / "plant.toml", "--demand", folder / "demand.csv", "--json")
    assert (result.returncode, json.loads(result.stdout)["shortfall_t"]) == (0, 0)


def test_the_hybrid_starter_has_prices_for_its_day_and_names_them_in_its_commands(tmp_path, capsys):
    init.main(Namespace(folder=tmp_path, starter="hybrid"))
    plant = load_plant(tmp_path / "plant.toml")
    demand = demand_file(tmp_path / "demand.csv", plant)
    prices = prices_file(tmp_path / "prices.csv", plant).electricity_per_mwh
    assert (prices.start_s, prices.end_s) == (demand.start_s, demand.end_s)
    assert f"--prices {tmp_path}/prices.csv --out" in capsys.readouterr().out


def test_the_hybrid_starters_gas_boilers_can_carry_its_demand_with_a_tenth_to_spare(tmp_path):
    init.main(Namespace(folder=tmp_path, starter="hybrid"))
    plant = load_plant(tmp_path / "plant.toml")
    on_gas_kg_s = sum(boiler.steam_max_kg_s for boiler in plant.boilers if boiler.fuel == "gas")
    assert max(demand_file(tmp_path / "demand.csv", plant).values) < 0.9 * on_gas_kg_s


def test_the_old_house_uses_the_copies_of_its_profiles(tmp_path):
    init.main(Namespace(folder=tmp_path, starter="old-house"))
    copies = set(tmp_path.glob("io-*.toml"))
    assert (len(copies), set(load_plant(tmp_path / "plant.toml").profile_paths)) == (4, copies)


def test_the_us_starter_takes_at_most_ten_lines_a_boiler(tmp_path):
    init.main(Namespace(folder=tmp_path, starter="us"))
    boilers = (tmp_path / "plant.toml").read_text().split("[[boiler]]")[1:]
    assert [len(text.rstrip().splitlines()) <= 10 for text in boilers] == [True] * 3


@pytest.mark.long
def test_the_us_starters_study_burns_what_its_curves_say_and_speaks_its_units(tmp_path):
    boilerhouse("init", tmp_path, "--starter", "us")
    options = ["--demand", tmp_path / "demand.csv", "--hours", 8, "--out", tmp_path]
    printed = boilerhouse("study", tmp_path / "plant.toml", *options).stdout
    assert " ".join(printed.split()).startswith("Strategy Cost USD Gas therm Steam klb")
    plant = load_plant(tmp_path / "plant.toml", needs_links=False)
    modes = {mode.label: mode for mode in Mode}
    with (tmp_path / "optimal.csv").open() as file:
        by_curves_kg = plant.tracking.step_s * sum(
            fuel_per_s(b, modes[row[f"{b.name}.mode"]], float(row[f"{b.name}.steam_kg_s"]))
            for row in csv.DictReader(file)
            for b in plant.boilers
        )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["strategies"]["optimal"]["gas_kg"] == pytest.approx(by_curves_kg, rel=0.01)
    assert summary["saving"]["against"] == "lead-lag"
    tables = Page(tmp_path / "report.html").boiler_tables
    assert max(float(table["Boiler 2"]["Standby, h"]) for table in tables) > 4


def test_nothing_is_written_where_either_file_exists(tmp_path):
    (tmp_path / "demand.csv").write_text("mine")
    result = boilerhouse("init", tmp_path)
    assert (result.returncode, "demand.csv: exists already" in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"demand.csv": "mine"}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").write_text("")
    result = boilerhouse("init", tmp_path / "file")
    assert (result.returncode, result.stderr.endswith("not a folder\n")) == (2, True)
