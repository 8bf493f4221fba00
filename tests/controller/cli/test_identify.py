import json
import re
from itertools import accumulate
from xml.etree import ElementTree

import pytest

from controller.cli import identify as command
from controller.cli.arguments import parse
from controller.errors import InputError
from controller.history.database import POINTS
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


@pytest.mark.long
def test_a_simulated_log_gives_the_true_gain_in_lines_that_load(
    identify, simulated, plant, tmp_path
):
    plot = tmp_path / "B1.svg"
    printed = identify(simulated, "--plant", PAPER_PLANT, "--boiler", "B1", "--plot", plot)
    lines = printed.rpartition("\n\n")[2]
    head, first, *others = PAPER_PLANT.read_text().split("[[boiler]]\n")
    first = re.sub(r"(?m)^gas_at_m.._kg_s.*\n", "", first)
    edited = tmp_path / "plant.toml"
    edited.write_text("[[boiler]]\n".join([head, lines + first, *others]))
    fitted, true = load_plant(edited).boilers[0], plant.boilers[0]
    assert fitted.fuel_curve.line.slope == pytest.approx(true.fuel_curve.line.slope, rel=0.01)
    assert fitted.dynamics is not None
    assert "Gas simulated from steam" in plot.read_text()
    with pytest.raises(InputError, match=r"logs 'B1', .*; choose with --boiler"):
        identify(simulated, "--plot", tmp_path / "all.svg")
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


def test_the_fitted_points_are_given_in_the_plants_units(identify, tmp_path):
    log, plant = tmp_path / "log.csv", tmp_path / "plant.toml"
    log.write_text(table([f"{s},{0.06 * s}" for s in lively(60)], "time,Steam kg/s,Gas kg/s"))
    plant.write_text(f'{GAS_PLANT.read_text()}\n[units]\nsteam = "kg/h"\ngas = "kg/h"\n')
    printed = identify(log, "--plant", plant, "--boiler", "Coil")
    assert re.search(r"(?m)^Gas: .* kg/h; 179.3 kg/h at 2,988 kg/h\.$", printed)


@pytest.fixture
def readings(tmp_path):
    """As `export` writes them. B2 has a dead pressure transmitter, and B3 is off."""
    lines = [",".join(["time", "device", "quality", *POINTS])]
    for time, text in (row.split(",") for row in table(lively(60)).splitlines()[1:]):
        steam = float(text)
        for device, quality, points in [
            ("header", "good", {"demand_kg_s": 2 * steam}),
            ("B1", "good", {"mode": "on", "steam_kg_s": steam, "gas_kg_s": round(steam / 20, 3)}),
            ("B2", "bad", {"mode": "on", "steam_kg_s": steam, "gas_kg_s": 0.06 * steam}),
            ("B3", "good", {"mode": "off", "steam_kg_s": 0, "gas_kg_s": 0}),
        ]:
            lines.append(
                ",".join([time, device, quality, *(f"{points.get(p, '')}" for p in POINTS)])
            )
    (tmp_path / "readings.csv").write_text("\n".join(lines), encoding="utf-8-sig")
    return tmp_path / "readings.csv"


def test_the_services_own_export_needs_no_option(identify, readings):
    found, alone = identify(readings, "--json"), identify(readings, "--boiler", "B2", "--json")
    slopes = {name: fit["gas_per_steam"] for name, fit in found.pop("boilers").items()}
    assert slopes == pytest.approx({"B1": 0.05, "B2": 0.06}, rel=0.01)
    assert "has 0 rows of steady running" in found.pop("not_fitted")["B3"]
    assert found == alone | {"boiler": "B2"}
    printed = identify(readings, "--plant", PAPER_PLANT)
    assert re.findall(r"(?m)^(Boiler|Not fitted): +'(B.)'", printed) == [
        ("Boiler", "B1"),
        ("Boiler", "B2"),
        ("Not fitted", "B3"),
    ]


def test_an_export_of_one_boiler_gives_its_fit_alone(identify, readings):
    readings.write_text(re.sub(r"\n.*,B[13],.*", "", readings.read_text()))
    found = identify(readings, "--json")
    assert (found["gas_per_steam"], "boilers" in found) == (pytest.approx(0.06), False)


def test_a_table_with_no_gas_is_refused_for_that(identify, tmp_path):
    (tmp_path / "demand.csv").write_text(table(lively(20), "time,demand_kg_s"))
    with pytest.raises(InputError, match="has no column of gas"):
        identify(tmp_path / "demand.csv")


def test_steam_and_gas_may_be_tags_that_are_stamped_apart(identify, tmp_path):
    steam = table([f"FT1,{s},kg/s" for s in lively(60)], "time,Tag,Value,Unit")
    gas = table([f"FT2,{180 * s},kg/h" for s in lively(60)], "", spelling="%FT%H:00:07")
    (tmp_path / "log.csv").write_text(steam + gas)
    found = identify(tmp_path / "log.csv", "--steam-column", "FT1", "--gas-column", "FT2", "--json")
    assert (found["gas_per_steam"], found["rows"]) == (pytest.approx(0.05), 60)


@pytest.mark.parametrize("options", [[], ["--values", "totaliser"], ["--values", "flow"]])
def test_a_flow_may_stand_beside_a_totaliser(identify, tmp_path, options):
    totals = accumulate((180 * steam for steam in lively(59)), initial=0)
    rows = [f"{steam},{total}" for steam, total in zip(lively(60), totals, strict=True)]
    (tmp_path / "log.csv").write_text(table(rows, "time,Steam kg/s,Gas [kg]"))
    found = identify(tmp_path / "log.csv", "--json", *options)
    assert found["gas_per_steam"] == pytest.approx(0.05)


@pytest.fixture
def fouled(tmp_path):
    """Both boilers take 6% more gas from the 61st hour. B2 stays at one load."""
    header = "time,B1.steam_kg_s,B1.gas_kg_s,B2.steam_kg_s,B2.gas_kg_s"
    levels = [0.05] * 60 + [0.053] * 40
    rows = [f"{s},{level * s},2,{2 * level}" for s, level in zip(lively(100), levels, strict=True)]
    (tmp_path / "log.csv").write_text(table(rows, header))
    return tmp_path / "log.csv"


def test_a_change_is_told_on_the_logs_own_clock(identify, fouled):
    found = identify(fouled, "--boiler", "B1", "--json", "--timezone", "Asia/Tokyo")
    (change,) = found["changes"]
    written = fouled.read_text().splitlines()[61][:16].replace(" ", "T")
    assert (change["at"], change["fuel_pct"]) == (f"{written}:00+09:00", pytest.approx(6, abs=0.1))
    assert found["gas_per_steam"] == pytest.approx(0.053, rel=0.002)


def test_a_boiler_at_one_load_has_no_curve_but_shows_its_change(identify, fouled):
    assert re.search(r"Not fitted: 'B2': its steam stays .*\.\nChange: +6.0% ", identify(fouled))
