"""Linear models of how a boiler's gas follows its steam, once its own loops are closed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.plant.boiler import Boiler

Array = NDArray[np.float64]

SETTLED_STEPS = 2000


@dataclass(frozen=True)
class Response:
    """The paper's transfer function of orders 3, 2 and 1, scaled to a gain of one.

    Its state is [δy(k), δy(k−1), δy(k−2), u(k−1)], and its output the first of these.
    """

    b: tuple[float, ...]
    f: tuple[float, ...]
    step_s: float

    @classmethod
    def of_unit_gain(cls, b: tuple[float, ...], f: tuple[float, ...], step_s: float) -> "Response":
        gain = sum(b) / (1 + sum(f))
        return cls(tuple(float(term / gain) for term in b), tuple(map(float, f)), step_s)

    @property
    def transition(self) -> Array:
        """The state matrix (A)."""
        f1, f2, f3 = self.f
        return np.array([[-f1, -f2, -f3, self.b[1]], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]])

    @property
    def drive(self) -> Array:
        """The input matrix (B)."""
        return np.array([self.b[0], 0, 0, 1])

    def simulate(self, inputs: Array) -> Array:
        """The output at the start of each step, from rest."""
        (b1, b2), (f1, f2, f3) = self.b, self.f
        y1 = y2 = y3 = u1 = 0.0
        outputs = []
        for u in inputs.tolist():
            outputs.append(y1)
            y1, y2, y3, u1 = b1 * u + b2 * u1 - f1 * y1 - f2 * y2 - f3 * y3, y1, y2, u
        return np.array(outputs)

    def after_a_step(self, times_s: Array) -> Array:
        """How much of a step in steam the gas has covered at these times."""
        samples = self.simulate(np.ones(SETTLED_STEPS))
        return np.interp(times_s, self.step_s * np.arange(SETTLED_STEPS), samples)


class AffineModel(NamedTuple):
    """gas = gas_per_steam × response(steam) + gas_idle_kg_s"""

    response: Response
    gas_per_steam: float
    gas_idle_kg_s: float

    def simulate(self, steam_kg_s: Array) -> Array:
        """The gas at the start of each step, from rest at the first load."""
        change_kg_s = self.response.simulate(steam_kg_s - steam_kg_s[0])
        return np.asarray(self.gas_idle_kg_s + self.gas_per_steam * (steam_kg_s[0] + change_kg_s))


# Fitted to the simulated closed loop of the paper's first boiler. The simulator tunes every
# boiler's loops to the same speed, as a commissioning engineer would.
DEFAULT_RESPONSE = Response.of_unit_gain((0.7212, -0.5223), (-0.8797, 0.0811, -0.0024), 30.0)


_BURNER_S = 6.0


def burner_response(step_s: float) -> Response:
    """Where the command is a firing rate, only the burner's servo lies between it and the gas."""
    return Response.of_unit_gain((1.0, 0.0), (-math.exp(-step_s / _BURNER_S), 0.0, 0.0), step_s)


def response_of(boiler: Boiler, default: Response = DEFAULT_RESPONSE) -> Response:
    dynamics = boiler.dynamics
    if dynamics is None:
        return default
    return Response.of_unit_gain(dynamics.b, dynamics.f, dynamics.step_s)
