import json
import math

import numpy as np
import pytest

from controller.plant.fuel import Fuel
from controller.plant.supplies import Prices
from controller.verification.saving import Verdict, verify
from controller.verification.words import cautions, conclusion, document
from tests.controller.verification.houses import (
    CO2_KG,
    HOUR_S,
    PRICES,
    demand,
    gas_trial,
    hybrid_trial,
    intervals,
    staged,
)
from tests.support import START_S

DAY = np.tile(np.linspace(1, 3, 12), 2)
"""A mean of 2 kg/s."""
LATER_S = START_S + 60 * 86_400
BASELINE = intervals(np.tile(DAY, 4), 0.01 + 0.055 * np.tile(DAY, 4))


def a_day(part=1.0, steam=DAY, **more):
    return intervals(steam, part * (0.01 + 0.055 * steam), LATER_S, **more)


def test_five_percent_less_gas_is_a_saving_in_gas_money_and_co2():
    found = verify(BASELINE, a_day(0.95), CO2_KG)
    gas_kg = 0.05 * 0.12 * 86_400
    assert found.verdict is Verdict.SAVING
    assert found.saving.fuel[Fuel.GAS].saving == pytest.approx(gas_kg, rel=1e-3)
    assert found.saving.money.saving == pytest.approx(0.5 * gas_kg, rel=1e-3)
    assert found.saving.co2_kg.saving == pytest.approx(2.69 * gas_kg, rel=1e-3)
    assert found.fit.r2 > 0.9999
    assert "a saving of 5.00% ± 0.00% of the gas, or 259 ± 0 EUR" in conclusion(found, "EUR")


def test_more_gas_is_a_loss():
    found = verify(BASELINE, a_day(1.02), CO2_KG)
    assert found.verdict is Verdict.LOSS
    assert "a loss of 2.00%" in conclusion(found, "EUR")


@pytest.mark.parametrize("change", [{"prices": Prices(0.1, 0, 0)}, {"steam": np.full(24, 1.5)}])
def test_neither_a_lower_price_nor_less_steam_is_a_saving(change):
    found = verify(BASELINE, a_day(**change), CO2_KG)
    assert found.verdict is Verdict.WITHIN_NOISE
    assert found.saving.money.saving == pytest.approx(0, abs=0.5)
    assert "within the noise" in conclusion(found, "EUR")


def test_a_price_that_moves_within_the_hour_is_no_saving():
    steam = np.tile([1.0, 3.0], 48)
    prices = [Prices(0.9, 0, 0), Prices(0.1, 0, 0)] * 48
    found = verify(BASELINE, a_day(steam=steam, step_s=900, prices=prices), CO2_KG)
    assert found.saving.money.saving == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("unread", [{"steam_kg": None}, {"fuel": {Fuel.GAS: math.nan}}])
def test_an_hour_with_a_meter_unread_counts_for_nothing(unread):
    day = [hour._replace(**unread) if 6 <= n < 12 else hour for n, hour in enumerate(a_day())]
    found = verify(BASELINE, day, CO2_KG)
    assert found.verdict is Verdict.WITHIN_NOISE
    assert (found.reporting.metered_s, found.reporting.missing_s) == (18 * HOUR_S, 6 * HOUR_S)
    assert any("Nothing is claimed for the other 6 h" in said for said in cautions(found))


def test_time_that_is_in_the_baseline_is_not_reported_on():
    found = verify(BASELINE, [*BASELINE, *a_day(0.95)], CO2_KG)
    assert found.saving == verify(BASELINE, a_day(0.95), CO2_KG).saving


def test_a_baseline_of_days_is_set_against_days_where_the_curve_is_bent():
    rng = np.random.default_rng(0)
    steam = np.concatenate([rng.uniform(0.8, 1.2) * DAY for _ in range(50)])
    gas = 0.04 * steam + 0.01 * steam**2
    days = intervals(*(f[:960].reshape(-1, 24).mean(axis=1) for f in (steam, gas)), step_s=86_400)
    found = verify(days, intervals(steam[960:], gas[960:], LATER_S), CO2_KG)
    assert found.fit.step_s == 86_400
    assert abs(found.saving.money.pct(found.saving.money.saving)) < 0.05


@pytest.mark.parametrize(
    ("baseline", "reporting", "why"),
    [
        ([], a_day(), "never both metered in the baseline"),
        (BASELINE[:30], a_day(), "too short: it has 30 h of metered steam and fuel, and needs 2 d"),
        (intervals(DAY[:9], DAY[:9], step_s=86_400), a_day(), "needs 16 days"),
        (BASELINE, [], "never both metered in the reporting period"),
        (BASELINE, a_day(0.0), "steam, but no fuel"),
        (intervals(np.zeros(96), np.ones(96)), a_day(), "show no steam"),
        (BASELINE, a_day(steam=DAY + 2), "92% of the reporting period the load is outside"),
        (intervals(np.tile(DAY, 4), np.arange(96) % 5), a_day(), "does not follow its steam"),
    ],
)
def test_no_saving_is_stated_without_a_usable_baseline(baseline, reporting, why):
    found = verify(baseline, reporting, CO2_KG)
    assert (found.verdict, found.saving) == (Verdict.NO_BASELINE, None)
    assert why in conclusion(found, "EUR")
    assert json.loads(json.dumps(document(found, "EUR"), allow_nan=False))["saving"] is None


def test_loads_that_the_baseline_never_saw_widen_the_interval():
    found = verify(BASELINE, a_day(steam=np.append(DAY[:18], np.full(6, 4.0))), CO2_KG)
    assert (found.outside, found.verdict) == (0.25, Verdict.WITHIN_NOISE)
    assert any("25% of the time the load was outside" in said for said in cautions(found))


def test_a_plant_that_never_leaves_one_load_has_a_baseline():
    flat = np.full(96, 2.0)
    found = verify(intervals(flat, 0.06 * flat), a_day(0.9, flat[:24]), CO2_KG)
    assert found.saving.money.pct(found.saving.money.saving) == pytest.approx(10)
    assert found.fit.r2 is None


def test_weekends_off_are_no_saving():
    steam = demand(np.random.default_rng(1), 28, 2.0)
    steam[(np.arange(len(steam)) // 24 % 7 > 4) | (np.arange(len(steam)) > 24 * 23)] = 0
    hours = intervals(steam, staged(steam) * (steam > 0))
    found = verify(hours[: 24 * 21], hours[24 * 21 :], CO2_KG)
    assert found.verdict is Verdict.WITHIN_NOISE
    assert found.saving.money.pct(found.saving.money.margin) < 2


def test_a_change_to_a_cheaper_fuel_is_a_saving_in_money_and_says_what_it_is():
    on_oil = intervals(np.tile(DAY, 4), {Fuel.OIL: 0.06 * np.tile(DAY, 4)})
    found = verify(on_oil, intervals(DAY, 0.06 * DAY, LATER_S), CO2_KG)
    kg = 0.12 * 86_400
    assert found.saving.money.saving == pytest.approx(kg * (PRICES.oil_per_kg - PRICES.gas_per_kg))
    assert found.saving.fuel[Fuel.GAS].pct(1.0) is None
    assert any("The baseline took no gas" in said for said in cautions(found))
    assert document(found, "EUR")["saving"]["oil_kg"]["saving"] == pytest.approx(kg)


def trials(make, **how):
    """How many of 40 intervals hold the truth, their median half-width in %, and the verdicts."""
    held, margins_pct, verdicts = 0, [], []
    for seed in range(40):
        trial = make(seed, **how)
        found = verify(trial.baseline, trial.reporting, CO2_KG)
        headline = found.saving.headline
        held += headline.low <= trial.true_saving <= headline.high
        margins_pct.append(headline.pct(headline.margin))
        verdicts.append(found.verdict)
    return held, np.median(margins_pct), verdicts


@pytest.mark.parametrize("saves", [True, False])
def test_the_interval_holds_the_truth_through_staging_other_loads_and_lasting_errors(saves):
    held, margin_pct, verdicts = trials(gas_trial, saves=saves)
    assert held >= 36
    assert margin_pct < 1.5
    assert verdicts.count(Verdict.SAVING if saves else Verdict.WITHIN_NOISE) >= 32


def test_a_plant_that_already_followed_the_price_of_electricity_saves_nothing_by_it():
    held, margin_pct, _ = trials(hybrid_trial, below=(85, 85))
    assert held >= 36
    assert margin_pct < 1


def test_errors_that_last_count_as_fewer_points():
    fits = [verify(*gas_trial(0, rho=rho)[:2], CO2_KG).fit for rho in (0.0, 0.98)]
    assert fits[1].effective_points < fits[0].effective_points <= fits[0].points == 336
