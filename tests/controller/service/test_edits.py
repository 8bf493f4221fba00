"""Files that are saved while the service runs."""

import signal

import pytest

from controller.control.estimate.stage import EstimateMemory
from controller.control.estimate.supervisor import SupervisorMemory
from controller.control.memory import Memory
from controller.control.state.boiler import BoilerReport, Pulse
from controller.service.edits import retiring
from drivers.points import Mode
from tests.controller.service.site import Site
from tests.processes import wait_until
from tests.support import PAPER_PLANT, write_demand

OUTAGE = '\n[[outage]]\nboiler = "B4"\nfrom = 2026-01-05T00:00:00\nto = 2026-01-06T00:00:00\n'


def table_of(site, name):
    tables = site.plant_file.read_text().split("[[boiler]]")
    return "[[boiler]]" + next(table for table in tables if f'name = "{name}"' in table)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """B1 and B2 can carry the demand. B3 is on as well, and is taken out of the file."""
    text = PAPER_PLANT.read_text().replace("min_on_min = 30", "min_on_min = 1")
    # B3 is so cheap to keep that no plan would stop it.
    text = text.replace("running_cost_per_h = 132", "running_cost_per_h = 0")
    site = Site(tmp_path_factory.mktemp("edits"), 40, text)
    forecast = write_demand(site.folder / "forecast.csv", [2.39] * 30)
    with site.simulator([2.0] * 30, "B1,B2,B3"):
        b5 = table_of(site, "B5")
        site.edit(b5, "")
        site.edit("[schedule]", "[schedule]\nend_value_h = 0")
        site.edit("min_on_min = 1", "min_on_min = 600")
        site.edit("min_on_min = 1", "min_on_min = 600")
        with site.service("--forecast", forecast) as service:
            site.wait_for(event="new plan")
            site.edit(table_of(site, "B3"), "")
            site.wait_for(event="edit", change="boiler B3: removed")
            site.edit("price_per_m3 = 0.22", "price_per_m3 = 0.3")
            site.edit("steam_max_kg_s = 1.26", "steam_max_kg_s = 1.0")
            site.plant_file.write_text(site.plant_file.read_text() + b5 + OUTAGE)
            write_demand(forecast, [2.0] * 30)
            site.wait_for(event="edit", file="forecast")
            site.wait_for(event="off", boiler="B3", count=1)
            readings = len(site.logged(event="the files were read again"))
            service.send_signal(signal.SIGHUP)
            site.wait_for(event="the files were read again", count=readings + 1)
            site.good = site.plant_file.read_text()
            site.plant_file.write_text(site.good[: site.good.index("gas_at_min_kg_s")])
            forecast.write_text("time,steam_kg_s\nsoon,much\n")
            site.wait_for(alarm="forecast_file")
            site.wait_for(alarm="plant_file")
            site.first_log = site.logged()
        site.loads = site.read("steam_kg_s")
        with site.service("--forecast", forecast):
            site.wait_for(event="new plan")
            site.plant_file.write_text(site.good)
            wait_until(lambda: site.alarms("plant_file")[-1] == "cleared")
    return site


@pytest.mark.long
def test_each_difference_is_logged_and_recorded(site):
    changes = [line["change"] for line in site.first_log if line["event"] == "edit"]
    assert site.query("SELECT change FROM edits") == [(change,) for change in changes]
    assert sorted(changes) == [
        "boiler B1: steam_max_kg_s: 1.26 -> 1.0",
        "boiler B3: removed",
        "boiler B5: added",
        "fuel: price_per_m3: 0.22 -> 0.3",
        "now 30 rows from 2026-01-05 00:00 to 2026-01-05 05:00, with a peak of 2 kg/s",
        "outage of B4 from 2026-01-05 00:00:00 to 2026-01-06 00:00:00: added",
    ]


@pytest.mark.long
def test_a_new_limit_and_a_new_boiler_take_effect(site):
    assert site.loads[0] <= 1.0
    assert site.query("SELECT 1 FROM commands WHERE boiler = 'B5' AND run NOT NULL")


@pytest.mark.long
def test_a_firing_boiler_that_is_removed_is_unloaded_and_stopped_first(site):
    sql = """SELECT mode, steam_kg_s FROM readings WHERE device = 'B3' AND mode NOT NULL
             ORDER BY scan DESC"""
    newest_first = site.query(sql)
    assert newest_first[0] == (Mode.OFF, 0)
    assert next(load for mode, load in newest_first if mode == Mode.ON) < 0.1
    assert site.query("SELECT 1 FROM segments WHERE plant NOT LIKE '%\"B3\"%'")


@pytest.mark.long
def test_no_edit_bumps_the_steam(site):
    totals, loads = [], {}
    sql = "SELECT scan, boiler, run * steam_setpoint_kg_s FROM commands WHERE run NOT NULL"
    for scan, boiler, load in site.query(sql):
        loads[boiler] = load
        totals.append((scan, sum(loads.values())))
    assert max(abs(total - 2.0) for total in dict(totals).values()) < 0.1


@pytest.mark.long
def test_a_half_saved_file_raises_an_alarm_with_the_cause(site):
    causes = {
        line["alarm"]: line["cause"]
        for line in site.first_log
        if "cause" in line and "alarm" in line
    }
    assert "gas_at_min_kg_s" in causes["plant_file"]
    assert "forecast.csv" in causes["forecast_file"]


@pytest.mark.long
def test_the_last_good_files_serve_on_and_after_a_restart(site):
    sql = """SELECT DISTINCT plant, forecast FROM segments
             WHERE time_s >= (SELECT min(time_s) FROM alarms WHERE alarm = 'plant_file')"""
    [(plant, forecast)] = site.query(sql)
    assert '"price_per_m3":0.3' in plant
    assert "2.39" not in forecast
    assert site.alarms("plant_file") == ["raised", "cleared"]


@pytest.mark.long
def test_the_edits_replay_to_the_recorded_commands(site):
    result = site.replay()
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(("silent_s", "staying"), [(20, ["B5"]), (700, [])])
def test_a_removed_boiler_is_let_go_after_a_long_silence_only(plant, silent_s, staying):
    report = BoilerReport(Mode.ON, answers=False, pulse=Pulse(1, moved_s=0.0))
    memory = Memory(EstimateMemory(silent_s, boilers={"B5": SupervisorMemory(report)}))
    wanted = plant.model_copy(update={"boilers": plant.boilers[:4]})
    assert [boiler.name for boiler in retiring(wanted, plant, memory)] == staying
