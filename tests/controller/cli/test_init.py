import json

from tests.support import boilerhouse


def test_the_starter_files_work_as_they_are(tmp_path):
    folder = tmp_path / "my plant"
    assert f"check '{folder}/plant.toml'" in boilerhouse("init", folder).stdout
    result = boilerhouse("plan", folder / "plant.toml", "--demand", folder / "demand.csv", "--json")
    assert (result.returncode, json.loads(result.stdout)["shortfall_t"]) == (0, 0)


def test_nothing_is_written_where_either_file_exists(tmp_path):
    (tmp_path / "demand.csv").write_text("mine")
    result = boilerhouse("init", tmp_path)
    assert (result.returncode, "demand.csv: exists already" in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"demand.csv": "mine"}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").write_text("")
    result = boilerhouse("init", tmp_path / "file")
    assert (result.returncode, result.stderr.endswith("not a folder\n")) == (2, True)
