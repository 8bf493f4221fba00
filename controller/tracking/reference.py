"""The reference model that all boilers share, and the bound on what it misses.

Boiler i's reference model is (Â, gᵢB̂, Ĉ, γᵢ), where (Â, B̂, Ĉ) has a gain of one. It is
gain-consistent by construction, and any sum of such models is that same response with another
gain. So one tube and one QP serve every set of boilers and shares.
"""

import numpy as np

from controller.plant.boiler import Boiler
from controller.plant.fit import fit_step_response
from controller.plant.models import (
    DEFAULT_RESPONSE,
    SETTLED_STEPS,
    Array,
    Response,
    burner_response,
    response_of,
)
from controller.plant.schema import Plant

_DEFAULT_DISTURBANCE = 0.0012  # Of the smallest burner's full fire: the paper's 1e-3 kg/s.
_FITTED_S = 1800.0


def default_response(plant: Plant, boiler: Boiler) -> Response:
    sets_fire = plant.style_of(boiler).sets_fire
    return burner_response(plant.tracking.step_s) if sets_fire else DEFAULT_RESPONSE


def reference_response(plant: Plant) -> Response:
    """The boilers' mean response, weighted by their size, at the tracking step."""
    step_s = plant.tracking.step_s
    responses = [response_of(b, default_response(plant, b)) for b in plant.boilers]
    if len(set(responses)) == 1 and responses[0].step_s == step_s:
        return responses[0]
    times_s = step_s * np.arange(max(30, round(_FITTED_S / step_s)), dtype=float)
    covered: Array = np.average(
        [response.after_a_step(times_s) for response in responses],
        axis=0,
        weights=[boiler.steam_max_kg_s for boiler in plant.boilers],
    )
    return fit_step_response(covered, step_s)


def disturbance_kg_s(plant: Plant) -> float:
    """The bound on the error of a one-step prediction of gas (w)."""
    if plant.tracking.disturbance_kg_s is not None:
        return plant.tracking.disturbance_kg_s
    return _DEFAULT_DISTURBANCE * min(boiler.full_fire_per_s for boiler in plant.boilers)


def mismatch_kg_s(
    boiler: Boiler, reference: Response, default: Response = DEFAULT_RESPONSE
) -> float:
    """The largest disturbance that a boiler's own dynamics can cause, within its rate limit."""
    times_s = reference.step_s * np.arange(SETTLED_STEPS, dtype=float)
    own = response_of(boiler, default)
    difference = own.after_a_step(times_s) - reference.after_a_step(times_s)
    per_move = np.convolve(difference, [1, *reference.f])[:SETTLED_STEPS]
    move_kg_s = min(boiler.move_kg_s, boiler.steam_max_kg_s - boiler.steam_min_kg_s)
    steepest = max(segment.fuel_per_steam for segment in boiler.fuel_curve.segments)
    return float(np.abs(per_move).sum() * steepest * move_kg_s)
