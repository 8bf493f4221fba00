"""Closed loops that watch for drift: a fouled boiler, and sound plants with meters as they come."""

import math
import random
from dataclasses import dataclass, field

from controller.plant.file.load import parse_plant
from controller.schedule.solver import PlanSolver
from controller.series import Series
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.physics import fuel_mismatches
from controller.study.scenario import Scenario
from controller.study.strategies import OPTIMAL
from tests.campaign.kinds import vary
from tests.campaign.plants import plant_document
from tests.support import START_S

DRIFT_ALARMS = ("excess_fuel", "meter_drift")
_ROW_S = 600
_METER_BIAS_PCT = 0.75  # Either way, for each meter by itself.


@dataclass
class Watched:
    loop: ClosedLoop
    alarms: list = field(default_factory=list)
    """Of drift, as (hours, key, boiler, cause)."""
    boilers: dict = field(default_factory=dict)
    """Their states in the last scan."""

    @property
    def cost_per_t(self):
        return self.loop.cost / self.loop.summary.steam_t


def watched(plant, demand, events=(), strategy=OPTIMAL, seed=0, on=None):
    """With 1% of noise on the meters."""
    scenario = Scenario.model_validate({"event": list(events)})
    case = Case(plant, demand, demand, demand.end_s, 1.0, seed, scenario, on)
    run = Watched(ClosedLoop(case, strategy, PlanSolver()))
    for decision in run.loop.run():
        hours = (decision.state.time_s - case.start_s) / 3600
        run.alarms += [
            (hours, details["alarm"], details["boiler"], details.get("cause"))
            for _, details in run.loop.take_warnings()
            if details.get("alarm") in DRIFT_ALARMS
        ]
    run.boilers = {boiler.name: boiler for boiler in decision.state.boilers}
    return run


def daily_demand(plant, hours, seed=0, level=0.5):
    """Synthetic: a daily wave about this part of the plant's capacity, with a slow wander."""
    rng, wander, flows = random.Random(f"demand {seed}"), 0.0, []
    for row in range(round(hours * 3600 / _ROW_S)):
        wander = 0.9 * wander + rng.gauss(0, 0.03)
        part = level * (1 + 0.35 * math.sin(2 * math.pi * row / 144) + wander)
        flows.append(min(max(part, 0.1), 0.85) * plant.capacity_kg_s)
    times_s = [START_S + _ROW_S * row for row in range(len(flows))]
    return Series(times_s, flows, times_s[-1] + _ROW_S)


def fouling(boiler, percent, at_min=0):
    return {"kind": "fouling", "boiler": boiler, "percent": percent, "at_min": at_min}


def meter_error(device, point, percent, at_min=0):
    keys = {"boiler": device, "point": point, "percent": percent, "at_min": at_min}
    return {"kind": "meter_error", **keys}


def sound_plant(seed):
    """A synthetic one of up to five boilers, whose file is within 1% of its physics."""
    rng = random.Random(f"sound {seed}")
    while True:
        document = plant_document(rng)
        if len(document["boiler"]) > 5 or any(fuel_mismatches(parse_plant(document, "plant"))):
            continue
        document["tracking"]["step_s"] = 30
        if seed % 2:
            vary(rng, document)
        return parse_plant(document, f"sound plant {seed}")


def biased_meters(plant, seed):
    rng = random.Random(f"meters {seed}")
    meters = ("demand_kg_s", "steam_kg_s", "gas_kg_s", "power_kw")
    return [
        meter_error(device, point, rng.uniform(-_METER_BIAS_PCT, _METER_BIAS_PCT))
        for device in plant.links
        for point in meters
        if point in plant.points(device)
    ]
