"""The tube MPC for the ensemble's total steam, as one QP on OSQP.

Its matrices are set up once, and a step changes only vectors. As in `tube`, gas is divided by the
ensemble's gain.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse

from controller.plant.models import Array
from controller.tracking.tube import GAS, STATES, STEAM, Tube

_MOVE_WEIGHT = 1e-3  # R
_TARGET_WEIGHT = 10.0  # T
_CENTRE_WEIGHT = 0.1  # Makes the choice of nominal state unique.
_DEADLINE_S = 0.25


class Interval(NamedTuple):
    low: float
    high: float

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Limits:
    steam_now: Interval
    steam_later: Interval
    move: float
    gas: Interval
    """The true limits, which the MPC tightens by the tube."""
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
        self._margin = tube.gas_margin
        memory = tube.generators.shape[1]
        self.variables = STATES + horizon + 1 + memory
        nominal, steam, reference, weights = np.split(
            np.eye(self.variables), np.cumsum([STATES, horizon, 1])
        )
        moves = np.diff(steam, axis=0, prepend=nominal[[STEAM]])
        states = [nominal]
        for move in moves:
            states.append(tube.transition @ states[-1] + np.outer(tube.drive, move))
        gas = np.vstack([*(state[GAS] for state in states[1:]), tube.terminal_gas @ states[-1]])

        blocks = {
            "tube": nominal + tube.generators @ weights,
            "last disturbance": weights[:1],
            "earlier disturbances": weights[1:],
            "steam now": steam[:1],
            "steam later": steam[1:],
            "later moves": moves[1:],
            "gas": gas,
            "at rest": steam[-1:] - reference,
        }
        ends = np.cumsum([len(block) for block in blocks.values()])
        self._rows = {
            name: slice(end - len(block), end)
            for (name, block), end in zip(blocks.items(), ends, strict=True)
        }
        self._low, self._high = np.zeros(ends[-1]), np.zeros(ends[-1])
        self._first_steam = steam[0]
        costs = [
            (1.0, steam - reference),
            (_MOVE_WEIGHT, moves),
            (_TARGET_WEIGHT, reference),
            (_CENTRE_WEIGHT, weights),
        ]
        hessian = sum(weight * term.T @ term for weight, term in costs)
        self._solver = _set_up(np.asarray(hessian), np.vstack(list(blocks.values())))

    def solve(
        self, state: Array, last_disturbance: float, target: float, limits: Limits
    ) -> Solution:
        # Measured from the target, the numbers are small and the solver's tolerance means more.
        origin = np.zeros(STATES)
        origin[GAS] = origin[STEAM] = target
        margin = self._margin * limits.disturbance
        self._bound("tube", state - origin, state - origin)
        self._bound("last disturbance", last_disturbance, last_disturbance)
        self._bound("earlier disturbances", -limits.disturbance, limits.disturbance)
        self._bound("steam now", limits.steam_now.low - target, limits.steam_now.high - target)
        self._bound(
            "steam later", limits.steam_later.low - target, limits.steam_later.high - target
        )
        self._bound("later moves", -limits.move, limits.move)
        attempts = {
            Status.IN_TUBE: Interval(limits.gas.low + margin, limits.gas.high - margin),
            Status.RELAXED: Interval(-np.inf, np.inf),
        }
        for status, gas in attempts.items():
            self._bound("gas", gas.low - target, gas.high - target)
            if (x := self._optimum()) is not None:
                steam = limits.steam_now.clip(target + float(self._first_steam @ x))
                return Solution(status, steam, origin + x[:STATES])
        return Solution(Status.FAILED, limits.steam_now.clip(target))

    def _bound(self, name: str, low: float | Array, high: float | Array) -> None:
        self._low[self._rows[name]], self._high[self._rows[name]] = low, high

    def _optimum(self) -> Array | None:
        if not (self._low <= self._high).all():  # OSQP would keep the old bounds, and succeed.
            return None
        self._solver.update(l=self._low, u=self._high)
        result = self._solver.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SOLVED and np.isfinite(result.x).all():
            return np.array(result.x)
        self._solver.warm_start(x=np.zeros(self.variables), y=np.zeros(len(self._low)))
        return None


def _set_up(hessian: Array, constraints: Array) -> osqp.OSQP:
    solver = osqp.OSQP(algebra="builtin")
    constraints[np.abs(constraints) < 1e-12] = 0.0
    solver.setup(
        P=sparse.csc_matrix(np.triu(hessian)),
        q=np.zeros(len(hessian)),
        A=sparse.csc_matrix(constraints),
        l=np.zeros(len(constraints)),
        u=np.zeros(len(constraints)),
        eps_abs=1e-5,
        eps_rel=1e-5,
        check_dualgap=False,
        max_iter=20_000,
        time_limit=_DEADLINE_S,
        check_termination=10,
        verbose=False,
    )
    return solver
