"""The tube MPC for the ensemble's total steam, as one QP on OSQP.

Its matrices are set up once, and a step changes only vectors. As in `tube`, gas is divided by the
ensemble's gain.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from controller.plant.models import Array
from controller.tracking.qp import Qp
from controller.tracking.tube import GAS, STATES, STEAM, Tube

_TARGET_WEIGHT = 10.0  # T
_CENTRE_WEIGHT = 0.1  # Makes the choice of nominal state unique.


class Interval(NamedTuple):
    low: float
    high: float

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def tightened(self, margin: float) -> "Interval":
        """Narrowed from both ends, at most to a point."""
        margin = min(margin, (self.high - self.low) / 2)
        return Interval(self.low + margin, max(self.low + margin, self.high - margin))


@dataclass(frozen=True)
class Limits:
    """The true limits, which the MPC tightens by the tube."""

    steam_now: Interval
    steam_later: Interval
    move: float
    gas: Interval
    disturbance: float


class Status(Enum):
    IN_TUBE = "in tube"
    """The gas limits hold from now on, for every disturbance within the bound."""
    RELAXED = "relaxed"
    """Gas is past a limit or must pass it. The steam limits bring it back."""
    FAILED = "failed"


class Solution(NamedTuple):
    status: Status
    steam: float
    nominal: Array | None = None


class TubeMpc:
    """Decides the nominal state, the steam, the artificial reference and the tube's weights.

    The terminal condition: steam rests at the reference, and gas stays within its limits all the
    way to its own rest. Holding still is then feasible at the next step too.
    """

    def __init__(self, tube: Tube, horizon: int) -> None:
        self._tube = tube
        self.variables = STATES + horizon + 1 + tube.generators.shape[1]
        nominal, steam, reference, weights = np.split(
            np.eye(self.variables), np.cumsum([STATES, horizon, 1])
        )
        moves = np.diff(steam, axis=0, prepend=nominal[[STEAM]])
        states = tube.predict(nominal, moves)
        gas, terminal_gas = np.array([s[GAS] for s in states]), tube.terminal_gas @ states[-1]
        tracked, at_rest = tube.tracked(steam, gas), tube.tracked(steam[-1], terminal_gas[0])
        error = tube.generators @ weights
        self._applied_steam = steam[0] + error[STEAM] + tube.feedback @ error
        self._qp = Qp(
            costs={
                "tracking": (1.0, tracked - reference),
                "moves": (tube.move_weight, moves),
                "target": (_TARGET_WEIGHT, reference),
                "centre": (_CENTRE_WEIGHT, weights),
            },
            constraints={
                "tube": nominal + error,
                "last disturbance": weights[:1],
                "earlier disturbances": weights[1:],
                "steam now": self._applied_steam,
                "steam later": steam[1:],
                "later moves": moves[1:],
                "gas": np.vstack([gas, terminal_gas]),
                "at rest": at_rest - reference,
            },
        )

    def solve(
        self, state: Array, last_disturbance: float, target: float, limits: Limits
    ) -> Solution:
        # Measured from the target, the numbers are small and the solver's tolerance means more.
        origin = np.zeros(STATES)
        origin[GAS] = origin[STEAM] = target
        qp, tube, bound = self._qp, self._tube, limits.disturbance
        later = limits.steam_later.tightened(tube.steam_margin * bound)
        qp.bound("tube", state - origin, state - origin)
        qp.bound("last disturbance", last_disturbance, last_disturbance)
        qp.bound("earlier disturbances", -bound, bound)
        qp.bound("steam now", limits.steam_now.low - target, limits.steam_now.high - target)
        qp.bound("steam later", later.low - target, later.high - target)
        qp.bound(
            "later moves", *Interval(-limits.move, limits.move).tightened(tube.move_margin * bound)
        )
        margin = tube.gas_margin * bound
        gas = Interval(limits.gas.low + margin - target, limits.gas.high - margin - target)
        status, x = optimum_within(qp, gas)
        if x is None:
            return Solution(status, limits.steam_now.clip(target))
        steam = limits.steam_now.clip(target + float(self._applied_steam @ x))
        return Solution(status, steam, origin + x[:STATES])


def optimum_within(qp: Qp, gas: Interval) -> tuple[Status, Array | None]:
    """Solve with the rows named "gas" within their limits or, failing that, without them."""
    for status, limits in ((Status.IN_TUBE, gas), (Status.RELAXED, Interval(-np.inf, np.inf))):
        qp.bound("gas", *limits)
        if (x := qp.optimum()) is not None:
            return status, x
    return Status.FAILED, None
