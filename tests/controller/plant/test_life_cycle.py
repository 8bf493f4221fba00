from itertools import groupby, product

from controller.control.orders import Action, Override
from controller.plant.life_cycle import CALLS, PHASES, SURPRISES, Phase
from drivers.points import Mode
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.support import START_S, paper_plant, series


def test_a_call_changes_what_is_asked_of_a_boiler_and_not_its_mode():
    pairs = {frozenset(pair) for pair in PHASES.values() if pair[0] is not pair[1]}
    assert {frozenset([phase, call.to]) for phase, call in CALLS.items()} == pairs


def test_every_new_mode_that_goes_against_the_call_is_a_surprise_and_no_other():
    against = {
        (phases[called], new)
        for (old, phases), called, new in product(PHASES.items(), (False, True), Mode)
        if new is not old and new.fired != called and not (called and phases == PHASES[new])
        if not (called and phases[0] is phases[1])  # Such a boiler's call has been matched to it.
    }
    assert against == SURPRISES.keys()


def test_a_boiler_passes_through_its_phases_in_closed_loop():
    quick = {"startup_min": 0.5, "min_on_min": 0.5, "min_off_min": 0}
    rig = Rig(paper_plant(boilers={"B1": quick}), series([0.8]), ["B3"], settled=True)
    phases = []
    for action, scans in [(None, 5), (Action.HOLD_ON, 25), (Action.HOLD_OFF, 60), (None, 2)]:
        if action:
            rig.order(Override(1, action, "anna", START_S, START_S + 3600, "B1"))
        elif phases:
            rig.inject(Kind.TRIP, "B1")
        phases += [rig.run(seconds=2).state.boilers[0].phase for _ in range(scans)]
    assert [phase for phase, _ in groupby(phases)] == [
        *(Phase.OFF, Phase.CALLED, Phase.STARTING, Phase.ON_LINE),
        *(Phase.STOPPING, Phase.OFF, Phase.LOCKED_OUT),
    ]
