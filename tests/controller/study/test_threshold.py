"""The baseline of a hybrid plant, whose electric steam is the cheaper below 32.6 EUR/MWh."""

import pytest

from controller.market import Market
from controller.study.strategies import LEAD_LAG, PRICE_THRESHOLD, STRATEGIES
from tests.audit import broken_limits
from tests.support import hybrid_plant, series

SHELL_1, SHELL_2, COIL, ELECTRODE = range(4)


def plant_of(**tables):
    return hybrid_plant(tracking={"step_s": 30}, **tables)


def on_line(record, row):
    return set(record.on[row].nonzero()[0])


def test_the_electric_boiler_takes_the_base_load_while_it_is_cheaper_and_then_gives_way(study):
    plant, market = plant_of(), Market(series([36, 31, 31, 36, 36]))
    summary, record = study(plant, series([3.0] * 5), PRICE_THRESHOLD, market=market)
    assert on_line(record, 19) == on_line(record, -1) == {SHELL_1, SHELL_2, COIL}
    assert on_line(record, 30) == {ELECTRODE, SHELL_1}
    assert record.steam[58, [ELECTRODE, SHELL_1]] == pytest.approx([2.0, 1.0], abs=0.03)
    # Shell 1 and the coil could just carry the load, but Shell 2 is not yet back.
    assert on_line(record, 78) == {SHELL_1, COIL, ELECTRODE}
    assert (summary["unserved_t"], broken_limits(plant, record)) == (0, [])


def test_a_boiler_whose_low_fire_is_just_beyond_the_others_step_still_goes(study):
    demand, market = series([3.41, 3.45, 3.45], 450), Market(series([40, 34, 34], 450))
    _, record = study(hybrid_plant(), demand, PRICE_THRESHOLD, market=market)
    assert on_line(record, -1) == {SHELL_1, ELECTRODE}


def test_it_calls_gas_for_what_the_cap_on_power_leaves(study):
    plant, market = plant_of(electricity={"max_kw": 2400}), Market(series([0]))
    summary, record = study(plant, series([1.6]), PRICE_THRESHOLD, market=market)
    assert on_line(record, 0) == {ELECTRODE, SHELL_1}
    assert 2300 < summary["peak_power_kw"] <= 2400


def test_plain_lead_lag_does_not_look_at_the_market(study):
    summary, _ = study(plant_of(), series([3.0]), LEAD_LAG, market=Market(series([-100])))
    assert summary["electricity_kwh"] == 0


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper", "equal-share", "efficiency", "central", "lead-lag"])
def test_the_other_strategies_serve_a_hybrid_plant(study, name):
    plant, market = plant_of(), Market(series([60, -50]))
    summary, record = study(plant, series([5.0, 5.2]), STRATEGIES[name], market=market)
    assert (summary["unserved_t"], broken_limits(plant, record)) == (0, [])
    assert record.steam[-1, ELECTRODE] > 0.5
