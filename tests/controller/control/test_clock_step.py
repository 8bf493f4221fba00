"""The core's memory through a step of the clock."""

import numpy as np
import pytest

from controller.control.cycle import Cycle
from controller.control.state.command import StandingCommand
from controller.control.times import NEVER_S, shifted
from controller.history.stored_memory import memory_as_json
from plantsim.faults import Kind
from tests.controller.control.rig import Rig
from tests.support import START_S, gas_plant, series

STEPS_S = [3 * 86_400.0, -5400.0]


class Stepped(Rig):
    """The core's clock is `ahead_s` from the plant's."""

    ahead_s = 0.0

    def step_the_clock(self, by_s):
        self.ahead_s, self.plan = self.ahead_s + by_s, None
        self.cycle = Cycle(self.cycle.setup, self.cycle.memory.after_a_clock_step(by_s))
        step = self.cycle.step
        self.cycle.step = lambda inputs: step(self._moved(inputs))

    def _moved(self, inputs):
        snapshot = {
            device: {n: r._replace(time_s=r.time_s + self.ahead_s) for n, r in readings.items()}
            for device, readings in inputs.snapshot.items()
        }
        return inputs._replace(time_s=inputs.time_s + self.ahead_s, snapshot=snapshot)


def moments(value):
    """Every number in it that is near the test's time."""
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return [moment for part in value for moment in moments(part)]
    return [value] if isinstance(value, float) and abs(value - START_S) < 86_400 else []


def test_moments_move_and_durations_loads_and_never_do_not():
    command = StandingCommand(True, 1.5, 100.0, superseded=((90.0, 1.2),))
    assert shifted(command, 7.0) == StandingCommand(True, 1.5, 107.0, superseded=((97.0, 1.2),))
    assert shifted(command, 7.0).forced_s == NEVER_S


def test_no_moment_is_left_behind_at_any_scan_of_an_eventful_run():
    rig = Rig(gas_plant(), series([2.6, 4.0, 0.5], step_s=100), ["Shell 1", "Shell 3"])
    rig.scheduler_fails, most = True, 0
    for scan in range(150):
        if scan == 20:
            rig.inject(Kind.TRIP, "Shell 1")
            rig.forced = {"Shell 3": {"firing_pct": 3.0}}
        rig.silent = {"header"} if 40 < scan < 45 else set()
        rig.run(seconds=2)
        most = max(most, len(moments(rig.cycle.memory)))
        assert moments(rig.cycle.memory.after_a_clock_step(STEPS_S[0])) == []
    assert most > 50
    there_and_back = shifted(shifted(rig.cycle.memory, 1e6), -1e6)
    assert memory_as_json(there_and_back) == memory_as_json(rig.cycle.memory)


@pytest.mark.long
@pytest.mark.parametrize("by_s", STEPS_S)
def test_the_firing_goes_on_as_if_nothing_had_happened(by_s):
    def firing(by_s):
        rig = Stepped(gas_plant(), series([2.6, 2.4], step_s=30), ["Shell 1", "Shell 3"])
        rig.run(seconds=44)
        if by_s:
            rig.step_the_clock(by_s)
        decisions = [rig.run(seconds=2) for _ in range(30)]
        assert rig.raised() == []
        return np.array([list(decision.commands.values()) for decision in decisions])

    undisturbed = firing(0.0)
    assert np.ptp(undisturbed[:, :, 1].sum(axis=1)) > 0.05
    assert firing(by_s) == pytest.approx(undisturbed, abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("by_s", STEPS_S)
def test_a_minimum_off_time_is_neither_shortened_nor_lengthened(by_s):
    plant = gas_plant(boilers={"*": {"min_off_min": 3.0}})
    names = [boiler.name for boiler in plant.boilers]
    rig = Stepped(plant, series([plant.capacity_kg_s]), names, settled=True)
    rig.run(seconds=6)
    rig.inject(Kind.TRIP, names[0], minutes=0.2)
    rig.run(seconds=30)
    rig.step_the_clock(by_s)
    while not any(call.boiler == names[0] for call in rig.run(seconds=2).calls):
        assert rig.minutes < 3.5
    assert rig.minutes >= 3.1
