"""The accounts, from the core and the simulator through the history's writer to a report."""

import shutil
from contextlib import closing
from datetime import datetime

import pytest

from controller.history.accounts import keeper
from controller.history.records import Scan, Segment
from controller.history.store import Store
from controller.market import Market
from controller.plant.file.load import load_plant
from controller.series import Series
from drivers.points import Fuel
from plantsim.faults import Kind
from tests.controller.history.metered import Metered, as_version_5, reported
from tests.controller.history.recording import change, delete_all_that_is_due, later, query, write
from tests.support import CONFIG, START_S, gas_plant, hybrid_plant, paper_plant, series

ON = ["B1", "B2", "B3"]
FLOWS = ("steam_t", "gas_kg", "oil_kg", "electricity_kwh", "cost")
SPRING_S = datetime.fromisoformat("2026-03-29T01:52:00+01:00").timestamp()


def quick(**tables):
    return paper_plant(tracking={"scan_s": 15}, **tables)


def assert_true(report, rig, within=0.005, keys=FLOWS):
    for name, account in report["boilers"].items():
        truth = rig.truth(name)
        assert {key: account[key] for key in keys} == pytest.approx(
            {k: truth[k] for k in keys}, rel=within
        )


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """24 minutes across the start of summer time, with two kills and a trip."""
    demand = Series([SPRING_S], [2.6], SPRING_S + 3600)
    plant = paper_plant(tracking={"scan_s": 5})
    folder = tmp_path_factory.mktemp("state")
    with Metered(folder, plant, demand, ON, noise_pct=1.0, start_s=SPRING_S) as rig:
        rig.run(seconds=325)
        rig.kill(down_s=60)
        rig.run(seconds=515)
        rig.inject(Kind.TRIP, "B2")
        rig.run(seconds=275)
        rig.kill(down_s=5)
        rig.run(seconds=260)
    return rig


@pytest.fixture
def copy(ran, tmp_path):
    return shutil.copytree(ran.folder, tmp_path / "state")


def test_totals_are_true_through_kills_and_a_change_of_summer_time(ran):
    report = reported(ran.folder)
    assert (report["start"], report["end"]) == (
        "2026-03-29T01:52:00+01:00",
        "2026-03-29T03:16:00+02:00",
    )
    for key in FLOWS:
        assert report["plant"][key] == pytest.approx(
            sum(ran.truth(n)[key] for n in report["boilers"]), 5e-3
        )
    for name, account in report["boilers"].items():
        assert account["starts"] == ran.truth(name)["starts"]
        assert account["on_h"] == pytest.approx(ran.truth(name)["on_h"], abs=6 / 3600)
        assert account["trips"] == (name == "B2")
    assert report["plant"]["starts"] > 0
    assert report["plant"]["covered_pct"] == 100
    assert report["boilers"]["B2"]["locked_out_h"] == pytest.approx(540 / 3600, abs=1e-5)


def test_a_restart_is_bridged_and_marked_as_an_estimate(ran):
    plant = reported(ran.folder)["plant"]
    assert plant["neither_h"] == pytest.approx(60 / 3600, abs=1e-5)
    assert plant["steam_estimated_pct"] == pytest.approx(100 * 60 / 1440, rel=0.1)
    assert plant["metered_pct"] + plant["steam_estimated_pct"] == pytest.approx(100)


def test_two_periods_add_up_wherever_they_meet_and_a_trip_falls_in_its_own(ran):
    whole = reported(ran.folder)["plant"]
    for at_s, trips_before in (61.5, 0), (350, 0), (897, 0), (911, 1):
        before = reported(ran.folder, end_s=SPRING_S + at_s)
        after = reported(ran.folder, start_s=SPRING_S + at_s)
        for key in (*FLOWS, "on_h", "starts", "trips"):
            assert before["plant"][key] + after["plant"][key] == pytest.approx(whole[key], abs=1e-4)
        assert before["plant"]["trips"] == trips_before
    assert after["boilers"]["B2"]["steam_t"] == 0


def test_an_older_history_gives_the_same_accounts_unmigrated_midway_and_migrated(
    ran, copy, monkeypatch
):
    def figures(report):
        accounts = report["boilers"].items()
        return {(name, k): v for name, own in accounts for k, v in own.items() if v is not None}

    live = pytest.approx(figures(reported(copy)), rel=1e-4, abs=1e-4)
    as_version_5(copy)
    untouched = (copy / "history.db").read_bytes()
    assert figures(reported(copy)) == live
    assert (copy / "history.db").read_bytes() == untouched
    monkeypatch.setattr(keeper, "_BATCH", 240)
    behind = "SELECT old_scan < last_old_scan FROM accounted"
    for batches, still_behind in (3, 1), (12, 0):
        with closing(Store(copy)) as store:  # It ends as in a kill.
            for _ in range(batches):
                store.write([])
        assert query(copy, behind) == [(still_behind,)]
        assert figures(reported(copy)) == live


@pytest.mark.parametrize(
    ("damage", "gap_s"),
    [
        ("segments SET plant = '{}' WHERE id = 1", 385),
        ("readings SET gas_kg_s = 'x' WHERE scan = 9", 385),
        ("scans SET time_s = 1e15 WHERE id = 9", 10),
        ("trends SET roster = 99 WHERE time_s < (SELECT time_s FROM scans WHERE id = 9)", 385),
    ],
)
def test_an_old_segment_that_cannot_be_read_is_a_gap_and_stops_nothing(copy, damage, gap_s):
    change(copy, f"UPDATE {damage}")
    as_version_5(copy)
    with closing(Store(copy)) as store:
        for _ in range(4):
            store.write([])
    assert query(copy, "SELECT old_scan < last_old_scan FROM accounted") == [(0,)]
    assert reported(copy, SPRING_S)["plant"]["unrecorded_h"] == pytest.approx(
        gap_s / 3600, abs=1e-5
    )


def test_a_thinned_history_is_near_the_truth_and_keeps_its_trips(ran, copy):
    delete_all_that_is_due(copy, 100, keep_days=400)
    assert query(copy, "SELECT count(*) FROM scans WHERE segment < 3") == [(20,)]
    as_version_5(copy)
    plant, live = reported(copy)["plant"], reported(ran.folder)["plant"]
    assert plant["gas_kg"] == pytest.approx(live["gas_kg"], rel=0.02)
    assert (plant["covered_pct"], plant["trips"], plant["starts"]) == (100, 1, live["starts"])


def test_the_accounts_outlast_the_scans_and_a_part_of_an_hour_is_then_an_estimate(ran, copy):
    delete_all_that_is_due(copy, 1000)
    assert query(copy, "SELECT count(*) FROM scans") == [(0,)]
    assert reported(copy) == reported(ran.folder)
    assert reported(copy, end_s=SPRING_S + 100)["plant"]["gas_estimated_pct"] == 100
    assert reported(ran.folder, end_s=SPRING_S + 100)["plant"]["gas_estimated_pct"] == 0


def test_a_long_stop_is_a_gap_and_a_day_without_a_record_is_unknown(tmp_path, records):
    scans = [record for record in records if isinstance(record, Scan)][:31]
    write(tmp_path, [records[0], *scans])
    write(tmp_path, [records[0], *(later(scan, 3 * 86_400) for scan in scans)])
    first, gap, last = reported(tmp_path)["periods"]
    assert [period["name"] for period in (first, gap, last)] == ["2026-01-05", None, "2026-01-08"]
    assert first["plant"]["covered_pct"] == pytest.approx(100 / 1440, abs=1e-3)
    assert {key: value for key, value in gap["plant"].items() if value is not None} == {
        "covered_pct": 0,
        "unrecorded_h": 48,
    }


@pytest.mark.parametrize("by_s", [200, -20, -7200, 40 * 365 * 86_400])
def test_a_step_of_the_clock_neither_makes_nor_loses_fuel(tmp_path, records, state, by_s):
    (stepped := tmp_path / "stepped").mkdir()
    third = [n for n, record in enumerate(records) if isinstance(record, Segment)][2]
    moved = [later(r, by_s) if isinstance(r, Scan) else r for r in records[third:]]
    write(stepped, [*records[:third], *moved])
    report = reported(stepped, by="day")
    assert report["plant"]["gas_kg"] == pytest.approx(reported(state)["plant"]["gas_kg"])
    assert len(report["periods"]) <= 3


def test_a_new_price_leaves_the_past_as_it_was_and_a_new_name_is_a_new_boiler(tmp_path):
    plant = quick()
    with Metered(tmp_path, plant, series([2.6]), ON) as rig:
        rig.run(minutes=2)
        rig.edit(quick(fuel={"price_per_m3": 3 * plant.fuel.price_per_m3}))
        rig.run(minutes=2)
    renamed = quick(boilers={"B5": {"name": "New"}})
    with Metered(tmp_path, renamed, series([2.6]), ON, start_s=START_S + 240) as rig:
        rig.run(minutes=1)
    for first, times in (0, 1), (2, 3):
        part = reported(tmp_path, START_S + 60 * first, START_S + 60 * (first + 2))["plant"]
        assert part["fuel_cost"] == pytest.approx(
            times * plant.prices.gas_per_kg * part["gas_kg"], 1e-5
        )
    boilers = reported(tmp_path)["boilers"]
    assert [(60 * boilers[n]["off_h"], boilers[n]["covered_pct"]) for n in ("B5", "New")] == [
        (pytest.approx(4, 1e-3), 100),
        (pytest.approx(1, 1e-3), 100),
    ]


def test_a_failed_meter_is_estimated_and_a_long_silence_is_a_gap(tmp_path):
    with Metered(tmp_path, quick(), series([2.6] * 2), ON) as rig:
        rig.run(minutes=2)
        rig.forced, rig.silent, rig.commanding = {"B1": {"gas_kg_s": None}}, {"B3"}, False
        rig.run(minutes=8)
    for _ in ("as it ran", "from its scans"):
        report = reported(tmp_path)
        first, _, third = (report["boilers"][name] for name in ON)
        assert first["gas_kg"] == pytest.approx(rig.truth("B1")["gas_kg"], rel=0.02)
        assert (first["gas_estimated_pct"], first["steam_estimated_pct"]) == (
            pytest.approx(80, abs=3),
            0,
        )
        assert (third["covered_pct"], third["no_link_h"]) == (70, pytest.approx(8 / 60, 1e-4))
        assert report["plant"]["covered_pct"] == 70
        assert report["plant"]["advising_h"] == pytest.approx(8 / 60, 1e-4)
        as_version_5(tmp_path)


def test_a_fuel_meter_that_fails_at_zero_is_estimated_until_it_moves_again(tmp_path):
    with Metered(tmp_path, quick(), series([2.6] * 3), ON) as rig:
        rig.forced = {"B1": {"gas_kg_s": 0.0}}
        rig.run(minutes=12)
        before_kg = rig.truth("B1")["gas_kg"]
        rig.run(minutes=2)
        rig.forced = {}
        rig.run(minutes=2)
    for _ in ("as it ran", "from its scans"):
        account = reported(tmp_path, START_S + 720)["boilers"]["B1"]
        assert account["gas_kg"] == pytest.approx(rig.truth("B1")["gas_kg"] - before_kg, rel=0.03)
        assert account["gas_estimated_pct"] == pytest.approx(50, abs=5)
        # So short a time could be a burner that is out, on its own pressure switch.
        assert reported(tmp_path, end_s=START_S + 240)["boilers"]["B1"]["gas_kg"] == 0
        as_version_5(tmp_path)


def test_stored_scans_tell_a_start_from_a_running_contact_as_the_core_did(tmp_path):
    plant = load_plant(CONFIG / "old-house.toml")
    with Metered(tmp_path, plant, series([2.6]), ["Boiler 1"]) as rig:
        rig.run(minutes=3)
    live = reported(tmp_path)["plant"]
    as_version_5(tmp_path)
    stored = reported(tmp_path)["plant"]
    assert live["starting_h"] > 0.02
    for key in ("starting_h", "gas_kg"):
        assert stored[key] == pytest.approx(live[key], rel=0.1)


@pytest.mark.long
def test_fouling_shows_over_the_curve_and_in_the_efficiency(tmp_path):
    heat = {"steam": {"feedwater_c": 105.0}, "fuel": {"lower_heating_value_kj_kg": 47_100.0}}
    plant = gas_plant(tracking={"scan_s": 10}, **heat)
    with Metered(tmp_path, plant, series([2.5] * 2), ["Shell 1", "Shell 2"], settled=True) as rig:
        rig.inject(Kind.FOULING, "Shell 1", amount=1 - 1 / 1.05)
        rig.run(minutes=12)
    report = reported(tmp_path, START_S + 420)
    fouled = report["boilers"]["Shell 1"]
    assert fouled["fuel_over_model_pct"] == pytest.approx(5, abs=0.7)
    # Saturated steam at 10 bar has 2,777 kJ/kg, and water at 105 °C 441.
    by_hand = 100 * 1000 * fouled["steam_t"] * (2777 - 441) / (47_100 * fouled["gas_kg"])
    assert fouled["efficiency_lhv_pct"] == pytest.approx(by_hand, abs=0.05)
    assert fouled["efficiency_hhv_pct"] is None
    assert report["boilers"]["Shell 3"]["fuel_over_model_pct"] is None


@pytest.mark.long
def test_time_outside_the_pressure_band_is_counted(tmp_path):
    plant = gas_plant(tracking={"scan_s": 10})
    with Metered(tmp_path, plant, series([2.0, 5.0], 60), ["Shell 1"]) as rig:
        low = []
        for _ in range(18):
            rig.run(seconds=10)
            low.append(rig.house.pressure_bar < plant.pressure.low_bar)
    for _ in ("as it ran", "from its scans"):
        account = reported(tmp_path)["plant"]
        assert 3600 * account["pressure_low_h"] == pytest.approx(10 * sum(low), abs=0.01) != 0
        assert account["pressure_high_h"] == 0
        as_version_5(tmp_path)


@pytest.mark.long
def test_each_fuel_is_counted_at_the_price_of_its_time(tmp_path):
    plant = hybrid_plant(
        tracking={"scan_s": 4},
        oil={"price_per_m3": 900.0},
        boilers={"Shell 1": {"oil_at_max_kg_s": 0.13}},
    )
    market = Market(series([-20.0, 30.0, 10.0] * 40, 900))
    with Metered(
        tmp_path, plant, series([3.0] * 9), ["Shell 1", "Electrode"], market=market
    ) as rig:
        rig.run(minutes=8)
        rig.inject(Kind.FUEL_CHANGE, "Shell 1")
        rig.run(minutes=12)
    assert all(rig["Shell 1"].totals.fuel[fuel] > 10 for fuel in (Fuel.GAS, Fuel.OIL))
    for _ in ("as it ran", "from its scans"):
        report = reported(tmp_path)
        assert_true(report, rig)
        co2_kg = 2.69 * report["plant"]["gas_kg"] + 3.19 * report["plant"]["oil_kg"]
        assert report["plant"]["co2_t"] == pytest.approx(co2_kg / 1000, rel=1e-4)
        as_version_5(tmp_path)


@pytest.mark.long
def test_a_house_without_meters_is_all_estimate_and_has_no_efficiency(tmp_path):
    plant = load_plant(CONFIG / "old-house.toml")
    names = [boiler.name for boiler in plant.boilers]
    with Metered(tmp_path, plant, series([0.35 * plant.capacity_kg_s] * 5), names[:2]) as rig:
        rig.run(minutes=20)
    for _ in ("as it ran", "from its scans"):
        account = reported(tmp_path)["plant"]
        for key in ("steam_t", "gas_kg"):
            assert account[key] == pytest.approx(
                sum(rig.truth(name)[key] for name in names), rel=0.1
            )
        assert account["starts"] == rig.starts
        assert (account["steam_estimated_pct"], account["gas_estimated_pct"]) == (100, 100)
        assert (account["efficiency_lhv_pct"], account["fuel_over_model_pct"]) == (None, None)
        as_version_5(tmp_path)
