"""A reaction drives control, and a fallback reports what a stage has done by itself."""

import pytest

from controller.control.alarm_table import (
    ALARMS,
    BALANCE_ALARMS,
    DRIFT_ALARMS,
    PLANT_ALARMS,
    RESPONSE_ALARMS,
    STATUS_ALARMS,
    Fallback,
    Reaction,
    authority_under,
)
from controller.plant.life_cycle import Authority
from controller.tracking.mpc import Status
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.support import gas_plant, paper_plant, series


@pytest.fixture
def rewrite(monkeypatch):
    def rewrite(key, effect):
        monkeypatch.setitem(ALARMS, key, ALARMS[key]._replace(effect=effect))
        authority_under.cache_clear()

    yield rewrite
    authority_under.cache_clear()


def test_a_reaction_stands_only_in_rows_that_the_cycle_reacts_to():
    lowering = {Reaction.FOLLOW, Reaction.WORK_AROUND, Reaction.REPLACE}
    assert {row.effect for row in STATUS_ALARMS} == {Reaction.FOLLOW}
    assert {row.effect for row in (*STATUS_ALARMS, *RESPONSE_ALARMS)} == lowering
    others = {row.effect for row in (*BALANCE_ALARMS, *DRIFT_ALARMS, *PLANT_ALARMS)}
    assert others == {None, *Fallback, *Reaction} - lowering


@pytest.mark.parametrize(
    ("effect", "authority"),
    [
        (Reaction.FOLLOW, Authority.NONE),
        (Reaction.WORK_AROUND, Authority.UNRESPONSIVE),
        (Reaction.REPLACE, Authority.CONTROLLABLE),
        (None, Authority.AVAILABLE),
    ],
)
def test_a_rows_reaction_decides_our_authority_over_its_boiler(plant, rewrite, effect, authority):
    rewrite("local", effect)
    rig = Rig(plant, series([1.8]), ["B2", "B3"], settled=True)
    rig.inject(Kind.LOCAL, "B2")
    assert rig.run(seconds=6).state.boilers[1].authority is authority


@pytest.mark.parametrize(("effect", "asks"), [(Reaction.REPLAN, True), (None, False)])
def test_low_pressure_asks_for_a_plan_because_its_row_says_so(rewrite, effect, asks):
    rewrite("pressure_low", effect)
    rig = Rig(gas_plant(), series([1.8]), ["Shell 1"], settled=True)
    rig.run(seconds=10)
    rig.forced = {device: {"pressure_bar": 8.9} for device in ("header", "Shell 1")}
    rig.run(seconds=12)
    assert [notice.alarm for notice in rig.decision.notices] == ["pressure_low"]
    assert (rig.scan().request is not None) == asks


@pytest.mark.long
def test_past_the_gas_limit_it_is_still_the_mpc_that_brings_the_gas_back():
    plant = paper_plant(header={"gas_max_kg_s": 1.2})
    rig = Rig(plant, series([2.3]), ["B2", "B3"], settled=True)
    rig.run(seconds=34)
    assert rig.cycle.memory.dispatch.status is Status.RELAXED
    assert [ALARMS[a.key].effect for a in rig.decision.alarms if a.key == "gas_limit"] == [
        Fallback.RELAX
    ]
    rig.run(5)
    assert rig.record.gas[-1].sum() <= 1.2
