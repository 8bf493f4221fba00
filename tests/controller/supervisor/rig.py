"""The core on the simulated plant at the service's own pace, with a hand on its inputs."""

import numpy as np

from controller.schedule.solver import Solver
from controller.study.simulated import build_house
from controller.supervisor.core import Core
from drivers.points import HEADER, Quality, Reading
from tests.audit import Record
from tests.support import START_S

SCAN_S = 2.0


class Rig:
    def __init__(self, plant, demand, on, forecast=None, settled=False):
        self.plant, self.solver = plant, Solver()
        self.house = build_house(plant, demand.at, START_S, on)
        self.core = Core(plant, forecast, origin_s=START_S, settled=settled)
        self.silent, self.forced, self.plans = set(), {}, True
        self.plan, self.requests, self.events, self._rows = None, [], [], []

    def __getitem__(self, name):
        return self.house.boilers[name]

    @property
    def minutes(self):
        return (self.house.time_s - START_S) / 60

    @property
    def supply(self):
        return sum(boiler.steam_kg_s for boiler in self.house.boilers.values())

    @property
    def record(self):
        return Record(*map(np.array, zip(*self._rows, strict=True)))

    def run(self, minutes=0.0, seconds=0.0):
        for _ in range(round((minutes * 60 + seconds) / SCAN_S)):
            decision = self.scan()
            self.house.advance_to(self.house.time_s + SCAN_S)
        return decision

    def scan(self):
        house = self.house
        snapshot = {device: self._readings(device) for device in (HEADER, *house.boilers)}
        decision = self.core.step(house.time_s, snapshot, self.plan)
        for name, command in decision.commands.items():
            for point, value in (*command._asdict().items(), ("heartbeat", house.time_s)):
                self[name].write(point, value)
        self.events += decision.events
        if decision.request:
            self.requests.append((self.minutes, decision.request))
            if self.plans:
                self.plan = self.solver.solve(decision.request, 20)
        boilers = [(b.mode.label, b.steam_kg_s, b.gas_kg_s) for b in house.boilers.values()]
        self._rows.append((house.time_s, house.demand_kg_s, *zip(*boilers, strict=True)))
        return decision

    def warnings(self):
        return [(event.boiler, event.text) for event in self.events if event.level == "warning"]

    def _readings(self, device):
        values = self.house.read(device) | self.forced.get(device, {})
        now_s = self.house.time_s
        return {
            point: Reading(None, now_s, Quality.NO_ANSWER)
            if device in self.silent or value is None
            else Reading(value, now_s)
            for point, value in values.items()
        }
