"""What users stored in each format's first version opens whole. Never regenerate `v1/`.

Its state folder is from a few simulated minutes of its plant. A new version gets a new folder.
"""

import io
import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.console.sessions import Sessions
from controller.console.users import UsersFile, digest, has_password
from controller.history import database
from controller.history.events import events
from controller.history.export import export
from controller.history.records import SERIES_AS_JSON
from controller.history.replay import replay, replayable
from controller.history.trends import trends
from controller.history.writer import History
from controller.operations.alarm_list import AlarmList
from controller.operations.orders import OrderBook
from controller.operations.savings import Savings
from controller.plant.file.load import load_plant
from controller.plant.file.stored import plant_from_json
from controller.plant.table import Span
from controller.service.state import LastGood
from controller.study.scenario import load_scenario
from tests.support import FIRST_WEEK, PAPER_PLANT, START_S, boilerhouse

EVER, HOUR = Span(-math.inf, math.inf), Span(START_S, START_S + 3600)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1")


@pytest.fixture
def state(folder):
    return folder / "state"


def test_the_plant_file_and_its_profiles(folder):
    plant = load_plant(folder / "plant.toml")
    shell, coil = plant.boilers
    assert (plant.pressure.high_bar, plant.rules.hours_before["Coil"]) == (pytest.approx(10.7), 80)
    assert (plant.console.steam_unit, plant.webhook.token_header) == ("t/h", "X-Api-Key")
    assert (shell.link.baud, shell.dynamics.step_s, coil.physics.volume_m3) == (19200, 10, 1.2)
    assert [span.end_s - span.start_s for span in plant.outages_of(coil, FIRST_WEEK)] == [4 * 3600]
    assert plant.points("Shell") - plant.points("Coil") >= {"gas_kg_s"}
    assert plant.points("Coil") - plant.points("Shell") >= {"steam_kg_s"}


def test_the_scenario(folder):
    plant = load_plant(folder / "plant.toml")
    scenario = load_scenario(folder / "scenario.toml", plant, HOUR)
    assert [event.kind for event in scenario.events] == ["trip", "demand", "slow_start", "no_value"]
    assert scenario.faults(plant, START_S)[0][1:4] == (START_S + 120, START_S + 180, "Coil")


def test_the_history(state):
    with closing(sqlite3.connect(state / "history.db")) as raw:
        tables = ("scans", "readings", "commands", "alarms", "edits", "actions")
        stored = {t: raw.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in tables}
    assert min(stored.values()) > 0
    with History(state) as history:
        assert set(history.memory.estimate.boilers) == {"Shell", "Coil"}
        assert not any(history.troubles.values())
    with database.reading(state) as connection:
        for table, count in stored.items():
            export(connection, "demand" if table == "scans" else table, EVER, text := io.StringIO())
            assert len(text.getvalue().splitlines()) == 1 + count
        export(connection, "plans", EVER, text := io.StringIO())
        assert ",Shell,on," in text.getvalue()
        runs = [list(replay(connection, n, math.inf)) for n in replayable(connection, EVER)]
    assert sum(map(len, runs)) == stored["scans"]
    assert len(events(state, None, 100)) == stored["alarms"] + stored["edits"] + stored["actions"]
    assert max(filter(None, trends(state, HOUR, 60).pressure_bar)) == pytest.approx(10, abs=0.2)


def test_the_users_and_their_logins(state):
    users = UsersFile(state).load()
    assert {name: user.role for name, user in users.items()} == {
        "olga": "operator",
        "victor": "viewer",
    }
    assert has_password(users["olga"], "a password for tests")
    assert users["victor"].token_hash == digest("token-of-victor")
    before = json.loads((state / "sessions.json").read_text())["sessions"]
    sessions = Sessions(state)
    (state / "sessions.json").unlink()
    sessions.save()
    assert json.loads((state / "sessions.json").read_text())["sessions"].keys() == before.keys()


def test_the_alarm_list(state):
    standing, cleared = AlarmList(0, state)()
    assert (standing.key, standing.acknowledged_by) == ("forecast_over", "olga")
    assert (cleared.boiler, cleared.cause) == ("Coil", "fault code 1")
    assert cleared.cleared.timestamp() == START_S + 190


def test_the_orders_the_saving_and_the_last_good_files(state):
    book = OrderBook(state)
    assert [(o.action.value, o.owner, o.note) for o in book.standing] == [
        ("hold_on", "olga", "Gauge glass"),
        ("outage", "olga", ""),
        ("extra_demand", "olga", ""),
    ]
    plant = plant_from_json(LastGood(state, "plant", Path("/etc/boilerhouse/plant.toml")).load())
    assert plant.fuel.price_per_m3 == 0.5
    assert plant.boilers[0].link.profile.name == "Example burner controller"
    forecast = LastGood(state, "forecast", Path("/etc/boilerhouse/forecast.csv")).load()
    assert list(SERIES_AS_JSON.validate_json(forecast).values) == [1.5, 1.6, 1.7]
    assert (
        Savings(state).saving(plant).cost == json.loads((state / "saving.json").read_text())["cost"]
    )


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("plant.toml", "check plant.toml"),
        ("profiles/burner.toml", "check plant.toml"),
        ("scenario.toml", "study plant.toml --demand DAY --scenario scenario.toml --out out"),
        ("state/history.db", "export state"),
        ("state/history.db", "run PAPER --state state --advise"),
        ("state/orders.json", "run PAPER --state state --advise"),
        ("state/alarms.json", "run PAPER --state state --advise"),
        ("state/saving.json", "run PAPER --state state --advise"),
        ("state/last-good-plant.json", "run PAPER --state state --advise"),
        ("state/users.json", "users state remove olga"),
    ],
)
@pytest.mark.long
def test_a_file_from_a_newer_version_is_refused_and_left_untouched(
    folder, name, command, monkeypatch
):
    path = folder / name
    if path.suffix == ".db":
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA user_version = 99")
    else:
        text = path.read_text().replace("format = 1", "format = 99")
        path.write_text(text.replace('"format": 1', '"format": 99'))
    before = path.read_bytes()
    monkeypatch.chdir(folder)
    known = {"PAPER": PAPER_PLANT, "DAY": PAPER_PLANT.with_name("synthetic-day.csv")}
    result = boilerhouse(*(known.get(word, word) for word in command.split()), timeout=60)
    assert result.returncode == 2
    assert path.name in result.stderr
    assert "newer" in result.stderr
    assert path.read_bytes() == before


@pytest.mark.long
def test_a_replay_says_which_version_recorded_it_before_and_after_the_migration(state):
    before = (state / "history.db").read_bytes()
    unmigrated = boilerhouse("replay", state)
    assert "recorded by Boilerhouse 0.1.0, and this is" in unmigrated.stdout
    assert (state / "history.db").read_bytes() == before
    database.open_for_writing(state).close()
    assert boilerhouse("replay", state).stdout == unmigrated.stdout
