import pytest

from controller.control.estimate.drift.learnt import Learnt
from controller.control.estimate.drift.watch import DriftMemory
from controller.control.estimate.stage import EstimateMemory
from controller.control.memory import Memory
from controller.operations.savings import Savings
from controller.plant.drift import Excess
from controller.plant.fuel import Fuel
from controller.stored import StoredFile
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.strategies import STRATEGIES
from tests.controller.operations.staffed import Staffed
from tests.support import paper_plant, series

PLANT = paper_plant()


@pytest.mark.long
def test_the_baseline_costs_what_lead_lag_does_in_a_study_and_we_cost_what_the_plant_burnt():
    demand = series([2.0, 2.0, 2.2, 2.2, 2.3, 2.3, 2.2])
    rig = Staffed(PLANT, demand, ["B2", "B3"], forecast=demand)
    rig.run(70)
    rival = ClosedLoop(Case(PLANT, demand, None, demand.end_s), STRATEGIES["lead-lag"], None)
    list(rival.run())
    assert rival.summary.starts == 1
    saving = rig.status.saving
    assert saving.baseline_cost == pytest.approx(rival.cost, rel=0.01)
    burnt = 0.0
    for boiler in PLANT.boilers:
        totals = rig[boiler.name].totals
        burnt += totals.gas_kg * PLANT.fuel.price_per_kg
        burnt += totals.on_s * boiler.running_cost_per_h / 3600
        burnt += totals.starting_s * boiler.starting_cost_per_h / 3600
    assert saving.cost == pytest.approx(burnt, rel=0.01)
    assert saving.saved_pct is None


def test_a_boiler_that_is_learnt_to_be_fouled_costs_us_what_it_burns():
    sound, fouled = (Staffed(PLANT, series([1.8]), ["B2", "B3"]) for _ in "ab")
    known = Learnt(PLANT.boilers[2].fuel_curve.design, counted=Excess(0.08), off_its_curve=True)
    fouled.cycle.memory = Memory(EstimateMemory(drift=DriftMemory({"B3": {Fuel.GAS: known}})))
    for rig in sound, fouled:
        rig.run(seconds=4)
    wasted_kg = 0.08 * sound["B3"].gas_kg_s * 2
    more = fouled.status.saving.cost - sound.status.saving.cost
    assert more == pytest.approx(wasted_kg * PLANT.fuel.price_per_kg, rel=0.05)


def test_the_percentage_is_given_after_half_a_day(tmp_path):
    totals = {"since_s": 0, "counted_s": 12 * 3600, "cost": 970, "baseline_cost": 1000}
    StoredFile(tmp_path / "saving.json", 1).save(totals)
    assert Savings(tmp_path).saving(PLANT).saved_pct == pytest.approx(3)


def test_advice_saves_nothing():
    rig = Staffed(PLANT, series([1.8]), ["B2", "B3"], advise_only=True)
    rig.run(1)
    assert rig.status.saving is None


async def test_the_saving_survives_a_restart(tmp_path):
    rig = Staffed(PLANT, series([1.8]), ["B2", "B3"], tmp_path)
    async with rig.operations.open():
        rig.run(1)
    assert Savings(tmp_path).saving(PLANT) == rig.status.saving
    assert rig.status.saving.hours == pytest.approx(1 / 60, rel=0.1)


async def test_an_order_that_changes_nothing_leaves_the_lead_lag_model_as_it_is():
    """Begun anew, the model would have the boiler on line that it is still waiting to call."""
    plain, ordered = (Staffed(PLANT, series([0.8, 2.0], 20), ["B2", "B3"]) for _ in "ab")
    for rig in plain, ordered:
        rig.run(1)
    await ordered.place(action="extra_demand", steam_kg_s=0.01, minutes=5)
    for rig in plain, ordered:
        rig.run(seconds=20)
    assert ordered.status.saving.baseline_cost == pytest.approx(
        plain.status.saving.baseline_cost, rel=1e-3
    )
