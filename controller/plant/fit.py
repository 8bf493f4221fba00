"""Fitting the affine model by its simulation error."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from controller.errors import RunError
from controller.plant.models import AffineModel, Array, Response

_MOST_EVALUATIONS = 500
_SLOWEST_POLE = 0.995


def fit_model(steam_kg_s: Array, gas_kg_s: Array, step_s: float) -> AffineModel:
    """The model of a record that begins at rest. Each gas is read as its step's steam is set."""
    slope, intercept = np.polyfit(steam_kg_s, gas_kg_s, 1)

    def model(p: Array) -> AffineModel:
        return AffineModel(response_from(p, step_s), float(p[4]), float(p[5]))

    return model(minimise(lambda p: model(p).simulate(steam_kg_s) - gas_kg_s, slope, intercept))


def fit_step_response(covered: Array, step_s: float) -> Response:
    """The response that comes nearest to these samples after a unit step."""
    step = np.ones(len(covered))
    return response_from(
        minimise(lambda p: response_from(p, step_s).simulate(step) - covered), step_s
    )


def fit_percent(model: AffineModel, steam_kg_s: Array, gas_kg_s: Array) -> float:
    """100 for a perfect simulation, and 0 for one no better than the mean."""
    error = np.linalg.norm(model.simulate(steam_kg_s) - gas_kg_s)
    return float(100 * (1 - error / np.linalg.norm(gas_kg_s - gas_kg_s.mean())))


def response_from(p: Array, step_s: float) -> Response:
    """A response from three reflection coefficients and b1. Within (−1, 1) each is stable."""
    denominator = np.ones(1)
    for reflection in p[:3]:
        padded = np.append(denominator, 0.0)
        denominator = padded + reflection * padded[::-1]
    b1 = float(p[3])
    return Response((b1, float(denominator.sum()) - b1), tuple(denominator[1:].tolist()), step_s)


def minimise(errors: Callable[[Array], Array], *other_guesses: float) -> Array:
    """The best of a fast and a slow first guess, as the error has more than one minimum."""
    limits = np.array([_SLOWEST_POLE] * 3 + [np.inf] * (1 + len(other_guesses)))
    results = [
        least_squares(
            errors,
            [reflection, 0.0, 0.0, 0.5, *other_guesses],
            bounds=(-limits, limits),
            max_nfev=_MOST_EVALUATIONS,
        )
        for reflection in (-0.3, -0.9)
    ]
    converged = [result for result in results if result.success]
    if not converged:
        raise RunError(f"the model's fit did not converge: {results[0].message}")
    return np.asarray(min(converged, key=lambda result: result.cost).x)
