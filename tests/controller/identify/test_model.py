from pathlib import Path

import numpy as np
import pytest

from controller.errors import InputError
from controller.identify.findings import verdict, warnings
from controller.identify.log import Log
from controller.identify.model import identify
from controller.importers.report import Report
from controller.importers.source import DataFile
from controller.plant.models import DEFAULT_RESPONSE, AffineModel

SLOPE, IDLE_KG_S = 0.05, 0.004
RANDOM_SEED = 1


def fit(steam, gas, step_s, noise=0.0, **options):
    random = np.random.default_rng(RANDOM_SEED)
    steam, gas = (flow * random.normal(1, noise, len(flow)) for flow in (steam, gas))
    log = Log(step_s * np.arange(len(gas), dtype=float), steam, gas, np.zeros(len(gas), dtype=bool))
    return identify(log, Report(DataFile(Path("log.csv"))), **options)


def loads(count, held=1):
    steam = np.repeat(np.random.default_rng(0).uniform(1, 4, count), held)
    return steam, IDLE_KG_S + SLOPE * steam


def lagging(count=60):
    steam = loads(count, held=20)[0]
    return steam, AffineModel(DEFAULT_RESPONSE, SLOPE, IDLE_KG_S).simulate(steam)


def test_off_periods_start_ups_and_bad_values_do_not_move_the_line():
    steam, gas = loads(400)
    steam[100:150], gas[100:150] = 0.003, 0.0
    gas[150] *= 2  # Warming up.
    gas[200:220] = gas[200]
    gas[300], steam[310], gas[320] = np.nan, 40.0, 0.9
    model = fit(steam, gas, 900)
    assert model.line == pytest.approx((SLOPE, IDLE_KG_S))
    assert {cause: rows.sum() for cause, rows in model.left_out.items()} == {
        "off": 50,
        "missing": 1,
        "starting or stopping": 2,
        "frozen": 20,
        "far from the line": 2,
    }


def test_a_meter_that_is_wrong_for_a_fifth_of_the_time_is_outvoted_and_told():
    steam, gas = loads(500)
    gas[:100] *= 1.5
    model = fit(steam, gas, 900, noise=0.01)
    assert model.line.gas_per_steam == pytest.approx(SLOPE, rel=0.01)
    assert (verdict(model), warnings(model, None)) == (
        "fair",
        ["20% of the running rows are far from the line."],
    )


def test_a_boiler_that_is_mostly_off_is_fitted_from_when_it_ran():
    steam, gas = (np.append(np.full(2000, 0.002), flow) for flow in loads(40))
    assert fit(steam, gas, 900).line == pytest.approx((SLOPE, IDLE_KG_S))


def test_a_curve_that_may_be_drift_is_told_and_not_fitted():
    steam = np.linspace(1, 4, 200)
    model = fit(steam, IDLE_KG_S + SLOPE * steam + 0.005 * (steam - 2.5) ** 2, 900, noise=0.002)
    assert model.curve is None
    assert "curves away" in warnings(model, None)[-1]


def test_a_coarse_log_gives_no_dynamics_and_says_why():
    model = fit(*loads(50), 900)
    assert model.lag is None
    assert "a row every 15 min" in model.no_lag


@pytest.mark.parametrize("noise", [0.0, 0.01])
@pytest.mark.parametrize("every", [1, 6])
def test_a_fine_log_gives_the_gain_and_the_response(noise, every):
    steam, gas = (np.repeat(flow, every) for flow in lagging())
    gas[::97] = np.nan
    gas[500] *= 1.3
    model = fit(steam, gas, 30 / every, noise)
    times_s = np.arange(0, 600, 30.0)
    assert model.line.gas_per_steam == pytest.approx(SLOPE, rel=0.01)
    assert model.lag.response.after_a_step(times_s) == pytest.approx(
        DEFAULT_RESPONSE.after_a_step(times_s), abs=0.03
    )
    assert verdict(model) == "good"


def test_noise_on_a_load_that_only_drifts_is_not_taken_for_a_lag():
    steam = 2.5 + np.sin(np.arange(1500) / 200)
    model = fit(steam, IDLE_KG_S + SLOPE * steam, 30, noise=0.02)
    assert model.lag is None
    assert model.line.gas_per_steam == pytest.approx(SLOPE, rel=0.01)


def test_gas_that_leads_the_steam_is_no_lag():
    fired, gas = loads(60, held=20)
    steam = AffineModel(DEFAULT_RESPONSE, 1.0, 0.0).simulate(fired)
    model = fit(steam[1:], gas[:-1], 30)
    assert "the fuel leads the steam" in model.no_lag
    assert model.line.gas_per_steam == pytest.approx(SLOPE, rel=0.01)


def test_a_boiler_on_a_firing_rate_gets_the_line_alone():
    model = fit(*lagging(), 30, takes_a_firing_rate=True)
    assert (model.lag, model.line.gas_per_steam) == (None, pytest.approx(SLOPE, rel=0.01))


@pytest.mark.parametrize(
    ("steam", "gas", "cause"),
    [
        (np.zeros(50), np.zeros(50), "has 0 rows of steady running.*left out: 50 off"),
        (np.full(50, 2.0), np.full(50, 0.1), "its steam stays from 2 to 2 kg/s"),
        (loads(50)[0], loads(50)[1][::-1], "its gas does not follow its steam"),
    ],
)
def test_a_log_that_shows_no_line_is_refused(steam, gas, cause):
    with pytest.raises(InputError, match=cause):
        fit(steam, gas, 900)


@pytest.mark.parametrize("gas_noise", [0.0, 0.01])
def test_a_steady_base_load_is_no_frozen_meter(gas_noise):
    steam = loads(100)[0]
    steam[30:70] = 2.0
    gas = (IDLE_KG_S + SLOPE * steam) * np.random.default_rng(2).normal(1, gas_noise, 100)
    model = fit(steam, gas, 900)
    assert (model.left_out["frozen"].sum(), model.used[30:70].all()) == (0, True)


def test_a_burner_at_full_fire_is_no_frozen_meter():
    steam, gas = loads(100)
    steam[30:70], gas[30:70] = np.tile([4, 4, 4.4, 4, 3.6], 8), IDLE_KG_S + SLOPE * 4
    model = fit(steam, gas, 900)
    assert (model.left_out["frozen"].sum(), model.line) == (0, pytest.approx((SLOPE, IDLE_KG_S)))


def test_a_meter_that_sticks_while_the_load_only_drifts_is_frozen():
    steam = loads(100)[0]
    steam[30:70] = np.linspace(2, 2.2, 40)
    gas = IDLE_KG_S + SLOPE * steam
    steam[30:70] = 2.0
    assert fit(steam, gas, 900).left_out["frozen"].sum() == 40
