import numpy as np
import pytest

from benchmarks import experiments
from controller.study.strategies import (
    CENTRAL,
    EFFICIENCY,
    EQUAL_SHARE,
    LEAD_LAG,
    OPTIMAL,
    PAPER,
)
from tests.audit import broken_limits
from tests.support import PROFILE, paper_plant, series

MINUTE = 2  # Rows.


def on_line(plant, rows, minute):
    return [
        b.name for b, on in zip(plant.boilers, rows.on[int(minute * MINUTE)], strict=True) if on
    ]


def test_equal_share_runs_every_available_boiler_at_one_load(study):
    plant = paper_plant(outages=[("B3", 30, 60)])
    _, rows = study(plant, series([3.0] * 10), EQUAL_SHARE)
    assert rows.steam[10 * MINUTE] == pytest.approx([0.6] * 5, abs=1e-4)
    assert rows.steam[45 * MINUTE] == pytest.approx([0.75, 0.75, 0, 0.75, 0.75], abs=1e-4)
    assert rows.on[-1].all()


def test_efficiency_runs_the_fewest_boilers_in_nameplate_order_and_in_time(plant, study):
    summary, rows = study(plant, series([2.0] * 4 + [2.7] * 4 + [1.0] * 8), EFFICIENCY)
    assert [on_line(plant, rows, minute) for minute in (5, 45, 150)] == [
        ["B4", "B5"],
        ["B2", "B4", "B5"],
        ["B5"],
    ]
    assert summary["unserved_t"] < 0.001


def test_lead_lag_adds_above_90_percent_and_drops_below_80_after_ten_minutes(plant, study):
    # By cost at full load the order is B1, B3, B5. Two give 2.39 kg/s: 90% is 2.151, 80% is 1.912.
    _, rows = study(plant, series([2.15] * 2 + [2.16] * 4 + [1.92] * 3 + [1.91] * 2), LEAD_LAG)
    assert [(mode, first / MINUTE) for mode, first, _ in rows.stretches(4)][:3] == [
        ("off", 0),
        ("starting", 30),
        ("on", 50),
    ]
    assert (on_line(plant, rows, 99.5), on_line(plant, rows, 102)) == (
        ["B1", "B3", "B5"],
        ["B1", "B3"],
    )
    low, high = np.array([[b.steam_min_kg_s, b.steam_max_kg_s] for b in plant.boilers[::2]]).T
    firing = (rows.steam[70 * MINUTE, ::2] - low) / (high - low)
    assert firing == pytest.approx([firing[0]] * 3, abs=0.005)


def test_lead_lag_replaces_a_tripped_boiler(plant, study):
    _, rows = study(
        plant, series([2.0] * 4), LEAD_LAG, [{"kind": "trip", "boiler": "B1", "at_min": 5}]
    )
    assert on_line(plant, rows, 25) == ["B3", "B5"]


def test_the_papers_shares_stay_fixed_between_plans(plant, study):
    _, rows = study(plant, series([2.0] * 20 + [1.9, 2.0, 1.8, 1.9] * 5, 30), PAPER)
    shares = rows.steam[24:38] / rows.steam[24:38].sum(axis=1, keepdims=True)
    assert np.ptp(rows.steam[24:38].sum(axis=1)) > 0.05
    assert np.ptp(shares, axis=0).max() < 1e-4


@pytest.mark.long
def test_central_follows_the_optimal_schedule(plant, study):
    (ours, _), (central, rows) = (study(plant, series(PROFILE), s) for s in (OPTIMAL, CENTRAL))
    assert central["starts"] == ours["starts"]
    assert central["cost"] == pytest.approx(ours["cost"], rel=0.002)
    assert broken_limits(plant, rows) == []


@pytest.mark.long
@pytest.mark.parametrize("demand_kg_s", [1.9, 2.26])
def test_a_fouled_burner_leaves_a_lasting_error_only_under_a_gas_target(plant, study, demand_kg_s):
    fouled = [{"kind": "fouling", "boiler": "B2", "at_min": 10, "percent": 5}]
    ours, papers = (
        study(plant, series([demand_kg_s] * 12), s, fouled, on=["B2", "B3"])[1]
        for s in (OPTIMAL, PAPER)
    )
    assert np.abs(ours.error[-30 * MINUTE :]).max() < 1e-4
    assert ours.gas[-1, 1] <= 1.005 * 0.844
    assert papers.error[-30 * MINUTE :].max() < -0.02


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_on_the_papers_noisy_test_sharing_out_matches_the_central_mpc(scheduler, seed):
    case = experiments.noisy_case(seed)
    shared, central = (
        experiments.run(case, s, scheduler) for s in (experiments.DISPATCHED, experiments.C_MPC)
    )
    assert (shared.modes == central.modes).all()
    assert shared.squared_gas_error <= 1.1 * central.squared_gas_error
    assert shared.squared_late_gas_error <= 1.1 * central.squared_late_gas_error


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_on_the_papers_noisy_test_we_halve_its_steam_error(scheduler, seed):
    ours, papers = (
        experiments.run(experiments.noisy_case(seed), s, scheduler) for s in (OPTIMAL, PAPER)
    )
    assert ours.squared_steam_error <= 0.5 * papers.squared_steam_error
    assert 102.5 in papers.plans_min
