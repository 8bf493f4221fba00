"""A short and eventful synthetic night in virtual time, with operations looking on."""

import random

from controller.history.records import Scan
from controller.operations.operations import Operations
from controller.schedule.solver import PlanSolver
from controller.study.loop import ClosedLoop
from controller.study.strategies import OPTIMAL
from drivers.clock import Clock
from tests.campaign.plants import plant_document
from tests.campaign.trials import Trial

ROWS = 7


def eventful(seed):
    """One of the campaign's plants with short timers, under leaping demand, faults and orders."""
    rng = random.Random(f"night {seed}")
    while not 2 <= len((document := plant_document(rng))["boiler"]) <= 4:
        pass
    document["schedule"] = {"step_min": 5, "horizon_steps": 6}
    document["tracking"] = {"step_s": 30}
    document["console"] = {"steam_unit": rng.choice(["t/h", "kg/s", "lb/h"])}
    for boiler in document["boiler"]:
        boiler |= {"min_on_min": 5, "min_off_min": rng.choice([3, 7]), "startup_min": 5}
    names = [boiler["name"] for boiler in document["boiler"]]
    capacity_kg_s = sum(boiler["steam_max_kg_s"] for boiler in document["boiler"])
    demand = [round(capacity_kg_s * rng.uniform(0.1, 0.85), 4) for _ in range(ROWS)]
    faults = ["trip", "trip", "silent", "silent", "local", "failed_start", "failed_plans"]
    kinds = [*rng.sample(faults, 2), rng.choice(["hold_on", "hold_off", "outage"])]
    events = [_event(rng, kind, names) for kind in kinds]
    past = rng.choice([[], [], demand[:1] * 6])
    return Trial(seed, document, demand, past, events, rng.choice([0.0, 0.5]))


def _event(rng, kind, names):
    """Just before a change of demand, when starts and stops are due."""
    at_min = 10 * rng.randrange(1, ROWS - 1) - rng.choice([0, 0.5, 1, 4])
    event = {"kind": kind, "at_min": at_min, "for_min": rng.choice([1.5, 12, 30])}
    if kind == "outage":
        event["notice_min"] = rng.choice([0, 5])
    devices = [*names, "header"] if kind == "silent" else names
    return event if kind == "failed_plans" else event | {"boiler": rng.choice(devices)}


class Watched(ClosedLoop):
    """`seen` has each scan, with the status after it."""

    def __init__(self, seed):
        case = eventful(seed).case
        super().__init__(case, OPTIMAL, PlanSolver())
        self.records, self.seen = [], []
        self.operations = Operations(Clock(case.start_s, 0), None, self.records.append)
        for _ in self.run():
            pass

    def decide(self, inputs):
        decision = super().decide(inputs)
        self.operations.note(scan := Scan(inputs, decision, self.cycle.memory), 0.01)
        self.seen.append((scan, self.operations.status))
        return decision
