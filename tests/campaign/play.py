"""A trial in closed loop, with a record of the simulator's truth and a second cycle looking on."""

import random
from dataclasses import dataclass, field

import numpy as np

from controller.control.cycle import Cycle
from controller.history import stored_memory
from controller.schedule.solver import PlanSolver
from controller.study.loop import ClosedLoop
from drivers.points import Fuel, Mode
from tests.audit import Record

_SAME_SETPOINT = 1e-3  # Of full load. OSQP's answer depends a little on where it sets out from.
_COMPARED_SCANS = 8
_REBUILDS = 12
_REBUILDS_AT_EVENTS = 0.3


@dataclass
class Truth:
    record: Record
    capacities: np.ndarray
    """What each boiler could give for good, by its physics as they are in that row."""
    supervised: np.ndarray
    """Whether each boiler was in remote, with a live heartbeat."""
    fuels: np.ndarray
    """What each boiler was on."""
    unserved_t: float
    written: set
    """The points that any boiler has had a command on."""
    warnings: list = field(default_factory=list)
    rebuilds: int = 0
    differences: list = field(default_factory=list)


class _Shadowed(ClosedLoop):
    """At random scans, and often just after an event, a second cycle is built from the memory."""

    def __init__(self, case, strategy):
        super().__init__(case, strategy, PlanSolver())
        self.rebuilds, self.differences = 0, []
        self._random, self._chance = random.Random(case.seed), _REBUILDS / case.steps
        self._full_kg_s = {boiler.name: boiler.steam_max_kg_s for boiler in case.plant.boilers}
        self._shadow, self._scans_left, self._eventful = None, 0, False
        self._shadowed = self.cycle

    def decide(self, inputs):
        if self._shadowed is not self.cycle:  # New prices have made a new cycle.
            self._shadowed, self._scans_left = self.cycle, 0
        chance = _REBUILDS_AT_EVENTS if self._eventful else self._chance
        if not self._scans_left and self._random.random() < chance:
            memory = stored_memory.memory_from_json(stored_memory.memory_as_json(self.cycle.memory))
            self._shadow = Cycle(self.cycle.setup, memory, self._strategy.stages)
            self._scans_left = _COMPARED_SCANS
            self.rebuilds += 1
        decision = super().decide(inputs)
        self._eventful = bool(decision.notices or decision.request)
        if self._scans_left:
            self._scans_left -= 1
            self._compare(inputs.time_s, decision, self._shadow.step(inputs))
        return decision

    def _compare(self, time_s, ours, theirs):
        def same(name):
            one, other = ours.commands[name], theirs.commands[name]
            apart_kg_s = abs(one.steam_setpoint_kg_s - other.steam_setpoint_kg_s)
            calls = (one.run, one.standby) == (other.run, other.standby)
            return calls and apart_kg_s <= _SAME_SETPOINT * self._full_kg_s[name]

        written = [(d.state.commanding, d.commands.keys(), bool(d.request)) for d in (ours, theirs)]
        if written[0] != written[1] or not all(map(same, ours.commands)):
            self.differences.append((time_s, ours.commands, theirs.commands))


def play(case, strategy, shadowed=False):
    loop = _Shadowed(case, strategy) if shadowed else ClosedLoop(case, strategy, PlanSolver())
    house, rows, header_bar, capacities, supervised = loop.house, [], [], [], []
    boilers, fuels, flows, others_kw = list(house.boilers.values()), [], [], []
    for _ in loop.run():
        states = [(b.mode.label, _load_kg_s(b, house), b.gas_kg_s) for b in boilers]
        rows.append((house.time_s, house.demand_kg_s, *zip(*states, strict=True)))
        header_bar.append(house.pressure_bar)
        capacities.append([_capacity_kg_s(boiler) for boiler in boilers])
        supervised.append([boiler.obeys for boiler in boilers])
        fuels.append([boiler.fuel for boiler in boilers])
        flows.append([boiler.fuel_per_s for boiler in boilers])
        others_kw.append(house.other_load_kw or 0.0)
    record = Record(*map(np.array, zip(*rows, strict=True)), np.array(header_bar))
    fuels, record.other_load_kw = np.array(fuels), np.array(others_kw)
    record.oil, record.power_kw = ((fuels == f) * flows for f in (Fuel.OIL, Fuel.ELECTRICITY))
    by_boiler = np.array(capacities), np.array(supervised), fuels
    written = {point for boiler in boilers for point in boiler.commands}
    truth = Truth(record, *by_boiler, loop.summary.unserved_t, written, loop.take_warnings())
    if shadowed:
        truth.rebuilds, truth.differences = loop.rebuilds, loop.differences
    return truth


def _load_kg_s(boiler, house):
    """Limits bind the load that a boiler is given, and not what a collapsed pressure leaves of it.

    A stuck boiler is judged by its set-point, as the jump when it comes free is its own.
    """
    if house.header or boiler.mode is not Mode.ON:
        return boiler.steam_kg_s
    return boiler.commands["steam_setpoint_kg_s"] if boiler.stuck else boiler.load_kg_s


def _capacity_kg_s(boiler):
    spec = boiler.spec
    return min(spec.steam_max_kg_s, spec.vessel.steady_steam_kg_s(spec.full_fire_per_s))
