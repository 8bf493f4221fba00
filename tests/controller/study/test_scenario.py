import numpy as np
import pytest

from controller.errors import InputError
from controller.plant.table import Span
from controller.study.scenario import load_scenario
from tests.audit import broken_limits
from tests.support import CONFIG, PAPER_PLANT, START_S, boilerhouse, series

DAY = Span(START_S, START_S + 86_400)


@pytest.mark.long
def test_a_trip_locks_a_boiler_out_until_its_reset(plant, study):
    trip = {"kind": "trip", "boiler": "B2", "at_min": 5, "for_min": 10}
    _, rows = study(plant, series([2.0] * 4), events=[trip])
    assert list(rows.stretches(1))[:2] == [("on", 0, 10), ("locked_out", 10, 30)]
    assert abs(rows.error[-1]) < 1e-4
    assert broken_limits(plant, rows) == []


def test_a_failed_start_ends_in_a_lockout_and_another_boiler_is_called(plant, study):
    failing = [{"kind": "failed_start", "boiler": "B1"}]
    _, rows = study(plant, series([2.0] * 3 + [3.0] * 6), events=failing, on=["B2", "B3"])
    assert [mode for mode, *_ in rows.stretches(0)] == ["off", "starting", "locked_out"]
    assert abs(rows.error[-1]) < 1e-4


def test_meter_noise_acts_only_in_its_time(plant, study):
    noise = [{"kind": "meter_noise", "at_min": 10, "for_min": 10, "percent": 1}]
    _, rows = study(plant, series([2.0] * 3), events=noise)
    assert rows.error[20:40].std() == pytest.approx(0.02, rel=0.5)
    assert np.abs([*rows.error[:20], *rows.error[41:]]).max() < 1e-4


@pytest.mark.parametrize(
    ("event", "supply_kg_s"),
    [({"kind": "frozen_point"}, 2.0), ({"kind": "meter_error", "percent": -20}, 1.44)],
)
def test_a_flow_meter_can_stick_or_be_off(plant, study, event, supply_kg_s):
    wrong = [event | {"boiler": "header", "point": "demand_kg_s", "at_min": 5, "for_min": 15}]
    _, rows = study(plant, series([2.0, 1.8, 1.8]), events=wrong)
    assert rows.steam[[35, 55]].sum(axis=1) == pytest.approx([supply_kg_s, 1.8], abs=1e-3)


@pytest.mark.parametrize(
    ("events", "row"),
    [
        ([], 10),
        ([{"kind": "late_plans", "delay_s": 90, "at_min": 2}], 13),
        ([{"kind": "late_replies", "boiler": "B2", "delay_s": 25}], 11),
        ([{"kind": "lost_replies", "boiler": "B2", "percent": 100, "at_min": 4, "for_min": 3}], 14),
        ([{"kind": "failed_plans"}], 10),
    ],
)
def test_late_plans_and_late_or_lost_replies_delay_the_answer_to_a_trip(plant, study, events, row):
    trip = {"kind": "trip", "boiler": "B2", "at_min": 5}
    _, rows = study(plant, series([2.0] * 2), events=[trip, *events], on=["B2", "B3"])
    assert (rows.modes == "starting").any(axis=1).argmax() == row


def test_an_order_counts_from_its_notice(plant, study):
    outage = {"kind": "outage", "boiler": "B2", "at_min": 40, "notice_min": 35}
    _, rows = study(plant, series([2.0] * 5), events=[outage], on=["B2", "B3"])
    assert (rows.modes == "starting").any(axis=1).argmax() >= 10
    assert not rows.on[80:, 1].any()
    assert np.abs(rows.error).max() < 0.05


def test_plantsim_refuses_what_only_a_study_can_play(tmp_path):
    (tmp_path / "scenario.toml").write_text('[[event]]\nkind = "failed_plans"\n')
    result = boilerhouse("plantsim", PAPER_PLANT, "--scenario", tmp_path / "scenario.toml")
    assert result.returncode == 2
    assert "event 1: only `study` can play failed_plans" in result.stderr


def test_the_papers_disturbances_have_their_stated_sizes(plant):
    scenario = load_scenario(CONFIG / "paper-test-2.toml", plant, DAY)
    first, again, other = (
        scenario.disturbed(series([2.0] * 144), plant, DAY, seed) for seed in (0, 0, 1)
    )
    values = np.array([first.at(START_S + 30 * step) for step in range(2880)]) / 2
    assert (values[180:200].mean(), values[200:220].mean()) == pytest.approx(
        (0.96, 1.04), abs=0.001
    )
    assert values[220:].std() == pytest.approx(0.0125, rel=0.05)
    assert first == again != other


def test_a_gateways_fault_strikes_all_of_its_units_and_a_units_fault_only_that(plant, tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(
        'event = [{ kind = "retrying_gateway", boiler = "B4", retry_s = 4 },'
        ' { kind = "busy", boiler = "B4", busy_s = 0.05 }]'
    )
    faults = load_scenario(path, plant, DAY).faults(plant, START_S)
    struck = [(fault.device, fault.amount) for fault in faults]
    assert struck == [("header", 4), ("B4", 4), ("B5", 4), ("B4", 0.05)]


def test_a_time_of_day_is_in_the_plants_zone(plant, tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text('[[event]]\nkind = "trip"\nboiler = "B1"\nat = 2026-01-05T01:00:00\n')
    (fault,) = load_scenario(path, plant, DAY).faults(plant, START_S)
    assert fault.start_s == START_S + 3600


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ('kind = "trp"', "event 1: kind: must be 'trip', not 'trp'"),
        ('kind = "trip"', "event 1: a trip event needs boiler"),
        (
            'kind = "trip"\nboiler = "b1"',
            "event 1: boiler: no boiler is named 'b1'; did you mean 'B1'?",
        ),
        ('kind = "trip"\nboiler = "B1"\npercent = 5', "takes no percent"),
        ('kind = "fouling"\nboiler = "B1"\npercent = 100', "needs a percent from 0 to 50"),
        ('kind = "late_replies"\nboiler = "header"', "needs delay_s"),
        ('kind = "retrying_gateway"\nboiler = "header"', "needs retry_s"),
        ('kind = "busy"\nboiler = "B1"\nbusy_s = 1', "a busy event needs a link to modbus://"),
        ('kind = "hold_off"\nboiler = "header"', "needs a boiler, not the header"),
        ('kind = "frozen_point"\nboiler = "B1"\npoint = "flame"', "B1 has no flame"),
        ('kind = "no_value"\nboiler = "B1"\npoint = "running"', "B1 has no running"),
        ('kind = "meter_error"\nboiler = "B1"\npoint = "mode"\npercent = 5', "a point among steam"),
        ('kind = "demand"', "needs percent or noise_pct"),
        ('kind = "fuel_change"\nboiler = "B1"', "needs a dual-fuel burner, but B1 has one fuel"),
        ('kind = "other_load"\npower_kw = 0', "needs other_load_max_kw in the plant's"),
        ('kind = "lost_prices"', "needs a plant with [electricity]"),
        ('kind = "wrong_prices"', "needs percent or offset_per_mwh"),
        ('kind = "frozen_point"\nboiler = "B1"\npoint = "power_kw"', "B1 has no power_kw"),
        ('kind = "demand"\npercent = 5\nat_mins = 3', "at_mins: unknown key; did you mean at_min?"),
        (
            'kind = "demand"\npercent = 5\nat = 2025-01-05T00:00:00\nfor_min = 5',
            "is not within 2026-01-05 00:00",
        ),
    ],
)
def test_a_bad_scenario_is_refused_with_its_place_and_cause(plant, tmp_path, event, cause):
    path = tmp_path / "scenario.toml"
    path.write_text(f"[[event]]\n{event}\n")
    with pytest.raises(InputError) as refusal:
        load_scenario(path, plant, DAY)
    assert cause in str(refusal.value)
