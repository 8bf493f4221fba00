"""Reports of synthetic accounts, in each of their forms."""

import csv
import json
import shutil
from contextlib import closing
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path

import pytest

from benchmarks.year import make_accounts
from controller.cli import report as command
from controller.cli.arguments import parse
from controller.errors import InputError
from controller.history.store import Store
from controller.plant.file.load import load_plant
from controller.plant.table import Span
from drivers.units import DAY_S
from tests.controller.history.metered import reported
from tests.controller.history.recording import change, query
from tests.support import CONFIG, START_S, gas_plant

FORMATS = Path(__file__).parents[2] / "formats"
MARKUP = '=1+1 <script>alert("x")</script> &amp; {{7*7}}'


def days(text, count):
    start_s = datetime.fromisoformat(text).timestamp()
    return Span(start_s, start_s + count * DAY_S)


def hours(state, by):
    periods = reported(state, by=by)["periods"]
    return {period["name"]: period["boilers"]["Coil"]["on_h"] for period in periods}


@pytest.fixture
def report(capsys):
    def run(*arguments):
        command.main(parse(["report", *map(str, arguments)]))
        return capsys.readouterr().out

    return run


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Three days of advice, and three in control that burn 2% less."""
    state = tmp_path_factory.mktemp("state")
    make_accounts(state, gas_plant(), Span(START_S, START_S + 6 * DAY_S), 3 * DAY_S, 0.02)
    return state


def table_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("zone", "start", "day", "day_h", "night"),
    [
        ("Europe/Berlin", "2026-10-23T12:00Z", "2026-10-25", 25, "2026-10-24 Night"),
        ("America/Santiago", "2026-09-04T12:00Z", "2026-09-06", 23, "2026-09-05 Night"),
        ("Asia/Kathmandu", "2026-01-30T12:00Z", "2026-02-01", 24, "2026-01-31 Night"),
    ],
)
def test_days_and_shifts_go_by_the_plants_clock(tmp_path, zone, start, day, day_h, night):
    make_accounts(tmp_path, gas_plant(plant={"timezone": zone}), days(start, 4))
    assert (hours(tmp_path, "day")[day], hours(tmp_path, "shift")[night]) == (day_h, day_h - 16)
    assert sum(hours(tmp_path, "month").values()) == pytest.approx(96)
    assert {p["plant"]["covered_pct"] for p in reported(tmp_path, by="shift")["periods"]} == {100}


def test_the_past_keeps_the_shifts_and_the_zone_that_it_had(tmp_path):
    two = {"shifts": [{"name": "Day", "from": "5:50"}, {"name": "Dark", "from": "17:50"}]}
    make_accounts(tmp_path, gas_plant(), days("2026-01-05T09:00+01:00", 1))
    edited = gas_plant(accounts=two, plant={"timezone": "Europe/London"})
    make_accounts(tmp_path, edited, days("2026-01-06T09:00+01:00", 0.5))
    assert hours(tmp_path, "shift") == pytest.approx(
        {"2026-01-05 Early": 5, "2026-01-05 Late": 8, "2026-01-05 Night": 8}
        | {"2026-01-06 Early": 3, "2026-01-06 Day": 9 + 5 / 6, "2026-01-06 Dark": 2 + 1 / 6}
    )
    assert hours(tmp_path, "day") == {"2026-01-05": 15, "2026-01-06": 21}
    assert "time zone then, Europe/Berlin" in reported(tmp_path)["notes"][0]


@pytest.mark.parametrize(
    ("shifts", "cause"),
    [
        ([{"name": "A", "from": "24:00"}], "from 00:00 to 23:59"),
        ([{"name": "A", "from": 6}], "from 00:00 to 23:59"),
        ([{"name": "A", "from": "6:00"}, {"name": "B", "from": "06:00"}], "two have '06:00'"),
        ([{"name": "A", "from": "06:00"}, {"name": "A", "from": "18:00"}], "two have 'A'"),
    ],
)
def test_bad_shifts_are_refused(shifts, cause):
    with pytest.raises(InputError, match=f"accounts.*{cause}"):
        gas_plant(accounts={"shifts": shifts})


def test_efficiency_is_unknown_until_the_plant_file_gives_its_basis(tmp_path):
    make_accounts(tmp_path, gas_plant(), days("2026-01-05T00:00Z", 0.1))
    before = reported(tmp_path)
    assert before["plant"]["efficiency_lhv_pct"] is None
    assert "needs feedwater_c under [steam], and lower_heating" in before["notes"][0]
    given = gas_plant(steam={"feedwater_c": 105}, fuel={"lower_heating_value_kj_kg": 47_100})
    make_accounts(tmp_path, given, days("2026-01-06T00:00Z", 0.1))
    assert 85 < reported(tmp_path)["periods"][0]["plant"]["efficiency_lhv_pct"] < 97


def test_the_page_and_the_csv_are_in_the_plants_units_and_json_is_not(tmp_path, report):
    plant = load_plant(CONFIG / "us-plant.toml", needs_links=False)
    make_accounts(tmp_path, plant, days("2026-01-05T06:00Z", 2))
    said = json.loads(report(tmp_path, "--json", "--out", tmp_path / "out"))
    assert said == json.loads((tmp_path / "out" / "report.json").read_text())
    total, *rows = table_of(tmp_path / "out" / "report.csv")
    klb = said["plant"]["steam_t"] / 0.45359237
    assert float(total["Steam (klb)"]) == pytest.approx(klb)
    assert float(total["Unit cost (USD/klb)"]) == pytest.approx(
        said["plant"]["cost"] / klb, abs=1e-4
    )
    of_days = [row for row in rows if row["Period"] != "total" and row["Boiler"]]
    assert sum(float(row["Steam (klb)"]) for row in of_days) == pytest.approx(klb)
    # The nameplates give 81.8% at full fire, and radiation takes more of it at part load.
    assert 79.8 < float(total["Efficiency (% HHV)"]) < 81.8
    assert f"<td>{klb:,.2f}</td>" in (tmp_path / "out" / "report.html").read_text()
    assert f" {klb:,.2f} " in report(tmp_path)


def test_users_text_stays_text(tmp_path, report):
    plant = gas_plant(
        plant={"name": MARKUP, "currency": MARKUP},
        boilers={"Coil": {"name": MARKUP}},
        accounts={"shifts": [{"name": MARKUP, "from": "06:00"}]},
    )
    make_accounts(tmp_path, plant, days("2026-01-05T00:00Z", 5), 2.5 * DAY_S, 0.02)
    report(tmp_path, "--by", "shift", "--boiler", MARKUP, "--out", tmp_path)
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed((tmp_path / "report.html").read_text())
    assert "script" not in tags
    assert {MARKUP, f"2026-01-05 {MARKUP}", f"Cost of fuel, {MARKUP}"} <= set(texts)
    rows = table_of(tmp_path / "report.csv")
    assert f"'{MARKUP}" in {row["Boiler"] for row in rows}
    assert not any(cell.startswith("=") for row in rows for cell in (*row, *row.values()))


def test_every_form_has_the_saving_against_the_time_advising(saved, tmp_path, report):
    printed = " ".join(report(saved, "--out", tmp_path).split())
    said = json.loads((tmp_path / "report.json").read_text())["saving"]
    gas = said["saving"]["gas_kg"]
    assert (said["verdict"], said["baseline_source"]) == ("saving", "advising")
    assert gas["saving_pct"] == pytest.approx(2, abs=0.2)
    assert said["saving"]["money"]["saving"] == pytest.approx(
        gas["saving"] * gas_plant().prices[0], 1e-4
    )
    total = table_of(tmp_path / "report.csv")[0]
    assert float(total["Gas saved (m³)"]) == pytest.approx(gas["saving"] / 0.76, abs=0.01)
    for text in printed, (tmp_path / "report.html").read_text(), total["Saving in words"]:
        assert said["conclusion"] in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--to 2026-01-07", "was not in control in this period"),
        ("--baseline-to 2026-01-06", "the baseline is too short"),
        ("--baseline-to 2025-01-06", "no record of the baseline's dates"),
        ("--baseline-from 2026-01-08 --baseline-to 2026-01-10T12:00", "within the noise"),
    ],
)
def test_it_says_why_it_claims_no_saving(saved, report, options, words):
    assert words in " ".join(report(saved, *options.split()).split())


def test_the_plants_own_log_can_be_the_baseline(saved, tmp_path, report):
    """Its boilers burnt 5% more than their curves say."""
    plant, lines = gas_plant(), ["time,steam_kg_s,gas_kg_s"]
    for hour in range(96):
        loads = [(b, b.steam_max_kg_s * (0.25 + hour * 7 % 24 / 34)) for b in plant.boilers]
        steam_kg_s = sum(kg_s for _, kg_s in loads)
        gas_kg_s = 1.05 * sum(b.fuel_curve.fuel_per_s(kg_s) for b, kg_s in loads)
        lines.append(f"2025-11-{1 + hour // 24:02}T{hour % 24:02}:00Z,{steam_kg_s},{gas_kg_s}")
    (log := tmp_path / "log.csv").write_text("\n".join(lines))
    said = json.loads(report(saved, "--json", "--baseline", log))["saving"]
    assert said["baseline_source"] == "log"
    assert said["saving"]["gas_kg"]["saving_pct"] == pytest.approx(100 * (1 - 0.98 / 1.05), abs=0.2)


def test_it_says_when_a_meter_was_in_doubt(saved, tmp_path):
    state = shutil.copytree(saved, tmp_path / "state")
    for day, boiler, was in (1, "Coil", "raised"), (2, "Coil", "cleared"), (5, "Shell 1", "raised"):
        row = START_S + day * DAY_S, "meter_drift", boiler, was, "low", "", ""
        change(state, f"INSERT INTO alarms VALUES {row}")
    coil, shell, _ = reported(state)["notes"]
    assert "Coil seemed to be off from 2026-01-06 00:00 to 2026-01-07 00:00" in coil
    assert "Shell 1 seemed to be off from 2026-01-10 00:00 to 2026-01-11 00:00" in shell
    between = reported(state, START_S + 3 * DAY_S, START_S + 4 * DAY_S)
    assert not any("meter_drift" in note for note in between["notes"])
    [of_the_baseline] = [said for said in between["saving"]["cautions"] if "meter_drift" in said]
    assert "Coil" in of_the_baseline


def test_a_period_with_no_record_has_no_figures(saved, report):
    for options in ["--from", "2030-01-01"], ["--to", "2020-01-01"]:
        said = json.loads(report(saved, "--json", *options))
        assert said["boilers"]["Coil"]["gas_kg"] is None
        assert "has no record of this period" in report(saved, *options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--from 2026-01-07 --to 2026-01-06", "--to: must be later than --from"),
        ("--baseline-from soon", "--baseline-from: 'soon' is not an ISO 8601 time"),
        ("--boiler Coi", "--boiler: no boiler is named 'Coi'; did you mean 'Coil'"),
        ("--log-unit gas=m3/h", "--log-unit: has no use without --baseline"),
        ("--out {}/history.db", "history.db: cannot be written"),
    ],
)
def test_bad_options_are_refused(saved, report, options, cause):
    with pytest.raises(InputError, match=cause):
        report(saved, *options.format(saved).split())


def test_damaged_accounts_are_reported_as_that(saved, tmp_path, report):
    state = shutil.copytree(saved, tmp_path / "state")
    change(state, "UPDATE accounts SET amounts = x'00' WHERE id = 3")
    with pytest.raises(InputError, match="cannot be read: its accounts are damaged"):
        report(state)


@pytest.mark.parametrize("version", ["v1", "v2", "v3", "v4", "v5", "spool-v1"])
def test_each_older_history_has_accounts_before_its_migration_and_the_same_after(version, tmp_path):
    state = shutil.copytree(FORMATS / version / "state", tmp_path / "state")
    before = {key: value for key, value in reported(state)["plant"].items() if value is not None}
    [(scanned_s,)] = query(state, "SELECT max(time_s) - min(time_s) FROM scans")
    assert 3600 * (
        before["in_control_h"] + before["neither_h"] + before["advising_h"]
    ) == pytest.approx(scanned_s, abs=0.01)
    assert min(before["steam_t"], before["gas_kg"]) > 0
    with closing(Store(state)) as store:
        for _ in range(5):
            store.write([])
        store.commit()
    change(state, "DELETE FROM scans")
    after = reported(state)["plant"]
    assert {key: after[key] for key in before} == pytest.approx(before, abs=1e-4)
