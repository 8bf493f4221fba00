"""The reason in money. B2 and B3 can give 2.29 kg/s, and lost steam costs 5,000 EUR/t."""

import pytest

from controller.operations.reasons import Reasons
from controller.operations.risk_reasons import kept_for_the_risk
from controller.plant.risk import Spread
from controller.schedule.problem import Plan, Step
from drivers.points import Mode
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, paper_plant, series

_MODES = {"-": Mode.OFF, "s": Mode.STARTING, "O": Mode.ON}


def plan(demand_kg_s, leap_kg_s, *modes, leaps=3):
    """By default demand leaps one time in twenty."""
    spread = Spread((demand_kg_s,) * (7 - leaps) + (leap_kg_s,) * leaps)
    steps = (
        Step(START_S + 600 * k, demand_kg_s, 0.0, tuple(map(_MODES.get, row)), (0.0,) * 5, spread)
        for k, row in enumerate(modes)
    )
    return Plan("optimal", 0.0, 0.0, 0.0, 600.0, tuple(steps))


@pytest.fixture(scope="module")
def state():
    plant = paper_plant(schedule={"horizon_steps": 3, "risk_cost_per_t": 5000})
    return Staffed(plant, series([1.8]), ["B1", "B2", "B3"]).run(seconds=4).state


def test_a_start_for_the_risk_gives_its_cost_and_what_it_spares(state):
    """0.05 × (3.29 − 2.29) kg/s is 0.18 t/h."""
    start = Reasons(state, plan(2.0, 3.29, "-OO-s", "-OO-O")).move(4, 0, starts=True)
    assert start.reason == (
        "It is there in case demand rises. "
        "At 00:10 that costs 255 EUR/h, and spares an expected 900 EUR/h of lost steam."
    )


def test_a_swap_for_a_larger_boiler_is_not_said_to_cost_less(state):
    start = Reasons(state, plan(2.0, 2.5, "-OO-s", "-O--O", leaps=6)).move(4, 0, starts=True)
    assert start.reason.startswith("It takes over from B3, in case demand rises. At 00:10 that")


def test_one_boiler_is_named_as_kept_on_for_the_risk(state):
    assert kept_for_the_risk(state, plan(2.0, 3.29, "OOO--")) == [
        "B1 stays on in case demand rises. "
        "That costs 240 EUR/h, and spares an expected 900 EUR/h of lost steam."
    ]


@pytest.mark.parametrize(("demand_kg_s", "leap_kg_s"), [(3.0, 3.5), (2.0, 2.3)])
def test_the_risk_is_no_reason_where_demand_needs_them_all_or_it_spares_too_little(
    state, demand_kg_s, leap_kg_s
):
    assert kept_for_the_risk(state, plan(demand_kg_s, leap_kg_s, "OOO--")) == []
