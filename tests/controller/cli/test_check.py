import re
import shutil
import ssl
from argparse import Namespace

import pytest

from controller.cli import certs, check
from controller.cli.arguments import parse
from controller.plant.file.certificates import certificate_warnings
from controller.plant.northbound import Console
from drivers.clock import Clock
from drivers.credentials import SCADA, SIMULATOR, Party, read_certificate
from drivers.opcua.certificates import make_party, make_trust
from tests.controller.plant.sites import BURNER, edited, plant_text
from tests.support import GAS_PLANT, PAPER_PLANT, boilerhouse, paper_plant

PAPER = PAPER_PLANT.read_text(encoding="utf-8")
GAS = GAS_PLANT.read_text(encoding="utf-8")


def test_a_good_plant_is_summed_up_with_a_row_for_each_boiler():
    result = boilerhouse("check", PAPER_PLANT)
    assert (result.returncode, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    assert lines[0] == f"{PAPER_PLANT}: OK. Five generators at 57 bar, up to 6 kg/s of steam."
    assert [line.split()[0] for line in lines[3:8]] == ["B1", "B2", "B3", "B4", "B5"]
    # (0.859 · 0.22 / 0.71 + 240 / 3600) EUR/s for 1.26 kg/s.
    assert lines[3].endswith("264.16")
    spaced = [" ".join(line.split()) for line in lines]
    assert "B5 modbus://127.0.0.1:15020 unit 5 the standard map" in spaced
    assert "Gas price 0.22 EUR/m³ 0.055 to 0.88 EUR/m³" in spaced


def test_the_set_point_and_each_links_profile_are_shown_with_what_outlives_us(tmp_path, capsys):
    url, path = 'url = "modbus://127.0.0.1:15020"', tmp_path / "plant.toml"
    latching = edited(BURNER, ("[point.run]", "[point.run]\noutlives_link = true"))
    (tmp_path / "mine.toml").write_text(latching)
    path.write_text(plant_text(f"{url}, unit = 9", f'{url}, unit = 1, profile = "mine.toml"'))
    check.main(Namespace(plant=path))
    shown = capsys.readouterr().out
    assert "held at 10 bar absolute (8.99 barg)" in shown
    assert "unit 1  Example burner controller (mine.toml)" in shown
    assert "Note: Shell 1 keeps our last `run` after a hand-back" in shown


def test_the_gas_plant_needs_no_note(capsys):
    check.main(Namespace(plant=GAS_PLANT))
    assert "Note" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PAPER.replace("= 0.28", "= 28", 1), "Note: B1 can never start"),
        (PAPER + "[boiler.dynamics]\nb = [1, 0]\nf = [0, 0, 0]", "Note: B5's gas can differ"),
        (PAPER + "[pressure]\nsetpoint_bar = 57\nresponse_s = 40", "pressure may swing"),
        (PAPER.replace("= 0.859", "= 4355", 1), "Note: B1 makes 0.00029 kg of steam"),
        (GAS.replace("max_kg_s = 2.22", "max_kg_s = 8", 1), "Note: Shell 1 makes 68 kg of steam"),
    ],
    ids=["starting gas", "dynamics", "response", "gas in m3/h", "steam in t/h"],
)
def test_what_is_valid_but_doubtful_gets_a_note(tmp_path, capsys, text, note):
    path = tmp_path / "plant.toml"
    path.write_text(text, encoding="utf-8")
    check.main(Namespace(plant=path))
    assert note in capsys.readouterr().out


def test_physics_that_disagree_with_the_fuel_curve_are_named_and_the_file_stays_valid(tmp_path):
    path = tmp_path / "plant.toml"
    # The last boiler has no physics, which `check` does not need.
    text = PAPER.replace("= 0.9721", f"= {0.9721 / 1.12}").rpartition("[boiler.physics]")[0]
    path.write_text(text, encoding="utf-8")
    result = boilerhouse("check", path)
    assert (result.returncode, result.stderr) == (0, "")
    mismatch, advice = (line for line in result.stdout.splitlines() if line.startswith("Note"))
    assert mismatch == (
        "Note: B1's physics burn 12.0% more gas than its fuel curve at low fire, "
        "and 12.0% more at full fire."
    )
    assert all(key in advice for key in ("gas_at_max_kg_s", "burner_efficiency"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each certificate has 20 days left."""
    folder = tmp_path_factory.mktemp("plant")
    certs.main(parse(["certs", str(folder / "certs"), "--simulator", "--scada", "--days", "20"]))
    make_trust(Party(folder / "certs", SCADA), Party(folder / "certs", SIMULATOR))
    return folder


def checked(folder, capsys, text):
    (folder / "plant.toml").write_text(text, encoding="utf-8")
    check.main(Namespace(plant=folder / "plant.toml"))
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PAPER.replace("tcp://127.0.0.1", "tcp://192.0.2.7"), "commands can be read and forged."),
        (PAPER.replace('"none"', '"none", user = "me"'), "goes only encrypted, to a trusted"),
        (PAPER.replace('"none"', '"none", user = "me", expose_password = true'), "me is exposed"),
        (PAPER + '[scada]\nsecurity = "none"\nuser = "me"', "all but the password can be read"),
        (PAPER + '[scada]\nsecurity = "none"\nurl = "opc.tcp://0.0.0.0"', "anyone who reaches"),
        (PAPER + '[scada]\nurl = "opc.tcp://192.0.2.10"', "--renew scada --address 192.0.2.10"),
    ],
    ids=["plain", "user", "exposed", "scada's user", "open scada", "scada's address"],
)
def test_it_says_once_what_is_exposed_or_will_be_refused(folder, capsys, text, note):
    [line] = [line for line in checked(folder, capsys, text).splitlines() if "Note" in line]
    assert note in line


def test_it_and_the_alarm_warn_of_each_certificate_30_days_before_its_end(folder, capsys):
    console = '[console]\ncertificate = "console.pem"\nkey = "console.key"'
    ours = read_certificate(folder / "certs/supervisor.der")
    (folder / "console.pem").write_text(ssl.DER_cert_to_PEM_cert(ours.der))
    text = PAPER.replace('"none"', '"sign-and-encrypt"') + f"[scada]\n{console}"
    shown = re.findall(r"Warning: (.*): expires on", checked(folder, capsys, text))
    assert [re.sub(r"-\w{8}\.", ".", name.removeprefix(f"{folder}/")) for name in shown] == [
        "certs/supervisor.der",
        "certs/supervisor-trusts/simulator.der",
        "certs/scada.der",
        "certs/scada-trusts/simulator.der",
        "console.pem",
    ]

    # Only a longer life has a day that is over 30 from its end.
    party = Party(shutil.copytree(folder / "certs", folder / "later"), SCADA)
    make_party(party, 40, Clock(), renew=True)
    console = Console(certificate="later/scada.der", key="any")
    plant = paper_plant().model_copy(update={"console": console})
    end = read_certificate(party.certificate).valid_until
    causes = [
        certificate_warnings(plant, folder, end.timestamp() - days * 86_400)
        for days in (30.01, 29.99, 1, -0.01)
    ]
    soon, past = (
        f"{party.certificate}: {verb} on {end:%Y-%m-%d}" for verb in ("expires", "expired")
    )
    assert causes == [[], [soon], [soon], [past]]


def test_a_bad_file_in_a_trust_list_is_named_and_the_plant_stays_valid(folder, capsys):
    bad = folder / "certs/supervisor-trusts/notes.txt"
    bad.write_text("hunter2")
    try:
        shown = checked(folder, capsys, PAPER.replace('"none"', '"sign-and-encrypt"'))
    finally:
        bad.unlink()
    assert f"Warning: {bad}: is not a certificate in DER or PEM\n" in shown


def test_faults_go_to_stderr_one_to_a_line_with_status_2(tmp_path):
    path = tmp_path / "plant.toml"
    text = PAPER.replace("currency", "curency").replace("unit = 4", "unit = 400")
    path.write_text(text, encoding="utf-8")
    result = boilerhouse("check", path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.splitlines() == [
        f"{path}: plant: curency: unknown key; did you mean currency?",
        f"{path}: boiler 4 (B4): link.unit: must be at most 255, not 400",
    ]


@pytest.mark.parametrize("content", [None, b"\x89PNG\r\n\x1a\n\0"], ids=["missing", "binary"])
def test_an_unreadable_file_gets_one_line_and_status_2(tmp_path, content):
    path = tmp_path / "plant.toml"
    if content:
        path.write_bytes(content)
    result = boilerhouse("check", path)
    [line] = result.stderr.splitlines()
    assert result.returncode == 2
    assert line.startswith(f"{path}: ")
