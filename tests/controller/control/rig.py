"""The core on the simulated plant at the service's own pace, with a hand on its inputs."""

import math

import numpy as np

from controller.control.cycle import Cycle
from controller.control.inputs import Inputs, Setup
from controller.control.state.command import writes
from controller.history.stored_memory import memory_as_json, memory_from_json
from controller.market import Market
from controller.schedule.day_ahead.search import plan_the_day
from controller.schedule.solver import PlanSolver
from controller.study.simulated import build_house
from controller.study.strategies import OPTIMAL
from drivers.points import Quality, Reading
from plantsim.faults import Fault
from tests.audit import Record
from tests.support import START_S

SCAN_S = 2.0


class Rig:
    def __init__(
        self,
        plant,
        demand,
        on,
        forecast=None,
        settled=False,
        noise_pct=0.0,
        start_s=START_S,
        strategy=OPTIMAL,
        market=Market(),  # noqa: B008
    ):
        self.plant, self.forecast, self.solver = plant, forecast, PlanSolver()
        self.start_s = start_s
        self.house = build_house(plant, demand.at, start_s, on, noise_pct)
        self.market = market
        setup = Setup(plant, forecast, settled=settled, market=market)
        self.cycle = Cycle(setup, stages=strategy.stages)
        self.orders, self.prediction, self.header_bar = (), None, []
        self.silent, self.forced, self.scheduler_fails, self.commanding = set(), {}, False, True
        self.deaf, self.day_plan = False, None
        self.plan, self.requests, self.notices, self._rows, self._troubles = None, [], [], [], {}

    def __getitem__(self, name):
        return self.house.boilers[name]

    @property
    def minutes(self):
        return (self.house.time_s - self.start_s) / 60

    @property
    def supply(self):
        return sum(boiler.steam_kg_s for boiler in self.house.boilers.values())

    @property
    def starts(self):
        return sum(boiler.totals.starts for boiler in self.house.boilers.values())

    @property
    def record(self):
        return Record(*map(np.array, zip(*self._rows, strict=True)))

    def inject(self, kind, device, minutes=math.inf, amount=0.0):
        now_s = self.house.time_s
        self.house.inject(Fault(kind, now_s, now_s + 60 * minutes, device, amount))

    def restart(self, down_s=4.0):
        """As after `kill -9`, with the memory that the history would have."""
        memory = memory_from_json(memory_as_json(self.cycle.memory))
        self.house.advance_to(self.house.time_s + down_s)
        memory = memory.after_a_restart(self.house.time_s)
        self.cycle = Cycle(Setup(self.plant, self.forecast, market=self.market), memory)
        self.plan = self.day_plan = None

    def order(self, *orders):
        """These are in force from now on, and no others."""
        self.orders = orders

    def edit(self, plant):
        self.plant = plant
        self.cycle = Cycle(
            Setup(plant, self.forecast, market=self.market), self.cycle.memory.after_an_edit()
        )

    def rebuild(self):
        """A new cycle carries on from the memory, as it is stored."""
        self.cycle = Cycle(self.cycle.setup, memory_from_json(memory_as_json(self.cycle.memory)))

    def backdate(self, name, seconds):
        """As if the boiler had been in its mode for so much longer."""
        memory = self.cycle.memory
        seen = memory.estimate.boilers[name]
        seen = seen._replace(report=seen.report._replace(since_s=seen.report.since_s - seconds))
        boilers = {**memory.estimate.boilers, name: seen}
        self.cycle.memory = memory._replace(estimate=memory.estimate._replace(boilers=boilers))

    def run(self, minutes=0.0, seconds=0.0):
        for _ in range(round((minutes * 60 + seconds) / SCAN_S)):
            decision = self.scan()
            self.house.advance_to(self.house.time_s + SCAN_S)
        return decision

    def scan(self):
        house = self.house
        inputs = Inputs(house.time_s, self._snapshot(), self.plan, self._troubles, self.commanding)
        self.inputs = inputs = inputs._replace(
            prediction=self.prediction, orders=self.orders, day_plan=self.day_plan
        )
        decision = self.cycle.step(inputs)
        if decision.state.commanding and not self.deaf:
            for name, values in writes(self.plant, decision.commands):
                house.command(name, values)
        self.decision = decision
        self.notices += decision.notices
        self.header_bar.append(house.pressure_bar)
        if decision.request:
            self.requests.append((self.minutes, decision.request))
            self._troubles = {"scheduler": "it is broken"} if self.scheduler_fails else {}
            if not self.scheduler_fails:
                self.plan = self.solver.solve(decision.request, 20)
        if decision.day_request:
            self.day_plan = plan_the_day(decision.day_request)
        boilers = [(b.mode.label, b.steam_kg_s, b.gas_kg_s) for b in house.boilers.values()]
        self._rows.append((house.time_s, house.demand_kg_s, *zip(*boilers, strict=True)))
        return decision

    def raised(self):
        """Every alarm so far, as (key, boiler)."""
        return [(e.alarm, e.boiler) for e in self.notices if e.raises]

    def standing(self):
        return {(alarm.key, alarm.boiler) for alarm in self.cycle.memory.alarms if alarm.raised}

    def _snapshot(self):
        now_s, snapshot = self.house.time_s, {}
        for device, readings in self.house.snapshot().items():
            forced = (
                dict.fromkeys(readings) if device in self.silent else self.forced.get(device, {})
            )
            snapshot[device] = dict(readings) | {
                point: Reading(value, now_s, Quality.BAD if value is None else Quality.GOOD)
                for point, value in forced.items()
            }
        return snapshot
