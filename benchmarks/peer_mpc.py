"""The tracking step's QP in CVXPY and in do-mpc.

Both get it condensed and with its data stacked in two vectors, which is its fastest form there:
their time goes into handling each variable, constraint and parameter.
"""

import warnings

import casadi
import cvxpy as cp
import numpy as np
from cvxpy.atoms.quad_form import quad_form

from benchmarks.tracking_steps import MpcInputs
from controller.plant.models import Array
from controller.tracking.mpc import _CENTRE_WEIGHT, _TARGET_WEIGHT
from controller.tracking.tube import GAS, STATES, STEAM, Tube

with warnings.catch_warnings(action="ignore"):  # It lists the optional features that it lacks.
    import do_mpc  # type: ignore[import-untyped]

DIFFERENCES = (
    "CVXPY has DPP parameters, a warm start, and OSQP with our settings. do-mpc fixes the first "
    "state, which a tube MPC decides, so it gets the QP as one stage, on a warm-started IPOPT."
)
_TOLERANCE = 1e-5
_NO_LIMIT = 1e3


class Condensed:
    """Minimise x'·hessian·x, where equal·x and below·x meet the two vectors of `data`."""

    def __init__(self, tube: Tube, horizon: int) -> None:
        self._tube = tube
        size = STATES + horizon + 1 + tube.generators.shape[1]
        nominal, steam, reference, weights = np.split(np.eye(size), np.cumsum([STATES, horizon, 1]))
        moves = np.diff(steam, axis=0, prepend=nominal[[STEAM]])
        states = tube.predict(nominal, moves)
        gas = np.vstack([*(state[GAS] for state in states), tube.terminal_gas @ states[-1]])
        costs = [
            (1.0, steam - reference),
            (tube.move_weight, moves),
            (_TARGET_WEIGHT, reference),
            (_CENTRE_WEIGHT, weights),
        ]
        limited = [weights[1:], steam[:1], steam[1:], moves[1:], gas]
        self._counts = [len(rows) for rows in limited] * 2
        self.hessian = np.sum([weight * rows.T @ rows for weight, rows in costs], axis=0)
        self.equal = np.vstack(
            [nominal + tube.generators @ weights, weights[0], steam[-1] - reference]
        )
        self.below = np.vstack([*limited, *(-rows for rows in limited)])
        self.first_steam = STATES

    def data(self, inputs: MpcInputs) -> tuple[Array, Array]:
        """Steam and gas are measured from the target, as in our own."""
        state, last_disturbance, target, limits = inputs
        equal = np.append(state, [last_disturbance, 0.0])
        equal[[GAS, STEAM]] -= target
        bound, now, later = limits.disturbance, limits.steam_now, limits.steam_later
        gas = limits.gas.tightened(self._tube.gas_margin * bound)
        highs = [bound, now.high - target, later.high - target, limits.move, gas.high - target]
        lows = [bound, target - now.low, target - later.low, limits.move, target - gas.low]
        return equal, np.minimum(highs + lows, _NO_LIMIT).repeat(self._counts)


class CvxpyMpc:
    def __init__(self, qp: Condensed) -> None:
        self._qp, self._x = qp, cp.Variable(len(qp.hessian))
        self._equal, self._below = cp.Parameter(len(qp.equal)), cp.Parameter(len(qp.below))
        self._problem = cp.Problem(
            cp.Minimize(quad_form(self._x, qp.hessian / 2, assume_PSD=True)),
            [qp.equal @ self._x == self._equal, qp.below @ self._x <= self._below],
        )

    def steam(self, inputs: MpcInputs) -> float:
        self._equal.value, self._below.value = self._qp.data(inputs)
        self._problem.solve(  # type: ignore[no-untyped-call]
            solver=cp.OSQP,
            warm_start=True,
            enforce_dpp=True,
            eps_abs=_TOLERANCE,
            eps_rel=_TOLERANCE,
            check_dualgap=False,
            check_termination=10,
            polishing=False,
            max_iter=20_000,
        )
        if self._problem.status != cp.OPTIMAL or self._x.value is None:
            raise RuntimeError(f"CVXPY reports {self._problem.status}")
        return inputs.target + float(self._x.value[self._qp.first_steam])


class DoMpc:
    """The QP's variables are the inputs, and the final state is what its equalities miss by."""

    def __init__(self, qp: Condensed) -> None:
        casadi.GlobalOptions.setNumpyMode(-1)  # What do-mpc is written for, without a warning.
        model = do_mpc.model.Model("discrete", "SX")
        x = model.set_variable("_u", "x", (len(qp.hessian), 1))
        equal = model.set_variable("_x", "equal", (len(qp.equal), 1))
        model.set_variable("_tvp", "below", (len(qp.below), 1))
        model.set_rhs("equal", _sparse(qp.equal) @ x - equal)
        model.setup()
        x = model.u["x"]
        self._qp, self._mpc = qp, do_mpc.controller.MPC(model)
        mpc, settings = self._mpc, self._mpc.settings
        settings.n_horizon, settings.t_step = 1, 1.0
        settings.store_lagr_multiplier, settings.store_solver_stats = False, []
        settings.supress_ipopt_output()
        settings.nlpsol_opts |= {
            "ipopt.warm_start_init_point": "yes",
            "ipopt.mu_init": _TOLERANCE,
            "ipopt.hessian_constant": "yes",
            "ipopt.jac_c_constant": "yes",
            "ipopt.jac_d_constant": "yes",
        }
        mpc.set_objective(mterm=casadi.DM(0), lterm=x.T @ _sparse(qp.hessian) @ x)
        mpc.set_rterm(x=0)
        mpc.set_nl_cons("below", _sparse(qp.below) @ x - model.tvp["below"], ub=0)
        mpc.terminal_bounds["lower", "equal"] = mpc.terminal_bounds["upper", "equal"] = 0
        self._varying = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._varying)
        mpc.setup()
        mpc.set_initial_guess()

    def steam(self, inputs: MpcInputs) -> float:
        equal, self._varying["_tvp", 0, "below"] = self._qp.data(inputs)
        x = self._mpc.make_step(equal)
        if not self._mpc.solver_stats["success"]:
            raise RuntimeError(f"do-mpc reports {self._mpc.solver_stats['return_status']}")
        return inputs.target + float(x[self._qp.first_steam, 0])


def _sparse(matrix: Array) -> casadi.DM:
    return casadi.sparsify(casadi.DM(matrix), 1e-12)
