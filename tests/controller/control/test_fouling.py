"""A fouled boiler in the closed loop: the alarm, the load, a restart and a service."""

from dataclasses import replace

import pytest

from controller.control.cycle import Cycle
from controller.history.stored_memory import memory_as_json, memory_from_json
from controller.plant.drift import Excess
from controller.study.strategies import LEAD_LAG
from controller.tracking.fuel_mix import FuelMix
from tests.campaign.fouling import daily_demand, fouling, meter_error, watched
from tests.support import gas_plant, paper_plant, series

BEST, NEXT = "Shell 1", "Shell 2"
BOTH_RUN = {"must_run": [BEST, NEXT]}


@pytest.fixture(scope="module")
def fouled():
    return watched(gas_plant(rules=BOTH_RUN), series([2.8] * 12), [fouling(BEST, 8)])


def test_fouling_raises_one_alarm_with_its_size_and_its_cost(fouled):
    ((hours, key, boiler, cause),) = fouled.alarms
    assert (key, boiler) == ("excess_fuel", BEST)
    assert hours < 1
    assert float(cause.split("%")[0]) == pytest.approx(100 / 0.92 - 100, abs=1)
    assert "EUR a day" in cause


def test_the_load_then_moves_to_the_boiler_that_has_become_the_cheaper(fouled):
    assert fouled.boilers[NEXT].balance.steam_kg_s > 0.9 * fouled.boilers[NEXT].spec.steam_max_kg_s


def test_a_plant_file_can_keep_plans_on_its_own_curves_and_still_have_the_alarm():
    plant = gas_plant(rules=BOTH_RUN, drift={"plan_on_learnt_curves": False})
    run = watched(plant, series([2.8] * 8), [fouling(BEST, 8)])
    assert [alarm[1:3] for alarm in run.alarms] == [("excess_fuel", BEST)]
    assert run.boilers[BEST].report.values["firing_pct"] > 95
    assert run.loop.cycle.setup.excesses[BEST].at(1.0) > 0.07  # Costs are still shown by it.


def next_scan(run, memory, plant=None):
    setup = replace(run.loop.cycle.setup, plant=plant or run.loop.cycle.setup.plant, excesses={})
    inputs = run.loop._inputs(run.loop.house.time_s, run.loop.house.snapshot())
    decision = Cycle(setup, memory).step(inputs)
    return decision.state.setup.excesses, decision.state.boilers[0]


@pytest.mark.parametrize("down_s", [5, 30 * 86_400])
def test_what_is_learnt_outlasts_a_restart(fouled, down_s):
    memory = fouled.loop.cycle.memory
    stored = memory_from_json(memory_as_json(memory))
    assert stored.estimate.drift == memory.estimate.drift
    excesses, boiler = next_scan(fouled, stored.after_a_restart(memory.estimate.time_s + down_s))
    assert excesses == fouled.loop.cycle.setup.excesses != {}
    assert boiler.alarms["excess_fuel"] == fouled.alarms[0][3]


def test_a_service_starts_one_boiler_afresh(fouled):
    memory = fouled.loop.cycle.memory.after_a_service(BEST)
    excesses, boiler = next_scan(fouled, memory)
    assert (excesses, boiler.drift.steady_s, boiler.alarms) == ({}, 0, {})
    assert boiler.balance.ceiling_kg_s == pytest.approx(boiler.spec.steam_max_kg_s, rel=0.02)
    assert (
        memory.estimate.drift.learnt[NEXT] == fouled.loop.cycle.memory.estimate.drift.learnt[NEXT]
    )


def test_an_edit_of_its_curve_does_so_too(fouled):
    full_per_s = 1.08 * gas_plant().boilers[0].full_fire_per_s
    edited = gas_plant(rules=BOTH_RUN, boilers={BEST: {"gas_at_max_kg_s": full_per_s}})
    excesses, boiler = next_scan(fouled, fouled.loop.cycle.memory.after_an_edit(), edited)
    assert (excesses, boiler.drift) == ({}, None)


def test_a_plan_does_not_keep_a_margin_for_the_gas_that_its_curves_hold_already():
    plant = paper_plant()
    drift_kg_s = 0.05 * plant.boilers[0].full_fire_per_s
    learnt = FuelMix(plant, as_planned=plant.with_excesses({"B1": Excess(0.05)}))
    sound_kg_s = FuelMix(plant).envelope({}).gas_margin_kg_s
    assert learnt.envelope({"B1": drift_kg_s}).gas_margin_kg_s == pytest.approx(sound_kg_s)
    more_kg_s = learnt.envelope({"B1": drift_kg_s, "B2": 0.01}).gas_margin_kg_s - sound_kg_s
    assert more_kg_s == pytest.approx(0.01)


@pytest.mark.long
def test_a_fouled_boiler_and_a_wrong_meter_are_told_apart_as_the_load_moves():
    plant = gas_plant()
    events = [fouling(BEST, 5, 120), meter_error("Shell 3", "steam_kg_s", -6, 120)]
    run = watched(plant, daily_demand(plant, 6), events, LEAD_LAG)
    assert sorted(alarm[1:3] for alarm in run.alarms) == [
        ("excess_fuel", BEST),
        ("meter_drift", "Shell 3"),
    ]


@pytest.mark.long
def test_fouling_is_found_in_a_boiler_that_takes_a_steam_setpoint():
    plant = paper_plant()
    run = watched(plant, daily_demand(plant, 12), [fouling("B3", 5, 120)])
    ((_, _, boiler, cause),) = run.alarms
    assert boiler == "B3"
    assert float(cause.split("%")[0]) == pytest.approx(100 / 0.95 - 100, abs=1)
    assert "unless it is its" in cause
