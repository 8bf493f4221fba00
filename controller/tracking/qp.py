"""A least-squares QP on OSQP with named rows. Its matrices are fixed, and only vectors change."""

import math
import signal
from collections.abc import Mapping
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from controller.plant.models import Array

_DEADLINE_S = 0.7  # Of work, without the time for which a busy machine holds it up.
_TRY_S = 0.25
_ENDED = (osqp.SolverStatus.OSQP_SOLVED, osqp.SolverStatus.OSQP_SIGINT)
_INFINITY = osqp.constant("OSQP_INFTY", algebra="builtin")


class Qp:
    """Minimises the sum of weight × ‖rows @ x − aim‖² over `costs`. Aims and bounds begin at 0."""

    def __init__(
        self, costs: Mapping[str, tuple[float, Any]], constraints: Mapping[str, Any]
    ) -> None:
        self._costs = {name: (w, sparse.csr_matrix(rows)) for name, (w, rows) in costs.items()}
        blocks = [sparse.csr_matrix(rows) for rows in constraints.values()]
        ends = np.cumsum([block.shape[0] for block in blocks])
        self._rows = {
            name: slice(end - block.shape[0], end)
            for name, block, end in zip(constraints, blocks, ends, strict=True)
        }
        self._low, self._high = np.zeros(ends[-1]), np.zeros(ends[-1])
        self.variables = blocks[0].shape[1]
        hessian: Any = sum(weight * rows.T @ rows for weight, rows in self._costs.values())
        self._iteration_s = math.inf
        """The least that an iteration has taken."""
        self._solver = osqp.OSQP(algebra="builtin")
        self._solver.setup(
            P=sparse.csc_matrix(sparse.triu(hessian)),
            q=np.zeros(self.variables),
            A=sparse.csc_matrix(sparse.vstack(blocks)),
            l=self._low,
            u=self._high,
            eps_abs=1e-5,
            eps_rel=1e-5,
            check_dualgap=False,
            check_termination=10,
            max_iter=20_000,
            time_limit=_TRY_S,
            verbose=False,
        )

    def bound(self, name: str, low: float | Array, high: float | Array) -> None:
        self._low[self._rows[name]], self._high[self._rows[name]] = low, high

    def aim(self, **aims: Array) -> None:
        pulls = (self._costs[name][0] * (aim @ self._costs[name][1]) for name, aim in aims.items())
        self._solver.update(q=-sum(pulls))

    def optimum(self) -> Array | None:
        """None if the problem is infeasible, or was not solved in time."""
        low, high = np.maximum(self._low, -_INFINITY), np.minimum(self._high, _INFINITY)
        if not (low <= high).all():  # OSQP would keep the old bounds, and succeed.
            return None
        self._solver.update(l=low, u=high)
        result = self._solved()
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            signal.raise_signal(signal.SIGINT)  # While it solves, OSQP keeps Ctrl-C to itself.
            return self.optimum()
        if result.info.status_val == osqp.SolverStatus.OSQP_SOLVED and np.isfinite(result.x).all():
            return np.array(result.x)
        # What a failed solve leaves behind would spoil the next one's warm start.
        self._solver.warm_start(x=np.zeros(self.variables), y=np.zeros(len(self._low)))
        return None

    def _solved(self) -> Any:
        """A solve that a busy machine held up goes on, or it would pass for an infeasible one.

        OSQP knows only the wall clock, so its work is counted in iterations, at their best pace.
        """
        iterations = 0
        while True:
            result = self._solver.solve(raise_error=False)
            took_s, made = result.info.run_time, max(1, result.info.iter)
            iterations += made
            self._iteration_s = min(self._iteration_s, took_s / made)
            cut_short = took_s >= _TRY_S and result.info.status_val not in _ENDED
            if not cut_short or iterations * self._iteration_s >= _DEADLINE_S:
                return result
