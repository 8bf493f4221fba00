"""A closed-loop run of the tracker, recorded so that its steps can be repeated against a clock."""

from collections.abc import Callable
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.mpc import Limits
from controller.tracking.reference import reference_response
from controller.tracking.tracker import Tracker

_DEMAND_NOISE = 0.0125  # As in the paper's second test.
_LEVEL_STEPS = 20


class MpcInputs(NamedTuple):
    state: Array
    last_disturbance: float
    target: float
    limits: Limits


class TrackingStep(NamedTuple):
    gas_kg_s: Array
    demand_kg_s: float
    limits: DispatchLimits
    mpc_inputs: MpcInputs


def record(plant: Plant, count: int, seed: int) -> list[TrackingStep]:
    """All boilers on line, noisy meters, and a demand that jumps at times past what they give."""
    rng, tracker, response = np.random.default_rng(seed), Tracker(plant), reference_response(plant)
    least_kg_s, most_kg_s, step_kg_s, slopes, idle_kg_s = np.array(
        [
            (
                b.steam_min_kg_s,
                b.steam_max_kg_s,
                b.steam_step_kg_s,
                *b.fuel_curve.line,
            )
            for b in plant.boilers
        ]
    ).T
    levels = rng.uniform(0.25, 1.05, count).repeat(_LEVEL_STEPS)[:count]
    demands_kg_s = plant.capacity_kg_s * levels * rng.normal(1, _DEMAND_NOISE, count)
    noise_kg_s = tracker.disturbance_kg_s / (3 * np.sqrt(len(slopes)))
    roles, steam_kg_s = np.full(len(slopes), Role.FREE.value), (least_kg_s + most_kg_s) / 2
    states, steps = np.outer(steam_kg_s, np.ones(len(response.drive))), []
    model = tracker.at_rest
    with patch.object(tracker.mpc, "solve", wraps=tracker.mpc.solve) as solve:
        for demand_kg_s in demands_kg_s.tolist():
            gas_kg_s = slopes * states[:, 0] + idle_kg_s + rng.normal(0, noise_kg_s, len(slopes))
            lowest_kg_s = np.maximum(least_kg_s, steam_kg_s - step_kg_s)
            highest_kg_s = np.minimum(most_kg_s, steam_kg_s + step_kg_s)
            limits = DispatchLimits(roles, steam_kg_s, lowest_kg_s, highest_kg_s)
            model = tracker.ensemble.advanced(model, gas_kg_s)
            model, _ = tracker.allocate(model, demand_kg_s, limits)
            steam_kg_s = model.loads_kg_s
            states = states @ response.transition.T + np.outer(steam_kg_s, response.drive)
            steps.append(
                TrackingStep(gas_kg_s, demand_kg_s, limits, MpcInputs(*solve.call_args.args))
            )
    return steps


def whole_step(plant: Plant) -> Callable[[TrackingStep], float]:
    """From the meters to every set-point. Gives the total."""
    tracker = Tracker(plant)
    model = tracker.at_rest

    def step(recorded: TrackingStep) -> float:
        nonlocal model
        model = tracker.ensemble.advanced(model, recorded.gas_kg_s)
        model, _ = tracker.allocate(model, recorded.demand_kg_s, recorded.limits)
        return float(model.loads_kg_s.sum())

    return step
