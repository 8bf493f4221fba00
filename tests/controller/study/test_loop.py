"""The closed loop's invariants, judged from its CSV alone."""

import numpy as np
import pytest

from controller.importers.read import read_demand
from controller.plant.file.load import load_plant
from controller.study.strategies import STRATEGIES, every_strategy
from tests.audit import broken_limits, gas_excess
from tests.support import CONFIG, GAS_PLANT, PROFILE, paper_plant, series


def test_a_steady_hour_costs_what_the_fuel_curve_says(plant, study):
    summary, _ = study(plant, series([1.0] * 6))
    assert summary["cost"] == pytest.approx(6 * 162.62, rel=1e-3)
    assert (summary["steam_t"], summary["unserved_t"], summary["starts"]) == pytest.approx(
        (3.6, 0, 0), abs=1e-5
    )


def test_the_summary_adds_up_from_the_rows(plant, study):
    summary, rows = study(plant, series(PROFILE))
    hourly = np.array([[b.running_cost_per_h, b.starting_cost_per_h] for b in plant.boilers])
    fixed = (
        rows.on.sum(axis=0) @ hourly[:, 0] + (rows.modes == "starting").sum(axis=0) @ hourly[:, 1]
    )
    assert summary["gas_kg"] == pytest.approx(30 * rows.gas.sum(), rel=2e-3)
    assert summary["cost"] == pytest.approx(summary["gas_kg"] * 0.22 / 0.71 + fixed / 120, abs=0.01)
    assert summary["unserved_t"] == pytest.approx(0.03 * np.maximum(0, -rows.error).sum(), abs=1e-5)


@pytest.mark.long
def test_an_outages_replacement_is_on_line_a_step_early_and_no_steam_is_lost(study):
    dear = {"running_cost_per_h": 900}  # So that no replacement comes before it must.
    plant = paper_plant(outages=[("B3", 55, 85)], boilers={"B4": dear, "B5": dear})
    summary, rows = study(plant, series([3.0] * 14))
    assert rows.on[78].tolist() == [True, True, True, False, False]
    assert rows.on[80].sum() == 4  # Minute 40, as the outage takes the step from minute 50.
    assert summary["unserved_t"] < 1e-4
    assert broken_limits(plant, rows) == []


def test_a_boiler_with_no_replacement_steams_until_its_outage(study):
    plant = paper_plant(outages=[("B3", 30, 60)])
    _, rows = study(plant, series([5.5] * 9))
    assert np.abs(rows.error[:55]).max() < 1e-3
    assert broken_limits(plant, rows) == []


@pytest.mark.long
def test_demand_above_capacity_gets_all_that_the_limits_allow(plant, study):
    summary, rows = study(plant, series([3.0] * 3 + [9.0] * 9))
    assert rows.steam[-1].sum() == pytest.approx(5.96, abs=0.01)
    assert summary["unserved_t"] == pytest.approx((9 - 5.96) * 5.4, rel=0.02)
    assert gas_excess(plant, rows) < 0.01


@pytest.mark.long
def test_the_plant_stops_for_no_demand_and_is_back_in_time(plant, study):
    summary, rows = study(plant, series([1.0] * 2 + [0.0] * 18 + [0.4] * 4))
    assert not rows.on[60:340].any()
    assert summary["unserved_t"] < 0.01


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 11))]
)
def test_random_plants_and_demand_break_no_limit(study, seed):
    rng = np.random.default_rng(seed)
    boilers = {
        f"B{number}": {
            "min_off_min": float(rng.choice([0, 7, 20])),
            "startup_min": float(rng.choice([0, 13, 20])),
            "min_on_min": float(rng.choice([0, 25, 60])),
            "steam_step_kg_s": float(rng.choice([0.1, 0.4, 2.0])),
        }
        for number in range(1, 6)
    }
    begins = rng.uniform(20, 200)
    plant = paper_plant(
        boilers=boilers,
        outages=[(f"B{rng.integers(1, 6)}", begins, begins + rng.uniform(1, 60))],
        tracking={"step_s": float(rng.choice([20, 30, 60]))},
    )
    demand = np.clip(2.5 + rng.normal(0, 0.9, 18).cumsum(), 0, 6.5)
    strategies = every_strategy(plant)
    strategy = strategies[seed] if seed < len(strategies) else STRATEGIES["optimal"]
    _, rows = study(plant, series(demand.tolist(), 900), strategy, noise_pct=float(seed % 2))
    assert broken_limits(plant, rows) == []


@pytest.mark.long
def test_the_gas_plant_serves_the_synthetic_morning(study):
    plant = load_plant(GAS_PLANT)
    day = read_demand(CONFIG / "synthetic-day.csv", plant.site.zone, 600)
    summary, rows = study(plant, series(day.values[30:54]))
    assert summary["unserved_t"] == 0
    assert summary["starts"] >= 1
    assert broken_limits(plant, rows) == []
    assert gas_excess(plant, rows) < 0.01


@pytest.mark.long
def test_noise_follows_its_seed(plant, study):
    first, again, other = (
        study(plant, series(PROFILE[:4]), noise_pct=1, seed=seed)[0] for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.long
def test_a_boiler_whose_minimum_is_more_than_the_others_step_is_still_stopped(study):
    plant = paper_plant(boilers={"*": {"steam_step_kg_s": 0.02}})
    _, rows = study(plant, series([1.3] + [1.0] * 11), on=["B2", "B3"])
    assert rows.on[-1].sum() == 1
    assert rows.error[80:].min() > -0.01
    assert rows.error[80:].max() < 0.09
    assert broken_limits(plant, rows) == []


@pytest.mark.long
@pytest.mark.parametrize("strategy", ["optimal", "paper", "lead-lag"])
def test_a_start_waits_for_room_in_the_gas_supply(study, strategy):
    plant = paper_plant(header={"gas_max_kg_s": 1.7})
    summary, rows = study(
        plant, series([2.2] * 3 + [2.6] * 9), STRATEGIES[strategy], on=["B2", "B3"]
    )
    assert summary["starts"] >= 1
    assert gas_excess(plant, rows) < 0.01


def test_the_headers_lower_gas_limit_holds_as_a_boiler_comes_on_line(study):
    plant = paper_plant(header={"gas_min_kg_s": 1.2})
    summary, rows = study(plant, series([1.0] * 5 + [3.0] * 4), on=["B2", "B3"])
    assert summary["starts"] >= 1
    assert rows.gas[10:].sum(axis=1).min() > 0.99 * 1.2
