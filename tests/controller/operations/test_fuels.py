"""What operators see of a plant with several fuels."""

import math
from dataclasses import replace

import pytest

from controller.cli.display import totals
from controller.console.metrics import exposition
from controller.history.records import Scan, Segment
from controller.history.trends import trends
from controller.market import Market
from controller.northbound.tags import node_name, tags_of
from controller.operations.fuel_advice import FuelAdviser
from controller.operations.price_reasons import for_the_price
from controller.operations.savings import Savings
from controller.plant.fuel import Fuel
from controller.plant.table import Span
from controller.stored import StoredFile
from controller.study.strategies import STRATEGIES
from drivers.points import Mode
from plantsim.faults import Kind
from tests.controller.history.recording import write
from tests.controller.operations.houses import BOTH, dual_fuel, steady
from tests.controller.operations.staffed import LIVE, Staffed
from tests.controller.operations.test_preview import preview, texts
from tests.support import START_S, hybrid_plant, series

SHELLS = ["Shell 1", "Shell 2"]


@pytest.fixture(scope="module")
def capped():
    """Cheap power under a cap, beside a burner on oil. The market's price ends after 30 s."""
    power = {"price_per_mwh": -50, "max_kw": 4000, "other_load_max_kw": 1000, "co2_kg_per_mwh": 400}
    plant = dual_fuel(900, electricity=power)
    rig = steady(plant, 3.0, [*SHELLS, "Electrode"], market=Market(series([-20], 30)), speed=LIVE)
    rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    rig.history = [Segment(START_S, plant, None, rig.cycle.memory)]
    for _ in range(30):
        decision = rig.run(seconds=2)
        rig.history.append(Scan(rig.inputs, decision, rig.cycle.memory))
    return rig


def test_each_fuel_has_its_own_total_and_the_reserve_is_within_the_cap(capped):
    status, fuels = capped.status, capped.status.fuels
    gas, oil, power = (sum(b.flow_of(f) for b in capped.house.boilers.values()) for f in Fuel)
    assert (fuels.gas_kg_s, fuels.oil_kg_s, fuels.power_kw) == pytest.approx(
        (gas, oil, power), 0.03
    )
    assert fuels.co2_kg_s == pytest.approx(2.69 * gas + 3.19 * oil + power * 0.4 / 3600, 0.03)
    assert (fuels.electricity_per_mwh, fuels.price_estimated) == (-50, True)
    assert [boiler.fuel for boiler in status.boilers] == ["oil", "gas", "gas", "electricity"]
    assert [boiler.capped for boiler in status.boilers] == [False, False, False, True]
    electrode_kg_s = capped.plant.boilers[3].fuel_curve.steam_kg_s(fuels.power_cap_kw)
    assert status.header.reserve_kg_s == pytest.approx(2.22 + 1.67 + electrode_kg_s - 3, abs=0.05)


def test_scada_the_metrics_and_the_terminal_mark_an_estimated_price(capped):
    tags = {node_name(tag.path): tag for tag in tags_of(capped.status)}
    assert tags["fuels.electricity_per_mwh"].estimated
    assert tags["boilers.Electrode.gas_kg_s"].value is None
    assert tags["boilers.Electrode.power_kw"].value == tags["fuels.power_kw"].value
    lines = exposition(capped.operations).decode().splitlines()
    assert "boilerhouse_electricity_price_estimated 1.0" in lines
    assert 'boilerhouse_boiler_fuel{boiler="Shell 1",fuel="oil"} 1.0' in lines
    assert totals(capped.status).endswith("kW  at ≈-50.00 EUR/MWh")


def test_trends_keep_the_fuels_apart(capped, tmp_path):
    write(tmp_path, capped.history)
    found = trends(tmp_path, Span(START_S, START_S + 50), 6)
    assert found.electricity_per_mwh == (-20, -20, -20, -50, -50)
    assert found.estimated_at.electricity_per_mwh == (3, 4)
    assert found.overall.gas_kg_s.most < 0.1 < 1000 < found.overall.power_kw.mean
    assert 0 < found.oil_min_kg_s[-1] <= found.oil_kg_s[-1] <= found.oil_max_kg_s[-1]


def test_a_start_and_a_stop_name_the_price_that_causes_them():
    market = Market(series([90, 90, -40, -40, -40, -40, *[150] * 30]))
    rig = steady(hybrid_plant(), 1.5, ["Shell 1"], market=market)
    rig.run(seconds=6)
    start, stop = (m.reason for m in rig.status.plan.moves if m.boiler == "Electrode")
    # 4,730 kW at −24 EUR/MWh with the fee, and 2 EUR an hour, for 7.2 t.
    assert start.startswith("Electricity costs -40 EUR/MWh from 00:20 to 00:50. Steam then")
    assert "costs -15.5 EUR/t from Electrode, and 32.2 from Shell 1." in start
    assert stop.startswith("Electricity costs 150 EUR/MWh from 01:00")


def reason_for_a_stop(capped, prices):
    """Of the electrode boiler beside Shell 1, at 02:00. Each price holds for ten minutes."""
    state = capped.operations.last_scan.state
    setup = replace(state.setup, market=Market(series(prices)))
    span = Span(START_S + 7200, START_S + 9000)
    beside = [Mode.OFF, Mode.ON, Mode.OFF, Mode.OFF]
    return "".join(for_the_price(state._replace(setup=setup), 3, False, beside, span))


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ([20] * 12 + [140] * 3, "Electricity costs 140"),
        ([20] * 9 + [140] * 6, "Electricity costs 140"),
        ([20] * 12 + [-20, 140, 150], "Electricity averages 90"),
        ([20] * 12 + [140, 150], "Electricity is put at an average of 80"),  # Then -50.
        ([20] * 3 + [140] * 12, ""),
        ([135] * 12 + [140] * 3, ""),
        ([300] * 12 + [140] * 3, ""),
    ],
)
def test_a_price_is_a_cause_only_if_it_has_changed_and_a_mean_is_called_one(capped, prices, words):
    assert reason_for_a_stop(capped, prices).partition(" EUR/MWh")[0] == words


def test_the_baseline_uses_cheap_power_too():
    rig = steady(hybrid_plant(electricity={"price_per_mwh": -50}), 2.3, BOTH)
    rig.run(2)
    before = rig.status.saving.baseline_cost
    rig.run(1)
    saving = rig.status.saving
    assert saving.baseline == "price-threshold"
    assert "price-threshold" in saving.method
    # 1.86 kg/s take 4,400 kW at −34 EUR/MWh. Low fire costs 52.2 EUR, standby 4.7 and running 8.
    assert 60 * (saving.baseline_cost - before) == pytest.approx(-84.7, rel=0.03)


@pytest.mark.long
def test_the_baseline_costs_what_the_price_threshold_does_between_its_changes():
    demand, market = series([1.5, 1.5, 2.8, 2.8, 1.2]), Market(series([90, -30, -30, 120, 120]))
    plant, strategy = hybrid_plant(electricity={"max_kw": 4000}), STRATEGIES["price-threshold"]
    rig = Staffed(plant, demand, ["Shell 1"], strategy=strategy, market=market)
    rig["Shell 2"].begin_in_standby()
    for settling_min in 18, 18, 8:
        rig.run(settling_min)
        before = rig.status.saving.saved
        rig.run(2)
        assert rig.status.saving.saved == pytest.approx(before, abs=0.1)


@pytest.mark.parametrize(("cost", "baseline"), [(-120, -100), (-50, 1), (50, 1), (0, 0)])
def test_no_percentage_is_taken_of_a_cost_near_or_below_zero(tmp_path, cost, baseline):
    counted = {"since_s": 0, "counted_s": 86_400, "cost": cost, "baseline_cost": baseline}
    StoredFile(tmp_path / "saving.json", 1).save(counted)
    saving = Savings(tmp_path).saving(hybrid_plant())
    assert (saving.saved, saving.saved_pct) == (baseline - cost, None)


def advised(plant, kg_s, *, on_oil=False):
    """The advice in each minute, under these demands."""
    rig, adviser, advice = steady(plant, 2.0, SHELLS), FuelAdviser(), []
    if on_oil:
        rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    state = rig.run(seconds=4).state
    for minute, demand_kg_s in enumerate(kg_s):
        demand = state.demand._replace(kg_s=demand_kg_s)
        adviser.note(state._replace(time_s=START_S + 60 * minute, demand=demand))
        advice.append(adviser.advice)
    return advice


def test_a_cheaper_fuel_is_advised_after_five_minutes_with_its_saving():
    *before, (advice,) = advised(dual_fuel(300), [2.0] * 6)
    assert not any(before)
    # 1.58 kg/s, at 32.22 EUR/t on gas and at 21.42 on oil.
    assert (advice.fuel, advice.cause) == ("oil", "cost")
    assert advice.saves_per_h == pytest.approx(3.6 * 1.58 * (32.22 - 21.42), rel=0.01)
    assert advice.text == (
        "Change Shell 1 from gas to oil. At the present demand that saves about 61 EUR an hour."
    )


def test_a_fuel_that_is_barely_cheaper_or_too_scarce_is_not_advised():
    assert not any(advised(dual_fuel(445), [2.0] * 8))
    assert not any(advised(dual_fuel(300, oil_max_kg_s=0.04), [3.8] * 8))


def test_a_dearer_fuel_is_advised_for_lack_of_gas_and_holds_while_the_demand_swings():
    plant = dual_fuel(900, header={"gas_max_kg_s": 0.1})
    swings = [4.2] * 6 + [3.8 + 0.6 * math.sin(minute / 3) for minute in range(25)]
    advice = advised(plant, swings)[5:]
    assert all(each.cause == "supply" and each.saves_per_h < 0 for (each,) in advice)
    assert not any(advised(plant, swings, on_oil=True))
    assert advised(plant, [*swings, *[2.0] * 25])[-1] == ()


@pytest.mark.long
def test_advice_is_logged_once_and_goes_when_it_is_followed():
    rig = steady(dual_fuel(300), 2.0, SHELLS)
    rig.run(8)
    assert [advice.boiler for advice in rig.status.fuels.advice] == ["Shell 1"]
    assert rig["Shell 1"].fuel is Fuel.GAS
    rig.inject(Kind.FUEL_CHANGE, "Shell 1")
    rig.run(seconds=4)
    assert rig.status.fuels.advice == ()
    assert [getattr(r, "action", "") for r in rig.records].count("fuel advice") == 1


@pytest.mark.long
def test_a_preview_costs_what_the_plant_then_does_as_the_price_changes():
    market = Market(series([-40, -40, -10, 120, 120]))
    rig = steady(hybrid_plant(), 2.3, BOTH, market=market)
    rig.run(1)
    effect = preview(rig, action="extra_demand", steam_kg_s=0.1, minutes=1)
    assert "From 00:50, the price of electricity is an estimate." in texts(effect, "note")
    before = rig.status.saving.cost
    rig.run(61)
    assert effect.before.cost == pytest.approx(rig.status.saving.cost - before, abs=8)
