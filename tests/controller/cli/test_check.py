from argparse import Namespace

import pytest

from controller.cli import check
from tests.support import GAS_PLANT, PAPER_PLANT, boilerhouse

PAPER = PAPER_PLANT.read_text(encoding="utf-8")


def test_a_good_plant_is_summed_up_with_a_row_for_each_boiler():
    result = boilerhouse("check", PAPER_PLANT)
    assert (result.returncode, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    assert lines[0] == f"{PAPER_PLANT}: OK. Five generators at 57 bar, up to 6 kg/s of steam."
    assert [line.split()[0] for line in lines[3:]] == ["B1", "B2", "B3", "B4", "B5"]
    # (0.859 · 0.22 / 0.71 + 240 / 3600) EUR/s for 1.26 kg/s.
    assert lines[3].endswith("264.16")


def test_the_gas_plant_needs_no_note(capsys):
    check.main(Namespace(plant=GAS_PLANT))
    assert "Note" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PAPER.replace("= 0.28", "= 28", 1), "Note: B1 can never start"),
        (PAPER + "[boiler.dynamics]\nb = [1, 0]\nf = [0, 0, 0]", "Note: B5's gas can differ"),
    ],
    ids=["starting gas", "dynamics"],
)
def test_what_is_valid_but_doubtful_gets_a_note(tmp_path, capsys, text, note):
    path = tmp_path / "plant.toml"
    path.write_text(text, encoding="utf-8")
    check.main(Namespace(plant=path))
    assert note in capsys.readouterr().out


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
