import pytest

from tests.controller.operations.staffed import Staffed
from tests.support import paper_plant, series


async def test_a_preview_shows_cost_reserve_and_risks_and_changes_nothing():
    demand = series([1.8] * 24 + [5.5] * 6 + [1.8] * 60)
    rig = Staffed(paper_plant(), demand, ["B2", "B3"], forecast=demand)
    rig.run(seconds=2)
    async with rig.operations.open():
        extra = await rig.preview(
            action="extra_demand", steam_kg_s=0.2, start="2026-01-05T00:30", minutes=30
        )
        short = await rig.preview(action="hold_off", boiler="B3", minutes=60)
        long = await rig.preview(action="hold_off", boiler="B3", minutes=360)
        outage = await rig.preview(
            action="outage", boiler="B3", start="2026-01-05T04:00", minutes=60
        )
        advice = await rig.preview(action="advise", minutes=300)
        assert (rig.status.orders, rig.records) == ((), [])
        placed = await rig.place(action="hold_on", boiler="B4", minutes=120)
        ending = await rig.operations.orders.preview_end(placed.id)

    marginal_per_kg = rig.plant.fuel.price_per_kg * rig.plant.boilers[1].fuel_curve.line.slope
    assert extra.after.cost - extra.before.cost == pytest.approx(360 * marginal_per_kg, rel=0.1)
    assert extra.after.least_reserve_kg_s == pytest.approx(2.29 - 2.0)

    assert short.after.cost > short.before.cost
    assert [move.kind for move in short.moves[:2]] == ["start", "stop"]
    assert "held off by anna" in short.moves[0].reason
    assert short.moves[1].reason == "It is held off by anna."
    assert not any("cannot cover" in warning for warning in short.warnings)
    assert any("At 04:00 the others cannot cover" in warning for warning in long.warnings)

    assert outage.after.shortfall_t == pytest.approx((5.5 - 4.87) * 3.6, rel=0.05)
    assert outage.warnings[0].startswith("The demand that is planned for would be short by")
    assert advice.after.least_reserve_kg_s == pytest.approx(2.29 - 5.5)
    assert ending.after.cost < ending.before.cost


async def test_a_switch_to_control_is_set_against_the_boilers_as_they_are_and_not_as_advised():
    rig = Staffed(paper_plant(), series([2.6] * 30), ["B2", "B3"])
    rig.commanding = False
    rig.run(seconds=2)
    advice = await rig.place(action="advise", minutes=120)
    rig.run(1)
    assert any(boiler.run and boiler.mode == "off" for boiler in rig.status.boilers)
    async with rig.operations.open():
        effect = await rig.operations.orders.preview_end(advice.id)
    assert effect.after.starts > 0
    assert effect.after.shortfall_t < effect.before.shortfall_t


async def test_a_preview_says_what_it_does_not_know():
    demand = series([1.8] * 6)
    rig = Staffed(paper_plant(), demand, ["B2", "B3"], forecast=demand)
    rig.silent = {"B2"}
    rig.run(1)
    async with rig.operations.open():
        effect = await rig.preview(action="hold_on", boiler="B3", minutes=120)
    assert "Nothing has been read from B2, so this rests on a guess." in effect.warnings
    assert "The forecast file ends before this order does." in effect.warnings
    assert "B2" not in {move.boiler for move in effect.moves}


async def test_advising_hides_nothing_of_an_outage_that_comes_after_it():
    demand = series([1.8] * 18 + [5.5] * 6 + [1.8] * 12)
    rig = Staffed(paper_plant(), demand, ["B2", "B3"], forecast=demand)
    rig.run(seconds=4)  # So that in each preview the peak falls into as many steps.
    outage = {"action": "outage", "boiler": "B3", "start": "2026-01-05T03:00", "minutes": 60}
    async with rig.operations.open():
        controlling = await rig.preview(**outage)
        await rig.place(action="advise", minutes=30)
        rig.run(seconds=2)
        advising = await rig.preview(**outage)
        hold = await rig.preview(action="hold_on", boiler="B4", minutes=120)
        await rig.place(**outage)
        longer = await rig.preview(action="advise", minutes=140)
    assert advising.after.shortfall_t == pytest.approx(controlling.after.shortfall_t)
    assert advising.after.shortfall_t > 2
    assert advising.warnings == controlling.warnings
    assert ("B3", "stop") in {(move.boiler, move.kind) for move in advising.moves}
    assert "Until 00:30 the supervisor only advises." in hold.warnings
    assert "B4" in {move.boiler for move in hold.moves}
    assert longer.after.shortfall_t == pytest.approx(longer.before.shortfall_t)
    assert longer.after.shortfall_t > 0.5


async def test_a_far_outage_shows_its_hand_over_and_what_its_demand_rests_on():
    demand = series([1.0] * 72)
    rig = Staffed(paper_plant(), demand, ["B3"], forecast=demand)
    rig.run(seconds=2)
    async with rig.operations.open():
        effects = [
            await rig.preview(action="outage", boiler=b.name, start="2026-01-08T07:00", minutes=60)
            for b in rig.plant.boilers
        ]
        on_file = await rig.preview(
            action="outage", boiler="B3", start="2026-01-05T08:00", minutes=60
        )
    (needed,) = (effect for effect in effects if effect.moves)
    assert [move.kind for move in needed.moves[:2]] == ["start", "stop"]
    assert needed.after.starts > needed.before.starts
    assert (needed.basis, on_file.basis) == ("the forecast file's last value", "the forecast file")
    guess = "No forecast covers that time, so its demand is a guess."
    assert (guess in needed.warnings, guess in on_file.warnings) == (True, False)
