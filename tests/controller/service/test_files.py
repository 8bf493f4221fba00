"""Following a plant file whose devices have profiles."""

import pytest

from controller.errors import InputError
from controller.service.files import WatchedFiles
from drivers.tasks import alongside
from tests.processes import until
from tests.support import CONFIG, GAS_PLANT

PROFILE = (CONFIG / "profiles" / "example-transmitter.toml").read_text()
WEBHOOK = '\n[webhook]\nurl = "http://127.0.0.1:9/secret"\n'


@pytest.fixture
def folder(tmp_path):
    text = GAS_PLANT.read_text().replace("unit = 100", 'unit = 100, profile = "header.toml"')
    (tmp_path / "plant.toml").write_text(text + WEBHOOK)
    (tmp_path / "header.toml").write_text(PROFILE)
    return tmp_path


def files_in(folder):
    return WatchedFiles(folder / "plant.toml", None, folder, lambda _: None)


def test_a_broken_profile_leaves_the_last_good_plant_in_force_after_a_restart(folder):
    before = files_in(folder).newest.plant
    (folder / "header.toml").write_text("address = ")
    after = files_in(folder)
    assert after.newest.plant == before
    assert after.newest.plant.webhook.url.get_secret_value().endswith("/secret")
    assert "header.toml" in after.troubles["plant_file"]


async def test_an_edited_profile_is_taken_up_and_so_is_one_that_was_missing(folder):
    files = files_in(folder)
    async with alongside(files.follow()):
        (folder / "header.toml").write_text(PROFILE.replace('name = "', 'name = "New ', 1))
        await until(lambda: files.newest.plant.header.link.profile.name.startswith("New "))
        plant_file = folder / "plant.toml"
        plant_file.write_text(plant_file.read_text().replace("header.toml", "later.toml"))
        await until(lambda: "plant_file" in files.troubles)
        (folder / "later.toml").write_text(PROFILE)
        await until(lambda: not files.troubles)
    assert files.newest.plant.profile_paths == (folder / "later.toml",)


def test_a_missing_price_file_stops_only_a_service_that_has_no_state_folder(folder):
    def start(state):
        return WatchedFiles(folder / "plant.toml", None, state, lambda _: None, folder / "no.csv")

    assert "no.csv: cannot be read" in start(folder).troubles["price_file"]
    with pytest.raises(InputError, match="cannot be read"):
        start(None)
