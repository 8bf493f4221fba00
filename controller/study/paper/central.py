"""A baseline: one MPC over every boiler's input (the paper's C-MPC). It grows with the plant."""

import numpy as np
from scipy import sparse

from controller.plant.merit_order import clip
from controller.plant.models import Array
from controller.plant.schema import Plant
from controller.tracking.curves import Curves
from controller.tracking.ensemble import Ensemble
from controller.tracking.mpc import Interval, Limits, Status, optimum_within
from controller.tracking.qp import Qp
from controller.tracking.sharing import Ranges, Sharing
from controller.tracking.tracker import Tracker, TrackingProblem
from controller.tracking.tube import GAS, STATES, STEAM, Tube

_SHARE_WEIGHT = 1e-3  # Many splits track equally well. Of those, this prefers the wanted one.


class CentralTracker(Tracker):
    def __init__(
        self,
        plant: Plant,
        sharing: type[Sharing] = Sharing,
        tube: type[Tube] = Tube,
        ensemble: type[Ensemble] = Ensemble,
    ) -> None:
        super().__init__(plant, sharing, tube, ensemble)
        horizon = plant.tracking.horizon_steps
        self.central = CentralMpc(self.tube, horizon, self.ensemble.curves, self._step_kg_s)

    def _solve(self, problem: TrackingProblem, target: float) -> tuple[Status, Array, float]:
        split, limits = problem.split, problem.limits
        status, wanted_kg_s = self.central.solve(
            problem.state,
            problem.gain,
            target,
            limits,
            steam_kg_s=problem.dispatch.steam_kg_s,
            wanted_kg_s=split.loads(problem.steady.clip(target)),
            now=split.now,
            later=split.later,
        )
        return status, wanted_kg_s, limits.steam_now.clip(float(wanted_kg_s.sum()))


class CentralMpc:
    """It has the ensemble MPC's weights and limits, but no terminal condition to slow it.

    Its model of a fuel curve is the chord, moved to pass through the load that is wanted.
    """

    def __init__(self, tube: Tube, horizon: int, curves: Curves, step_kg_s: Array) -> None:
        gas_per_steam = curves.chord_slopes
        count = len(gas_per_steam)
        self._tube, self._horizon, self._curves = tube, horizon, curves
        self._gain = float(gas_per_steam.mean())
        self._weights = gas_per_steam / self._gain

        # The variables: the state, the sums of the loads plain and weighted by gain, and the loads.
        few = STATES + 2 * horizon
        self.variables = few + horizon * count
        state, steam, fuel = np.split(np.eye(few, self.variables), [STATES, STATES + horizon])
        loads = sparse.eye(horizon * count, self.variables, few, format="csr")
        fuel_moves = np.diff(fuel, axis=0, prepend=state[[STEAM]])
        gas = np.array([later[GAS] for later in tube.predict(state, fuel_moves)])
        each_step = sparse.eye(horizon)
        self._first_loads = slice(few, few + count)
        self._qp = Qp(
            costs={
                "tracking": (1.0, tube.tracked(steam, gas)),
                "moves": (tube.move_weight, fuel_moves),
                "shares": (_SHARE_WEIGHT, loads),
            },
            constraints={
                "state": state,
                "total steam": sparse.kron(each_step, np.ones((1, count))) @ loads - steam,
                "total fuel": sparse.kron(each_step, self._weights[np.newaxis]) @ loads - fuel,
                "loads now": loads[:count],
                "loads later": loads[count:],
                "later moves": loads[count:] - loads[: (horizon - 1) * count],
                "steam now": steam[:1],
                "steam later": steam[1:],
                "gas": gas,
            },
        )
        self._qp.bound("later moves", *np.tile([-step_kg_s, step_kg_s], horizon - 1))

    def solve(
        self,
        state: Array,
        gain: float,
        target: float,
        limits: Limits,
        *,
        steam_kg_s: Array,
        wanted_kg_s: Array,
        now: Ranges,
        later: Ranges,
    ) -> tuple[Status, Array]:
        """`state`, `target` and `limits` are the ensemble MPC's, with gas divided by `gain`."""
        qp, scale = self._qp, gain / self._gain
        last_fuel = self._weights @ self._curves.onto_chord(steam_kg_s)
        state = np.append(scale * state[:STEAM], last_fuel)
        bends_kg_s = np.full(self._horizon, self._curves.bend_kg_s(wanted_kg_s))
        bends_kg_s[0] = self._curves.bend_kg_s(clip(wanted_kg_s, *now))
        qp.bound("total fuel", -bends_kg_s / self._gain, -bends_kg_s / self._gain)
        hull = [np.minimum(now.low, later.low), np.maximum(now.high, later.high)]
        qp.bound("state", state, state)
        qp.bound("loads now", *now)
        qp.bound("loads later", *np.tile(hull, self._horizon - 1))
        qp.bound("steam now", *limits.steam_now)
        qp.bound("steam later", *limits.steam_later)
        targets = np.full(self._horizon, target)
        qp.aim(
            tracking=self._tube.tracked(targets, scale * targets),
            shares=np.tile(wanted_kg_s, self._horizon),
        )
        status, x = optimum_within(qp, Interval(scale * limits.gas.low, scale * limits.gas.high))
        return status, wanted_kg_s if x is None else x[self._first_loads]
