import json
import re
from xml.etree import ElementTree

import pytest

from controller.cli import identify as command
from controller.cli.arguments import parse
from controller.errors import InputError
from controller.plant.file.load import load_plant
from tests.controller.importers.files import lively, table
from tests.support import GAS_PLANT, PAPER_PLANT, PROFILE, boilerhouse, write_demand


@pytest.fixture
def identify(capsys):
    def identify(*arguments):
        command.main(parse(["identify", *map(str, arguments)]))
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in arguments else printed

    return identify


@pytest.fixture(scope="module", params=[0, 1], ids=["quiet", "noisy"])
def simulated(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    options = ["--demand", write_demand(folder / "demand.csv", PROFILE), "--noise", request.param]
    options += ["--strategy", "equal-share", "--out", folder / "out"]
    result = boilerhouse("study", PAPER_PLANT, *options)
    assert result.returncode == 0, result.stderr
    return folder / "out" / "equal-share.csv"


def test_the_measured_log_gives_its_published_slope(measured):
    result = boilerhouse("identify", measured / "boiler-log.csv", "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, result.stderr, found["dynamics"]) == (0, "", None)
    assert found["gas_per_steam"] == pytest.approx(0.0509, rel=0.02)
    assert found["gas_idle_kg_s"] == pytest.approx(-0.0026, abs=0.001)


def test_a_simulated_log_gives_the_true_gain_in_lines_that_load(
    identify, simulated, plant, tmp_path
):
    plot = tmp_path / "B1.svg"
    printed = identify(simulated, "--plant", PAPER_PLANT, "--boiler", "B1", "--plot", plot)
    lines = printed.rpartition("\n\n")[2]
    head, first, *others = PAPER_PLANT.read_text().split("[[boiler]]\n")
    first = re.sub(r"(?m)^(steam_m..|gas_at_m..)_kg_s.*\n", "", first)
    edited = tmp_path / "plant.toml"
    edited.write_text("[[boiler]]\n".join([head, lines + first, *others]))
    fitted, true = load_plant(edited).boilers[0], plant.boilers[0]
    assert fitted.fuel_curve.line.slope == pytest.approx(true.fuel_curve.line.slope, rel=0.01)
    assert fitted.dynamics is not None
    assert "Gas simulated from steam" in plot.read_text()
    with pytest.raises(InputError, match=r"logs 'B1', .*; choose with --boiler"):
        identify(simulated)
    with pytest.raises(InputError, match="no column is of 'B9'"):
        identify(simulated, "--boiler", "B9")


@pytest.fixture
def export(tmp_path):
    """Two boilers in a historian's units. K1 burns 0.05 kg of gas for a kg of steam."""
    header = "Zeit;K1 Dampf [t/h];K1 Gas [Nm³/h];K10 Dampf [t/h];K10 Gas [Nm³/h]"
    rows = [f"{3.6 * s:.4f};{225 * s:.3f};{3.6 * s:.4f};{450 * s:.3f}" for s in lively(60)]
    path = tmp_path / "<log> & co.csv"
    path.write_text(table(rows, header, separator=";").replace(".", ","), encoding="cp1252")
    return path


def test_gas_by_volume_needs_its_density(identify, export):
    with pytest.raises(InputError, match="give --gas-density"):
        identify(export, "--boiler", "K1")
    found = identify(export, "--boiler", "K1", "--gas-density", 0.8, "--json")
    assert found["gas_per_steam"] == pytest.approx(0.05)


def test_the_plot_is_offered_keeps_names_as_text_and_overwrites_nothing(identify, export):
    options = [export, "--steam-column", 4, "--gas-column", 5, "--gas-density", 0.8]
    assert "add --plot" in identify(*options)
    plot = export.with_name("fit.svg")
    identify(*options, "--plot", plot)
    assert export.name in [part.text for part in ElementTree.parse(plot).getroot()]
    with pytest.raises(InputError, match="exists already"):
        identify(*options, "--plot", export)


def test_another_boilers_log_is_refused_by_its_name_or_doubted_by_its_size(identify, tmp_path):
    log, rows = tmp_path / "log.csv", [f"{s},{0.06 * s}" for s in lively(60)]
    log.write_text(table(rows, "time,Shell 2 steam kg/s,Shell 2 gas kg/s"))
    with pytest.raises(InputError, match="no column is of 'Coil'; there are 'Shell 2'"):
        identify(log, "--plant", GAS_PLANT, "--boiler", "Coil")
    log.write_text(table(rows, "time,Steam kg/s,Gas kg/s"))
    found = identify(log, "--plant", GAS_PLANT, "--boiler", "Coil", "--json")
    assert any("far above the 0.83 of Coil" in warning for warning in found["warnings"])


def test_the_services_own_export_is_a_log(identify, tmp_path):
    header, *rows = table(lively(60), "time,device,quality,mode,steam_kg_s,gas_kg_s").splitlines()
    for time, steam in (row.split(",") for row in rows):
        header += f"\n{time},header,good,,,"
        header += f"\n{time},B1,good,on,{steam},{0.05 * float(steam)}\n{time},B2,good,off,0,0"
    (tmp_path / "readings.csv").write_text(header)
    found = identify(tmp_path / "readings.csv", "--boiler", "B1", "--json")
    assert found["gas_per_steam"] == pytest.approx(0.05)
