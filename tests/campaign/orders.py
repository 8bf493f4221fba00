"""A seeded order, previewed and then placed on the simulated plant, to see if the preview holds.

The plant is scanned at the service's pace, and has physics that the preview knows nothing of.
"""

import math
import pickle
import random
from dataclasses import dataclass

from controller.control.orders import Action, Override, extra_kg_s
from controller.forecast.learner import Learner
from controller.history.records import Scan
from controller.operations.orders import with_order
from controller.operations.preview.case import Case, Change
from controller.operations.preview.comparison import compare
from controller.operations.preview.effect import Effect
from controller.plant.file.load import parse_plant
from controller.schedule.solver import PlanSolver
from controller.study.simulated import enough_boilers
from plantsim.faults import Kind
from tests.campaign.plants import plant_document
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import START_S, gas_plant, paper_plant, series

KINDS = ("hold_on", "hold_off", "outage", "extra_demand", "advise", "end")
SHAPES = ("rising", "falling", "wave", "steady")
"""The first three are in the forecast file. The last has none, and has just risen or fallen."""
_ROWS = 6 * 16
_ROUNDING_T = 0.005  # The console shows two decimals.


@dataclass
class Result:
    seed: int
    kind: str
    shape: str
    plant: str
    step_s: float
    effect: Effect
    made: list
    """The plant's starts and stops, as (time, boiler, kind)."""
    unserved_t: float

    @property
    def previewed(self):
        return [(move.time.timestamp(), move.boiler, move.kind) for move in self.effect.moves]

    @property
    def off_s(self):
        """For each previewed move that was made within a step, how far apart the two are."""
        return self._matched()[0]

    @property
    def misses(self):
        return self._matched()[1]

    @property
    def shorter(self):
        return self.unserved_t > self.effect.after.most_unserved_t + _ROUNDING_T

    @property
    def failures(self):
        found = [
            f"A {kind} of {boiler} at minute {(time_s - START_S) / 60:.1f} was only {only}."
            for only, time_s, boiler, kind in self.misses
        ]
        most_t = self.effect.after.most_unserved_t
        short = f"{self.unserved_t:.3f} t were short, not {most_t:.3f} t."
        return found + [short] * self.shorter

    def _matched(self):
        """A move that is made in the last step may have been previewed for beyond the end."""
        end_s, left, off_s, missed = self.effect.end.timestamp(), list(self.made), [], []
        for time_s, *move in self.previewed:
            near = (m for m in left if list(m[1:]) == move and abs(m[0] - time_s) <= self.step_s)
            if match := next(near, None):
                left.remove(match)
                off_s.append(abs(match[0] - time_s))
            else:
                missed.append(("previewed", time_s, *move))
        return off_s, missed + [("made", *move) for move in left if move[0] < end_s - self.step_s]


class _Drawn:
    """The demand, and whatever operators have announced."""

    def __init__(self, usual):
        self.usual, self.orders = usual, ()

    def at(self, time_s):
        return self.usual.at(time_s) + extra_kg_s(self.orders, time_s, time_s)


class _Site(Rig):
    def __init__(self, plant, usual, forecast):
        self.drawn, self.learner = _Drawn(usual), Learner(plant, None)
        on = enough_boilers(plant, usual.values[0], START_S)
        super().__init__(plant, self.drawn, on, forecast, settled=True)
        self.made, self.unserved_kg = [], 0.0

    def run_to(self, end_s):
        house = self.house
        while house.time_s < end_s:
            self.drawn.orders = self.orders = tuple(
                o for o in self.orders if house.time_s < o.end_s
            )
            fired = {name: boiler.mode.fired for name, boiler in house.boilers.items()}
            self.learner.observe(house.time_s, self.scan().state.demand.measured_kg_s)
            wanted_kg, before_kg = house.demand_kg_s * SCAN_S, house.delivered_kg
            house.advance_to(house.time_s + SCAN_S)
            self.unserved_kg += max(0.0, wanted_kg - (house.delivered_kg - before_kg))
            self.made += [
                (house.time_s, name, "stop" if was else "start")
                for name, was in fired.items()
                if house.boilers[name].mode.fired != was
            ]


def try_an_order(seed, plant=None, **tables):
    """On a plant that the seed draws, unless one is given, and with these tables in it."""
    rng = random.Random(f"order {seed}")
    kind, shape = KINDS[seed % len(KINDS)], SHAPES[seed // len(KINDS) % len(SHAPES)]
    name, plant = ("given", plant) if plant else _plant(rng)
    plant = plant.model_copy(update=tables)
    usual = _demand(rng, plant, shape)
    site = _Site(plant, usual, None if shape == "steady" else usual)
    site.run_to(START_S + 60)
    if rng.random() < 0.15 and len(plant.boilers) > 2:
        site.inject(Kind.TRIP, rng.choice(plant.boilers).name)
    if kind == "end":
        site.order(_order(rng, site, rng.choice(KINDS[:-1]), 1, lasts_min=rng.uniform(100, 200)))
    site.run_to(START_S + 60 * rng.uniform(30, 70))

    before = site.orders
    order = before[0] if kind == "end" else _order(rng, site, kind, 2, rng.uniform(20, 150))
    after = () if kind == "end" else with_order(before, order)
    scan = Scan(site.inputs, site.decision, site.cycle.memory)
    case = Case.of(scan, Change(before, after, order, kind), site.learner.learnt(scan.state.time_s))
    effect = compare(pickle.loads(pickle.dumps(case)), math.inf, (PlanSolver(), PlanSolver()))

    site.run_to(site.house.time_s + rng.uniform(0, 20))  # The operator reads it.
    site.order(*after)
    site.made = [move for move in site.made if move[0] > scan.state.time_s + SCAN_S]
    if (start_s := effect.start.timestamp()) > site.house.time_s:
        site.run_to(start_s)
        site.made = []
    site.unserved_kg = 0.0
    site.run_to(effect.end.timestamp())
    unserved_t = site.unserved_kg / 1000
    site.run_to(site.house.time_s + plant.schedule.step_s)
    step_s = plant.schedule.step_s
    return Result(seed, kind, shape, name, step_s, effect, site.made, unserved_t)


def _plant(rng):
    name = rng.choice(["gas", "paper", "twins", "synthetic", "synthetic", "synthetic"])
    if name in ("gas", "paper"):
        return name, gas_plant() if name == "gas" else paper_plant()
    while not 2 <= len((document := plant_document(rng))["boiler"]) <= 6:
        pass
    if name == "twins":
        first, *others = document["boiler"]
        own = ({key: other[key] for key in ("name", "link")} for other in others)
        document["boiler"][1:] = [first | keys for keys in own]
        document["header"].pop("gas_max_kg_s", None)
    return name, parse_plant(document, name)


def _demand(rng, plant, shape):
    most_kg_s = min(plant.capacity_kg_s, plant.header.steam_max_kg_s)
    low, high = rng.uniform(0.2, 0.45), rng.uniform(0.5, 0.85)
    rows, period = rng.uniform(12, 30), rng.uniform(12, 36)
    before, since = rng.sample([low, rng.uniform(low, high)], 2)
    part = {
        "rising": lambda row: low + (high - low) * min(1, row / rows),
        "falling": lambda row: high - (high - low) * min(1, row / rows),
        "wave": lambda row: (high + low + (high - low) * math.sin(math.tau * row / period)) / 2,
        "steady": lambda row: before if row < 2 else since,
    }[shape]
    return series([round(most_kg_s * part(row), 4) for row in range(_ROWS)])


def _order(rng, site, kind, number, lasts_min):
    now_s, action = site.house.time_s, Action(kind)
    booked = action in (Action.OUTAGE, Action.EXTRA_DEMAND) and rng.random() < 0.8
    start_s = 60 * round(now_s / 60 + rng.uniform(5, 150)) if booked else now_s
    on = [name for name, boiler in site.house.boilers.items() if boiler.mode.fired]
    off = [name for name in site.house.boilers if name not in on]
    telling = (off if action is Action.HOLD_ON else on) or list(site.house.boilers)
    boiler = rng.choice(telling if rng.random() < 0.8 else list(site.house.boilers))
    if action in (Action.ADVISE, Action.EXTRA_DEMAND):
        boiler = None
    steam_kg_s = site.plant.capacity_kg_s * rng.uniform(0.05, 0.3) * (action is Action.EXTRA_DEMAND)
    return Override(number, action, "anna", start_s, start_s + 60 * lasts_min, boiler, steam_kg_s)
