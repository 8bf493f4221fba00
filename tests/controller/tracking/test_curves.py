"""The tracker in closed loop, on boilers that are a fuel curve and then a linear response."""

from functools import partial

import numpy as np
import pytest

from controller.plant.models import response_of
from controller.study import sharing
from controller.study.paper.central import CentralTracker
from controller.study.paper.scheme import GasTracker
from controller.tracking.dispatch_limits import Role
from controller.tracking.ensemble import Ensemble
from controller.tracking.mpc import Status
from controller.tracking.tracker import Tracker
from tests.controller.tracking.curved import (
    curved_keys,
    gas_of,
    least_gas,
    ranges_of,
    total_gas,
    within_a_move,
)
from tests.support import gas_plant, paper_plant

OVERSHOOTING = {"dynamics": {"b": [0.9, -0.3], "f": [-0.9, 0.4, 0.0]}}
SOLVER_KG_S = 1e-4


class House:
    """It shares no model with the tracker. A disturbance enters the first boiler's gas."""

    def __init__(self, plant, steam, tracker=Tracker):
        self.boilers, self.tracker, self.steam = plant.boilers, tracker(plant), np.array(steam)
        self.roles = np.where(self.steam > 0, Role.FREE, Role.OFF)
        self.response = response_of(plant.boilers[0])
        self.states = np.outer(self.at_rest(), np.ones(4))
        self.model, self.statuses, self.gas = self.tracker.at_rest, set(), []

    def at_rest(self):
        return np.array(list(map(gas_of, self.boilers, self.steam))) * (self.steam > 0)

    def run(self, demand, disturbances):
        for disturbance in disturbances:
            limits = within_a_move(self.boilers, self.roles, self.steam)
            self.model, status = self.tracker.allocate(self.model, demand, limits)
            self.steam = self.model.loads_kg_s
            assert (limits.lowest_kg_s <= self.steam).all()
            assert (self.steam <= limits.highest_kg_s).all()
            self.statuses.add(status)
            self.states = self.states @ self.response.transition.T
            self.states += np.outer(self.at_rest(), self.response.drive)
            self.states[0, 0] += disturbance
            self.gas.append(self.states[:, 0].sum())
            self.model = self.tracker.ensemble.advanced(self.model, self.states[:, 0])
        return self.steam.sum()


def short_of_gas(seed, convex, tracker=Tracker, **keys):
    """Two to five boilers at any loads, between gas limits that both cut into their range."""
    rng = np.random.default_rng(seed)
    keys = curved_keys(rng, convex, 0.25) | {"*": keys}
    boilers = paper_plant(boilers=keys).boilers
    low, high = ranges_of(boilers) * (np.arange(5) < rng.integers(2, 6))
    steam = low + (high - low) * rng.uniform(0.3, 0.7, 5)
    gas, least, most = (total_gas(boilers, loads) for loads in (steam, low, high))
    header = {
        "gas_min_kg_s": gas + rng.uniform(0.1, 0.7) * (least - gas),
        "gas_max_kg_s": gas + rng.uniform(0.1, 0.7) * (most - gas),
    }
    return House(paper_plant(boilers=keys, header=header), steam, tracker), rng, *header.values()


class NoDrift(Ensemble):
    def _drift_kg_s(self, drift_kg_s, surprise_kg_s):
        return drift_kg_s


def seeds(quick, every):
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.long) for n in range(quick, every))]


@pytest.mark.parametrize("keys", [{}, OVERSHOOTING], ids=["lagging", "overshooting"])
@pytest.mark.parametrize("convex", [True, False], ids=["convex", "not convex"])
@pytest.mark.parametrize(
    ("ensemble", "part"), [(NoDrift, 1.0), (Ensemble, 0.5)], ids=["all of the bound", "with drift"]
)
@pytest.mark.parametrize("seed", seeds(1, 12))
def test_the_gas_limits_hold_whatever_the_demand(seed, ensemble, part, convex, keys):
    """Each correction of the drift is a disturbance too, and takes its part of the bound."""
    house, rng, least, most = short_of_gas(
        seed, convex, partial(Tracker, ensemble=ensemble), **keys
    )
    bound = part * house.tracker.disturbance_kg_s
    for demand in (9.0, 0.0, 9.0, *rng.uniform(0, 6, 4)):
        steps = rng.integers(2, 12)
        house.run(demand, rng.choice([-bound, bound], steps).repeat(rng.choice([1, 4]))[:steps])
    assert least - SOLVER_KG_S <= min(house.gas) <= max(house.gas) <= most + SOLVER_KG_S
    assert house.statuses == {Status.IN_TUBE}


@pytest.mark.parametrize("convex", [True, False], ids=["convex", "not convex"])
@pytest.mark.parametrize("seed", seeds(1, 12))
def test_no_loading_gives_noticeably_more_steam_within_the_supply(seed, convex):
    house, _, least, most = short_of_gas(seed, convex)
    total = house.run(9.0, np.zeros(25))
    count, (floors, ceilings, margin) = (house.steam > 0).sum(), house.tracker.envelope()
    more = total * (1.0002 if convex else 1.01)
    assert least_gas(house.boilers[:count], floors[:count], ceilings[:count], more) > most - margin
    house.run(0.0, np.zeros(40))
    assert house.gas[-1] == pytest.approx(least + margin, abs=5e-4)
    assert house.statuses == {Status.IN_TUBE}


@pytest.mark.parametrize(
    "tracker",
    [
        partial(Tracker, sharing=sharing.Unison),
        partial(Tracker, sharing=sharing.EqualLoads),
        partial(Tracker, sharing=sharing.ByEfficiency),
        CentralTracker,
        GasTracker,
    ],
    ids=["unison", "equal loads", "by efficiency", "central", "paper"],
)
@pytest.mark.parametrize("seed", seeds(1, 6))
def test_the_baselines_follow_demand_on_curves_and_use_the_supply_up_to_its_limits(seed, tracker):
    house, _, least, most = short_of_gas(seed, False, tracker)
    demand = house.steam.sum()
    assert house.run(demand, np.zeros(10)) == pytest.approx(demand, rel=0.002)
    house.run(9.0, np.zeros(20))
    at_a_ceiling = (house.steam > house.tracker.envelope().ceilings_kg_s - 0.01).any()
    held_back = tracker is GasTracker and at_a_ceiling  # As its shares are fixed.
    assert house.gas[-1] > most - 0.02 or held_back
    house.run(0.0, np.zeros(20))
    assert house.gas[-1] < least + 0.02
    assert least <= min(house.gas) <= max(house.gas) <= most


def test_a_boiler_that_burns_what_its_curve_says_has_no_drift():
    bulging = {"B1": {"gas_curve_kg_s": [[0.6, 0.55]]}}  # The chord has 0.44 there.
    house = House(paper_plant(boilers=bulging), [0.3, 0, 0, 0, 0])
    house.run(0.6, np.zeros(60))
    assert house.gas[-1] == pytest.approx(0.55, abs=1e-4)
    assert house.model.drift_kg_s == pytest.approx(0, abs=1e-9)
    limits = within_a_move(house.boilers, house.roles, house.steam)
    supply = paper_plant().header.gas_max_kg_s
    spare = house.tracker.spare_gas_kg_s(house.model, limits)
    assert spare == pytest.approx(supply - 0.55, abs=1e-4)


def test_a_burners_margin_is_one_of_gas_on_its_curve():
    plant = paper_plant(boilers={"B1": {"gas_curve_kg_s": [[0.6, 0.55]]}})
    (floor, *_), (ceiling, *_), margin = Tracker(plant).envelope((0.05, 0, 0, 0, 0))
    boiler = plant.boilers[0]
    assert gas_of(boiler, floor) == pytest.approx(boiler.gas_at_min_kg_s + margin - 0.05)
    assert gas_of(boiler, ceiling) == pytest.approx(boiler.gas_at_max_kg_s - 0.05)


def test_the_others_make_room_in_the_very_step_that_a_low_high_boiler_jumps():
    keys = {"Coil": {"command": "low-high"}, "*": OVERSHOOTING}
    plant = gas_plant(boilers=keys, header={"gas_max_kg_s": 0.15}, tracking={"step_s": 30})
    house = House(plant, [1.0, 1.0, 0, 0.08])
    house.roles[3] = Role.HELD
    house.run(9.0, np.zeros(20))
    house.steam = np.array([*house.steam[:3], 0.3])
    house.run(9.0, np.zeros(20))
    margin = house.tracker.envelope().gas_margin_kg_s
    assert house.gas[19:] == pytest.approx([0.15 - margin] * 21, abs=3e-4)
